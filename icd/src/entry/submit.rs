//! The application's submissions, with the waits that the renderer cannot satisfy taken out.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk;
use smallvec::SmallVec;
use softswap_present::engine::Rendering;

use crate::boundary::{attempt, slice};
use crate::objects::device::{DEVICES, Device};
use crate::objects::submission::batch::Batch;
use crate::objects::submission::plan::Plan;
use crate::objects::submission::queue::QUEUES;
use crate::objects::sync::fences::SLICE;
use crate::objects::sync::outline::{Few, Outline};
use crate::objects::sync::real_queues::RendererQueue;

type Batches<T> = SmallVec<[T; 2]>;

type Submit<B> = unsafe extern "system" fn(vk::Queue, u32, *const B, vk::Fence) -> vk::Result;

/// # Safety
/// The arguments are those of a valid call to the function that `choose` picks.
unsafe fn pass_on<B: Batch>(
    handle: vk::Queue,
    count: u32,
    batches: *const B,
    fence: vk::Fence,
    choose: impl FnOnce(&ash::Device) -> Submit<B>,
) -> vk::Result {
    attempt(|| {
        let queue = QUEUES.get(handle)?;
        let device = &*queue.device;
        let submit = choose(&device.raw);
        let serial = device.progress.handle_submit();
        device.fences.handle_submit(fence, serial);
        // SAFETY: the caller's promise.
        let originals = unsafe { slice(batches, count) };
        if !originals.iter().any(B::has_semaphores) && !device.follows_timelines() {
            device.late.as_ref().inspect(|late| late.handle_submit(fence));
            // SAFETY: the caller's promise.
            let call = |queue| unsafe { submit(queue, count, batches, fence) };
            return Ok(device.observe(device.use_queue(queue.real(), call)));
        }
        if queue.is_present_only {
            device.progress.handle_present_only_submit();
        }
        let mut plan = Plan::new(&queue).for_submit(serial, fence);
        // SAFETY: the caller's promise.
        let edits: Batches<_> =
            originals.iter().map(|batch| unsafe { batch.edit(&mut plan) }).collect();
        let edited = originals
            .iter()
            .zip(&edits)
            .map(|(batch, edit)| edit.as_ref().map_or(*batch, |edit| batch.with(edit)));
        let edited: Batches<B> = edited.collect();
        // SAFETY: the caller's promise.
        for signal in originals.iter().flat_map(|batch| unsafe { batch.timeline_signals() }) {
            device.handle_timeline_signal(signal, serial);
        }
        // SAFETY: the batches point into `edits`, which stays where it is until the call returns.
        let call = |queue| unsafe { submit(queue, count, edited.as_ptr(), fence) };
        if !device.follows_timelines() {
            return Ok(plan.run(call));
        }
        // SAFETY: as above.
        let outlines = edited.iter().map(|batch| unsafe { batch.outline() });
        let outlines = outlines.map(|it| Outline { behind: plan.presents_ahead(), ..it }).collect();
        Ok(plan.carry_out(|| queue.submit_or_hold(outlines, fence, B::CAN_BE_HELD, call)))
    })
}

pub unsafe extern "system" fn queue_submit(
    queue: vk::Queue,
    count: u32,
    batches: *const vk::SubmitInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the application's own call.
    unsafe { pass_on(queue, count, batches, fence, |device| device.fp_v1_0().queue_submit) }
}

pub unsafe extern "system" fn queue_submit2(
    queue: vk::Queue,
    count: u32,
    batches: *const vk::SubmitInfo2<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the application's own call.
    unsafe { pass_on(queue, count, batches, fence, |device| device.fp_v1_3().queue_submit2) }
}

pub unsafe extern "system" fn queue_bind_sparse(
    queue: vk::Queue,
    count: u32,
    batches: *const vk::BindSparseInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the application's own call.
    unsafe { pass_on(queue, count, batches, fence, |device| device.fp_v1_0().queue_bind_sparse) }
}

/// The renderer's own wait would keep the queue's lock, which a loss needs, and might never end.
fn wait_unless_lost(device: &Device, queue: &RendererQueue) -> VkResult<()> {
    if !device.may_be_lost_on_demand {
        return Ok(());
    }
    let ticket = device.tickets.issue(&device.raw, queue.raw)?;
    let submitted = device.use_queue(queue, |_| ticket.submit_alone());
    device.observe(submitted).result().inspect_err(|_| ticket.cancel())?;
    while ticket.wait(SLICE) == vk::Result::TIMEOUT {
        device.check_not_lost()?;
    }
    Ok(())
}

fn after_idle(device: &Device, queue: Option<vk::Queue>, result: vk::Result) -> vk::Result {
    let call = if queue.is_some() { "vkQueueWaitIdle" } else { "vkDeviceWaitIdle" };
    device.late.as_ref().inspect(|late| late.wait_for_queue(device.engine(), call));
    device.semaphores.handle_idle(queue);
    device.progress.see_all();
    device.check_not_lost().err().unwrap_or_else(|| device.observe(result))
}

pub extern "system" fn queue_wait_idle(handle: vk::Queue) -> vk::Result {
    attempt(|| {
        let queue = QUEUES.get(handle)?;
        queue.device.wait_for_backlog(&[queue.is_present_only])?;
        wait_unless_lost(&queue.device, queue.real())?;
        let lock = queue.real().lock();
        // SAFETY: the application's own call.
        let result = unsafe { (queue.device.raw.fp_v1_0().queue_wait_idle)(queue.real().raw) };
        drop(lock);
        Ok(after_idle(&queue.device, Some(handle), result))
    })
}

pub extern "system" fn device_wait_idle(handle: vk::Device) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        device.wait_for_backlog(&[false, true])?;
        device.queues.real.iter().try_for_each(|queue| wait_unless_lost(&device, queue))?;
        let locks: Few<_> = device.queues.real.iter().map(|queue| queue.lock()).collect();
        // SAFETY: the application's own call.
        let result = unsafe { (device.raw.fp_v1_0().device_wait_idle)(handle) };
        drop(locks);
        Ok(after_idle(&device, None, result))
    })
}

pub unsafe extern "system" fn get_query_pool_results(
    handle: vk::Device,
    pool: vk::QueryPool,
    first: u32,
    count: u32,
    size: usize,
    data: *mut c_void,
    stride: vk::DeviceSize,
    flags: vk::QueryResultFlags,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        let get = device.raw.fp_v1_0().get_query_pool_results;
        device.check_not_lost()?;
        // SAFETY: the application's own call.
        let ask = || unsafe { get(handle, pool, first, count, size, data, stride, flags) };
        let mut result = ask();
        // lavapipe waits only for the queries that it has been given.
        if result == vk::Result::NOT_READY && flags.contains(vk::QueryResultFlags::WAIT) {
            device.wait_for_backlog(&[false, true])?;
            result = ask();
        }
        device.check_not_lost()?;
        Ok(device.observe(result))
    })
}
