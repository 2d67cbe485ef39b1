//! Fences that we signal, and waits that end when the device is lost.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use parking_lot::Mutex;
use softswap_present::time::{Nanos, nanos};
use softswap_present::trace::LONG_WAIT;

use super::Ticket;
use super::semaphores::Few;
use crate::allocator::Callbacks;
use crate::boundary::{attempt, guard, slice};
use crate::device::{DEVICES, Device};

/// The renderer knows nothing of our signals or of an injected loss, so long waits look up this often.
pub(super) const SLICE: Nanos = 50_000_000;

#[derive(Clone)]
pub enum FenceSignal {
    /// An acquire's: signalled, once its image's last present has finished if that had not.
    Acquired { after: Option<Arc<Ticket>> },
    /// At this time on the engine's clock.
    At(Nanos),
    /// When there have been more hotplugs than this.
    Hotplug { after: u64 },
}

#[derive(Default)]
pub struct Fences {
    signals: Mutex<HashMap<vk::Fence, FenceSignal>>,
    /// Spares the lock while there are no signals, which for most applications is always.
    has_signals: AtomicBool,
    /// Some of those that the renderer has been given since their last reset, by a hash of the handle.
    submitted: [AtomicU64; 32],
}

impl Fences {
    fn slot(&self, fence: vk::Fence) -> &AtomicU64 {
        let hash = fence.as_raw().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
        &self.submitted[hash as usize % self.submitted.len()]
    }

    pub(super) fn handle_submit(&self, fence: vk::Fence) {
        if !fence.is_null() {
            self.slot(fence).store(fence.as_raw(), Ordering::Relaxed);
        }
    }

    /// No acquire can signal such a fence while it is waited for.
    fn is_submitted(&self, fence: vk::Fence) -> bool {
        self.slot(fence).load(Ordering::Relaxed) == fence.as_raw()
    }

    pub fn signal(&self, fence: vk::Fence, signal: FenceSignal) {
        let mut signals = self.signals.lock();
        signals.insert(fence, signal);
        self.has_signals.store(true, Ordering::Release);
    }

    fn get(&self, fence: vk::Fence) -> Option<FenceSignal> {
        self.has_signals
            .load(Ordering::Acquire)
            .then(|| self.signals.lock().get(&fence).cloned())?
    }

    pub(super) fn take(&self, fence: vk::Fence) -> Option<FenceSignal> {
        self.slot(fence).store(0, Ordering::Relaxed);
        let mut signals = self.has_signals.load(Ordering::Acquire).then(|| self.signals.lock())?;
        let signal = signals.remove(&fence);
        self.has_signals.store(!signals.is_empty(), Ordering::Release);
        signal
    }
}

/// A set of fences, sorted by who can answer for each.
#[derive(Default)]
struct Sorted {
    /// The renderer's own, and those of tickets that stand in for an acquire's.
    real: Few<vk::Fence>,
    /// Keeps those tickets from being reused.
    _tickets: Few<Arc<Ticket>>,
    any_signalled: bool,
    /// Display events that have yet to come, and the first time among them.
    any_pending: bool,
    next_time: Option<Nanos>,
}

impl Sorted {
    fn new(device: &Device, fences: &[vk::Fence]) -> Self {
        let mut sorted = Self::default();
        for &fence in fences {
            match device.fences.get(fence) {
                None => sorted.real.push(fence),
                Some(FenceSignal::Acquired { after: Some(ticket) }) => {
                    sorted.real.push(ticket.fence);
                    sorted._tickets.push(ticket);
                }
                Some(FenceSignal::At(time)) if time > device.engine().now() => {
                    sorted.any_pending = true;
                    sorted.next_time =
                        Some(sorted.next_time.map_or(time, |earlier| earlier.min(time)));
                }
                Some(FenceSignal::Hotplug { after }) if after == device.engine().hotplugs() => {
                    sorted.any_pending = true
                }
                Some(_) => sorted.any_signalled = true,
            }
        }
        sorted
    }
}

/// Waits for at most `timeout`, and perhaps less.
fn wait_once(device: &Device, fences: &[vk::Fence], all: bool, timeout: Nanos) -> vk::Result {
    // SAFETY: the fences are the application's, or those of tickets that we hold.
    let ask = |fences: &[vk::Fence], timeout| unsafe {
        (device.raw.fp_v1_0().wait_for_fences)(
            device.raw.handle(),
            fences.len() as u32,
            fences.as_ptr(),
            all.into(),
            timeout,
        )
    };
    if !device.fences.has_signals.load(Ordering::Acquire) {
        return ask(fences, timeout);
    }
    let sorted = Sorted::new(device, fences);
    if if all { sorted.real.is_empty() && !sorted.any_pending } else { sorted.any_signalled } {
        return vk::Result::SUCCESS;
    }
    let timeout =
        sorted.next_time.map_or(timeout, |time| timeout.min(device.engine().time_until(time)));
    if sorted.real.is_empty() || (all && sorted.any_pending) {
        std::thread::sleep(Duration::from_nanos(timeout));
        return vk::Result::TIMEOUT;
    }
    ask(&sorted.real, timeout)
}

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

pub unsafe extern "system" fn wait(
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
        // A timed wait costs more than all else that we add, so it is spared where nothing could cut it short.
        if fences.iter().all(|fence| device.fences.is_submitted(*fence))
            && !device.engine().is_tracing()
            && !device.may_be_lost_on_demand
            && !device.health.is_lost()
        {
            return Ok(device.observe(wait_once(&device, fences, all != vk::FALSE, timeout)));
        }
        wait_in_slices(&device, "vkWaitForFences", timeout, |timeout| {
            wait_once(&device, fences, all != vk::FALSE, timeout)
        })
    })
}

pub extern "system" fn wait_timelines(
    handle: vk::Device,
    info: &vk::SemaphoreWaitInfo<'_>,
    timeout: u64,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's own call.
        let wait =
            |timeout| unsafe { (device.raw.fp_v1_2().wait_semaphores)(handle, info, timeout) };
        wait_in_slices(&device, "vkWaitSemaphores", timeout, wait)
    })
}

pub extern "system" fn status(handle: vk::Device, fence: vk::Fence) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        device.check_not_lost()?;
        let result = match device.fences.get(fence) {
            Some(_) => wait_once(&device, &[fence], true, 0),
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

pub unsafe extern "system" fn reset(
    handle: vk::Device,
    count: u32,
    fences: *const vk::Fence,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's array and its count.
        unsafe { slice(fences, count) }.iter().for_each(|fence| drop(device.fences.take(*fence)));
        // SAFETY: the application's own call.
        Ok(unsafe { (device.raw.fp_v1_0().reset_fences)(handle, count, fences) })
    })
}

pub extern "system" fn destroy(handle: vk::Device, fence: vk::Fence, callbacks: Callbacks<'_>) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        device.fences.take(fence);
        // SAFETY: the application's own call.
        unsafe { device.raw.destroy_fence(fence, callbacks) };
    });
}
