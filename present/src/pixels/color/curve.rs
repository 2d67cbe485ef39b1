//! Transfer functions, from stored values to linear light.

use std::sync::LazyLock;

use half::f16;

use super::lanes::{round, unit};

/// The HDR light level that becomes sRGB's white, as in ITU-R BT.2408.
const REFERENCE_WHITE_NITS: f64 = 203.0;
/// The peak of the display that HLG is rendered for, 1,000 nits, at which its system gamma is 1.2.
pub(super) const HLG_PEAK: f32 = (1000.0 / REFERENCE_WHITE_NITS) as f32;
/// A polynomial, highest power first, that is within 0.05% of `x^0.8` from 0.1 to one.
pub(super) const HLG_GAIN: [f32; 6] =
    [0.5254874, -1.6460197, 2.0762873, -1.4711423, 1.4938592, 0.0219675];

const STEPS: usize = 8192;
/// The halves from zero to one, whose bits count up as they do.
const HALVES: usize = f16::ONE.to_bits() as usize + 1;

/// A function on 0..=1, with an exact entry for each value of the common formats. An estimate
/// would not do: a change of primaries subtracts channels that may be 49 times as bright as white.
pub(super) struct Curve {
    pub by_eight_bits: Box<[f32; 256]>,
    pub by_ten_bits: Box<[f32; 1024]>,
    pub by_half: Box<[f32; HALVES]>,
    /// With one to spare, as the neighbour of the last.
    samples: Box<[f32; STEPS + 2]>,
}

impl Curve {
    fn new(function: fn(f64) -> f64) -> Self {
        Self {
            by_eight_bits: table(|code| function(code as f64 / 255.0)),
            by_ten_bits: table(|code| function(code as f64 / 1023.0)),
            by_half: table(|bits| function(f16::from_bits(bits as u16).to_f64())),
            samples: table(|at| function(at.min(STEPS) as f64 / STEPS as f64)),
        }
    }

    /// The entry of `by_half` for a half's bits. It clamps as [`unit`] does.
    #[inline]
    pub fn entry_of_half(bits: u16) -> u16 {
        let is_negative_or_nan = bits > f16::INFINITY.to_bits();
        if is_negative_or_nan { 0 } else { bits.min(f16::ONE.to_bits()) }
    }

    /// For any other values: along a line between two samples.
    pub fn interpolate<const COUNT: usize>(&self, values: &mut [f32; COUNT]) {
        let places = values.map(|value| unit(value) * STEPS as f32);
        let below = places.map(|place| round(place - 0.5));
        let [mut low, mut high] = [[0.0; COUNT]; 2];
        for at in 0..COUNT {
            let entry = below[at] as usize;
            (high[at], low[at]) = (self.samples[entry + 1], self.samples[entry]);
        }
        for at in 0..COUNT {
            values[at] = low[at] + (high[at] - low[at]) * (places[at] - below[at] as i32 as f32);
        }
    }
}

/// Built on the heap, since the application's thread may have a small stack.
fn table<const LENGTH: usize>(entry: impl Fn(usize) -> f64) -> Box<[f32; LENGTH]> {
    let entries: Vec<f32> = (0..LENGTH).map(|at| entry(at) as f32).collect();
    entries.try_into().expect("it has that length")
}

/// Both are from 0 to 1.
pub fn srgb_to_linear(e: f64) -> f64 {
    if e <= 0.04045 { e / 12.92 } else { ((e + 0.055) / 1.055).powf(2.4) }
}

pub(super) static SRGB: LazyLock<Curve> = LazyLock::new(|| Curve::new(srgb_to_linear));
pub(super) static ITU: LazyLock<Curve> = LazyLock::new(|| {
    Curve::new(|e| if e < 0.081 { e / 4.5 } else { ((e + 0.099) / 1.099).powf(1.0 / 0.45) })
});
pub(super) static ADOBE: LazyLock<Curve> = LazyLock::new(|| Curve::new(|e| e.powf(563.0 / 256.0)));
pub(super) static DCI: LazyLock<Curve> = LazyLock::new(|| Curve::new(|e| e.powf(2.6)));
pub(super) static PQ: LazyLock<Curve> = LazyLock::new(|| {
    Curve::new(|e| {
        let root = e.powf(1.0 / 78.84375);
        let ratio = (root - 0.8359375).max(0.0) / (18.8515625 - 18.6875 * root);
        ratio.powf(16384.0 / 2610.0) * 10_000.0 / REFERENCE_WHITE_NITS
    })
});
pub(super) static HLG: LazyLock<Curve> = LazyLock::new(|| {
    Curve::new(|e| match e <= 0.5 {
        true => e * e / 3.0,
        false => (((e - 0.55991073) / 0.17883277).exp() + 0.28466892) / 12.0,
    })
});

/// From HLG's scene light to display light: the luminance to the power of 0.2. Where the polynomial
/// strays, the light is too dim for it to show.
#[inline]
pub(super) fn hlg_gain(luminance: f32) -> f32 {
    let (root, [highest, lower @ ..]) = (luminance.sqrt().sqrt(), HLG_GAIN);
    lower.iter().fold(highest, |sum, term| sum * root + term) * HLG_PEAK
}
