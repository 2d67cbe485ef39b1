//! How much of its submitted work the application can know to have finished.
//!
//! It gets the benefit of every doubt. A wait counts whatever it returns, and for all that was
//! submitted before its fence. We do not see waits for timelines, so work that signals one counts as
//! seen at once.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// A submit's number on its device, from 1.
pub type Serial = u64;

#[derive(Default)]
pub struct Progress {
    submitted: AtomicU64,
    seen: AtomicU64,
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
