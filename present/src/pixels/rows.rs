//! Converts runs of pixels.

use half::f16;

use super::color::Conversion;
use super::format::{Layout, number, quantize};
use super::{Alpha, OPAQUE_BLACK, Source};

/// Converts as many pixels as both slices hold to `0xAARRGGBB`, and sets the bits of the third
/// argument in each.
pub(super) type Kernel = fn(&[u8], &mut [u32], u32);

/// Everything between a source's bytes and a window's pixels, but for geometry.
pub(super) struct Converter {
    pub layout: Layout,
    kernel: Kernel,
    color: Option<Conversion>,
    alpha: Alpha,
}

impl Converter {
    pub fn new(source: &Source<'_>, alpha: Alpha) -> Option<Self> {
        let layout = Layout::of(source.format)?;
        let color = Conversion::to_srgb(source.color_space);
        Some(Self { layout, kernel: fastest(layout), color, alpha })
    }

    pub fn convert(&self, bytes: &[u8], pixels: &mut [u32]) {
        let forced = match self.alpha {
            Alpha::Opaque | Alpha::Global(_) => OPAQUE_BLACK,
            Alpha::Premultiplied | Alpha::Straight => 0,
        };
        // A conversion of colours leaves the alpha to the kernel.
        if self.color.is_none() || forced == 0 {
            (self.kernel)(bytes, pixels, forced);
        }
        if let Some(color) = &self.color {
            color.convert(self.layout, bytes, pixels, self.alpha == Alpha::Premultiplied, forced);
        }
        match self.alpha {
            Alpha::Opaque | Alpha::Premultiplied => {}
            Alpha::Straight => pixels.iter_mut().for_each(|it| *it = premultiply(*it, *it >> 24)),
            Alpha::Global(alpha) => {
                let alpha = quantize(alpha);
                pixels.iter_mut().for_each(|it| *it = premultiply(*it, alpha));
            }
        }
    }
}

/// The best kernel that this processor can run.
pub(super) fn fastest(layout: Layout) -> Kernel {
    #[cfg(target_arch = "x86_64")]
    if let Some(kernel) = super::avx2::kernel(layout) {
        return kernel;
    }
    portable(layout)
}

/// Plain loops, which the compiler vectorises for the target's baseline.
pub(super) fn portable(layout: Layout) -> Kernel {
    macro_rules! each {
        ($pixel:expr) => {
            |bytes, pixels, forced| {
                for (stored, pixel) in bytes.as_chunks().0.iter().zip(pixels) {
                    *pixel = $pixel(*stored) | forced;
                }
            }
        };
    }
    macro_rules! by_fields {
        ($layout:ident) => {
            each!(|stored: [u8; Layout::$layout.bytes()]| {
                let (layout, bits) = (Layout::$layout, number(&stored));
                pack([
                    layout.byte(bits, 0),
                    layout.byte(bits, 1),
                    layout.byte(bits, 2),
                    layout.byte(bits, 3),
                ])
            })
        };
    }
    match layout {
        Layout::Bgra8 => each!(u32::from_le_bytes),
        Layout::Rgba8 => each!(|stored| swap_red_blue(u32::from_le_bytes(stored))),
        Layout::Argb10 => each!(from_argb10),
        Layout::Abgr10 => each!(|stored| swap_red_blue(from_argb10(stored))),
        Layout::Rgba16F => each!(|stored| pack(from_halves(stored).map(quantize))),
        Layout::Rgb565 => each!(from_rgb565),
        Layout::Bgr565 => each!(|stored| swap_red_blue(from_rgb565(stored))),
        Layout::Rgba16 => by_fields!(Rgba16),
        Layout::Rg11B10F => by_fields!(Rg11B10F),
        Layout::Argb1555 => by_fields!(Argb1555),
        Layout::Rgba5551 => by_fields!(Rgba5551),
        Layout::Bgra5551 => by_fields!(Bgra5551),
        Layout::Rgba4 => by_fields!(Rgba4),
        Layout::Bgra4 => by_fields!(Bgra4),
        Layout::Bgra8Signed => by_fields!(Bgra8Signed),
        Layout::Rgba8Signed => by_fields!(Rgba8Signed),
        Layout::Abgr10Signed => by_fields!(Abgr10Signed),
        Layout::Rgba16Signed => by_fields!(Rgba16Signed),
        Layout::R8 => by_fields!(R8),
    }
}

fn pack([red, green, blue, alpha]: [u32; 4]) -> u32 {
    alpha << 24 | red << 16 | green << 8 | blue
}

fn from_halves(stored: [u8; 8]) -> [f32; 4] {
    std::array::from_fn(|at| f16::from_ne_bytes([stored[2 * at], stored[2 * at + 1]]).to_f32())
}

fn swap_red_blue(pixel: u32) -> u32 {
    pixel & 0xFF00_FF00 | (pixel & 0x00FF_00FF).rotate_left(16)
}

// The multipliers below round exactly as a division would, for every input.

fn from_argb10(stored: [u8; 4]) -> u32 {
    let bits = u32::from_ne_bytes(stored);
    let channel = |shift: u32| ((bits >> shift & 0x3FF) * 1021 + 2048) >> 12;
    pack([channel(20), channel(10), channel(0), (bits >> 30) * 85])
}

fn from_rgb565(stored: [u8; 2]) -> u32 {
    let bits = u16::from_ne_bytes(stored);
    let five = |value: u16| u32::from((value * 527 + 23) >> 6);
    let green = u32::from(((bits >> 5 & 0x3F) * 259 + 33) >> 6);
    pack([five(bits >> 11), green, five(bits & 0x1F), 0xFF])
}

/// Multiplies the colour by `alpha`, which becomes the pixel's own.
fn premultiply(pixel: u32, alpha: u32) -> u32 {
    let scale_pair = |pair: u32| {
        let product = pair * alpha + 0x0080_0080;
        (product + (product >> 8 & 0x00FF_00FF)) >> 8 & 0x00FF_00FF
    };
    alpha << 24 | scale_pair(pixel >> 8 & 0xFF) << 8 | scale_pair(pixel & 0x00FF_00FF)
}
