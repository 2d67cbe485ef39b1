//! From other colour spaces to sRGB: decode to linear light, change primaries, clip, encode.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod curve;
mod encode;
#[cfg(test)]
mod formulas;
mod lanes;
mod portable;
#[cfg(test)]
mod tests;

use std::ops::{Add, Mul};

use ash::vk::ColorSpaceKHR as Space;

use super::format::Layout;
use curve::Curve;
pub use curve::srgb_to_linear;

/// Linear values are kept within this many times white, so that one infinite channel does not
/// spoil the others through the matrix.
const BRIGHTEST: f32 = 1e3;

/// By columns.
type Matrix = [[f64; 3]; 3];
/// The chromaticities of red, green and blue.
type Primaries = [[f64; 2]; 3];

const D65: [f64; 2] = [0.3127, 0.3290];
const BT709: Primaries = [[0.64, 0.33], [0.30, 0.60], [0.15, 0.06]];
const DISPLAY_P3: Primaries = [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06]];
const BT2020: Primaries = [[0.708, 0.292], [0.17, 0.797], [0.131, 0.046]];
const BT2020_LUMINANCE: [f32; 3] = [0.2627, 0.6780, 0.0593];
const ADOBE_RGB: Primaries = [[0.64, 0.33], [0.21, 0.71], [0.15, 0.06]];
const XYZ: Primaries = [[1.0, 0.0], [0.0, 1.0], [0.0, 0.0]];

pub(super) struct Conversion {
    /// `None` for linear spaces.
    curve: Option<&'static Curve>,
    is_hlg: bool,
    /// How much of each channel makes sRGB's red, green and blue, in the units of `encode`.
    recipes: [[f32; 3]; 3],
    #[cfg(target_arch = "x86_64")]
    vectors: Option<avx2::Vectors>,
}

impl Conversion {
    /// `None` where the stored values need only clamping.
    pub fn to_srgb(space: Space) -> Option<Self> {
        let (curve, primaries) = match space {
            Space::EXTENDED_SRGB_LINEAR_EXT | Space::BT709_LINEAR_EXT => (None, BT709),
            Space::BT709_NONLINEAR_EXT => (Some(&*curve::ITU), BT709),
            Space::DISPLAY_P3_LINEAR_EXT => (None, DISPLAY_P3),
            Space::DISPLAY_P3_NONLINEAR_EXT => (Some(&*curve::SRGB), DISPLAY_P3),
            Space::DCI_P3_NONLINEAR_EXT => (Some(&*curve::DCI), XYZ),
            Space::BT2020_LINEAR_EXT => (None, BT2020),
            // As Android shows it, since a swapchain carries no Dolby metadata.
            Space::HDR10_ST2084_EXT | Space::DOLBYVISION_EXT => (Some(&*curve::PQ), BT2020),
            Space::HDR10_HLG_EXT => (Some(&*curve::HLG), BT2020),
            Space::ADOBERGB_LINEAR_EXT => (None, ADOBE_RGB),
            Space::ADOBERGB_NONLINEAR_EXT => (Some(&*curve::ADOBE), ADOBE_RGB),
            _ => return None,
        };
        let srgb = to_xyz(BT709);
        let matrix = to_xyz(primaries).map(|column| solve(srgb, column));
        let recipes = [0, 1, 2]
            .map(|row| matrix.map(|column| (column[row] * f64::from(encode::WHITE)) as f32));
        Some(Self {
            curve,
            is_hlg: space == Space::HDR10_HLG_EXT,
            recipes,
            #[cfg(target_arch = "x86_64")]
            vectors: avx2::Vectors::detect(),
        })
    }

    /// As on a processor with no AVX2.
    #[cfg(test)]
    pub fn without_vectors(self) -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            vectors: None,
            ..self
        }
    }

    /// Gives `pixels` their colours and the bits of `forced`. They keep the alpha that they have.
    pub fn convert(
        &self,
        layout: Layout,
        bytes: &[u8],
        pixels: &mut [u32],
        premultiplied: bool,
        forced: u32,
    ) {
        #[cfg(target_arch = "x86_64")]
        let done = self.vectors.map_or(0, |it| it.convert(self, layout, bytes, pixels, forced));
        #[cfg(not(target_arch = "x86_64"))]
        let done = 0;
        self.convert_in_batches(
            layout,
            &bytes[done * layout.bytes()..],
            &mut pixels[done..],
            forced,
        );
        if premultiplied {
            self.mend_translucent(layout, bytes, pixels);
        }
    }
}

/// Each primary's XYZ, as columns, scaled so that together they make D65.
fn to_xyz(primaries: Primaries) -> Matrix {
    let xyz = |[x, y]: [f64; 2]| [x, y, 1.0 - x - y];
    let columns = primaries.map(xyz);
    let scales = solve(columns, xyz(D65).map(|value| value / D65[1]));
    std::array::from_fn(|at| columns[at].map(|value| value * scales[at]))
}

/// The weights with which the columns add up to `sum`, by Cramer's rule.
fn solve([a, b, c]: Matrix, sum: [f64; 3]) -> [f64; 3] {
    let determinant = |u: [f64; 3], v: [f64; 3], w: [f64; 3]| {
        dot(u, [v[1] * w[2] - v[2] * w[1], v[2] * w[0] - v[0] * w[2], v[0] * w[1] - v[1] * w[0]])
    };
    [determinant(sum, b, c), determinant(a, sum, c), determinant(a, b, sum)]
        .map(|part| part / determinant(a, b, c))
}

#[inline]
fn dot<T: Copy + Add<Output = T> + Mul<Output = T>>(a: [T; 3], b: [T; 3]) -> T {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}
