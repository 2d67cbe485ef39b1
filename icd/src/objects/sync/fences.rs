//! Fences that we signal, and waits on a mix of those and the renderer's.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use ash::vk::{self, Handle};
use parking_lot::Mutex;
use softswap_present::engine::Engine;
use softswap_present::time::Nanos;

use crate::objects::sync::outline::Few;
use crate::objects::sync::progress::{Serial, Turn};
use crate::objects::sync::tickets::Ticket;

/// The renderer knows nothing of our signals or of an injected loss, so long waits look up this often.
pub const SLICE: Nanos = 50_000_000;

#[derive(Clone)]
pub enum FenceSignal {
    /// An acquire's: signalled, once its image's last present has finished if that had not.
    Acquired { after: Option<Arc<Ticket>>, turn: Arc<Turn> },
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
    submitted: [Slot; 32],
    /// Those that another has pushed out of their slot.
    displaced: Mutex<HashMap<u64, Serial>>,
    has_displaced: AtomicBool,
}

#[derive(Default)]
struct Slot {
    fence: AtomicU64,
    serial: AtomicU64,
}

impl Fences {
    fn slot(&self, fence: vk::Fence) -> &Slot {
        let hash = fence.as_raw().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
        &self.submitted[hash as usize % self.submitted.len()]
    }

    pub fn handle_submit(&self, fence: vk::Fence, serial: Serial) {
        if !fence.is_null() {
            // Swaps would cost more than all the rest, and could not move the two together anyway.
            let Slot { fence: last_fence, serial: last_serial } = self.slot(fence);
            let [other, earlier] = [last_fence, last_serial].map(|it| it.load(Ordering::Relaxed));
            last_serial.store(serial, Ordering::Relaxed);
            last_fence.store(fence.as_raw(), Ordering::Relaxed);
            if other != 0 && other != fence.as_raw() {
                self.displaced.lock().insert(other, earlier);
                self.has_displaced.store(true, Ordering::Relaxed);
            }
        }
    }

    /// No acquire can signal such a fence while it is waited for.
    pub fn is_submitted(&self, fence: vk::Fence) -> bool {
        self.slot(fence).fence.load(Ordering::Relaxed) == fence.as_raw()
    }

    /// The submit that signals it, or a later one. `None` if we no longer know.
    pub fn serial(&self, fence: vk::Fence) -> Option<Serial> {
        (self.is_submitted(fence).then(|| self.slot(fence).serial.load(Ordering::Relaxed)))
            .or_else(|| self.displaced.lock().get(&fence.as_raw()).copied())
    }

    pub fn signal(&self, fence: vk::Fence, signal: FenceSignal) {
        let mut signals = self.signals.lock();
        signals.insert(fence, signal);
        self.has_signals.store(true, Ordering::Release);
    }

    pub fn get(&self, fence: vk::Fence) -> Option<FenceSignal> {
        self.has_signals
            .load(Ordering::Acquire)
            .then(|| self.signals.lock().get(&fence).cloned())?
    }

    pub fn take(&self, fence: vk::Fence) -> Option<FenceSignal> {
        if self.is_submitted(fence) {
            self.slot(fence).fence.store(0, Ordering::Relaxed);
        }
        if self.has_displaced.load(Ordering::Relaxed) {
            self.displaced.lock().remove(&fence.as_raw());
        }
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
    fn new(ours: &Fences, engine: &Engine, fences: &[vk::Fence]) -> Self {
        let mut sorted = Self::default();
        for &fence in fences {
            match ours.get(fence) {
                None => sorted.real.push(fence),
                Some(FenceSignal::Acquired { after: Some(ticket), .. }) => {
                    sorted.real.push(ticket.fence);
                    sorted._tickets.push(ticket);
                }
                Some(FenceSignal::At(time)) if time > engine.now() => {
                    sorted.any_pending = true;
                    sorted.next_time =
                        Some(sorted.next_time.map_or(time, |earlier| earlier.min(time)));
                }
                Some(FenceSignal::Hotplug { after }) if after == engine.hotplugs() => {
                    sorted.any_pending = true
                }
                Some(_) => sorted.any_signalled = true,
            }
        }
        sorted
    }
}

/// Waits for at most `timeout`, and perhaps less.
pub fn wait_once(
    device: &ash::Device,
    ours: &Fences,
    engine: &Engine,
    fences: &[vk::Fence],
    all: bool,
    timeout: Nanos,
) -> vk::Result {
    // SAFETY: the fences are the application's, or those of tickets that we hold.
    let ask = |fences: &[vk::Fence], timeout| unsafe {
        (device.fp_v1_0().wait_for_fences)(
            device.handle(),
            fences.len() as u32,
            fences.as_ptr(),
            all.into(),
            timeout,
        )
    };
    if !ours.has_signals.load(Ordering::Acquire) {
        return ask(fences, timeout);
    }
    let sorted = Sorted::new(ours, engine, fences);
    if if all { sorted.real.is_empty() && !sorted.any_pending } else { sorted.any_signalled } {
        return vk::Result::SUCCESS;
    }
    let timeout = sorted.next_time.map_or(timeout, |time| timeout.min(engine.time_until(time)));
    if sorted.real.is_empty() || (all && sorted.any_pending) {
        std::thread::sleep(Duration::from_nanos(timeout));
        return vk::Result::TIMEOUT;
    }
    ask(&sorted.real, timeout)
}
