//! Calls that take any object: our handles stop here, since the renderer would take them for its own.

use std::ffi::CStr;

use ash::vk::{self, Handle};

use crate::allocator::Callbacks;
use crate::boundary::{Out, attempt, guard};
use crate::objects::device::{DEVICES, Device};

impl Device {
    fn owns(&self, kind: vk::ObjectType, object: u64) -> bool {
        use vk::ObjectType as Kind;
        matches!(
            kind,
            Kind::SURFACE_KHR | Kind::SWAPCHAIN_KHR | Kind::DISPLAY_KHR | Kind::DISPLAY_MODE_KHR
        ) || (kind == Kind::QUEUE
            && self.queues.present_only().is_some_and(|queue| queue.as_raw() == object))
    }
}

fn from_debug_report(kind: vk::DebugReportObjectTypeEXT) -> vk::ObjectType {
    match kind {
        vk::DebugReportObjectTypeEXT::SURFACE_KHR => vk::ObjectType::SURFACE_KHR,
        vk::DebugReportObjectTypeEXT::SWAPCHAIN_KHR => vk::ObjectType::SWAPCHAIN_KHR,
        vk::DebugReportObjectTypeEXT::DISPLAY_KHR => vk::ObjectType::DISPLAY_KHR,
        vk::DebugReportObjectTypeEXT::DISPLAY_MODE_KHR => vk::ObjectType::DISPLAY_MODE_KHR,
        vk::DebugReportObjectTypeEXT::QUEUE => vk::ObjectType::QUEUE,
        _ => vk::ObjectType::UNKNOWN,
    }
}

fn label<Info>(
    handle: vk::Device,
    function: &CStr,
    info: &Info,
    kind: vk::ObjectType,
    object: u64,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        if device.owns(kind, object) {
            return Ok(vk::Result::SUCCESS);
        }
        // SAFETY: each of the four naming functions takes a device and its own info.
        Ok(unsafe {
            let set = device.extension_function::<unsafe extern "system" fn(vk::Device, *const Info) -> vk::Result>(function);
            set.map_or(vk::Result::SUCCESS, |set| set(handle, info))
        })
    })
}

pub extern "system" fn set_debug_utils_object_name(
    handle: vk::Device,
    info: &vk::DebugUtilsObjectNameInfoEXT<'_>,
) -> vk::Result {
    label(handle, c"vkSetDebugUtilsObjectNameEXT", info, info.object_type, info.object_handle)
}

pub extern "system" fn set_debug_utils_object_tag(
    handle: vk::Device,
    info: &vk::DebugUtilsObjectTagInfoEXT<'_>,
) -> vk::Result {
    label(handle, c"vkSetDebugUtilsObjectTagEXT", info, info.object_type, info.object_handle)
}

pub extern "system" fn debug_marker_set_object_name(
    handle: vk::Device,
    info: &vk::DebugMarkerObjectNameInfoEXT<'_>,
) -> vk::Result {
    label(
        handle,
        c"vkDebugMarkerSetObjectNameEXT",
        info,
        from_debug_report(info.object_type),
        info.object,
    )
}

pub extern "system" fn debug_marker_set_object_tag(
    handle: vk::Device,
    info: &vk::DebugMarkerObjectTagInfoEXT<'_>,
) -> vk::Result {
    label(
        handle,
        c"vkDebugMarkerSetObjectTagEXT",
        info,
        from_debug_report(info.object_type),
        info.object,
    )
}

pub extern "system" fn set_private_data(
    handle: vk::Device,
    kind: vk::ObjectType,
    object: u64,
    slot: vk::PrivateDataSlot,
    data: u64,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        if device.owns(kind, object) {
            device.private_data.lock().insert((slot, object), data);
            return Ok(vk::Result::SUCCESS);
        }
        // SAFETY: the application's own call.
        Ok(unsafe { (device.raw.fp_v1_3().set_private_data)(handle, kind, object, slot, data) })
    })
}

pub extern "system" fn get_private_data(
    handle: vk::Device,
    kind: vk::ObjectType,
    object: u64,
    slot: vk::PrivateDataSlot,
    out: Out<'_, u64>,
) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        if device.owns(kind, object) {
            out.write(device.private_data.lock().get(&(slot, object)).copied().unwrap_or(0));
        } else {
            // SAFETY: the application's own call.
            unsafe {
                (device.raw.fp_v1_3().get_private_data)(
                    handle,
                    kind,
                    object,
                    slot,
                    out.as_mut_ptr(),
                )
            };
        }
    });
}

pub extern "system" fn destroy_private_data_slot(
    handle: vk::Device,
    slot: vk::PrivateDataSlot,
    callbacks: Callbacks<'_>,
) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        device.private_data.lock().retain(|(other, _), _| *other != slot);
        // SAFETY: the application's own call.
        unsafe { device.raw.destroy_private_data_slot(slot, callbacks) };
    });
}
