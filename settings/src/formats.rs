//! The formats and colour spaces that can be shown.

use ash::vk::{ColorSpaceKHR as Space, Format};

pub const FORMATS: [Format; 9] = [
    Format::B8G8R8A8_UNORM,
    Format::B8G8R8A8_SRGB,
    Format::R8G8B8A8_UNORM,
    Format::R8G8B8A8_SRGB,
    Format::A2R10G10B10_UNORM_PACK32,
    Format::A2B10G10R10_UNORM_PACK32,
    Format::R16G16B16A16_SFLOAT,
    Format::R5G6B5_UNORM_PACK16,
    Format::B5G6R5_UNORM_PACK16,
];

/// The colour spaces offered with a format, SRGB_NONLINEAR first. Linear light needs floats, HDR
/// and XYZ need ten bits, and an SRGB format brings its own transfer function.
pub fn color_spaces(format: Format) -> &'static [Space] {
    match format {
        Format::B8G8R8A8_SRGB | Format::R8G8B8A8_SRGB => {
            &[Space::SRGB_NONLINEAR, Space::DISPLAY_P3_NONLINEAR_EXT, Space::PASS_THROUGH_EXT]
        }
        Format::B8G8R8A8_UNORM | Format::R8G8B8A8_UNORM => &[
            Space::SRGB_NONLINEAR,
            Space::DISPLAY_P3_NONLINEAR_EXT,
            Space::BT709_NONLINEAR_EXT,
            Space::ADOBERGB_NONLINEAR_EXT,
            Space::PASS_THROUGH_EXT,
        ],
        Format::A2R10G10B10_UNORM_PACK32 | Format::A2B10G10R10_UNORM_PACK32 => &[
            Space::SRGB_NONLINEAR,
            Space::DISPLAY_P3_NONLINEAR_EXT,
            Space::DCI_P3_NONLINEAR_EXT,
            Space::BT709_NONLINEAR_EXT,
            Space::HDR10_ST2084_EXT,
            Space::HDR10_HLG_EXT,
            Space::ADOBERGB_NONLINEAR_EXT,
            Space::PASS_THROUGH_EXT,
        ],
        Format::R16G16B16A16_SFLOAT => &[
            Space::SRGB_NONLINEAR,
            Space::EXTENDED_SRGB_LINEAR_EXT,
            Space::EXTENDED_SRGB_NONLINEAR_EXT,
            Space::DISPLAY_P3_NONLINEAR_EXT,
            Space::DISPLAY_P3_LINEAR_EXT,
            Space::BT709_LINEAR_EXT,
            Space::BT2020_LINEAR_EXT,
            Space::HDR10_ST2084_EXT,
            Space::ADOBERGB_LINEAR_EXT,
            Space::PASS_THROUGH_EXT,
        ],
        Format::R5G6B5_UNORM_PACK16 | Format::B5G6R5_UNORM_PACK16 => {
            &[Space::SRGB_NONLINEAR, Space::PASS_THROUGH_EXT]
        }
        _ => &[],
    }
}
