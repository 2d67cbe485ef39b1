//! From other colour spaces to sRGB: decode to linear light, change primaries, clip, encode.

use std::sync::LazyLock;

use ash::vk::ColorSpaceKHR as Space;
use half::f16;
use half::slice::HalfFloatSliceExt;

use super::format::{Layout, number, quantize};

/// The HDR light level that becomes sRGB's white, as in ITU-R BT.2408.
const REFERENCE_WHITE_NITS: f64 = 203.0;
/// The peak of the display that HLG is rendered for, whose system gamma is 1.2.
const HLG_PEAK_NITS: f64 = 1000.0;

type Matrix = [[f32; 3]; 3];
/// The chromaticities of red, green and blue.
type Primaries = [[f32; 2]; 3];

const D65: [f32; 2] = [0.3127, 0.3290];
const BT709: Primaries = [[0.64, 0.33], [0.30, 0.60], [0.15, 0.06]];
const DISPLAY_P3: Primaries = [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06]];
const BT2020: Primaries = [[0.708, 0.292], [0.17, 0.797], [0.131, 0.046]];
const BT2020_LUMINANCE: [f32; 3] = [0.2627, 0.6780, 0.0593];
const ADOBE_RGB: Primaries = [[0.64, 0.33], [0.21, 0.71], [0.15, 0.06]];
const XYZ: Primaries = [[1.0, 0.0], [0.0, 1.0], [0.0, 0.0]];

/// Pixels are converted this many at a time, a channel after another, so that the loops vectorise.
const BATCH: usize = 64;
type Plane = [f32; BATCH];

/// A function on 0..=1, sampled so that every 10-bit code has an entry of its own.
struct Curve {
    samples: [f32; Curve::STEPS + 1],
    /// Those entries alone, which fit the fastest cache.
    by_ten_bits: [f32; 1024],
}

impl Curve {
    const STEPS: usize = 8 * 1023;

    fn new(function: fn(f64) -> f64) -> Self {
        let samples = std::array::from_fn(|at| function(at as f64 / Self::STEPS as f64) as f32);
        Self { by_ten_bits: std::array::from_fn(|code| samples[8 * code]), samples }
    }

    fn apply(&self, plane: &mut Plane) {
        let entries = plane.map(|value| scale(value, Self::STEPS));
        for (value, entry) in plane.iter_mut().zip(entries) {
            *value = self.samples[entry as usize];
        }
    }
}

static SRGB: LazyLock<Curve> = LazyLock::new(|| {
    Curve::new(|e| if e <= 0.04045 { e / 12.92 } else { ((e + 0.055) / 1.055).powf(2.4) })
});
static ITU: LazyLock<Curve> = LazyLock::new(|| {
    Curve::new(|e| if e < 0.081 { e / 4.5 } else { ((e + 0.099) / 1.099).powf(1.0 / 0.45) })
});
static ADOBE: LazyLock<Curve> = LazyLock::new(|| Curve::new(|e| e.powf(563.0 / 256.0)));
static DCI: LazyLock<Curve> = LazyLock::new(|| Curve::new(|e| e.powf(2.6)));
static PQ: LazyLock<Curve> = LazyLock::new(|| {
    Curve::new(|e| {
        let root = e.powf(1.0 / 78.84375);
        let ratio = (root - 0.8359375).max(0.0) / (18.8515625 - 18.6875 * root);
        ratio.powf(16384.0 / 2610.0) * 10_000.0 / REFERENCE_WHITE_NITS
    })
});
static HLG: LazyLock<Curve> = LazyLock::new(|| {
    Curve::new(|e| match e <= 0.5 {
        true => e * e / 3.0,
        false => (((e - 0.55991073) / 0.17883277).exp() + 0.28466892) / 12.0,
    })
});
/// From scene to display light. It takes the luminance's square root, which spreads out the darks.
static HLG_GAIN: LazyLock<Curve> =
    LazyLock::new(|| Curve::new(|root| root.powf(0.4) * HLG_PEAK_NITS / REFERENCE_WHITE_NITS));

pub(super) const ENCODE_STEPS: usize = 16383;
/// With three bytes to spare, since a vector's look-up reads four.
type Encoding = [u8; ENCODE_STEPS + 4];
/// Linear light to sRGB, within a tenth of a code before rounding.
static ENCODE: LazyLock<Encoding> = LazyLock::new(|| {
    std::array::from_fn(|at| {
        let l = at as f32 / ENCODE_STEPS as f32;
        quantize(if l <= 0.0031308 { l * 12.92 } else { 1.055 * l.powf(1.0 / 2.4) - 0.055 }) as u8
    })
});

/// A conversion as a vector kernel needs it.
#[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
pub(super) struct TenBitTables {
    /// The lowest bits of red, green and blue.
    pub shifts: [u32; 3],
    pub light: &'static [f32; 1024],
    pub matrix: Matrix,
    pub encode: &'static Encoding,
}

pub(super) struct Conversion {
    /// `None` for linear spaces.
    decode: Option<&'static Curve>,
    gain: Option<&'static Curve>,
    matrix: Matrix,
}

impl Conversion {
    /// `None` where the stored values need only clamping.
    pub fn to_srgb(space: Space) -> Option<Self> {
        let (decode, primaries) = match space {
            Space::EXTENDED_SRGB_LINEAR_EXT | Space::BT709_LINEAR_EXT => (None, BT709),
            Space::BT709_NONLINEAR_EXT => (Some(&*ITU), BT709),
            Space::DISPLAY_P3_LINEAR_EXT => (None, DISPLAY_P3),
            Space::DISPLAY_P3_NONLINEAR_EXT => (Some(&*SRGB), DISPLAY_P3),
            Space::DCI_P3_NONLINEAR_EXT => (Some(&*DCI), XYZ),
            Space::BT2020_LINEAR_EXT => (None, BT2020),
            // As Android shows it, since a swapchain carries no Dolby metadata.
            Space::HDR10_ST2084_EXT | Space::DOLBYVISION_EXT => (Some(&*PQ), BT2020),
            Space::HDR10_HLG_EXT => (Some(&*HLG), BT2020),
            Space::ADOBERGB_LINEAR_EXT => (None, ADOBE_RGB),
            Space::ADOBERGB_NONLINEAR_EXT => (Some(&*ADOBE), ADOBE_RGB),
            _ => return None,
        };
        let gain = (space == Space::HDR10_HLG_EXT).then(|| &*HLG_GAIN);
        let srgb = to_xyz(BT709);
        let matrix = to_xyz(primaries).map(|column| solve(srgb, column));
        Some(Self { decode, gain, matrix })
    }

    pub fn convert(
        &self,
        layout: Layout,
        bytes: &[u8],
        pixels: &mut [u32],
        premultiplied: bool,
        forced: u32,
    ) {
        // Where all is opaque, nothing has been multiplied.
        let is_opaque = || {
            bytes.as_chunks().0.iter().fold(!0, |all, &it| all & u32::from_le_bytes(it)) >> 30 == 3
        };
        let done = match self.ten_bit_tables(layout).filter(|_| !premultiplied || is_opaque()) {
            #[cfg(target_arch = "x86_64")]
            Some(tables) => super::avx2::convert_ten_bits(&tables, bytes, pixels, forced),
            _ => 0,
        };
        let rest = &bytes[done * layout.bytes()..];
        self.convert_in_batches(layout, rest, &mut pixels[done..], premultiplied, forced);
    }

    fn ten_bit_tables(&self, layout: Layout) -> Option<TenBitTables> {
        let fits = matches!(layout, Layout::Argb10 | Layout::Abgr10) && self.gain.is_none();
        let [red, green, blue, _] = layout.fields();
        self.decode.filter(|_| fits).map(|curve| TenBitTables {
            shifts: [red.0, green.0, blue.0],
            light: &curve.by_ten_bits,
            matrix: self.matrix,
            encode: &ENCODE,
        })
    }

    pub fn convert_in_batches(
        &self,
        layout: Layout,
        bytes: &[u8],
        pixels: &mut [u32],
        premultiplied: bool,
        forced: u32,
    ) {
        let encode = &*ENCODE;
        for (stored, pixels) in bytes.chunks(BATCH * layout.bytes()).zip(pixels.chunks_mut(BATCH)) {
            let [mut colour @ .., alpha] = unpack(layout, stored);
            // Curves apply to the colour itself, not to its product with alpha.
            let weights = alpha.map(|it| if premultiplied && it > 0.0 { unit(it) } else { 1.0 });
            if premultiplied {
                colour.iter_mut().for_each(|plane| combine(plane, &weights, |a, b| a / b));
            }
            self.linearise(&mut colour);

            let mut packed = alpha.map(|alpha| scale(alpha, 255) << 24 | forced);
            for (row, shift) in [16, 8, 0].into_iter().enumerate() {
                let light = mix(&colour, self.matrix.map(|column| column[row]));
                let entries = light.map(|light| scale(light, ENCODE_STEPS));
                let mut codes = entries.map(|entry| u32::from(encode[entry as usize]));
                if premultiplied {
                    combine(&mut codes, &weights, |code, by| round(f32::from(code as u8) * by));
                }
                combine(&mut packed, &codes, |pixel, code| pixel | code << shift);
            }
            let count = pixels.len().min(stored.len() / layout.bytes());
            pixels[..count].copy_from_slice(&packed[..count]);
        }
    }

    fn linearise(&self, colour: &mut [Plane; 3]) {
        for plane in colour.iter_mut() {
            match self.decode {
                Some(curve) => curve.apply(plane),
                // One infinite or undefined channel must not spoil the others through the matrix.
                None => {
                    *plane = plane.map(|it| if it.is_nan() { 0.0 } else { it.clamp(-1e3, 1e3) })
                }
            }
        }
        if let Some(curve) = self.gain {
            let mut gains = mix(colour, BT2020_LUMINANCE).map(f32::sqrt);
            curve.apply(&mut gains);
            colour.iter_mut().for_each(|plane| combine(plane, &gains, |a, b| a * b));
        }
    }
}

fn combine<A: Copy, B: Copy>(into: &mut [A; BATCH], with: &[B; BATCH], by: impl Fn(A, B) -> A) {
    into.iter_mut().zip(with).for_each(|(a, &b)| *a = by(*a, b));
}

fn mix([red, green, blue]: &[Plane; 3], weights: [f32; 3]) -> Plane {
    std::array::from_fn(|at| dot([red[at], green[at], blue[at]], weights))
}

/// Clamps to 0..=1. NaN gives zero.
fn unit(value: f32) -> f32 {
    let value = if value > 0.0 { value } else { 0.0 };
    if value < 1.0 { value } else { 1.0 }
}

/// From 0..=1 to the nearest of `0..=steps`.
fn scale(value: f32, steps: usize) -> u32 {
    round(unit(value) * steps as f32)
}

/// Adding 2^23 leaves the nearest integer in the low bits. Unlike a cast, this vectorises.
fn round(value: f32) -> u32 {
    (value + 8_388_608.0).to_bits() & 0x7F_FFFF
}

/// Red, green, blue and alpha of up to a batch of pixels.
fn unpack(layout: Layout, stored: &[u8]) -> [Plane; 4] {
    let mut padded = [0; BATCH * 8];
    padded[..stored.len()].copy_from_slice(stored);
    let shorts = |at: usize| u16::from_ne_bytes(padded.as_chunks().0[at]);
    let words: [u32; BATCH] = match layout {
        Layout::Bgra8 | Layout::Rgba8 | Layout::Argb10 | Layout::Abgr10 => {
            std::array::from_fn(|at| u32::from_le_bytes(padded.as_chunks().0[at]))
        }
        Layout::Rgb565 | Layout::Bgr565 => std::array::from_fn(|at| shorts(at).into()),
        Layout::Rgba16F => {
            let halves: [f16; BATCH * 4] = std::array::from_fn(|at| f16::from_bits(shorts(at)));
            let mut values = [0.0; BATCH * 4];
            halves.convert_to_f32_slice(&mut values);
            return std::array::from_fn(|channel| {
                std::array::from_fn(|at| values[4 * at + channel])
            });
        }
        _ => {
            let size = layout.bytes();
            let pixels: [u64; BATCH] =
                std::array::from_fn(|at| number(&padded[at * size..][..size]));
            return std::array::from_fn(|channel| pixels.map(|pixel| layout.value(pixel, channel)));
        }
    };
    layout.fields().map(|(shift, width)| match (1_u32 << width) - 1 {
        0 => [1.0; BATCH],
        max => words.map(|word| f32::from((word >> shift & max) as u16) * (1.0 / max as f32)),
    })
}

/// Each primary's XYZ, as columns, scaled so that together they make D65.
fn to_xyz(primaries: Primaries) -> Matrix {
    let xyz = |[x, y]: [f32; 2]| [x, y, 1.0 - x - y];
    let columns = primaries.map(xyz);
    let scales = solve(columns, xyz(D65).map(|value| value / D65[1]));
    std::array::from_fn(|at| columns[at].map(|value| value * scales[at]))
}

/// The weights with which the columns add up to `sum`, by Cramer's rule.
fn solve([a, b, c]: Matrix, sum: [f32; 3]) -> [f32; 3] {
    let determinant = |u: [f32; 3], v: [f32; 3], w: [f32; 3]| {
        dot(u, [v[1] * w[2] - v[2] * w[1], v[2] * w[0] - v[0] * w[2], v[0] * w[1] - v[1] * w[0]])
    };
    [determinant(sum, b, c), determinant(a, sum, c), determinant(a, b, sum)]
        .map(|part| part / determinant(a, b, c))
}

fn dot(a: [f32; 3], b: [f32; 3]) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}
