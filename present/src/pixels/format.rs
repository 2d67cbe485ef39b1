//! How the formats that can be shown store a pixel.

use ash::vk::Format;
use half::f16;

/// How a pixel's bits are arranged. An SRGB format stores what its UNORM twin does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    Bgra8,
    Rgba8,
    Argb10,
    Abgr10,
    Rgba16F,
    Rgb565,
    Bgr565,
    Rgba16,
    Rg11B10F,
    Argb1555,
    Rgba5551,
    Bgra5551,
    Rgba4,
    Bgra4,
    Bgra8Signed,
    Rgba8Signed,
    Abgr10Signed,
    Rgba16Signed,
    R8,
}

/// A channel's lowest bit and its width. A channel that is not stored has no width.
type Field = (u32, u32);

impl Layout {
    pub fn of(format: Format) -> Option<Self> {
        Some(match format {
            Format::B8G8R8A8_UNORM | Format::B8G8R8A8_SRGB => Self::Bgra8,
            Format::R8G8B8A8_UNORM | Format::R8G8B8A8_SRGB => Self::Rgba8,
            Format::A2R10G10B10_UNORM_PACK32 => Self::Argb10,
            Format::A2B10G10R10_UNORM_PACK32 => Self::Abgr10,
            Format::R16G16B16A16_SFLOAT => Self::Rgba16F,
            Format::R5G6B5_UNORM_PACK16 => Self::Rgb565,
            Format::B5G6R5_UNORM_PACK16 => Self::Bgr565,
            Format::A8B8G8R8_UNORM_PACK32 | Format::A8B8G8R8_SRGB_PACK32 => Self::Rgba8,
            Format::R16G16B16A16_UNORM => Self::Rgba16,
            Format::B10G11R11_UFLOAT_PACK32 => Self::Rg11B10F,
            Format::A1R5G5B5_UNORM_PACK16 => Self::Argb1555,
            Format::R5G5B5A1_UNORM_PACK16 => Self::Rgba5551,
            Format::B5G5R5A1_UNORM_PACK16 => Self::Bgra5551,
            Format::R4G4B4A4_UNORM_PACK16 => Self::Rgba4,
            Format::B4G4R4A4_UNORM_PACK16 => Self::Bgra4,
            Format::B8G8R8A8_SNORM => Self::Bgra8Signed,
            Format::R8G8B8A8_SNORM | Format::A8B8G8R8_SNORM_PACK32 => Self::Rgba8Signed,
            Format::A2B10G10R10_SNORM_PACK32 => Self::Abgr10Signed,
            Format::R16G16B16A16_SNORM => Self::Rgba16Signed,
            Format::R8_UNORM => Self::R8,
            _ => return None,
        })
    }

    /// Red, green, blue and alpha, in a pixel read as one little-endian number.
    #[inline(always)]
    pub const fn fields(self) -> [Field; 4] {
        match self {
            Self::Bgra8 | Self::Bgra8Signed => [(16, 8), (8, 8), (0, 8), (24, 8)],
            Self::Rgba8 | Self::Rgba8Signed => [(0, 8), (8, 8), (16, 8), (24, 8)],
            Self::Argb10 => [(20, 10), (10, 10), (0, 10), (30, 2)],
            Self::Abgr10 | Self::Abgr10Signed => [(0, 10), (10, 10), (20, 10), (30, 2)],
            Self::Rgba16F | Self::Rgba16 | Self::Rgba16Signed => {
                [(0, 16), (16, 16), (32, 16), (48, 16)]
            }
            Self::Rgb565 => [(11, 5), (5, 6), (0, 5), (0, 0)],
            Self::Bgr565 => [(0, 5), (5, 6), (11, 5), (0, 0)],
            Self::Rg11B10F => [(0, 11), (11, 11), (22, 10), (0, 0)],
            Self::Argb1555 => [(10, 5), (5, 5), (0, 5), (15, 1)],
            Self::Rgba5551 => [(11, 5), (6, 5), (1, 5), (0, 1)],
            Self::Bgra5551 => [(1, 5), (6, 5), (11, 5), (0, 1)],
            Self::Rgba4 => [(12, 4), (8, 4), (4, 4), (0, 4)],
            Self::Bgra4 => [(4, 4), (8, 4), (12, 4), (0, 4)],
            Self::R8 => [(0, 8), (0, 0), (0, 0), (0, 0)],
        }
    }

    #[inline(always)]
    pub const fn bytes(self) -> usize {
        let [red, green, blue, alpha] = self.fields();
        (red.1 + green.1 + blue.1 + alpha.1) as usize / 8
    }

    #[inline(always)]
    const fn is_signed(self) -> bool {
        matches!(
            self,
            Self::Bgra8Signed | Self::Rgba8Signed | Self::Abgr10Signed | Self::Rgba16Signed
        )
    }

    #[inline(always)]
    const fn is_float(self) -> bool {
        matches!(self, Self::Rgba16F | Self::Rg11B10F)
    }

    /// The code for 1.0 in a channel of this width.
    #[inline(always)]
    const fn one(self, width: u32) -> u32 {
        match width {
            0 => 0,
            16 if self.is_float() => 0x3C00,
            _ if self.is_float() => 15 << (width - 5),
            _ => (1 << (width - self.is_signed() as u32)) - 1,
        }
    }

    /// What a shader would read from a channel of `pixel`.
    #[inline(always)]
    pub fn value(self, pixel: u64, channel: usize) -> f32 {
        let (shift, width) = self.fields()[channel];
        let code = (pixel >> shift) as u32 & ((1 << width) - 1);
        let one = self.one(width) as f32;
        match width {
            0 => f32::from(channel == 3),
            // The small floats are halves without the sign and the last bits.
            _ if self.is_float() => {
                f16::from_bits((code << 15_u32.saturating_sub(width)) as u16).to_f32_const()
            }
            _ if self.is_signed() => {
                (((code << (32 - width)) as i32 >> (32 - width)) as f32 / one).max(-1.0)
            }
            _ => code as f32 / one,
        }
    }

    /// The same, clamped and rounded to eight bits. Whole numbers keep the rounding exact.
    #[inline(always)]
    pub fn byte(self, pixel: u64, channel: usize) -> u32 {
        let (shift, width) = self.fields()[channel];
        if width == 0 || self.is_float() {
            return quantize(self.value(pixel, channel));
        }
        let (code, one) = ((pixel >> shift) as u32 & ((1 << width) - 1), self.one(width));
        let is_negative = code > one;
        if is_negative { 0 } else { (code * 255 + one / 2) / one }
    }
}

/// Clamps and rounds to eight bits. NaN gives zero.
#[inline]
pub(super) fn quantize(value: f32) -> u32 {
    (value * 255.0 + 0.5) as u8 as u32
}

/// A pixel of up to eight bytes as one number.
#[inline(always)]
pub(super) fn number(stored: &[u8]) -> u64 {
    let mut bytes = [0; 8];
    bytes[..stored.len()].copy_from_slice(stored);
    u64::from_le_bytes(bytes)
}

/// `None` for a format that cannot be shown.
pub fn bytes_per_pixel(format: Format) -> Option<usize> {
    Layout::of(format).map(Layout::bytes)
}

/// Eight bytes of opaque magenta pixels, or red ones where there is no blue.
pub fn magenta(format: Format) -> Option<[u8; 8]> {
    let layout = Layout::of(format)?;
    let [red, _, blue, alpha] =
        layout.fields().map(|(shift, width)| u64::from(layout.one(width)) << shift);
    let pixel = (red | blue | alpha).to_le_bytes();
    Some(std::array::from_fn(|at| pixel[at % layout.bytes()]))
}
