//! The instance, and what must be made again after a loss: the surface and the device.

use std::cell::Cell;
use std::ffi::CStr;

use ash::prelude::VkResult;
use ash::{ext, khr, vk};

use crate::picture::Picture;
use crate::window::Window;
use crate::{Mistake, Options};

pub struct Instance {
    entry: ash::Entry,
    raw: ash::Instance,
    pub surfaces: khr::surface::Instance,
    devices: Vec<vk::PhysicalDevice>,
}

impl Instance {
    pub fn new(headless: bool) -> anyhow::Result<Self> {
        let kind = if headless { ext::headless_surface::NAME } else { Window::EXTENSION };
        let extensions = [khr::surface::NAME, khr::get_physical_device_properties2::NAME, kind]
            .map(CStr::as_ptr);
        let info = vk::InstanceCreateInfo::default().enabled_extension_names(&extensions);
        // SAFETY: the create info outlives the call, and the entry is kept with the instance.
        let (entry, raw, devices) = unsafe {
            let entry = ash::Entry::load()?;
            let raw = entry.create_instance(&info, None)?;
            let devices = raw.enumerate_physical_devices()?;
            (entry, raw, devices)
        };
        let surfaces = khr::surface::Instance::new(&entry, &raw);
        Ok(Self { entry, raw, surfaces, devices })
    }

    pub fn has_cpu_device(&self) -> bool {
        // SAFETY: the device is the instance's.
        let properties = unsafe { self.raw.get_physical_device_properties(self.devices[0]) };
        properties.device_type == vk::PhysicalDeviceType::CPU
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: all that was made from it borrowed it, and so has gone.
        unsafe { self.raw.destroy_instance(None) };
    }
}

pub struct Surface<'a> {
    pub instance: &'a Instance,
    pub handle: vk::SurfaceKHR,
    is_destroyed: Cell<bool>,
}

impl<'a> Surface<'a> {
    pub fn new(instance: &'a Instance, window: Option<&Window>) -> VkResult<Self> {
        let Instance { entry, raw, .. } = instance;
        // SAFETY: the instance has the extension, and the window lives until the program ends.
        let handle = unsafe {
            match window {
                Some(window) => window.create_surface(entry, raw),
                None => ext::headless_surface::Instance::new(entry, raw)
                    .create_headless_surface(&Default::default(), None),
            }
        }?;
        Ok(Self { instance, handle, is_destroyed: Cell::new(false) })
    }

    pub fn destroy(&self) {
        if !self.is_destroyed.replace(true) {
            // SAFETY: it is not used again, and the driver outlives the mistake of a live swapchain.
            unsafe { self.instance.surfaces.destroy_surface(self.handle, None) };
        }
    }

    /// The first device that can present, with its family that draws and the one that presents.
    fn choose_device(&self, options: &Options) -> VkResult<(vk::PhysicalDevice, [u32; 2])> {
        for physical in &self.instance.devices {
            if let Some(families) = self.families(physical, options)? {
                return Ok((*physical, families));
            }
        }
        Err(vk::Result::ERROR_INITIALIZATION_FAILED)
    }

    fn families(
        &self,
        physical: &vk::PhysicalDevice,
        options: &Options,
    ) -> VkResult<Option<[u32; 2]>> {
        let Instance { raw, surfaces, .. } = self.instance;
        // SAFETY: the device is the instance's.
        let all = unsafe { raw.get_physical_device_queue_family_properties(*physical) };
        let (mut drawing, mut presenting) = (Vec::new(), Vec::new());
        for (family, properties) in (0..).zip(all) {
            drawing.extend(
                properties.queue_flags.contains(vk::QueueFlags::GRAPHICS).then_some(family),
            );
            // SAFETY: the family exists.
            let presents = unsafe {
                surfaces.get_physical_device_surface_support(*physical, family, self.handle)
            }?;
            presenting.extend(presents.then_some(family));
        }
        if options.makes(Mistake::TakesFirstDevice) {
            return Ok(Some([drawing[0], presenting[0]]));
        }
        let assumes = options.makes(Mistake::AssumesOneQueueFamily);
        Ok(presenting.first().map(|found| [drawing[0], if assumes { drawing[0] } else { *found }]))
    }
}

impl Drop for Surface<'_> {
    fn drop(&mut self) {
        self.destroy();
    }
}

pub struct Device {
    pub physical: vk::PhysicalDevice,
    pub raw: ash::Device,
    pub swapchains: khr::swapchain::Device,
    /// One, or two if another presents.
    pub families: Vec<u32>,
    /// For drawing, and for presenting.
    pub queues: [vk::Queue; 2],
    pub commands: vk::CommandBuffer,
    /// The acquires take them in turn.
    pub acquired: Vec<vk::Semaphore>,
    pub finished: vk::Fence,
    /// It takes that fence's place, and counts the frames that have been drawn.
    timeline: Option<(khr::timeline_semaphore::Device, vk::Semaphore)>,
    submitted: Cell<u64>,
    wait_stage: vk::PipelineStageFlags,
    is_drawing: Cell<bool>,
    spare_fence: vk::Fence,
    /// One pixel, from which the blocks are blitted.
    ink: (vk::Image, vk::DeviceMemory),
    pool: vk::CommandPool,
}

impl Device {
    pub fn new(surface: &Surface<'_>, options: &Options) -> VkResult<Self> {
        let (instance, (physical, roles)) = (surface.instance, surface.choose_device(options)?);
        let mut families = roles.to_vec();
        families.dedup();
        let one_queue = vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0]);
        let queues: Vec<_> = families.iter().map(|it| one_queue.queue_family_index(*it)).collect();
        let extensions = [khr::swapchain::NAME, khr::timeline_semaphore::NAME].map(CStr::as_ptr);
        let mut timelines =
            vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true);
        let mut kind =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let timeline = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
        let info = vk::DeviceCreateInfo::default()
            .push_next(&mut timelines)
            .enabled_extension_names(&extensions)
            .queue_create_infos(&queues);
        let pool = vk::CommandPoolCreateInfo::default()
            .queue_family_index(roles[0])
            .flags(vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER);
        let ink = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(vk::Format::R32G32B32A32_SFLOAT)
            .extent(vk::Extent3D { width: 1, height: 1, depth: 1 })
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST);
        // SAFETY: each create info outlives its call, and the device has these queues.
        unsafe {
            let raw = instance.raw.create_device(physical, &info, None)?;
            let pool = raw.create_command_pool(&pool, None)?;
            let buffer = vk::CommandBufferAllocateInfo::default().command_pool(pool);
            let ink = raw.create_image(&ink, None)?;
            let size = raw.get_image_memory_requirements(ink).size;
            let memory = raw
                .allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(size), None)?;
            raw.bind_image_memory(ink, memory, 0)?;
            let timeline =
                options.timeline.then(|| raw.create_semaphore(&timeline, None)).transpose()?;
            Ok(Self {
                timeline: timeline
                    .map(|it| (khr::timeline_semaphore::Device::new(&instance.raw, &raw), it)),
                submitted: Cell::new(0),
                wait_stage: match options.makes(Mistake::WaitsAtWrongStage) {
                    true => vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT,
                    false => vk::PipelineStageFlags::TRANSFER,
                },
                is_drawing: Cell::new(false),
                spare_fence: raw.create_fence(&Default::default(), None)?,
                ink: (ink, memory),
                swapchains: khr::swapchain::Device::new(&instance.raw, &raw),
                physical,
                families,
                queues: roles.map(|family| raw.get_device_queue(family, 0)),
                commands: raw.allocate_command_buffers(&buffer.command_buffer_count(1))?[0],
                acquired: (0..options.acquire_semaphores.get())
                    .map(|_| raw.create_semaphore(&Default::default(), None))
                    .collect::<VkResult<_>>()?,
                finished: raw.create_fence(&Default::default(), None)?,
                pool,
                raw,
            })
        }
    }

    pub fn allocate(&self, size: u64) -> VkResult<vk::DeviceMemory> {
        // SAFETY: every device has a first type of memory.
        unsafe {
            self.raw.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(size), None)
        }
    }

    /// One for an acquire, that nothing will wait for.
    pub fn unheeded_fence(&self) -> VkResult<vk::Fence> {
        // SAFETY: the fence is this device's.
        unsafe { self.raw.reset_fences(&[self.spare_fence]) }.map(|()| self.spare_fence)
    }

    pub fn draw(
        &self,
        image: vk::Image,
        picture: &Picture,
        waits: &[vk::Semaphore],
        signals: &[vk::Semaphore],
    ) -> VkResult<()> {
        self.finish_frame()?;
        let (buffers, stages) = ([self.commands], [self.wait_stage]);
        let signals: Vec<_> =
            signals.iter().copied().chain(self.timeline.as_ref().map(|it| it.1)).collect();
        let mut values = vec![0; signals.len()];
        if self.timeline.is_some() {
            values[signals.len() - 1] = self.submitted.get() + 1;
        }
        let mut values =
            vk::TimelineSemaphoreSubmitInfo::default().signal_semaphore_values(&values);
        let submit = vk::SubmitInfo::default()
            .command_buffers(&buffers)
            .signal_semaphores(&signals)
            .wait_dst_stage_mask(&stages)
            .wait_semaphores(waits)
            .push_next(&mut values);
        let fence = if self.timeline.is_some() { vk::Fence::null() } else { self.finished };
        // SAFETY: the image is acquired, and the buffer's last use has been waited for.
        unsafe {
            self.raw.begin_command_buffer(self.commands, &Default::default())?;
            picture.record(&self.raw, self.commands, self.ink.0, image);
            self.raw.end_command_buffer(self.commands)?;
            self.raw.queue_submit(self.queues[0], &[submit], fence)?;
        }
        self.submitted.update(|count| count + 1);
        self.is_drawing.set(true);
        Ok(())
    }

    /// Waits for the last frame's drawing, unless that has been done.
    pub fn finish_frame(&self) -> VkResult<()> {
        if self.is_drawing.take() { self.wait_for_frame() } else { Ok(()) }
    }

    pub fn wait_for_frame(&self) -> VkResult<()> {
        if let Some((calls, timeline)) = &self.timeline {
            let (semaphores, values) = ([*timeline], [self.submitted.get()]);
            let info = vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values);
            // SAFETY: the semaphore is this device's.
            return unsafe { calls.wait_semaphores(&info, u64::MAX) };
        }
        // SAFETY: the fence is this device's, and is reset only once it is signalled.
        unsafe {
            self.raw.wait_for_fences(&[self.finished], true, u64::MAX)?;
            self.raw.reset_fences(&[self.finished])
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: once the device is idle or lost nothing uses these, and the swapchains have gone.
        unsafe {
            let _ = self.raw.device_wait_idle();
            self.raw.destroy_image(self.ink.0, None);
            self.raw.free_memory(self.ink.1, None);
            self.raw.destroy_fence(self.spare_fence, None);
            self.raw.destroy_command_pool(self.pool, None);
            self.acquired.iter().for_each(|it| self.raw.destroy_semaphore(*it, None));
            self.timeline
                .iter()
                .for_each(|(_, timeline)| self.raw.destroy_semaphore(*timeline, None));
            self.raw.destroy_fence(self.finished, None);
            self.raw.destroy_device(None);
        }
    }
}
