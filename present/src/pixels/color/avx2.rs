//! Conversion of the common formats with AVX2.
//!
//! It does the arithmetic of `portable` in the same order, and fuses no multiplication with an
//! addition, so that a capture is the same on every processor.

use std::arch::x86_64::*;
use std::mem::transmute;

use half::f16;

use super::curve::{HLG_GAIN, HLG_PEAK};
use super::portable::{self, Plane};
use super::{BRIGHTEST, BT2020_LUMINANCE, Conversion, encode};
use crate::pixels::OPAQUE_BLACK;
use crate::pixels::avx2::{is_available, load};
use crate::pixels::format::Layout;

/// The red, green and blue of eight pixels.
type Channels<Lanes> = [Lanes; 3];

/// Each pass runs over this many eights of pixels before the next begins. In a single loop each
/// instruction would wait for the one before, and most of the processor would stand idle.
const BATCH: usize = 32;

/// Proof that the processor has AVX2 and F16C.
#[derive(Clone, Copy)]
pub(super) struct Vectors(());

impl Vectors {
    pub fn detect() -> Option<Self> {
        is_available().then_some(Self(()))
    }

    /// As `convert_in_batches`, for a multiple of 16 pixels. Returns how many it converted.
    pub fn convert(
        self,
        conversion: &Conversion,
        layout: Layout,
        bytes: &[u8],
        pixels: &mut [u32],
        forced: u32,
    ) -> usize {
        // SAFETY: `self` proves both features.
        unsafe { convert(conversion, layout, bytes, pixels, forced) }
    }

    /// The last passes alone, for light that `portable` has decoded.
    pub fn encode(self, conversion: &Conversion, light: &[Plane; 3]) -> [u32; portable::BATCH] {
        // SAFETY: `self` proves the feature.
        unsafe { encode_planes(conversion, light) }
    }
}

#[target_feature(enable = "avx2")]
fn encode_planes(conversion: &Conversion, light: &[Plane; 3]) -> [u32; portable::BATCH] {
    let lanes =
        |channel: usize, at: usize| load(bytemuck::cast(light[channel].as_chunks::<8>().0[at]));
    let mut eights: [_; portable::BATCH / 8] =
        std::array::from_fn(|at| [lanes(0, at), lanes(1, at), lanes(2, at)]);
    light_to_roots(conversion, &mut eights, |it| _mm256_castsi256_ps(*it));
    let mut pixels = [0; _];
    for (roots, pixels) in eights.as_chunks().0.iter().zip(pixels.as_chunks_mut().0) {
        paint(pixels, roots, 0);
    }
    pixels
}

#[target_feature(enable = "avx2,f16c")]
fn convert(
    conversion: &Conversion,
    layout: Layout,
    bytes: &[u8],
    pixels: &mut [u32],
    forced: u32,
) -> usize {
    let shifts = layout.fields().map(|(shift, _)| shift);
    let table: Option<&[f32]> = match (conversion.curve, layout) {
        (Some(curve), Layout::Bgra8 | Layout::Rgba8) => Some(&*curve.by_eight_bits),
        (Some(curve), Layout::Argb10 | Layout::Abgr10) => Some(&*curve.by_ten_bits),
        (Some(curve), Layout::Rgba16F) => Some(&*curve.by_half),
        (None, Layout::Rgba16F) => None,
        _ => return 0,
    };
    let count = pixels.len().min(bytes.len() / layout.bytes()) / 16 * 16;
    let batches =
        pixels[..count].chunks_mut(8 * BATCH).zip(bytes.chunks(8 * BATCH * layout.bytes()));
    let mut room = [[_mm256_setzero_si256(); 3]; BATCH];
    for (pixels, stored) in batches {
        let eights = &mut room[..pixels.len() / 8];
        match table {
            Some(table) if layout == Layout::Rgba16F => {
                let last = table.len() as u16 - 1;
                read(eights, stored, |it| entries_of_halves(separate_halves(it), last));
            }
            Some(table) => read(eights, stored, |it| fields(it, shifts, table.len() as u32 - 1)),
            None => read(eights, stored, |it| bounded(separate_halves(it))),
        }
        match table {
            // SAFETY: the entries have just been masked or clamped to the table's last.
            Some(table) => light_to_roots(conversion, eights, |it| unsafe { look_up(table, it) }),
            None => light_to_roots(conversion, eights, |it| _mm256_castsi256_ps(*it)),
        }
        let mut ahead = stored.as_ptr_range().end;
        for (roots, pixels) in eights.as_chunks().0.iter().zip(pixels.as_chunks_mut().0) {
            paint(pixels, roots, forced);
            ahead = prefetch(ahead, 16 * layout.bytes());
            prefetch(pixels.as_ptr().wrapping_add(8 * BATCH).cast(), size_of_val(pixels));
        }
    }
    count
}

/// Asks for up to two lines of the next batch while this one keeps the processor busy. Any address
/// will do. Returns the one after them.
#[inline]
#[target_feature(enable = "avx2")]
fn prefetch(start: *const u8, length: usize) -> *const u8 {
    _mm_prefetch::<_MM_HINT_T0>(start.cast());
    _mm_prefetch::<_MM_HINT_T0>(start.wrapping_add(length - 64).cast());
    start.wrapping_add(length)
}

/// Fills all of `eights`.
#[inline]
#[target_feature(enable = "avx2,f16c")]
fn read<const BYTES: usize>(
    eights: &mut [Channels<__m256i>],
    stored: &[u8],
    separate: impl Fn(&[u8; BYTES]) -> Channels<__m256i>,
) {
    let stored = &stored.as_chunks().0[..eights.len()];
    for (eight, stored) in eights.iter_mut().zip(stored) {
        *eight = separate(stored);
    }
}

/// Leaves sRGB's channels as `encode::root` gives them, but not yet clipped to white.
#[inline]
#[target_feature(enable = "avx2")]
fn light_to_roots(
    conversion: &Conversion,
    eights: &mut [Channels<__m256i>],
    light: impl Fn(&__m256i) -> __m256,
) {
    let recipes = conversion.recipes;
    let roots = |light: Channels<__m256>| {
        let root = |recipe| {
            let mixed = _mm256_max_ps(mix(&light, recipe), _mm256_setzero_ps());
            _mm256_cvtps_epi32(_mm256_sqrt_ps(mixed))
        };
        [root(&recipes[0]), root(&recipes[1]), root(&recipes[2])]
    };
    if !conversion.is_hlg {
        for eight in eights {
            *eight = roots([light(&eight[0]), light(&eight[1]), light(&eight[2])]);
        }
        return;
    }
    let mut scenes = [([_mm256_setzero_ps(); 3], _mm256_setzero_ps()); BATCH];
    for (eight, (scene, root)) in eights.iter().zip(&mut scenes) {
        *scene = [light(&eight[0]), light(&eight[1]), light(&eight[2])];
        *root = _mm256_sqrt_ps(_mm256_sqrt_ps(mix(scene, &BT2020_LUMINANCE)));
    }
    for (eight, ([red, green, blue], root)) in eights.iter_mut().zip(&scenes) {
        let gain = hlg_gain(*root);
        *eight = roots([
            _mm256_mul_ps(*red, gain),
            _mm256_mul_ps(*green, gain),
            _mm256_mul_ps(*blue, gain),
        ]);
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn fields(words: &[u8; 32], shifts: [u32; 4], mask: u32) -> Channels<__m256i> {
    let field = |shift: u32| {
        let shifted = _mm256_srlv_epi32(load(*words), _mm256_set1_epi32(shift as i32));
        _mm256_and_si256(shifted, _mm256_set1_epi32(mask as i32))
    };
    [field(shifts[0]), field(shifts[1]), field(shifts[2])]
}

/// By plain loads, which on AMD's processors take two thirds of the gather instruction's time.
///
/// # Safety
/// Each of the eight entries is within the table.
#[inline]
#[target_feature(enable = "avx2")]
unsafe fn look_up(table: &[f32], entries: &__m256i) -> __m256 {
    let entries = std::ptr::from_ref(entries).cast::<u32>();
    // SAFETY: the vector has eight lanes, and the caller vouches for them. Volatile reads keep the
    // compiler from loading it whole and taking it apart, which costs more.
    let at = |lane| unsafe { *table.get_unchecked(entries.add(lane).read_volatile() as usize) };
    _mm256_setr_ps(at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7))
}

#[inline]
#[target_feature(enable = "avx2")]
fn separate_halves(stored: &[u8; 64]) -> Channels<__m128i> {
    let by_channel = _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
    let pairs = |at: usize| {
        _mm256_shuffle_epi8(load(stored.as_chunks().0[at]), _mm256_broadcastsi128_si256(by_channel))
    };
    let in_order = |it| _mm256_permutevar8x32_epi32(it, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
    let (first, second) = (pairs(0), pairs(1));
    let red_green = in_order(_mm256_unpacklo_epi32(first, second));
    let blue_alpha = in_order(_mm256_unpackhi_epi32(first, second));
    [
        _mm256_castsi256_si128(red_green),
        _mm256_extracti128_si256::<1>(red_green),
        _mm256_castsi256_si128(blue_alpha),
    ]
}

/// As `Curve::entry_of_half`.
#[inline]
#[target_feature(enable = "avx2")]
fn entries_of_halves([red, green, blue]: Channels<__m128i>, last: u16) -> Channels<__m256i> {
    let entries = |halves| {
        let infinity = _mm_set1_epi16(f16::INFINITY.to_bits() as i16);
        let is_positive = _mm_cmpeq_epi16(_mm_min_epu16(halves, infinity), halves);
        let clamped = _mm_min_epu16(halves, _mm_set1_epi16(last as i16));
        _mm256_cvtepu16_epi32(_mm_and_si128(clamped, is_positive))
    };
    [entries(red), entries(green), entries(blue)]
}

/// The bits of floats within `BRIGHTEST` of zero. NaN gives zero.
#[inline]
#[target_feature(enable = "avx2,f16c")]
fn bounded([red, green, blue]: Channels<__m128i>) -> Channels<__m256i> {
    let bound = |halves| {
        let values = _mm256_cvtph_ps(halves);
        let numbers = _mm256_and_ps(values, _mm256_cmp_ps::<_CMP_ORD_Q>(values, values));
        let above = _mm256_max_ps(numbers, _mm256_set1_ps(-BRIGHTEST));
        _mm256_castps_si256(_mm256_min_ps(above, _mm256_set1_ps(BRIGHTEST)))
    };
    [bound(red), bound(green), bound(blue)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn mix(light: &Channels<__m256>, weights: &[f32; 3]) -> __m256 {
    let part = |at: usize| _mm256_mul_ps(light[at], _mm256_set1_ps(weights[at]));
    _mm256_add_ps(_mm256_add_ps(part(0), part(1)), part(2))
}

/// From the luminance's fourth root.
#[inline]
#[target_feature(enable = "avx2")]
fn hlg_gain(root: __m256) -> __m256 {
    let [highest, lower @ ..] = HLG_GAIN;
    let mut gain = _mm256_set1_ps(highest);
    for term in lower {
        gain = _mm256_add_ps(_mm256_mul_ps(gain, root), _mm256_set1_ps(term));
    }
    _mm256_mul_ps(gain, _mm256_set1_ps(HLG_PEAK))
}

/// The pixels keep their alpha, and gain the bits of `forced`.
#[inline]
#[target_feature(enable = "avx2")]
fn paint(pixels: &mut [u32; 16], [first, second]: &[Channels<__m256i>; 2], forced: u32) {
    // Packing clips to white. It mingles the two eights, and unpacking parts them again.
    let codes = |channel: usize| to_codes(_mm256_packus_epi32(first[channel], second[channel]));
    let (red, green, blue) = (codes(0), codes(1), codes(2));
    let green_blue = _mm256_or_si256(_mm256_slli_epi16::<8>(green), blue);
    let colours = [_mm256_unpacklo_epi16(green_blue, red), _mm256_unpackhi_epi16(green_blue, red)];
    for (eight, colours) in pixels.as_chunks_mut::<8>().0.iter_mut().zip(colours) {
        let kept =
            _mm256_and_si256(load(bytemuck::cast(*eight)), _mm256_set1_epi32(OPAQUE_BLACK as i32));
        let whole =
            _mm256_or_si256(_mm256_or_si256(kept, _mm256_set1_epi32(forced as i32)), colours);
        // SAFETY: both types are 32 bytes of plain integers.
        *eight = unsafe { transmute::<__m256i, [u32; 8]>(whole) };
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn to_codes(roots: __m256i) -> __m256i {
    let line = _mm256_mulhi_epu16(
        _mm256_mullo_epi16(roots, _mm256_set1_epi16(encode::SLOPE as i16)),
        roots,
    );
    let centred = _mm256_xor_si256(roots, _mm256_set1_epi16(i16::MIN));
    let [highest, lower @ ..] = encode::CURVE;
    let mut curve = _mm256_set1_epi16(highest);
    for term in lower {
        curve = _mm256_add_epi16(_mm256_mulhi_epi16(curve, centred), _mm256_set1_epi16(term));
    }
    let is_on_line =
        _mm256_cmpgt_epi16(_mm256_set1_epi16(encode::END_OF_LINE as i16 ^ i16::MIN), centred);
    _mm256_mulhrs_epi16(
        _mm256_blendv_epi8(curve, line, is_on_line),
        _mm256_set1_epi16(encode::TO_CODES),
    )
}
