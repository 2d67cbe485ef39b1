//! From a presentable image's bytes to a window's pixels.

use ash::vk;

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
