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
    let srgb = matches!(format, Format::B8G8R8A8_SRGB | Format::R8G8B8A8_SRGB);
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

fn encode(format: Format, [r, g, b, a]: [u8; 4], out: &mut Vec<u8>) {
    let bits = |value: u8, count: u32| (u32::from(value) * ((1 << count) - 1) + 127) / 255;
    let ten =
        |high, low| bits(a, 2) << 30 | bits(high, 10) << 20 | bits(g, 10) << 10 | bits(low, 10);
    let short = |high, low| (bits(high, 5) << 11 | bits(g, 6) << 5 | bits(low, 5)) as u16;
    // Every n/255 but zero is a normal half, so rebiasing the exponent is enough.
    let half = |value: u8| match value {
        0 => 0,
        _ => (((f32::from(value) / 255.0).to_bits() - (112 << 23) + 0x1000) >> 13) as u16,
    };
    match format {
        Format::B8G8R8A8_UNORM | Format::B8G8R8A8_SRGB => out.extend([b, g, r, a]),
        Format::R8G8B8A8_UNORM | Format::R8G8B8A8_SRGB => out.extend([r, g, b, a]),
        Format::A2B10G10R10_UNORM_PACK32 => out.extend(ten(b, r).to_ne_bytes()),
        Format::A2R10G10B10_UNORM_PACK32 => out.extend(ten(r, b).to_ne_bytes()),
        Format::R16G16B16A16_SFLOAT => {
            out.extend([r, g, b, a].into_iter().flat_map(|value| half(value).to_ne_bytes()));
        }
        Format::R5G6B5_UNORM_PACK16 => out.extend(short(r, b).to_ne_bytes()),
        Format::B5G6R5_UNORM_PACK16 => out.extend(short(b, r).to_ne_bytes()),
        other => panic!("no encoding for {other:?}"),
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
                for layer in layers {
                    assert_eq!((layer.width, layer.height), (extent.width, extent.height));
                    layer.data.iter().for_each(|&pixel| encode(format, pixel, &mut encoded));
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
