//! Queues, and the present-only family that stands on the renderer's first queue.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use ash::vk::{self, Handle};
use parking_lot::{Mutex, MutexGuard};

use crate::allocator::{self, Callbacks};
use crate::boundary::{Out, attempt, guard};
use crate::device::{DEVICES, Device};
use crate::physical::{PRESENT_ONLY_FAMILY, Physical};
use crate::registry::Registry;

pub static QUEUES: Registry<Queue> = Registry::new();

/// What the loader expects at the start of a dispatchable object, and overwrites.
const LOADER_MAGIC: usize = 0x01CD_C0DE;

pub struct RendererQueue {
    pub raw: vk::Queue,
    pub family: u32,
    /// Only where the application's own locking is not enough: two of its queues are this one, or
    /// we may have to use it after a loss.
    lock: Option<Mutex<()>>,
}

impl RendererQueue {
    pub fn lock(&self) -> Option<MutexGuard<'_, ()>> {
        self.lock.as_ref().map(Mutex::lock)
    }

    pub fn try_lock(&self) -> Option<MutexGuard<'_, ()>> {
        self.lock.as_ref()?.try_lock()
    }
}

pub struct Queues {
    pub real: Vec<RendererQueue>,
    present_only: Option<Box<AtomicUsize>>,
}

impl Queues {
    pub fn new(
        device: &ash::Device,
        infos: &[vk::DeviceQueueCreateInfo<'_>],
        present_only: bool,
        may_be_lost: bool,
    ) -> Self {
        let queue = |info: &vk::DeviceQueueCreateInfo<'_>, index| {
            let family = info.queue_family_index;
            let which = vk::DeviceQueueInfo2::default()
                .flags(info.flags)
                .queue_family_index(family)
                .queue_index(index);
            // SAFETY: a queue that the device was made with; flags came with Vulkan 1.1's call.
            let raw = unsafe {
                if info.flags.is_empty() {
                    device.get_device_queue(family, index)
                } else {
                    device.get_device_queue2(&which)
                }
            };
            RendererQueue { raw, family, lock: (present_only || may_be_lost).then(Mutex::default) }
        };
        let real = infos
            .iter()
            .flat_map(|info| (0..info.queue_count).map(|index| queue(info, index)))
            .collect();
        Self { real, present_only: present_only.then(|| Box::new(LOADER_MAGIC.into())) }
    }

    pub fn present_only(&self) -> Option<vk::Queue> {
        self.present_only.as_deref().map(|object| vk::Queue::from_raw(object.as_ptr() as u64))
    }
}

/// A queue as the application knows it.
#[derive(Clone)]
pub struct Queue {
    pub device: Arc<Device>,
    index: usize,
    pub is_present_only: bool,
}

impl Queue {
    pub fn real(&self) -> &RendererQueue {
        &self.device.queues.real[self.index]
    }
}

pub fn register(device: &Arc<Device>) {
    let real = device.queues.real.iter().map(|queue| queue.raw).enumerate();
    for (index, handle) in real.chain(device.queues.present_only().map(|handle| (0, handle))) {
        let is_present_only = device.queues.present_only() == Some(handle);
        QUEUES.insert(handle, Queue { device: device.clone(), index, is_present_only });
    }
}

/// The queues to ask of the renderer.
pub fn for_renderer<'a>(
    physical: &Physical,
    asked: &[vk::DeviceQueueCreateInfo<'a>],
) -> Vec<vk::DeviceQueueCreateInfo<'a>> {
    let mut infos = asked.to_vec();
    if physical.has_present_only_family {
        infos.retain(|info| info.queue_family_index != PRESENT_ONLY_FAMILY);
        if infos.is_empty() {
            infos.push(vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0]));
        }
    }
    infos
}

impl Device {
    /// Gives the renderer work, unless the device is lost. Under the lock, so that none comes after
    /// the loss has waited for the queue.
    pub fn use_queue(
        &self,
        queue: &RendererQueue,
        call: impl FnOnce(vk::Queue) -> vk::Result,
    ) -> vk::Result {
        let _lock = queue.lock();
        if self.health.is_lost() { vk::Result::ERROR_DEVICE_LOST } else { call(queue.raw) }
    }

    /// With the present-only family, the renderer has a single family and nothing to share between.
    pub fn renderer_sharing(&self, mode: vk::SharingMode) -> vk::SharingMode {
        if self.physical.has_present_only_family { vk::SharingMode::EXCLUSIVE } else { mode }
    }

    fn present_only_queue(&self, family: u32) -> Option<vk::Queue> {
        self.queues.present_only().filter(|_| family == PRESENT_ONLY_FAMILY)
    }
}

pub extern "system" fn get(handle: vk::Device, family: u32, index: u32, out: Out<'_, vk::Queue>) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        // SAFETY: the application's own call.
        out.write(
            device
                .present_only_queue(family)
                .unwrap_or_else(|| unsafe { device.raw.get_device_queue(family, index) }),
        );
    });
}

pub extern "system" fn get2(
    handle: vk::Device,
    info: &vk::DeviceQueueInfo2<'_>,
    out: Out<'_, vk::Queue>,
) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        let ours = device.present_only_queue(info.queue_family_index);
        // SAFETY: the application's own call.
        out.write(ours.unwrap_or_else(|| unsafe { device.raw.get_device_queue2(info) }));
    });
}

pub extern "system" fn create_command_pool(
    handle: vk::Device,
    info: &vk::CommandPoolCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: *mut vk::CommandPool,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        let is_ours = device.present_only_queue(info.queue_family_index).is_some();
        let info = if is_ours { info.queue_family_index(0) } else { *info };
        // SAFETY: the application's own call, on a family that the renderer has.
        Ok(unsafe {
            (device.raw.fp_v1_0().create_command_pool)(
                handle,
                &info,
                allocator::raw(callbacks),
                out,
            )
        })
    })
}

pub extern "system" fn create_buffer(
    handle: vk::Device,
    info: &vk::BufferCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: *mut vk::Buffer,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        let info = info.sharing_mode(device.renderer_sharing(info.sharing_mode));
        // SAFETY: the application's own call.
        Ok(unsafe {
            (device.raw.fp_v1_0().create_buffer)(handle, &info, allocator::raw(callbacks), out)
        })
    })
}

fn with_label(handle: vk::Queue, name: &std::ffi::CStr, label: &vk::DebugUtilsLabelEXT<'_>) {
    guard(|| {
        let Ok(queue) = QUEUES.get(handle) else { return };
        let _lock = queue.real().lock();
        // SAFETY: beginning and inserting a label have this one type.
        let _ = unsafe {
            let function =
                queue.device.extension_function::<vk::PFN_vkQueueBeginDebugUtilsLabelEXT>(name);
            function.map(|function| function(queue.real().raw, label))
        };
    });
}

pub extern "system" fn begin_label(handle: vk::Queue, label: &vk::DebugUtilsLabelEXT<'_>) {
    with_label(handle, c"vkQueueBeginDebugUtilsLabelEXT", label);
}

pub extern "system" fn insert_label(handle: vk::Queue, label: &vk::DebugUtilsLabelEXT<'_>) {
    with_label(handle, c"vkQueueInsertDebugUtilsLabelEXT", label);
}

pub extern "system" fn end_label(handle: vk::Queue) {
    guard(|| {
        let Ok(queue) = QUEUES.get(handle) else { return };
        let _lock = queue.real().lock();
        // SAFETY: the name's type, and the application's own call.
        let _ = unsafe {
            let function = queue.device.extension_function::<vk::PFN_vkQueueEndDebugUtilsLabelEXT>(
                c"vkQueueEndDebugUtilsLabelEXT",
            );
            function.map(|function| function(queue.real().raw))
        };
    });
}
