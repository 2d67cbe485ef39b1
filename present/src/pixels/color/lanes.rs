//! Arithmetic on one float that the compiler can vectorise, and that x86's instructions match exactly.

/// NaN gives the bound.
#[inline]
pub(super) fn larger(value: f32, bound: f32) -> f32 {
    if value > bound { value } else { bound }
}

/// NaN gives the bound.
#[inline]
pub(super) fn smaller(value: f32, bound: f32) -> f32 {
    if value < bound { value } else { bound }
}

/// Clamps to 0..=1. NaN gives zero.
#[inline]
pub(super) fn unit(value: f32) -> f32 {
    smaller(larger(value, 0.0), 1.0)
}

/// For up to 16 bits. Adding 1.5 * 2^23 leaves the nearest integer in the low ones.
#[inline]
pub(super) fn round(value: f32) -> u32 {
    (value + 12_582_912.0).to_bits() & 0xFFFF
}
