//! The names of Vulkan's enumerations, as far as softswap can show them.

use ash::vk::{
    self, ColorSpaceKHR as Space, CompositeAlphaFlagsKHR as Alpha, Format,
    ImageUsageFlags as Usage, PresentModeKHR as Mode, SurfaceTransformFlagsKHR as Transform,
};

use super::{Invalid, Vocabulary, fold, lookup, unknown};
use crate::call::{CALLS, Call, RESULTS};
use crate::vk_next::PRESENT_MODE_FIFO_LATEST_READY;

pub const MODES: Vocabulary<Mode> = Vocabulary {
    what: "present mode",
    prefix: "presentmode",
    names: &[
        (Mode::FIFO, "fifo"),
        (Mode::FIFO_RELAXED, "fifo-relaxed"),
        (Mode::MAILBOX, "mailbox"),
        (Mode::IMMEDIATE, "immediate"),
        (PRESENT_MODE_FIFO_LATEST_READY, "fifo-latest-ready"),
        (Mode::SHARED_DEMAND_REFRESH, "shared-demand-refresh"),
        (Mode::SHARED_CONTINUOUS_REFRESH, "shared-continuous-refresh"),
    ],
    aliases: &[(Mode::FIFO_RELAXED, "relaxed"), (PRESENT_MODE_FIFO_LATEST_READY, "latest-ready")],
};

pub const FORMATS: Vocabulary<Format> = Vocabulary {
    what: "surface format",
    prefix: "format",
    names: &[
        (Format::B8G8R8A8_UNORM, "B8G8R8A8_UNORM"),
        (Format::B8G8R8A8_SRGB, "B8G8R8A8_SRGB"),
        (Format::R8G8B8A8_UNORM, "R8G8B8A8_UNORM"),
        (Format::R8G8B8A8_SRGB, "R8G8B8A8_SRGB"),
        (Format::A2R10G10B10_UNORM_PACK32, "A2R10G10B10_UNORM_PACK32"),
        (Format::A2B10G10R10_UNORM_PACK32, "A2B10G10R10_UNORM_PACK32"),
        (Format::R16G16B16A16_SFLOAT, "R16G16B16A16_SFLOAT"),
        (Format::R5G6B5_UNORM_PACK16, "R5G6B5_UNORM_PACK16"),
        (Format::B5G6R5_UNORM_PACK16, "B5G6R5_UNORM_PACK16"),
        (Format::A8B8G8R8_UNORM_PACK32, "A8B8G8R8_UNORM_PACK32"),
        (Format::A8B8G8R8_SRGB_PACK32, "A8B8G8R8_SRGB_PACK32"),
        (Format::R16G16B16A16_UNORM, "R16G16B16A16_UNORM"),
        (Format::B10G11R11_UFLOAT_PACK32, "B10G11R11_UFLOAT_PACK32"),
        (Format::A1R5G5B5_UNORM_PACK16, "A1R5G5B5_UNORM_PACK16"),
        (Format::R5G5B5A1_UNORM_PACK16, "R5G5B5A1_UNORM_PACK16"),
        (Format::B5G5R5A1_UNORM_PACK16, "B5G5R5A1_UNORM_PACK16"),
        (Format::R4G4B4A4_UNORM_PACK16, "R4G4B4A4_UNORM_PACK16"),
        (Format::B4G4R4A4_UNORM_PACK16, "B4G4R4A4_UNORM_PACK16"),
        (Format::B8G8R8A8_SNORM, "B8G8R8A8_SNORM"),
        (Format::R8G8B8A8_SNORM, "R8G8B8A8_SNORM"),
        (Format::A8B8G8R8_SNORM_PACK32, "A8B8G8R8_SNORM_PACK32"),
        (Format::A2B10G10R10_SNORM_PACK32, "A2B10G10R10_SNORM_PACK32"),
        (Format::R16G16B16A16_SNORM, "R16G16B16A16_SNORM"),
        (Format::R8_UNORM, "R8_UNORM"),
    ],
    aliases: &[
        (Format::B8G8R8A8_UNORM, "BGRA8_UNORM"),
        (Format::B8G8R8A8_SRGB, "BGRA8_SRGB"),
        (Format::R8G8B8A8_UNORM, "RGBA8_UNORM"),
        (Format::R8G8B8A8_SRGB, "RGBA8_SRGB"),
        (Format::A2R10G10B10_UNORM_PACK32, "A2R10G10B10"),
        (Format::A2B10G10R10_UNORM_PACK32, "A2B10G10R10"),
        (Format::R16G16B16A16_SFLOAT, "RGBA16F"),
        (Format::R5G6B5_UNORM_PACK16, "R5G6B5"),
        (Format::B5G6R5_UNORM_PACK16, "B5G6R5"),
    ],
};

pub const COLOR_SPACES: Vocabulary<Space> = Vocabulary {
    what: "colour space",
    prefix: "colorspace",
    names: &[
        (Space::SRGB_NONLINEAR, "SRGB_NONLINEAR"),
        (Space::DISPLAY_P3_NONLINEAR_EXT, "DISPLAY_P3_NONLINEAR"),
        (Space::EXTENDED_SRGB_LINEAR_EXT, "EXTENDED_SRGB_LINEAR"),
        (Space::DISPLAY_P3_LINEAR_EXT, "DISPLAY_P3_LINEAR"),
        (Space::DCI_P3_NONLINEAR_EXT, "DCI_P3_NONLINEAR"),
        (Space::BT709_LINEAR_EXT, "BT709_LINEAR"),
        (Space::BT709_NONLINEAR_EXT, "BT709_NONLINEAR"),
        (Space::BT2020_LINEAR_EXT, "BT2020_LINEAR"),
        (Space::HDR10_ST2084_EXT, "HDR10_ST2084"),
        (Space::HDR10_HLG_EXT, "HDR10_HLG"),
        (Space::ADOBERGB_LINEAR_EXT, "ADOBERGB_LINEAR"),
        (Space::ADOBERGB_NONLINEAR_EXT, "ADOBERGB_NONLINEAR"),
        (Space::PASS_THROUGH_EXT, "PASS_THROUGH"),
        (Space::EXTENDED_SRGB_NONLINEAR_EXT, "EXTENDED_SRGB_NONLINEAR"),
        (Space::DOLBYVISION_EXT, "DOLBYVISION"),
        (Space::DISPLAY_NATIVE_AMD, "DISPLAY_NATIVE_AMD"),
    ],
    aliases: &[
        (Space::SRGB_NONLINEAR, "SRGB"),
        (Space::DISPLAY_NATIVE_AMD, "DISPLAY_NATIVE"),
        (Space::DISPLAY_P3_LINEAR_EXT, "DCI_P3_LINEAR"),
    ],
};

pub const TRANSFORMS: Vocabulary<Transform> = Vocabulary {
    what: "transform",
    prefix: "surfacetransform",
    names: &[
        (Transform::IDENTITY, "identity"),
        (Transform::ROTATE_90, "rotate-90"),
        (Transform::ROTATE_180, "rotate-180"),
        (Transform::ROTATE_270, "rotate-270"),
        (Transform::HORIZONTAL_MIRROR, "horizontal-mirror"),
        (Transform::HORIZONTAL_MIRROR_ROTATE_90, "horizontal-mirror-rotate-90"),
        (Transform::HORIZONTAL_MIRROR_ROTATE_180, "horizontal-mirror-rotate-180"),
        (Transform::HORIZONTAL_MIRROR_ROTATE_270, "horizontal-mirror-rotate-270"),
        (Transform::INHERIT, "inherit"),
    ],
    aliases: &[(Transform::HORIZONTAL_MIRROR, "mirror")],
};

pub const ALPHA_MODES: Vocabulary<Alpha> = Vocabulary {
    what: "composite alpha mode",
    prefix: "compositealpha",
    names: &[
        (Alpha::OPAQUE, "opaque"),
        (Alpha::PRE_MULTIPLIED, "pre-multiplied"),
        (Alpha::POST_MULTIPLIED, "post-multiplied"),
        (Alpha::INHERIT, "inherit"),
    ],
    aliases: &[],
};

pub const USAGES: Vocabulary<Usage> = Vocabulary {
    what: "image usage",
    prefix: "imageusage",
    names: &[
        (Usage::TRANSFER_SRC, "transfer-src"),
        (Usage::TRANSFER_DST, "transfer-dst"),
        (Usage::SAMPLED, "sampled"),
        (Usage::STORAGE, "storage"),
        (Usage::COLOR_ATTACHMENT, "color-attachment"),
        (Usage::INPUT_ATTACHMENT, "input-attachment"),
    ],
    aliases: &[(Usage::COLOR_ATTACHMENT, "colour-attachment")],
};

/// Such as `fifo-relaxed`, or `unknown`.
pub fn mode_name(mode: Mode) -> &'static str {
    MODES.name(mode).unwrap_or("unknown")
}

/// Such as `B8G8R8A8_UNORM`, or `UNKNOWN` for one that softswap cannot show.
pub fn format_name(format: Format) -> &'static str {
    FORMATS.name(format).unwrap_or("UNKNOWN")
}

/// Such as `SRGB_NONLINEAR`, or `UNKNOWN` for one that softswap cannot show.
pub fn color_space_name(space: Space) -> &'static str {
    COLOR_SPACES.name(space).unwrap_or("UNKNOWN")
}

pub fn parse_mode(text: &str) -> Result<Mode, Invalid> {
    MODES.parse(text)
}

/// `out-of-date` or `VK_ERROR_OUT_OF_DATE_KHR`.
pub fn parse_result(text: &str) -> Result<vk::Result, Invalid> {
    let aliases = [
        (vk::Result::ERROR_OUT_OF_HOST_MEMORY, "out-of-memory"),
        (vk::Result::ERROR_OUT_OF_HOST_MEMORY, "oom"),
        (vk::Result::ERROR_OUT_OF_DATE_KHR, "outdated"),
        (vk::Result::ERROR_INITIALIZATION_FAILED, "initialisation-failed"),
    ];
    lookup(text, "error", RESULTS.iter().map(|entry| (entry.0, entry.1)).chain(aliases))
        .ok_or_else(|| unknown("result", text, "error", RESULTS.iter().map(|entry| entry.1)))
}

/// `acquire`, `vkAcquireNextImageKHR` or `vkAcquireNextImage2KHR`.
pub fn parse_call(text: &str) -> Result<Call, Invalid> {
    let aliases = [
        (Call::Capabilities, "caps"),
        (Call::CreateSurface, "vkCreateXcbSurfaceKHR"),
        (Call::CreateSurface, "vkCreateXlibSurfaceKHR"),
        (Call::CreateSurface, "vkCreateWaylandSurfaceKHR"),
        (Call::CreateSurface, "vkCreateWin32SurfaceKHR"),
        (Call::CreateSurface, "vkCreateHeadlessSurfaceEXT"),
        (Call::CreateSurface, "vkCreateDisplayPlaneSurfaceKHR"),
    ];
    let names = || CALLS.iter().flat_map(|entry| [(entry.0, entry.1), (entry.0, entry.2)]);
    let find = |text: &str| lookup(text, "", names().chain(aliases));
    find(text)
        .or_else(|| find(&fold(text).replacen('2', "", 1)))
        .ok_or_else(|| unknown("call", text, "", names().map(|entry| entry.1)))
}
