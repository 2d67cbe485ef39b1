//! How much of its submitted work the application can know to have finished.
//!
//! It gets the benefit of every doubt. A wait counts whatever it returns, and for all that was
//! submitted before its fence or its timeline's value.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use ash::vk;
use parking_lot::Mutex;

use crate::objects::sync::outline::Point;

/// A wait for an older value of a timeline than these counts for the oldest of them.
const KEPT_SIGNALS: usize = 256;

/// A submit's number on its device, from 1.
pub type Serial = u64;

#[derive(Default)]
pub struct Progress {
    submitted: AtomicU64,
    seen: AtomicU64,
    /// Each timeline's last values, and the submits that signal them.
    signals: Mutex<HashMap<vk::Semaphore, VecDeque<(u64, Serial)>>>,
    has_used_present_only: AtomicBool,
}

impl Progress {
    pub fn handle_submit(&self) -> Serial {
        self.submitted.fetch_add(1, Relaxed) + 1
    }

    pub fn latest(&self) -> Serial {
        self.submitted.load(Relaxed)
    }

    pub fn see(&self, serial: Serial) {
        self.seen.fetch_max(serial, Relaxed);
    }

    pub fn see_all(&self) {
        self.see(self.latest());
    }

    pub fn handle_signal(&self, (semaphore, value): Point, serial: Serial) {
        let mut signals = self.signals.lock();
        let signals = signals.entry(semaphore).or_default();
        if signals.len() == KEPT_SIGNALS {
            signals.pop_front();
        }
        signals.push_back((value, serial));
    }

    /// The application has waited for this value. One beyond all signals stands for the last.
    pub fn see_value(&self, (semaphore, value): Point) {
        if let Some(signals) = self.signals.lock().get(&semaphore).filter(|_| value > 0) {
            let first = signals.get(signals.partition_point(|(signalled, _)| *signalled < value));
            first.or(signals.back()).inspect(|(_, serial)| self.see(*serial));
        }
    }

    pub fn forget(&self, semaphore: vk::Semaphore) {
        self.signals.lock().remove(&semaphore);
    }

    pub fn handle_present_only_submit(&self) {
        self.has_used_present_only.store(true, Relaxed);
    }

    /// Without a submit there, the present-only family cannot have taken over any image.
    pub fn has_used_present_only(&self) -> bool {
        self.has_used_present_only.load(Relaxed)
    }

    pub fn is_unseen(&self, serial: Serial) -> bool {
        (self.seen.load(Relaxed) + 1..=self.latest()).contains(&serial)
    }
}

const NOT_WAITED: u64 = u64::MAX;

/// What has followed an image's last acquire.
#[derive(Default)]
pub struct Turn {
    /// The first submit after it.
    first: AtomicU64,
    /// The submit that waited for it, or 0 if something else did.
    waiter: AtomicU64,
}

impl Turn {
    pub fn for_images(count: u32) -> Vec<Arc<Self>> {
        (0..count).map(|_| Arc::default()).collect()
    }

    pub fn begin(&self, progress: &Progress) {
        self.first.store(progress.latest() + 1, Relaxed);
        self.waiter.store(NOT_WAITED, Relaxed);
    }

    pub fn handle_wait(&self, waiter: Serial) {
        let _ = self.waiter.compare_exchange(NOT_WAITED, waiter, Relaxed, Relaxed);
    }

    pub fn waiter(&self) -> Option<Serial> {
        Some(self.waiter.load(Relaxed)).filter(|waiter| *waiter != NOT_WAITED)
    }

    pub fn first_submit(&self) -> Serial {
        self.first.load(Relaxed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_for_a_value_counts_for_the_first_submit_that_reaches_it() {
        let (progress, timeline) = (Progress::default(), vk::Semaphore::null());
        for value in [10, 20, 30] {
            progress.handle_signal((timeline, value), progress.handle_submit());
        }
        for (value, unseen) in [(0, 3), (10, 2), (10, 2), (15, 1), (u64::MAX, 0)] {
            progress.see_value((timeline, value));
            assert_eq!((1..=3).filter(|it| progress.is_unseen(*it)).count(), unseen, "{value}");
        }
    }
}
