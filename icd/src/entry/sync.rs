//! Fences, semaphores and events, and waits that end when the device is lost.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use softswap_present::time::{Nanos, nanos};
use softswap_present::trace::LONG_WAIT;

use crate::allocator::Callbacks;
use crate::boundary::{Out, attempt, guard, produce, slice};
use crate::chain::Chain;
use crate::objects::device::{DEVICES, Device};
use crate::objects::sync::fences::SLICE;
use crate::objects::sync::misuse::Misuse;

fn wait_in_slices(
    device: &Device,
    call: &'static str,
    timeout: Nanos,
    wait: impl Fn(Nanos) -> vk::Result,
) -> VkResult<vk::Result> {
    let mut waited = Duration::ZERO;
    // Most waits end within the first slice, and are spared reading the clock.
    let began = (timeout != 0 && timeout != Nanos::MAX).then(Instant::now);
    loop {
        device.check_not_lost()?;
        let left = timeout.saturating_sub(nanos(waited));
        let result = device.observe(wait(left.min(SLICE)));
        if result != vk::Result::TIMEOUT || left == 0 {
            // A loss meanwhile may have faked the signal.
            device.check_not_lost()?;
            return Ok(result);
        }
        let before = waited;
        waited = began.map_or(waited + Duration::from_nanos(SLICE), |began| began.elapsed());
        if before < LONG_WAIT && waited >= LONG_WAIT {
            device.engine().report_blocked(call);
        }
    }
}

pub unsafe extern "system" fn wait_for_fences(
    handle: vk::Device,
    count: u32,
    fences: *const vk::Fence,
    all: vk::Bool32,
    timeout: u64,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's array and its count.
        let fences = unsafe { slice(fences, count) };
        let result = wait_for(&device, fences, all != vk::FALSE, timeout);
        device.handle_look(fences);
        result
    })
}

fn wait_for(
    device: &Device,
    fences: &[vk::Fence],
    all: bool,
    timeout: Nanos,
) -> VkResult<vk::Result> {
    if !device.late_fences_come(fences, all, timeout) {
        return Ok(vk::Result::TIMEOUT);
    }
    // A timed wait costs more than all else that we add, so it is spared where nothing could cut it short.
    if fences.iter().all(|fence| device.fences.is_submitted(*fence))
        && !device.engine().is_tracing()
        && !device.may_be_lost_on_demand
        && !device.health.is_lost()
    {
        return Ok(device.observe(device.wait_once(fences, all, timeout)));
    }
    wait_in_slices(device, "vkWaitForFences", timeout, |timeout| {
        device.wait_once(fences, all, timeout)
    })
}

pub extern "system" fn wait_semaphores(
    handle: vk::Device,
    info: &vk::SemaphoreWaitInfo<'_>,
    timeout: u64,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        let count = info.semaphore_count;
        // SAFETY: the application's arrays and their count.
        let (semaphores, values) =
            unsafe { (slice(info.p_semaphores, count), slice(info.p_values, count)) };
        let points = || semaphores.iter().copied().zip(values.iter().copied());
        let has_come = |point| {
            let late = device.late.as_ref();
            late.is_none_or(|late| late.wait_for_value(device.engine(), point, timeout))
        };
        // A wait for any of several may be ended by one that is not late.
        let is_any = info.flags.contains(vk::SemaphoreWaitFlags::ANY) && count > 1;
        // SAFETY: the application's own call.
        let wait =
            |timeout| unsafe { (device.raw.fp_v1_2().wait_semaphores)(handle, info, timeout) };
        let result = if !is_any && !points().all(has_come) {
            Ok(vk::Result::TIMEOUT)
        } else if device.may_be_lost_on_demand || device.late.is_some() {
            wait_in_slices(&device, "vkWaitSemaphores", timeout, wait)
        } else {
            Ok(device.observe(wait(timeout)))
        };
        points().for_each(|point| device.progress.see_value(point));
        result
    })
}

pub extern "system" fn get_fence_status(handle: vk::Device, fence: vk::Fence) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        device.check_not_lost()?;
        device.handle_look(&[fence]);
        let result = match device.fences.get(fence) {
            _ if !device.late_fences_come(&[fence], true, 0) => vk::Result::TIMEOUT,
            Some(_) => device.wait_once(&[fence], true, 0),
            // SAFETY: the application's own call.
            None => unsafe { (device.raw.fp_v1_0().get_fence_status)(handle, fence) },
        };
        Ok(if result == vk::Result::TIMEOUT {
            vk::Result::NOT_READY
        } else {
            device.observe(result)
        })
    })
}

pub unsafe extern "system" fn reset_fences(
    handle: vk::Device,
    count: u32,
    fences: *const vk::Fence,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's array and its count.
        unsafe { slice(fences, count) }.iter().for_each(|fence| device.forget_signal(*fence));
        // SAFETY: the application's own call.
        Ok(unsafe { (device.raw.fp_v1_0().reset_fences)(handle, count, fences) })
    })
}

pub extern "system" fn destroy_fence(
    handle: vk::Device,
    fence: vk::Fence,
    callbacks: Callbacks<'_>,
) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        device.forget_signal(fence);
        // SAFETY: the application's own call.
        unsafe { device.raw.destroy_fence(fence, callbacks) };
    });
}

pub extern "system" fn create_semaphore(
    handle: vk::Device,
    info: &vk::SemaphoreCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::Semaphore>,
) -> vk::Result {
    produce(out, || {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's own call, and its chain.
        let (semaphore, chain) =
            unsafe { (device.raw.create_semaphore(info, callbacks)?, Chain::new(info.p_next)) };
        let kind =
            chain.find::<vk::SemaphoreTypeCreateInfo>().filter(|_| device.follows_timelines());
        if let Some(kind) = kind.filter(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE) {
            device.timelines.add(semaphore, kind.initial_value);
        }
        device.semaphore_count.fetch_add(1, Relaxed);
        Ok(semaphore)
    })
}

pub extern "system" fn signal_semaphore(
    handle: vk::Device,
    info: &vk::SemaphoreSignalInfo<'_>,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        let result = device.timelines.signal(&device.raw, &device.health, info);
        device.release_backlog();
        Ok(result)
    })
}

pub extern "system" fn destroy_semaphore(
    handle: vk::Device,
    semaphore: vk::Semaphore,
    callbacks: Callbacks<'_>,
) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        let state = device.semaphores.0.lock().remove(&semaphore).unwrap_or_default();
        if let Some(swapchain) =
            state.swapchain.filter(|_| device.progress.is_unseen(state.used_by))
        {
            device.report_missing_wait(Misuse::SemaphoreInUse, swapchain);
        }
        if let Some(present) = state.presented.filter(|present| !present.is_known_to_be_over()) {
            device.report_missing_wait(Misuse::PresentSemaphoreInUse, present.swapchain);
        }
        device.semaphore_count.fetch_sub((!semaphore.is_null()).into(), Relaxed);
        device.progress.forget(semaphore);
        device.timelines.forget(semaphore);
        device.late.as_ref().inspect(|late| late.forget_semaphore(semaphore));
        // SAFETY: the application's own call.
        unsafe { device.raw.destroy_semaphore(semaphore, callbacks) };
    });
}

pub extern "system" fn create_event(
    handle: vk::Device,
    info: &vk::EventCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::Event>,
) -> vk::Result {
    produce(out, || {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's own call.
        let event = unsafe { device.raw.create_event(info, callbacks) }?;
        if !info.flags.contains(vk::EventCreateFlags::DEVICE_ONLY) {
            device.loss.events.lock().insert(event);
        }
        Ok(event)
    })
}

pub extern "system" fn destroy_event(
    handle: vk::Device,
    event: vk::Event,
    callbacks: Callbacks<'_>,
) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        device.loss.events.lock().remove(&event);
        // SAFETY: the application's own call.
        unsafe { device.raw.destroy_event(event, callbacks) };
    });
}

/// Asks the renderer about something that an application may poll for ever unless it hears of the
/// loss. The answer comes first, since a loss fakes signals.
fn poll(handle: vk::Device, ask: impl FnOnce(&ash::Device) -> vk::Result) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        let result = ask(&device.raw);
        device.check_not_lost()?;
        Ok(device.observe(result))
    })
}

pub extern "system" fn get_event_status(handle: vk::Device, event: vk::Event) -> vk::Result {
    // SAFETY: the application's own call.
    poll(handle, |device| unsafe { (device.fp_v1_0().get_event_status)(handle, event) })
}

pub extern "system" fn get_semaphore_counter_value(
    handle: vk::Device,
    semaphore: vk::Semaphore,
    out: Out<'_, u64>,
) -> vk::Result {
    produce(out, || {
        let device = DEVICES.get(handle)?;
        let mut value = 0;
        // SAFETY: the application's own call.
        let ask = |raw: &ash::Device| unsafe {
            (raw.fp_v1_2().get_semaphore_counter_value)(handle, semaphore, &mut value)
        };
        poll(handle, ask).result()?;
        // How far a software renderer has got is chance, so any look counts for every value.
        device.progress.see_value((semaphore, u64::MAX));
        let late = device.late.as_ref();
        Ok(late.map_or(value, |late| late.seeming_value(device.engine(), (semaphore, value))))
    })
}
