//! PNG files of any colour type and depth, as 8-bit RGBA.

use std::fs::{self, File};
use std::io::{BufReader, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};

/// The largest image that the renderers can make.
pub const MOST_PIXELS: u64 = 16_384 * 16_384;

pub type Pixel = [u8; 4];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    pub width: u32,
    pub height: u32,
    pub pixels: Vec<Pixel>,
}

impl Picture {
    pub fn load(path: &Path) -> Result<Self> {
        Self::decode(path).with_context(|| format!("cannot read {} as a PNG image", path.display()))
    }

    fn decode(path: &Path) -> Result<Self> {
        // Opening a pipe would wait for its writer.
        ensure!(fs::metadata(path)?.is_file(), "it is not a file");
        let mut decoder = png::Decoder::new(BufReader::new(File::open(path)?));
        decoder.set_transformations(png::Transformations::EXPAND);
        let mut reader = decoder.read_info()?;
        let (width, height) = reader.info().size();
        ensure!(
            u64::from(width) * u64::from(height) <= MOST_PIXELS,
            "{width}x{height} is more than the limit of {MOST_PIXELS} pixels"
        );
        let mut samples = vec![0; reader.output_buffer_size().context("it is too large")?];
        let frame = reader.next_frame(&mut samples)?;
        ensure!((frame.width, frame.height) == (width, height), "it is an animation");
        if frame.bit_depth == png::BitDepth::Sixteen {
            let wide = samples.as_chunks().0.iter().map(|&bytes| u16::from_be_bytes(bytes));
            samples = wide.map(|sample| ((u32::from(sample) + 128) / 257) as u8).collect();
        }
        let pixels = samples.chunks_exact(frame.color_type.samples()).map(|pixel| match *pixel {
            [red, green, blue, alpha] => [red, green, blue, alpha],
            [red, green, blue] => [red, green, blue, u8::MAX],
            [grey, alpha] => [grey, grey, grey, alpha],
            _ => [pixel[0], pixel[0], pixel[0], u8::MAX],
        });
        Ok(Self { width, height, pixels: pixels.collect() })
    }

    pub fn from_fn(width: u32, height: u32, mut pixel: impl FnMut(u32, u32) -> Pixel) -> Self {
        let places = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
        Self { width, height, pixels: places.map(|(x, y)| pixel(x, y)).collect() }
    }

    pub fn get(&self, x: u32, y: u32) -> Option<Pixel> {
        (x < self.width && y < self.height)
            .then(|| self.pixels[y as usize * self.width as usize + x as usize])
    }

    pub fn write(&self, out: impl Write) -> Result<()> {
        let mut encoder = png::Encoder::new(out, self.width, self.height);
        encoder.set_color(png::ColorType::Rgba);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }
}
