//! From linear light to sRGB's codes, within a tenth of a code before rounding.
//!
//! An exact table would do, but looking up a vector's lanes costs more than this arithmetic. It works
//! on the light's square root in 16 bits, so that a vector holds twice as many as it does floats.

use std::sync::LazyLock;

use super::lanes::{larger, round, smaller};

/// The light that is white: the square of the largest root.
pub(super) const WHITE: f32 = 65535.0 * 65535.0;
/// The root at which sRGB's straight line ends.
pub(super) const END_OF_LINE: u16 = 3667;
/// From the units of the line and the curve to codes, in units of 2^-15. It makes the line's slope whole.
pub(super) const TO_CODES: i16 = 549;
pub(super) const SLOPE: u16 = 3;
/// The minimax polynomial of the curve, highest power first, in the root's distance from one half.
pub(super) const CURVE: [i16; 6] = [7874, -5028, 1180, -2195, 15049, 8171];

/// Clips to `0..=WHITE`. NaN gives zero.
#[inline]
pub(super) fn root(light: f32) -> u32 {
    round(smaller(larger(light, 0.0), WHITE).sqrt())
}

/// The code of each root, for a processor that takes them one at a time.
pub(super) static CODES: LazyLock<Box<[u8; 1 << 16]>> = LazyLock::new(|| {
    (0..=u16::MAX).map(code).collect::<Vec<_>>().try_into().expect("it has that length")
});

fn code(root: u16) -> u8 {
    let (root, [highest, lower @ ..]) = (i32::from(root), CURVE.map(i32::from));
    let scaled = match root < i32::from(END_OF_LINE) {
        true => (i32::from(SLOPE) * root * root) >> 16,
        false => lower.iter().fold(highest, |sum, term| ((sum * (root - 0x8000)) >> 16) + term),
    };
    ((scaled * i32::from(TO_CODES) + 0x4000) >> 15) as u8
}
