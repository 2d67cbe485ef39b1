//! The renderer's queues, and the present-only one that stands on the first of them.

use std::sync::atomic::AtomicUsize;

use ash::vk::{self, Handle};
use parking_lot::{Mutex, MutexGuard};

use crate::objects::physical::{PRESENT_ONLY_FAMILY, Physical};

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

/// The queues to ask of the renderer.
pub fn queues_for_renderer<'a>(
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
