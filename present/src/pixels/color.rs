//! From other colour spaces to sRGB: decode to linear light, change primaries, clip, encode.

use std::sync::LazyLock;

use ash::vk::ColorSpaceKHR as Space;

use super::format::Layout;
use super::rows::{from_halves, pack, quantize};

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
const ADOBE_RGB: Primaries = [[0.64, 0.33], [0.21, 0.71], [0.15, 0.06]];
const XYZ: Primaries = [[1.0, 0.0], [0.0, 1.0], [0.0, 0.0]];

/// A function on 0..=1, sampled so that every 10-bit code has an entry of its own.
struct Curve([f32; Curve::STEPS + 2]);

impl Curve {
    const STEPS: usize = 2 * 1023;

    fn new(function: fn(f64) -> f64) -> Self {
        Self(std::array::from_fn(|at| function((at as f64 / Self::STEPS as f64).min(1.0)) as f32))
    }

    fn at(&self, value: f32) -> f32 {
        let position = unit(value) * Self::STEPS as f32;
        let below = position as u16;
        let (low, high) = (self.0[usize::from(below)], self.0[usize::from(below) + 1]);
        low + (high - low) * (position - f32::from(below))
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

const ENCODE_STEPS: usize = 16383;
/// Linear light to sRGB, within a tenth of a code before rounding.
static ENCODE: LazyLock<[u8; ENCODE_STEPS + 1]> = LazyLock::new(|| {
    std::array::from_fn(|at| {
        let l = at as f32 / ENCODE_STEPS as f32;
        quantize(if l <= 0.0031308 { l * 12.92 } else { 1.055 * l.powf(1.0 / 2.4) - 0.055 }) as u8
    })
});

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
            Space::HDR10_ST2084_EXT => (Some(&*PQ), BT2020),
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
        let encode = &*ENCODE;
        for (stored, pixel) in bytes.chunks_exact(layout.bytes()).zip(pixels) {
            let [red, green, blue, alpha] = unpack(layout, stored);
            // Curves apply to the colour itself, not to its product with alpha.
            let weight = if premultiplied && alpha > 0.0 { alpha.min(1.0) } else { 1.0 };
            let light = self.linear_srgb([red, green, blue].map(|value| value / weight));
            let [red, green, blue] = light.map(|value| {
                let code = encode[usize::from((unit(value) * ENCODE_STEPS as f32 + 0.5) as u16)];
                u32::from((f32::from(code) * weight + 0.5) as u8)
            });
            *pixel = pack([red, green, blue, quantize(alpha)]) | forced;
        }
    }

    fn linear_srgb(&self, stored: [f32; 3]) -> [f32; 3] {
        let mut light = match self.decode {
            Some(curve) => stored.map(|value| curve.at(value)),
            // One infinite or undefined channel must not spoil the others through the matrix.
            None => stored.map(|value| if value.is_nan() { 0.0 } else { value.clamp(-1e3, 1e3) }),
        };
        if let Some(curve) = self.gain {
            let gain = curve.at(dot(light, [0.2627, 0.6780, 0.0593]).sqrt());
            light = light.map(|value| value * gain);
        }
        std::array::from_fn(|row| dot(self.matrix.map(|column| column[row]), light))
    }
}

/// Clamps to 0..=1. NaN gives zero.
fn unit(value: f32) -> f32 {
    if value > 0.0 { value.min(1.0) } else { 0.0 }
}

/// One pixel's red, green, blue and alpha.
fn unpack(layout: Layout, stored: &[u8]) -> [f32; 4] {
    fn array<const N: usize>(stored: &[u8]) -> [u8; N] {
        std::array::from_fn(|at| stored[at])
    }
    let field = |bits: u32, shift: u32, max: u32| (bits >> shift & max) as f32 * (1.0 / max as f32);
    let [first, green, third, alpha] = match layout {
        Layout::Rgba16F => from_halves(array(stored)),
        Layout::Rgba8 | Layout::Bgra8 => array(stored).map(|byte| field(byte.into(), 0, 255)),
        Layout::Abgr10 | Layout::Argb10 => {
            let bits = u32::from_ne_bytes(array(stored));
            [field(bits, 0, 1023), field(bits, 10, 1023), field(bits, 20, 1023), field(bits, 30, 3)]
        }
        Layout::Bgr565 | Layout::Rgb565 => {
            let bits = u16::from_ne_bytes(array(stored)).into();
            [field(bits, 0, 31), field(bits, 5, 63), field(bits, 11, 31), 1.0]
        }
    };
    match layout {
        Layout::Bgra8 | Layout::Argb10 | Layout::Rgb565 => [third, green, first, alpha],
        _ => [first, green, third, alpha],
    }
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
