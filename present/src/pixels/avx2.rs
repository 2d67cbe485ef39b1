//! Kernels for x86-64 processors with AVX2 and F16C. Each step makes eight pixels.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::OPAQUE_BLACK;
use super::format::Layout;
use super::rows::{Kernel, portable};

/// Rows this long are of pictures that outgrow the cache. Writing past it saves reading each line first.
/// At 1080p it would cost more, since the server then finds the picture in the cache.
const FEWEST_STREAMED_STEPS: usize = 2400 / 8;

pub(super) fn kernel(layout: Layout) -> Option<Kernel> {
    if !is_available() {
        return None;
    }
    macro_rules! kernel {
        ($layout:ident, $step:expr) => {{
            #[target_feature(enable = "avx2,f16c")]
            fn run(bytes: &[u8], pixels: &mut [u32], forced: u32) {
                let done = run_steps(bytes, pixels, forced, $step);
                let rest = &bytes[done * Layout::$layout.bytes()..];
                portable(Layout::$layout)(rest, &mut pixels[done..], forced);
            }
            // SAFETY: both features were detected above.
            |bytes, pixels, forced| unsafe { run(bytes, pixels, forced) }
        }};
    }
    Some(match layout {
        Layout::Bgra8 => kernel!(Bgra8, load),
        Layout::Rgba8 => kernel!(Rgba8, |stored| swap_red_blue(load(stored))),
        Layout::Argb10 => kernel!(Argb10, |stored| from_argb10(load(stored))),
        Layout::Abgr10 => kernel!(Abgr10, |stored| swap_red_blue(from_argb10(load(stored)))),
        Layout::Rgba16F => kernel!(Rgba16F, |stored| swap_red_blue(from_halves(stored))),
        Layout::Rgb565 => kernel!(Rgb565, |stored| from_rgb565(stored)),
        Layout::Bgr565 => kernel!(Bgr565, |stored| swap_red_blue(from_rgb565(stored))),
        _ => return None,
    })
}

pub(super) fn is_available() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("f16c")
}

/// Returns how many pixels it converted.
#[inline]
#[target_feature(enable = "avx2,f16c")]
fn run_steps<const BYTES: usize>(
    bytes: &[u8],
    pixels: &mut [u32],
    forced: u32,
    step: impl Fn([u8; BYTES]) -> __m256i,
) -> usize {
    let forced = _mm256_set1_epi32(forced as i32);
    let (inputs, outputs) = (bytes.as_chunks::<BYTES>().0, pixels.as_chunks_mut::<8>().0);
    let steps = inputs.len().min(outputs.len());
    if steps >= FEWEST_STREAMED_STEPS && outputs.as_ptr().cast::<__m256i>().is_aligned() {
        for (input, output) in inputs.iter().zip(outputs) {
            // SAFETY: it is 32 aligned bytes, which nothing touches before the fence below.
            unsafe {
                _mm256_stream_si256(
                    output.as_mut_ptr().cast(),
                    _mm256_or_si256(step(*input), forced),
                )
            };
        }
        _mm_sfence();
        return steps * 8;
    }
    for (input, output) in inputs.iter().zip(outputs) {
        // SAFETY: both types are 32 bytes of plain integers.
        *output = unsafe { transmute::<__m256i, [u32; 8]>(_mm256_or_si256(step(*input), forced)) };
    }
    steps * 8
}

#[inline]
pub(super) fn load(stored: [u8; 32]) -> __m256i {
    // SAFETY: both types are 32 bytes of plain integers.
    unsafe { transmute(stored) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn swap_red_blue(pixels: __m256i) -> __m256i {
    let order = _mm_setr_epi8(2, 1, 0, 3, 6, 5, 4, 7, 10, 9, 8, 11, 14, 13, 12, 15);
    _mm256_shuffle_epi8(pixels, _mm256_broadcastsi128_si256(order))
}

#[inline]
#[target_feature(enable = "avx2")]
fn from_argb10(bits: __m256i) -> __m256i {
    const HIGH_HALVES: i32 = 0b1010_1010;
    // Two channels to a pixel's two 16-bit lanes, each scaled by a rounding multiplication.
    let blue_red = _mm256_blend_epi16::<HIGH_HALVES>(bits, _mm256_srli_epi32::<4>(bits));
    let green_alpha = _mm256_blend_epi16::<HIGH_HALVES>(
        _mm256_srli_epi32::<10>(bits),
        _mm256_srli_epi32::<6>(bits),
    );
    let blue_red = scale(blue_red, 0x03FF_03FF, 8168 << 16 | 8168);
    let green_alpha = scale(green_alpha, 0x0300_03FF, (85 * 128) << 16 | 8168);
    _mm256_or_si256(blue_red, _mm256_slli_epi16::<8>(green_alpha))
}

#[inline]
#[target_feature(enable = "avx2")]
fn from_rgb565(stored: [u8; 16]) -> __m256i {
    // SAFETY: both types are 16 bytes of plain integers.
    let bits = _mm256_cvtepu16_epi32(unsafe { transmute::<[u8; 16], __m128i>(stored) });
    let blue_red = _mm256_or_si256(bits, _mm256_slli_epi32::<5>(bits));
    // Channels move four bits up, so that their factors fit 16 bits.
    let blue_red = scale(_mm256_slli_epi16::<4>(blue_red), 0x01F0_01F0, 16847 << 16 | 16847);
    let green = _mm256_slli_epi16::<8>(scale(bits, 0x07E0, 4145));
    _mm256_or_si256(_mm256_or_si256(blue_red, green), _mm256_set1_epi32(OPAQUE_BLACK as i32))
}

/// Masks each 16-bit lane, multiplies it by a factor in units of 2^-15, and rounds.
#[inline]
#[target_feature(enable = "avx2")]
fn scale(lanes: __m256i, mask: i32, factors: i32) -> __m256i {
    let values = _mm256_and_si256(lanes, _mm256_set1_epi32(mask));
    _mm256_mulhrs_epi16(values, _mm256_set1_epi32(factors))
}

/// Gives bytes in the order stored: red first.
#[inline]
#[target_feature(enable = "avx2,f16c")]
fn from_halves(stored: [u8; 64]) -> __m256i {
    // SAFETY: both types are 64 bytes of plain integers.
    let pairs = unsafe { transmute::<[u8; 64], [__m128i; 4]>(stored) };
    let quantize = |pair| {
        // Packing clamps all that fits an i32. NaN passes `min` and converts to a negative number.
        let values = _mm256_min_ps(_mm256_set1_ps(1.0), _mm256_cvtph_ps(pair));
        let scaled = _mm256_mul_ps(values, _mm256_set1_ps(255.0));
        _mm256_cvttps_epi32(_mm256_add_ps(scaled, _mm256_set1_ps(0.5)))
    };
    let first = _mm256_packs_epi32(quantize(pairs[0]), quantize(pairs[1]));
    let second = _mm256_packs_epi32(quantize(pairs[2]), quantize(pairs[3]));
    let interleaved = _mm256_packus_epi16(first, second);
    _mm256_permutevar8x32_epi32(interleaved, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7))
}
