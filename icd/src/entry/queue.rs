//! Calls that name a queue or its family, which may be the present-only one.

use ash::vk;

use crate::allocator::{self, Callbacks};
use crate::boundary::{Out, attempt, guard};
use crate::objects::device::DEVICES;
use crate::objects::submission::queue::QUEUES;

pub extern "system" fn get_device_queue(
    handle: vk::Device,
    family: u32,
    index: u32,
    out: Out<'_, vk::Queue>,
) {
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

pub extern "system" fn get_device_queue2(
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
        let info = info.sharing_mode(device.physical.renderer_sharing(info.sharing_mode));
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

pub extern "system" fn queue_begin_debug_utils_label(
    handle: vk::Queue,
    label: &vk::DebugUtilsLabelEXT<'_>,
) {
    with_label(handle, c"vkQueueBeginDebugUtilsLabelEXT", label);
}

pub extern "system" fn queue_insert_debug_utils_label(
    handle: vk::Queue,
    label: &vk::DebugUtilsLabelEXT<'_>,
) {
    with_label(handle, c"vkQueueInsertDebugUtilsLabelEXT", label);
}

pub extern "system" fn queue_end_debug_utils_label(handle: vk::Queue) {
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
