//! From a presentable image's bytes to a window's pixels.

mod area;
#[cfg(target_arch = "x86_64")]
mod avx2;
mod color;
mod draw;
mod format;
mod orientation;
mod rows;
#[cfg(test)]
mod tests;

use ash::vk;

pub use area::{Area, Areas};
pub use color::srgb_to_linear;
pub use format::{bytes_per_pixel, magenta};
pub use softswap_settings::formats::{FORMATS, color_spaces, default_pairs, every_format};

/// A window pixel is `0xAARRGGBB`, premultiplied.
pub const OPAQUE_BLACK: u32 = 0xFF00_0000;

/// One layer of an image in host memory.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// From the first pixel to the end of the last row's last pixel, or further.
    pub bytes: &'a [u8],
    pub row_pitch: usize,
    pub extent: vk::Extent2D,
    pub format: vk::Format,
    pub color_space: vk::ColorSpaceKHR,
}

/// Where a source lands: `src` is cut out, oriented, and scaled to `dst`, which may overhang the
/// target. The rest of the target is opaque black.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    pub target: vk::Extent2D,
    pub src: vk::Rect2D,
    pub orientation: Orientation,
    pub dst: vk::Rect2D,
    pub alpha: Alpha,
}

impl Placement {
    /// The whole source, upright, on a target of its own size.
    pub fn whole(extent: vk::Extent2D, alpha: Alpha) -> Self {
        let all = extent.into();
        Self { target: extent, src: all, orientation: Orientation::default(), dst: all, alpha }
    }
}

/// A horizontal mirroring or none, and then quarter turns clockwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Orientation {
    pub mirrored: bool,
    pub quarter_turns: u8,
}

/// What the source's alpha channel means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Alpha {
    Opaque,
    Premultiplied,
    Straight,
    /// Ignored in favour of this value.
    Global(f32),
}

#[derive(Clone, Copy)]
pub struct Picture<'a> {
    pub source: Source<'a>,
    pub placement: Placement,
}

impl Picture<'_> {
    /// Whether the source's rows are the window's as they stand. The window may ignore their alpha.
    pub fn needs_no_drawing(&self, window_has_alpha: bool) -> bool {
        let Self { source, placement } = self;
        let alpha_is_right = match placement.alpha {
            Alpha::Opaque => !window_has_alpha,
            Alpha::Premultiplied => true,
            Alpha::Straight | Alpha::Global(_) => false,
        };
        alpha_is_right
            && is_window_format(source.format, source.color_space)
            && *placement == Placement::whole(source.extent, placement.alpha)
            && source.row_pitch.is_multiple_of(size_of::<u32>())
    }
}

/// Whether windows store their pixels just so.
pub fn is_window_format(format: vk::Format, space: vk::ColorSpaceKHR) -> bool {
    matches!(format, vk::Format::B8G8R8A8_UNORM | vk::Format::B8G8R8A8_SRGB)
        && !is_converted(space)
        && cfg!(target_endian = "little")
}

/// Whether showing a colour space takes more than clamping its values.
pub(crate) fn is_converted(space: vk::ColorSpaceKHR) -> bool {
    color::Conversion::to_srgb(space).is_some()
}
