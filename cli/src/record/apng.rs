//! Animated PNG, in a file that is whole after every picture.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use ash::vk;
use parking_lot::Mutex;

use super::Encoder;
use super::format::Rate;
use crate::os::files;

/// The IEND chunk: its length, name and checksum.
const END: [u8; 12] = *b"\0\0\0\0IEND\xae\x42\x60\x82";

pub struct Apng {
    file: File,
    extent: vk::Extent2D,
    writer: png::Writer<Chunks>,
    chunks: Chunks,
    /// Where the file's IEND chunk is.
    end_at: u64,
    pictures: u32,
    samples: Vec<u8>,
}

/// What the encoder has written, which it offers no way to take back.
#[derive(Clone, Default)]
struct Chunks(Arc<Mutex<Vec<u8>>>);

impl Write for Chunks {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Chunks {
    fn take(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.lock())
    }
}

/// Writes the header, which holds the count of pictures.
fn begin(out: &Chunks, extent: vk::Extent2D, pictures: u32) -> Result<png::Writer<Chunks>> {
    let mut encoder = png::Encoder::new(out.clone(), extent.width, extent.height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_animated(pictures, 0)?;
    Ok(encoder.write_header()?)
}

impl Apng {
    pub fn create(path: &Path, extent: vk::Extent2D, rate: Rate) -> Result<Self> {
        let chunks = Chunks::default();
        let mut writer = begin(&chunks, extent, u32::MAX)?;
        writer.set_frame_delay(rate.seconds, rate.refreshes)?;
        let file = File::create(path)?;
        Ok(Self { file, extent, writer, chunks, end_at: 0, pictures: 0, samples: Vec::new() })
    }
}

impl Encoder for Apng {
    fn add(&mut self, pixels: &[u32], is_repeat: bool) -> Result<()> {
        // A repeat draws one pixel again, over the picture that stays.
        let vk::Extent2D { width, height } = self.extent;
        let (width, height, pixels) =
            if is_repeat { (1, 1, &pixels[..1]) } else { (width, height, pixels) };
        self.samples.clear();
        self.samples.extend(pixels.iter().flat_map(|pixel| {
            let [_, red, green, blue] = pixel.to_be_bytes();
            [red, green, blue]
        }));
        self.writer.set_frame_dimension(width, height)?;
        self.writer.write_image_data(&self.samples)?;

        // The old end is overwritten last, by a write so small that no kill cuts it short.
        let mut bytes = self.chunks.take();
        bytes.extend(END);
        let (over_the_end, beyond) = bytes.split_at(END.len());
        files::write_at(&self.file, beyond, self.end_at + END.len() as u64)?;
        files::write_at(&self.file, over_the_end, self.end_at)?;
        self.end_at += beyond.len() as u64;

        self.pictures += 1;
        let header = Chunks::default();
        let _writer = begin(&header, self.extent, self.pictures)?;
        Ok(files::write_at(&self.file, &header.take(), 0)?)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
