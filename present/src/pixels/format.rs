//! How the formats that can be shown store a pixel.

use ash::vk::Format;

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
}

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
            _ => return None,
        })
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::Rgb565 | Self::Bgr565 => 2,
            Self::Bgra8 | Self::Rgba8 | Self::Argb10 | Self::Abgr10 => 4,
            Self::Rgba16F => 8,
        }
    }
}

/// `None` for a format that cannot be shown.
pub fn bytes_per_pixel(format: Format) -> Option<usize> {
    Layout::of(format).map(Layout::bytes)
}

/// Eight bytes of opaque magenta pixels. Swapping red and blue changes nothing in them.
pub fn magenta(format: Format) -> Option<[u8; 8]> {
    let bits: u64 = match Layout::of(format)? {
        Layout::Bgra8 | Layout::Rgba8 => 0xffff_00ff_ffff_00ff,
        Layout::Argb10 | Layout::Abgr10 => 0xfff0_03ff_fff0_03ff,
        Layout::Rgba16F => 0x3c00_3c00_0000_3c00,
        Layout::Rgb565 | Layout::Bgr565 => 0xf81f_f81f_f81f_f81f,
    };
    Some(bits.to_le_bytes())
}
