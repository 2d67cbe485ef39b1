//! The renderer's images, buffers and memory, each freed when it is dropped.

use std::ptr::NonNull;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, MemoryPropertyFlags as Memory};
use softswap_present::output::Pages;

use crate::allocator::SYSTEM;
use crate::objects::images::import::{HOST, Importer};
use crate::objects::physical::Physical;

pub struct Image {
    device: Arc<ash::Device>,
    pub raw: vk::Image,
}

impl Image {
    pub fn new(device: &Arc<ash::Device>, info: &vk::ImageCreateInfo<'_>) -> VkResult<Self> {
        // SAFETY: the create info is one that the renderer has said that it supports.
        Ok(Self { raw: unsafe { device.create_image(info, None) }?, device: device.clone() })
    }

    pub fn requirements(&self) -> vk::MemoryRequirements {
        // SAFETY: our own live image.
        unsafe { self.device.get_image_memory_requirements(self.raw) }
    }

    /// Only for a LINEAR image.
    pub fn layout(&self, array_layer: u32) -> vk::SubresourceLayout {
        let layer = vk::ImageSubresource {
            aspect_mask: vk::ImageAspectFlags::COLOR,
            mip_level: 0,
            array_layer,
        };
        // SAFETY: our own live image, which has that layer.
        unsafe { self.device.get_image_subresource_layout(self.raw, layer) }
    }

    /// Gives the image its memory, which the host can read if it is `mapped`.
    pub fn back(&self, physical: &Physical, mapped: bool) -> VkResult<Allocation> {
        self.bind(Allocation::new(&self.device, physical, self.requirements(), mapped, None)?)
    }

    /// Gives the image [`Pages`] as its memory.
    pub fn import(&self, physical: &Physical, importer: Importer) -> VkResult<Allocation> {
        let (pages, needs) = importer.pages_for(&self.device, self.requirements())?;
        self.bind(Allocation::new(&self.device, physical, needs, true, Some(pages))?)
    }

    fn bind(&self, memory: Allocation) -> VkResult<Allocation> {
        // SAFETY: the memory was made for this image, which has none yet.
        unsafe { self.device.bind_image_memory(self.raw, memory.raw, 0) }.map(|()| memory)
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        // SAFETY: its owner drops it only when no queue uses it.
        unsafe { self.device.destroy_image(self.raw, None) };
    }
}

/// A buffer for transfers, with memory that the host can read.
pub struct Buffer {
    pub raw: vk::Buffer,
    pub memory: Allocation,
}

impl Buffer {
    pub fn new(device: &Arc<ash::Device>, physical: &Physical, size: u64) -> VkResult<Self> {
        let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        // SAFETY: a plain buffer, given memory that was made for it, or else destroyed unused.
        unsafe {
            let raw = device
                .create_buffer(&vk::BufferCreateInfo::default().size(size).usage(usage), None)?;
            let memory = Allocation::new(
                device,
                physical,
                device.get_buffer_memory_requirements(raw),
                true,
                None,
            );
            let buffer =
                Self { raw, memory: memory.inspect_err(|_| device.destroy_buffer(raw, None))? };
            device.bind_buffer_memory(raw, buffer.memory.raw, 0).map(|()| buffer)
        }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: its owner drops it only when no queue uses it.
        unsafe { self.memory.device.destroy_buffer(self.raw, None) };
    }
}

pub struct Allocation {
    device: Arc<ash::Device>,
    pub raw: vk::DeviceMemory,
    mapping: Option<NonNull<[u8]>>,
    /// What was imported, which outlives the import.
    pub pages: Option<Arc<Pages>>,
}

// SAFETY: the mapping is plain memory, valid on any thread.
unsafe impl Send for Allocation {}

// SAFETY: shared references only read it.
unsafe impl Sync for Allocation {}

impl Allocation {
    fn new(
        device: &Arc<ash::Device>,
        physical: &Physical,
        needs: vk::MemoryRequirements,
        mapped: bool,
        pages: Option<Arc<Pages>>,
    ) -> VkResult<Self> {
        let readable = Memory::HOST_VISIBLE | Memory::HOST_COHERENT;
        let wishes = if mapped {
            [readable | Memory::HOST_CACHED, readable]
        } else {
            [Memory::DEVICE_LOCAL, Memory::empty()]
        };
        let kind = wishes
            .into_iter()
            .find_map(|flags| physical.memory_type(needs.memory_type_bits, flags));
        let mut import = vk::ImportMemoryHostPointerInfoEXT::default().handle_type(HOST);
        let mut info = vk::MemoryAllocateInfo::default()
            .allocation_size(needs.size)
            .memory_type_index(kind.ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?);
        if let Some(pages) = &pages {
            import.p_host_pointer = pages.start().cast();
            info = info.push_next(&mut import);
        }
        let mut memory = Self {
            // SAFETY: a size and a type that the renderer gave.
            raw: unsafe { device.allocate_memory(&info, None) }?,
            device: device.clone(),
            mapping: None,
            pages,
        };
        if mapped {
            // SAFETY: host-visible memory that is not mapped yet.
            let start =
                unsafe { device.map_memory(memory.raw, 0, vk::WHOLE_SIZE, Default::default()) };
            let start = start.map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
            memory.mapping = NonNull::new(start.cast())
                .map(|start| NonNull::slice_from_raw_parts(start, needs.size as usize));
        }
        Ok(memory)
    }

    /// The caller sees to it that no queue writes meanwhile, or else accepts a torn picture.
    pub fn bytes(&self) -> Option<&[u8]> {
        // SAFETY: mapped for as long as `self` lives.
        self.mapping.map(|mapping| unsafe { mapping.as_ref() })
    }

    pub fn bytes_mut(&mut self) -> Option<&mut [u8]> {
        // SAFETY: mapped for as long as `self` lives, and borrowed once.
        self.mapping.map(|mut mapping| unsafe { mapping.as_mut() })
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: its owner drops it only when no queue uses it.
        unsafe { self.device.free_memory(self.raw, None) };
    }
}

/// A copy between all of an image and a buffer that holds its layers tightly packed.
pub fn whole_image(info: &vk::ImageCreateInfo<'_>) -> vk::BufferImageCopy {
    let layers = vk::ImageSubresourceLayers::default()
        .aspect_mask(vk::ImageAspectFlags::COLOR)
        .layer_count(info.array_layers);
    vk::BufferImageCopy::default().image_subresource(layers).image_extent(info.extent)
}

/// Records a barrier that orders everything, on the host too, and changes an image's layout.
pub fn transition(
    device: &ash::Device,
    commands: vk::CommandBuffer,
    image: vk::Image,
    from: vk::ImageLayout,
    to: vk::ImageLayout,
) {
    let (writes, any) = (
        vk::AccessFlags::MEMORY_WRITE,
        vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE,
    );
    let range = vk::ImageSubresourceRange::default()
        .aspect_mask(vk::ImageAspectFlags::COLOR)
        .level_count(1)
        .layer_count(vk::REMAINING_ARRAY_LAYERS);
    let memory = vk::MemoryBarrier::default()
        .src_access_mask(writes)
        .dst_access_mask(any | vk::AccessFlags::HOST_READ);
    let layout = vk::ImageMemoryBarrier::default()
        .src_access_mask(writes)
        .dst_access_mask(any)
        .old_layout(from)
        .new_layout(to)
        .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
        .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
        .image(image)
        .subresource_range(range);
    let all = vk::PipelineStageFlags::ALL_COMMANDS;
    // SAFETY: the command buffer is being recorded, and the image outlives it.
    unsafe {
        device.cmd_pipeline_barrier(
            commands,
            all,
            all | vk::PipelineStageFlags::HOST,
            Default::default(),
            &[memory],
            &[],
            &[layout],
        )
    };
}

/// A command buffer that can be submitted any number of times, in a pool of its own.
pub fn record_commands(
    device: &ash::Device,
    family: u32,
    record: impl FnOnce(vk::CommandBuffer),
) -> VkResult<(vk::CommandPool, vk::CommandBuffer)> {
    // SAFETY: a plain pool, on a family that the device has.
    let pool = unsafe {
        device.create_command_pool(
            &vk::CommandPoolCreateInfo::default().queue_family_index(family),
            Some(&SYSTEM),
        )
    }?;
    let recorded = || {
        let one =
            vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
        let reusable = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE);
        // SAFETY: nothing else knows the pool or its buffer yet.
        unsafe {
            let commands = device.allocate_command_buffers(&one)?[0];
            device.begin_command_buffer(commands, &reusable)?;
            record(commands);
            device.end_command_buffer(commands).map(|()| (pool, commands))
        }
    };
    // SAFETY: nothing else knows the pool.
    recorded().inspect_err(|_| unsafe { device.destroy_command_pool(pool, Some(&SYSTEM)) })
}
