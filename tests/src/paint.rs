//! Filling an image, in each presentable format.

use ash::vk::{self, Format};

use crate::{Gpu, Owned, Pixels};

pub const AMBER: [f32; 4] = [1.0, 0.8, 0.4, 1.0];

pub const FORMATS: [Format; 9] = [
    Format::B8G8R8A8_UNORM,
    Format::B8G8R8A8_SRGB,
    Format::R8G8B8A8_UNORM,
    Format::R8G8B8A8_SRGB,
    Format::A2B10G10R10_UNORM_PACK32,
    Format::A2R10G10B10_UNORM_PACK32,
    Format::R16G16B16A16_SFLOAT,
    Format::R5G6B5_UNORM_PACK16,
    Format::B5G6R5_UNORM_PACK16,
];

/// The others that are offered by default. Not every renderer can draw to each.
pub const RARE_FORMATS: [Format; 14] = [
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
];

#[derive(Clone, Copy)]
pub enum Paint<'a> {
    /// vkCmdClearColorImage.
    Clear([f32; 4]),
    /// The values to store, a picture for each layer.
    Layers(&'a [Pixels]),
    /// Packed rows in the image's own format.
    Bytes(&'a [u8]),
}

impl From<[f32; 4]> for Paint<'_> {
    fn from(colour: [f32; 4]) -> Self {
        Self::Clear(colour)
    }
}

impl<'a> From<&'a Pixels> for Paint<'a> {
    fn from(pixels: &'a Pixels) -> Self {
        Self::Layers(std::slice::from_ref(pixels))
    }
}

/// What a clear to `colour` stores, in 8 bits.
pub fn cleared(format: Format, colour: [f32; 4]) -> [u8; 4] {
    let srgb = matches!(
        format,
        Format::B8G8R8A8_SRGB | Format::R8G8B8A8_SRGB | Format::A8B8G8R8_SRGB_PACK32
    );
    std::array::from_fn(|channel| {
        let stored = match colour[channel] {
            linear if !srgb || channel == 3 => linear,
            linear if linear <= 0.003_130_8 => linear * 12.92,
            linear => 1.055 * linear.powf(1.0 / 2.4) - 0.055,
        };
        (stored * 255.0).round() as u8
    })
}

/// How far an 8-bit value may move by being stored in `format`.
pub fn tolerance(format: Format) -> u8 {
    if matches!(format, Format::R5G6B5_UNORM_PACK16 | Format::B5G6R5_UNORM_PACK16) { 5 } else { 1 }
}

/// What painting an 8-bit pixel leaves in an image of this format.
pub fn stored(format: Format, pixel: [u8; 4]) -> [f64; 4] {
    let encoding = Encoding::of(format);
    let mut values = [0.0, 0.0, 0.0, 1.0];
    for &(channel, width) in &encoding.fields {
        values[channel] = encoding.nearest(pixel[channel], width).1;
    }
    values
}

/// A format as its name spells it out.
struct Encoding {
    /// Each channel's index in RGBA and its width, from the lowest bit up.
    fields: Vec<(usize, u32)>,
    is_signed: bool,
    is_float: bool,
}

impl Encoding {
    fn of(format: Format) -> Self {
        let name = format!("{format:?}");
        let (channels, kind) = name.split_once('_').unwrap();
        let widths = channels.split(char::is_alphabetic).skip(1).map(|it| it.parse().unwrap());
        let indices = channels.chars().filter_map(|letter| "RGBA".find(letter));
        let mut fields: Vec<_> = indices.zip(widths).collect();
        if kind.contains("PACK") {
            fields.reverse();
        }
        let is_signed = kind.starts_with("SNORM") || kind.starts_with("SFLOAT");
        Self { fields, is_signed, is_float: kind.contains("FLOAT") }
    }

    /// The code nearest to an 8-bit value, and what it stands for.
    fn nearest(&self, value: u8, width: u32) -> (u64, f64) {
        let (value, bits) = (f64::from(value) / 255.0, width - u32::from(self.is_signed));
        if self.is_float && value > 0.0 {
            // Every n/255 but zero is a normal number with a five-bit exponent.
            let (exponent, steps) = (value.log2().floor(), f64::from(1 << (bits - 5)));
            let mantissa = (value / exponent.exp2() * steps).round();
            return (
                ((exponent + 14.0) * steps + mantissa) as u64,
                mantissa / steps * exponent.exp2(),
            );
        }
        let one = f64::from((1 << bits) - 1);
        ((value * one).round() as u64, (value * one).round() / one)
    }

    fn append(&self, pixel: [u8; 4], out: &mut Vec<u8>) {
        let (mut bits, mut used) = (0, 0);
        for &(channel, width) in &self.fields {
            bits |= self.nearest(pixel[channel], width).0 << used;
            used += width;
        }
        out.extend(&bits.to_le_bytes()[..used as usize / 8]);
    }
}

/// A paint made ready for one size and format. It must outlive the commands that it records.
pub(crate) enum Brush<'a> {
    Clear([f32; 4]),
    Copy {
        buffer: Owned<'a, vk::Buffer>,
        _memory: Owned<'a, vk::DeviceMemory>,
        region: vk::BufferImageCopy,
    },
}

impl<'a> Brush<'a> {
    pub fn new(gpu: &'a Gpu, paint: Paint<'_>, format: Format, extent: vk::Extent2D) -> Self {
        let mut encoded = Vec::new();
        let (bytes, layer_count) = match paint {
            Paint::Clear(colour) => return Self::Clear(colour),
            Paint::Bytes(bytes) => (bytes, 1),
            Paint::Layers(layers) => {
                let encoding = Encoding::of(format);
                for layer in layers {
                    assert_eq!((layer.width, layer.height), (extent.width, extent.height));
                    layer.data.iter().for_each(|&pixel| encoding.append(pixel, &mut encoded));
                }
                (&encoded[..], layers.len() as u32)
            }
        };
        let aspect_mask = vk::ImageAspectFlags::COLOR;
        let layers = vk::ImageSubresourceLayers { aspect_mask, layer_count, ..Default::default() };
        let region = vk::BufferImageCopy::default().image_subresource(layers);
        let (buffer, _memory) = gpu.upload(bytes);
        Self::Copy { buffer, _memory, region: region.image_extent(extent.into()) }
    }

    /// Discards the image's contents, and leaves it in TRANSFER_DST_OPTIMAL.
    pub fn record(&self, gpu: &Gpu, commands: vk::CommandBuffer, image: vk::Image) {
        let layout = vk::ImageLayout::TRANSFER_DST_OPTIMAL;
        let barrier = Gpu::transition(image, vk::ImageLayout::UNDEFINED, layout);
        gpu.barrier(commands, barrier);
        match self {
            // SAFETY: `commands` is recording, and the image is in `layout`.
            &Self::Clear(float32) => unsafe {
                let (colour, range) = (vk::ClearColorValue { float32 }, barrier.subresource_range);
                gpu.device.cmd_clear_color_image(commands, image, layout, &colour, &[range]);
            },
            // SAFETY: as above, and the buffer holds the whole region.
            Self::Copy { buffer, region, .. } => unsafe {
                gpu.device.cmd_copy_buffer_to_image(commands, **buffer, image, layout, &[*region]);
            },
        }
    }
}
