//! Exporting and importing semaphores and fences. The specification makes an acquire's signal a
//! temporary import: it never reaches a shared payload, and another import replaces it.

use std::ffi::{CStr, c_int};
use std::sync::Arc;

use ash::vk;
use softswap_present::engine::Rendering;

use crate::boundary::{Out, attempt, put};
use crate::objects::device::{DEVICES, Device};
use crate::objects::sync::fences::FenceSignal;
use crate::objects::sync::tickets::Ticket;

/// The sync file that stands for one that has signalled.
const SIGNALLED: c_int = -1;

/// An acquire's signal, with the present that it waits for.
type Signal = Option<Arc<Ticket>>;

fn take_semaphore(device: &Device, semaphore: vk::Semaphore) -> Option<Signal> {
    Some(device.semaphores.0.lock().get_mut(&semaphore)?.acquired.take()?.after)
}

fn take_fence(device: &Device, fence: vk::Fence) -> Option<Signal> {
    // It may now be waited for out of our sight.
    device.progress.see_all();
    match device.fences.take(fence)? {
        FenceSignal::Acquired { after, turn } => {
            turn.handle_wait(0);
            Some(after)
        }
        _ => None,
    }
}

/// Exporting an acquire's signal is not valid, but as a sync file it is easily done.
fn export<Info>(
    handle: vk::Device,
    function: &CStr,
    info: &Info,
    out: Out<'_, c_int>,
    take: impl FnOnce(&Device) -> Option<Signal>,
) -> vk::Result {
    type Export<Info> =
        unsafe extern "system" fn(vk::Device, *const Info, *mut c_int) -> vk::Result;
    attempt(|| {
        let device = DEVICES.get(handle)?;
        if let Some(after) = take(&device) {
            after.map_or(Ok(()), |ticket| ticket.wait(u64::MAX).result())?;
            return Ok(put(out, SIGNALLED));
        }
        // SAFETY: both exporting functions have this type, and it is the application's own call.
        Ok(unsafe {
            device.extension_function::<Export<Info>>(function)?(handle, info, out.as_mut_ptr())
        })
    })
}

fn import<Info>(
    handle: vk::Device,
    function: &CStr,
    info: &Info,
    take: impl FnOnce(&Device) -> Option<Signal>,
) -> vk::Result {
    type Import<Info> = unsafe extern "system" fn(vk::Device, *const Info) -> vk::Result;
    attempt(|| {
        let device = DEVICES.get(handle)?;
        // SAFETY: all importing functions have this type, and it is the application's own call.
        unsafe { device.extension_function::<Import<Info>>(function)?(handle, info) }.result()?;
        take(&device);
        Ok(vk::Result::SUCCESS)
    })
}

pub extern "system" fn get_semaphore_fd(
    handle: vk::Device,
    info: &vk::SemaphoreGetFdInfoKHR<'_>,
    out: Out<'_, c_int>,
) -> vk::Result {
    let is_sync_file = info.handle_type == vk::ExternalSemaphoreHandleTypeFlags::SYNC_FD;
    export(handle, c"vkGetSemaphoreFdKHR", info, out, |device| {
        is_sync_file.then(|| take_semaphore(device, info.semaphore))?
    })
}

pub extern "system" fn get_fence_fd(
    handle: vk::Device,
    info: &vk::FenceGetFdInfoKHR<'_>,
    out: Out<'_, c_int>,
) -> vk::Result {
    let is_sync_file = info.handle_type == vk::ExternalFenceHandleTypeFlags::SYNC_FD;
    export(handle, c"vkGetFenceFdKHR", info, out, |device| {
        is_sync_file.then(|| take_fence(device, info.fence))?
    })
}

pub extern "system" fn import_semaphore_fd(
    handle: vk::Device,
    info: &vk::ImportSemaphoreFdInfoKHR<'_>,
) -> vk::Result {
    import(handle, c"vkImportSemaphoreFdKHR", info, |device| take_semaphore(device, info.semaphore))
}

pub extern "system" fn import_fence_fd(
    handle: vk::Device,
    info: &vk::ImportFenceFdInfoKHR<'_>,
) -> vk::Result {
    import(handle, c"vkImportFenceFdKHR", info, |device| take_fence(device, info.fence))
}

pub extern "system" fn import_semaphore_win32_handle(
    handle: vk::Device,
    info: &vk::ImportSemaphoreWin32HandleInfoKHR<'_>,
) -> vk::Result {
    import(handle, c"vkImportSemaphoreWin32HandleKHR", info, |device| {
        take_semaphore(device, info.semaphore)
    })
}

pub extern "system" fn import_fence_win32_handle(
    handle: vk::Device,
    info: &vk::ImportFenceWin32HandleInfoKHR<'_>,
) -> vk::Result {
    import(handle, c"vkImportFenceWin32HandleKHR", info, |device| take_fence(device, info.fence))
}
