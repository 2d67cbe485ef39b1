//! Device memory, which is counted while there is a trace to tell of a leak.

use ash::vk;

use crate::allocator::Callbacks;
use crate::boundary::{Out, guard, produce};
use crate::objects::device::DEVICES;

pub extern "system" fn allocate_memory(
    handle: vk::Device,
    info: &vk::MemoryAllocateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::DeviceMemory>,
) -> vk::Result {
    produce(out, || {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's own call.
        let memory = unsafe { device.raw.allocate_memory(info, callbacks) }?;
        device.memory.add(memory, info.allocation_size);
        Ok(memory)
    })
}

pub extern "system" fn free_memory(
    handle: vk::Device,
    memory: vk::DeviceMemory,
    callbacks: Callbacks<'_>,
) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        device.memory.remove(memory);
        // SAFETY: the application's own call.
        unsafe { device.raw.free_memory(memory, callbacks) };
    });
}
