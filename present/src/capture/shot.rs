//! A copy of a picture, and its PNG form.

use ash::vk;

use crate::pixels::{Alpha, OPAQUE_BLACK, Picture, Placement, is_converted};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Coverage {
    #[default]
    Opaque,
    Premultiplied,
    Straight,
}

#[derive(Default)]
pub(super) struct Shot {
    pub extent: vk::Extent2D,
    pub coverage: Coverage,
    /// `0xAARRGGBB`, in rows without padding.
    pub pixels: Vec<u32>,
}

impl Shot {
    /// Copies a picture as exactly as a PNG file can hold it.
    pub fn take(&mut self, picture: &Picture<'_>) {
        if picture.placement.alpha != Alpha::Straight {
            return self.take_as_shown(picture);
        }
        // Multiplying by alpha and dividing again would lose the colour of faint pixels. Straight
        // alpha can bypass both, except through a colour conversion, which has to know of it.
        if is_converted(picture.source.color_space) {
            return self.take_as_shown(picture);
        }
        let placement = Placement { alpha: Alpha::Premultiplied, ..picture.placement };
        self.take_as_shown(&Picture { placement, ..*picture });
        self.coverage = Coverage::Straight;
    }

    /// Copies what a window would be given.
    pub fn take_as_shown(&mut self, picture: &Picture<'_>) {
        self.extent = picture.placement.target;
        self.coverage = match picture.placement.alpha {
            Alpha::Opaque => Coverage::Opaque,
            _ => Coverage::Premultiplied,
        };
        self.pixels.resize(pixel_count(self.extent), 0);
        picture.draw(&mut self.pixels, &[]);
    }

    pub fn copy(&mut self, other: &Self) {
        (self.extent, self.coverage) = (other.extent, other.coverage);
        self.pixels.clone_from(&other.pixels);
    }

    /// Crops, or pads with black, at the right and the bottom.
    pub fn reframe(&mut self, extent: vk::Extent2D) {
        if extent == self.extent {
            return;
        }
        let mut pixels = vec![OPAQUE_BLACK; pixel_count(extent)];
        let (old, new) = (self.extent.width as usize, extent.width as usize);
        let shared = old.min(new);
        for y in 0..self.extent.height.min(extent.height) as usize {
            pixels[y * new..][..shared].copy_from_slice(&self.pixels[y * old..][..shared]);
        }
        (self.extent, self.pixels) = (extent, pixels);
    }

    /// Replaces the contents of `file`. `samples` is scratch space.
    pub fn encode(
        &self,
        samples: &mut Vec<u8>,
        file: &mut Vec<u8>,
    ) -> Result<(), png::EncodingError> {
        let rgba = |pixel: u32| pixel.rotate_left(8).to_be_bytes();
        match self.coverage {
            Coverage::Opaque => self.fill(samples, |pixel| {
                let [red, green, blue, _] = rgba(pixel);
                [red, green, blue]
            }),
            Coverage::Straight => self.fill(samples, rgba),
            Coverage::Premultiplied => self.fill(samples, |pixel| unpremultiply(rgba(pixel))),
        }
        file.clear();
        let mut encoder = png::Encoder::new(file, self.extent.width, self.extent.height);
        let opaque = self.coverage == Coverage::Opaque;
        encoder.set_color(if opaque { png::ColorType::Rgb } else { png::ColorType::Rgba });
        encoder.set_compression(png::Compression::Fastest);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(samples)?;
        writer.finish()
    }

    fn fill<const BYTES: usize>(&self, samples: &mut Vec<u8>, of: impl Fn(u32) -> [u8; BYTES]) {
        samples.resize(self.pixels.len() * BYTES, 0);
        for (sample, &pixel) in samples.as_chunks_mut().0.iter_mut().zip(&self.pixels) {
            *sample = of(pixel);
        }
    }
}

pub(super) fn pixel_count(extent: vk::Extent2D) -> usize {
    extent.width as usize * extent.height as usize
}

fn unpremultiply(pixel @ [red, green, blue, alpha]: [u8; 4]) -> [u8; 4] {
    if alpha == 0 || alpha == 255 {
        return pixel;
    }
    let divisor = u32::from(alpha);
    let divide = |value: u8| ((u32::from(value) * 255 + divisor / 2) / divisor).min(255) as u8;
    [divide(red), divide(green), divide(blue), alpha]
}
