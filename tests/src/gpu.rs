//! A device, its small objects and its submissions.

use std::ffi::c_void;
use std::ops::Deref;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::{khr, vk};
use parking_lot::{Mutex, MutexGuard};

use crate::{FOREVER, Instance, Setup};

/// A device with one queue of each family. The first family draws and the last presents.
pub struct Gpu {
    pub device: ash::Device,
    pub swapchains: khr::swapchain::Device,
    queues: Vec<Mutex<vk::Queue>>,
    pub parent: Arc<Instance>,
}

/// The layout of any feature structure.
#[repr(C)]
struct Features {
    s_type: vk::StructureType,
    p_next: *mut c_void,
    members: [vk::Bool32; 16],
}

impl Gpu {
    /// With the validation layer and nothing special. [`Setup`] makes others.
    #[expect(clippy::new_without_default, reason = "creating a device is no default value")]
    #[track_caller]
    pub fn new() -> Self {
        Setup::new().gpu()
    }

    pub(crate) fn create(setup: &Setup, parent: Arc<Instance>) -> VkResult<Self> {
        let families = 0..parent.queue_families().len() as u32;
        let one_queue = vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0]);
        let queues: Vec<_> = families.clone().map(|i| one_queue.queue_family_index(i)).collect();
        let names = setup.device_extensions.iter().chain([&khr::swapchain::NAME]);
        let names: Vec<_> = names.map(|name| name.as_ptr()).collect();
        let mut timeline =
            vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true);
        let mut features = Vec::with_capacity(setup.features.len());
        for &(s_type, count) in &setup.features {
            let members = std::array::from_fn(|i| (i < count).into());
            features.push(Features { s_type, p_next: timeline.p_next, members });
            timeline.p_next = features.as_mut_ptr().wrapping_add(features.len() - 1).cast();
        }
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&names)
            .push_next(&mut timeline);
        // SAFETY: all that `info` points to is alive, and `features` never grew.
        let device = unsafe { parent.instance.create_device(parent.physical, &info, None) }?;
        Ok(Self::adopt(parent, device, families.end))
    }

    /// Takes over a device that has a queue in each of its first `families` families.
    pub fn adopt(parent: Arc<Instance>, device: ash::Device, families: u32) -> Self {
        // SAFETY: the device was created with these queues.
        let queues = (0..families).map(|i| Mutex::new(unsafe { device.get_device_queue(i, 0) }));
        let swapchains = khr::swapchain::Device::new(&parent.instance, &device);
        Self { queues: queues.collect(), swapchains, device, parent }
    }

    pub fn queue(&self, family: u32) -> MutexGuard<'_, vk::Queue> {
        self.queues[family as usize].lock()
    }

    pub fn present_family(&self) -> u32 {
        self.queues.len() as u32 - 1
    }

    pub fn wait_idle(&self) -> VkResult<()> {
        let _queues: Vec<_> = self.queues.iter().map(Mutex::lock).collect();
        // SAFETY: all the queues are locked.
        unsafe { self.device.device_wait_idle() }
    }

    /// `destroy` is the matching function, such as `ash::Device::destroy_image`.
    pub fn own<T: Copy>(&self, handle: T, destroy: Destroy<T>) -> Owned<'_, T> {
        Owned { device: &self.device, handle, destroy }
    }

    pub fn semaphore(&self) -> Owned<'_, vk::Semaphore> {
        self.semaphore_of(vk::SemaphoreType::BINARY)
    }

    pub fn semaphore_of(&self, kind: vk::SemaphoreType) -> Owned<'_, vk::Semaphore> {
        let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(kind);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
        // SAFETY: `info` borrows all that it points to.
        let semaphore = unsafe { self.device.create_semaphore(&info, None) };
        self.own(semaphore.unwrap(), ash::Device::destroy_semaphore)
    }

    pub fn fence(&self) -> Owned<'_, vk::Fence> {
        // SAFETY: the default create info is valid.
        let fence = unsafe { self.device.create_fence(&Default::default(), None) };
        self.own(fence.unwrap(), ash::Device::destroy_fence)
    }

    pub fn wait(&self, fence: vk::Fence, timeout: u64) -> VkResult<()> {
        // SAFETY: the fence is this device's.
        unsafe { self.device.wait_for_fences(&[fence], true, timeout) }
    }

    /// A host-visible buffer that holds `bytes`, for transfers either way.
    pub fn upload(&self, bytes: &[u8]) -> (Owned<'_, vk::Buffer>, Owned<'_, vk::DeviceMemory>) {
        let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        let info = vk::BufferCreateInfo::default().size(bytes.len() as u64).usage(usage);
        let device = &self.device;
        // SAFETY: a software renderer's first memory type is host-visible and coherent, and the
        // mapping is at least as long as `bytes`.
        let (buffer, memory) = unsafe {
            let buffer = device.create_buffer(&info, None).unwrap();
            let size = device.get_buffer_memory_requirements(buffer).size;
            let info = vk::MemoryAllocateInfo::default().allocation_size(size);
            let memory = device.allocate_memory(&info, None).unwrap();
            device.bind_buffer_memory(buffer, memory, 0).unwrap();
            let mapped = device.map_memory(memory, 0, size, Default::default()).unwrap();
            mapped.cast::<u8>().copy_from(bytes.as_ptr(), bytes.len());
            device.unmap_memory(memory);
            (buffer, memory)
        };
        (self.own(buffer, ash::Device::destroy_buffer), self.own(memory, ash::Device::free_memory))
    }

    /// A change of layout for all of an image, after and before everything.
    pub fn transition(
        image: vk::Image,
        from: vk::ImageLayout,
        to: vk::ImageLayout,
    ) -> vk::ImageMemoryBarrier<'static> {
        let range = vk::ImageSubresourceRange::default().aspect_mask(vk::ImageAspectFlags::COLOR);
        vk::ImageMemoryBarrier::default()
            .image(image)
            .subresource_range(range.level_count(1).layer_count(vk::REMAINING_ARRAY_LAYERS))
            .old_layout(from)
            .new_layout(to)
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
    }

    pub fn barrier(&self, commands: vk::CommandBuffer, barrier: vk::ImageMemoryBarrier<'_>) {
        let (all, flags) = (vk::PipelineStageFlags::ALL_COMMANDS, Default::default());
        // SAFETY: `commands` is recording.
        unsafe { self.device.cmd_pipeline_barrier(commands, all, all, flags, &[], &[], &[barrier]) }
    }

    /// Stands in for long rendering: holds up the first queue, and `signals`, until it is opened.
    pub fn gate(&self, signals: &[vk::Semaphore]) -> Gate<'_> {
        // SAFETY: the default create info is valid.
        let event = unsafe { self.device.create_event(&Default::default(), None) };
        let event = self.own(event.unwrap(), ash::Device::destroy_event);
        let (host, all) = (vk::PipelineStageFlags::HOST, vk::PipelineStageFlags::ALL_COMMANDS);
        // SAFETY: `commands` is recording, and the event outlives the work.
        let work = self.submit(0, &[], signals, |commands| unsafe {
            self.device.cmd_wait_events(commands, &[*event], host, all, &[], &[], &[]);
        });
        Gate { _work: work.unwrap(), event }
    }

    /// Records one command buffer and submits it to a family's queue, between binary semaphores.
    pub fn submit(
        &self,
        family: u32,
        waits: &[vk::Semaphore],
        signals: &[vk::Semaphore],
        record: impl FnOnce(vk::CommandBuffer),
    ) -> VkResult<Work<'_>> {
        let device = &self.device;
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(family);
        // SAFETY: the device has this family.
        let pool = unsafe { device.create_command_pool(&info, None) }?;
        let pool = self.own(pool, ash::Device::destroy_command_pool);
        let fence = self.fence();
        let stages = vec![vk::PipelineStageFlags::ALL_COMMANDS; waits.len()];
        let info = vk::CommandBufferAllocateInfo::default().command_pool(*pool);
        // SAFETY: the pool is this call's alone, and the queue is locked for the submission.
        unsafe {
            let commands = device.allocate_command_buffers(&info.command_buffer_count(1))?;
            device.begin_command_buffer(commands[0], &Default::default())?;
            record(commands[0]);
            device.end_command_buffer(commands[0])?;
            let submit = vk::SubmitInfo::default()
                .wait_semaphores(waits)
                .wait_dst_stage_mask(&stages)
                .command_buffers(&commands)
                .signal_semaphores(signals);
            device.queue_submit(*self.queue(family), &[submit], *fence)?;
        }
        Ok(Work { gpu: self, fence, _pool: pool })
    }

    pub fn present(&self, info: &vk::PresentInfoKHR<'_>) -> vk::Result {
        // SAFETY: `info` borrows all that it points to, and the queue is locked.
        crate::code(unsafe {
            self.swapchains.queue_present(*self.queue(self.present_family()), info)
        })
    }
}

impl Deref for Gpu {
    type Target = Instance;

    fn deref(&self) -> &Instance {
        &self.parent
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // A lost device has nothing to wait for.
        let _ = self.wait_idle();
        // SAFETY: the device's objects borrow it, so all are gone.
        unsafe { self.device.destroy_device(None) };
    }
}

type Destroy<T> = unsafe fn(&ash::Device, T, Option<&vk::AllocationCallbacks<'_>>);

/// A handle that is destroyed when dropped.
pub struct Owned<'a, T: Copy> {
    device: &'a ash::Device,
    handle: T,
    destroy: Destroy<T>,
}

impl<T: Copy> Deref for Owned<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.handle
    }
}

impl<T: Copy> Drop for Owned<'_, T> {
    fn drop(&mut self) {
        // SAFETY: the handle is this device's, and the test has finished using it.
        unsafe { (self.destroy)(self.device, self.handle, None) };
    }
}

/// A submission. Dropping it waits for it.
pub struct Work<'a> {
    gpu: &'a Gpu,
    pub fence: Owned<'a, vk::Fence>,
    _pool: Owned<'a, vk::CommandPool>,
}

impl Drop for Work<'_> {
    fn drop(&mut self) {
        // A lost device has nothing to wait for.
        let _ = self.gpu.wait(*self.fence, FOREVER);
    }
}

/// Dropping it waits for the work that it held up.
pub struct Gate<'a> {
    _work: Work<'a>,
    event: Owned<'a, vk::Event>,
}

impl Gate<'_> {
    pub fn open(&self) {
        // SAFETY: the event is this device's.
        unsafe { self.event.device.set_event(*self.event) }.unwrap();
    }
}
