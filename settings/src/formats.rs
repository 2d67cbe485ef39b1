//! The formats and colour spaces that can be shown. Any format can be shown in any space, and a
//! profile may name any pair.

use ash::vk::{ColorSpaceKHR as Space, Format, SurfaceFormatKHR};

/// The formats that most platforms have.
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

/// Those of AMD's and NVIDIA's drivers, Mesa on Wayland, and Android.
const RARE_FORMATS: [Format; 15] = [
    Format::A8B8G8R8_UNORM_PACK32,
    Format::A8B8G8R8_SRGB_PACK32,
    Format::R16G16B16A16_UNORM,
    Format::B10G11R11_UFLOAT_PACK32,
    Format::A1R5G5B5_UNORM_PACK16,
    Format::R5G5B5A1_UNORM_PACK16,
    Format::B5G5R5A1_UNORM_PACK16,
    Format::R4G4B4A4_UNORM_PACK16,
    Format::B4G4R4A4_UNORM_PACK16,
    Format::B8G8R8A8_SNORM,
    Format::R8G8B8A8_SNORM,
    Format::A8B8G8R8_SNORM_PACK32,
    Format::A2B10G10R10_SNORM_PACK32,
    Format::R16G16B16A16_SNORM,
    Format::R8_UNORM,
];

/// Every format that can be shown, the common ones first.
pub fn every_format() -> impl Iterator<Item = Format> + Clone {
    FORMATS.into_iter().chain(RARE_FORMATS)
}

/// What `formats = "all"` offers, in order. It is not every pair, since there are over 300 and
/// applications read the list into arrays of a fixed size. Nor has it R8_UNORM, which is for masks.
pub fn default_pairs() -> impl Iterator<Item = SurfaceFormatKHR> {
    let pair = |format, color_space| SurfaceFormatKHR { format, color_space };
    let srgb = move |format| pair(format, Space::SRGB_NONLINEAR);
    let wide = FORMATS.into_iter().flat_map(move |format| {
        color_spaces(format).iter().skip(1).map(move |&space| pair(format, space))
    });
    let rare = RARE_FORMATS.into_iter().filter(|&format| format != Format::R8_UNORM);
    FORMATS.into_iter().map(srgb).chain(wide).chain(rare.map(srgb))
}

/// The colour spaces that suit one of [`FORMATS`], SRGB_NONLINEAR first. Linear light needs floats,
/// HDR and XYZ need ten bits, and an SRGB format brings its own transfer function.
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
