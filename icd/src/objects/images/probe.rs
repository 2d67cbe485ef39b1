//! Proves that an OPTIMAL image is laid out as its LINEAR twin, so that frames can be read in place.
//! The specification does not promise it, and both software renderers do it.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use softswap_present::settings::Readback;
use softswap_present::{log, pixels};

use crate::allocator::SYSTEM;
use crate::objects::images::memory::{Buffer, Image, record_commands, transition, whole_image};
use crate::objects::physical::{Physical, create_renderers_device};

/// Odd, and larger than a tile, so that padding and tiling both show.
const PROBE_EXTENT: vk::Extent3D = vk::Extent3D { width: 133, height: 67, depth: 1 };

const PROBE_LAYERS: u32 = 2;

pub fn reads_in_place(physical: &Physical, format: vk::Format) -> bool {
    // A GPU may choose its tiling by size, which one pattern cannot rule out.
    if !physical.is_software() || physical.instance.engine.settings().readback == Readback::Copy {
        return false;
    }
    let mut proven = physical.proven_formats.lock();
    if proven.is_none() {
        *proven = probe(physical)
            .inspect_err(|error| {
                log!(Info, "the layout probe failed ({error:?}), so frames are copied")
            })
            .ok();
    }
    proven.as_ref().is_some_and(|formats| formats.contains(&format))
}

/// Where each layer of `image` lies in its memory, if a LINEAR twin needs just as much of it.
pub fn layouts_of(
    device: &Arc<ash::Device>,
    physical: &Physical,
    info: &vk::ImageCreateInfo<'_>,
    image: &Image,
) -> VkResult<Option<Vec<vk::SubresourceLayout>>> {
    // LINEAR images may have a single layer, so the twin does, and the layers follow one another.
    let twin = vk::ImageCreateInfo {
        p_next: std::ptr::null(),
        flags: vk::ImageCreateFlags::empty(),
        tiling: vk::ImageTiling::LINEAR,
        usage: vk::ImageUsageFlags::TRANSFER_DST,
        array_layers: 1,
        ..*info
    };
    if physical.image_limits(&twin).is_err() {
        return Ok(None);
    }
    let twin = Image::new(device, &twin)?;
    let (first, layers) = (twin.layout(0), u64::from(info.array_layers));
    let pitch = if first.array_pitch > 0 { first.array_pitch } else { first.size };
    let (own, twins) = (image.requirements(), twin.requirements());
    let is_alike = own.size.abs_diff(twins.size + (layers - 1) * pitch)
        <= own.alignment * (layers - 1)
        && first.offset + (layers - 1) * pitch + first.size <= own.size;
    let layer = |index| vk::SubresourceLayout { offset: first.offset + index * pitch, ..first };
    Ok(is_alike.then(|| (0..layers).map(layer).collect()))
}

/// On a device of its own, since the application's queues are not ours to use.
fn probe(physical: &Physical) -> VkResult<Vec<vk::Format>> {
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let device = Arc::new(create_renderers_device(
        physical,
        &vk::DeviceCreateInfo::default().queue_create_infos(&queues),
        Some(&SYSTEM),
    )?);
    let outcomes = pixels::every_format()
        .map(|format| Ok(pattern_survives(&device, physical, format)?.then_some(format)));
    let proven: VkResult<Vec<_>> = outcomes.filter_map(Result::transpose).collect();
    // SAFETY: it is idle, and all that was made on it has been dropped.
    unsafe { device.destroy_device(Some(&SYSTEM)) };
    log!(Debug, "formats that can be read in place: {proven:?}");
    proven
}

fn pattern_survives(
    device: &Arc<ash::Device>,
    physical: &Physical,
    format: vk::Format,
) -> VkResult<bool> {
    let info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(format)
        .extent(PROBE_EXTENT)
        .mip_levels(1)
        .array_layers(PROBE_LAYERS)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_DST);
    let Some(pixel) =
        pixels::bytes_per_pixel(format).filter(|_| physical.image_limits(&info).is_ok())
    else {
        return Ok(false);
    };
    let image = Image::new(device, &info)?;
    let Some(layouts) = layouts_of(device, physical, &info, &image)? else { return Ok(false) };
    let memory = image.back(physical, true)?;

    let row = PROBE_EXTENT.width as usize * pixel;
    let size = row * (PROBE_EXTENT.height * PROBE_LAYERS) as usize;
    // No two rows are alike, and no half-float is a NaN that a copy could change.
    let pattern: Vec<u8> = (0..size as u32)
        .map(|index| (index.wrapping_mul(2_654_435_761) >> 24) as u8 & 0x3f)
        .collect();
    let mut buffer = Buffer::new(device, physical, size as u64)?;
    buffer.memory.bytes_mut().ok_or(vk::Result::ERROR_MEMORY_MAP_FAILED)?[..size]
        .copy_from_slice(&pattern);
    upload(device, &buffer, &image, &info)?;

    let bytes = memory.bytes().unwrap_or_default();
    let starts = layouts.iter().flat_map(|layer| {
        (0..u64::from(PROBE_EXTENT.height)).map(|y| (layer.offset + y * layer.row_pitch) as usize)
    });
    Ok(starts
        .zip(pattern.chunks(row))
        .all(|(start, expected)| bytes.get(start..start + row) == Some(expected)))
}

fn upload(
    device: &ash::Device,
    buffer: &Buffer,
    image: &Image,
    info: &vk::ImageCreateInfo<'_>,
) -> VkResult<()> {
    let general = vk::ImageLayout::GENERAL;
    let (pool, commands) = record_commands(device, 0, |commands| {
        transition(device, commands, image.raw, vk::ImageLayout::UNDEFINED, general);
        // SAFETY: the buffer holds every layer of the image.
        unsafe {
            device.cmd_copy_buffer_to_image(
                commands,
                buffer.raw,
                image.raw,
                general,
                &[whole_image(info)],
            )
        };
        transition(device, commands, image.raw, general, general);
    })?;
    // SAFETY: nobody else has this device, and the pool goes only after the queue is idle.
    unsafe {
        let queue = device.get_device_queue(0, 0);
        let submitted = device.queue_submit(
            queue,
            &[vk::SubmitInfo::default().command_buffers(&[commands])],
            vk::Fence::null(),
        );
        let finished = submitted.and_then(|()| device.queue_wait_idle(queue));
        device.destroy_command_pool(pool, Some(&SYSTEM));
        finished
    }
}
