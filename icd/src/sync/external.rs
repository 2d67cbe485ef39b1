//! Semaphores and fences that are exported or imported. Whoever shares a payload cannot see a signal
//! that we only remember, so these alone are signalled through a queue, under its lock.

use std::ffi::c_int;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use softswap_present::engine::Rendering;

use super::{FenceSignal, Ticket};
use crate::boundary::{Out, attempt, put};
use crate::device::{DEVICES, Device};

/// The sync file that stands for one that has signalled.
const SIGNALLED: c_int = -1;

fn finish(after: Option<Arc<Ticket>>) -> VkResult<()> {
    after.map_or(Ok(()), |ticket| ticket.wait(u64::MAX).result())
}

pub fn signal_through_queue(
    device: &Device,
    semaphores: &[vk::Semaphore],
    fence: vk::Fence,
    after: Option<Arc<Ticket>>,
) -> VkResult<()> {
    let queue = device.queues.real.first().ok_or(vk::Result::ERROR_UNKNOWN)?;
    finish(after.filter(|ticket| ticket.queue != queue.raw))?;
    let _lock = queue.lock();
    // SAFETY: every use of a queue takes its lock, on a device that can export.
    unsafe {
        device.raw.queue_submit(
            queue.raw,
            &[vk::SubmitInfo::default().signal_semaphores(semaphores)],
            fence,
        )
    }
}

/// Takes back an acquire's signal, if there is one, and gives what it was waiting for.
fn take_semaphore(
    device: &Device,
    semaphore: vk::Semaphore,
    shares: bool,
) -> Option<Option<Arc<Ticket>>> {
    let mut states = device.semaphores.0.lock();
    let state = states.entry(semaphore).or_default();
    state.shared |= shares;
    state.acquired.take().map(|acquired| acquired.after)
}

fn take_fence(device: &Device, fence: vk::Fence, shares: bool) -> Option<Option<Arc<Ticket>>> {
    device.fences.shared.lock().extend(shares.then_some(fence));
    match device.fences.take(fence)? {
        FenceSignal::Acquired { after } => Some(after),
        _ => None,
    }
}

pub extern "system" fn export_semaphore(
    handle: vk::Device,
    info: &vk::SemaphoreGetFdInfoKHR<'_>,
    out: Out<'_, c_int>,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        let copies = info.handle_type == vk::ExternalSemaphoreHandleTypeFlags::SYNC_FD;
        match take_semaphore(&device, info.semaphore, !copies) {
            Some(after) if copies => return finish(after).map(|()| put(out, SIGNALLED)),
            Some(after) => {
                signal_through_queue(&device, &[info.semaphore], vk::Fence::null(), after)?
            }
            None => {}
        }
        // SAFETY: the name's type, and the application's own call.
        Ok(unsafe {
            device.extension_function::<vk::PFN_vkGetSemaphoreFdKHR>(c"vkGetSemaphoreFdKHR")?(
                handle,
                info,
                out.as_mut_ptr(),
            )
        })
    })
}

pub extern "system" fn export_fence(
    handle: vk::Device,
    info: &vk::FenceGetFdInfoKHR<'_>,
    out: Out<'_, c_int>,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        let copies = info.handle_type == vk::ExternalFenceHandleTypeFlags::SYNC_FD;
        match take_fence(&device, info.fence, !copies) {
            Some(after) if copies => return finish(after).map(|()| put(out, SIGNALLED)),
            Some(after) => signal_through_queue(&device, &[], info.fence, after)?,
            None => {}
        }
        // SAFETY: the name's type, and the application's own call.
        Ok(unsafe {
            device.extension_function::<vk::PFN_vkGetFenceFdKHR>(c"vkGetFenceFdKHR")?(
                handle,
                info,
                out.as_mut_ptr(),
            )
        })
    })
}

pub extern "system" fn import_semaphore(
    handle: vk::Device,
    info: &vk::ImportSemaphoreFdInfoKHR<'_>,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        let shares = info.handle_type != vk::ExternalSemaphoreHandleTypeFlags::SYNC_FD;
        // The permanent payload comes back after a temporary one, so it must be right.
        if let Some(after) = take_semaphore(&device, info.semaphore, shares)
            && info.flags.contains(vk::SemaphoreImportFlags::TEMPORARY)
        {
            signal_through_queue(&device, &[info.semaphore], vk::Fence::null(), after)?;
        }
        // SAFETY: the name's type, and the application's own call.
        Ok(unsafe {
            device
                .extension_function::<vk::PFN_vkImportSemaphoreFdKHR>(c"vkImportSemaphoreFdKHR")?(
                handle, info,
            )
        })
    })
}

pub extern "system" fn import_fence(
    handle: vk::Device,
    info: &vk::ImportFenceFdInfoKHR<'_>,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        // A fence's permanent payload comes back only with a reset, so our signal is void either way.
        take_fence(
            &device,
            info.fence,
            info.handle_type != vk::ExternalFenceHandleTypeFlags::SYNC_FD,
        );
        // SAFETY: the name's type, and the application's own call.
        Ok(unsafe {
            device.extension_function::<vk::PFN_vkImportFenceFdKHR>(c"vkImportFenceFdKHR")?(
                handle, info,
            )
        })
    })
}
