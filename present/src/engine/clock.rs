//! The real clock and the virtual one.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::settings::ClockKind;
use crate::time::{self, Nanos};

/// Not zero, which Vulkan's timing queries use for "unknown".
const VIRTUAL_ORIGIN: Nanos = 1_000_000_000;

pub struct Clock {
    pub origin: Nanos,
    virtual_now: Option<AtomicU64>,
}

impl Clock {
    pub fn start(kind: ClockKind) -> Self {
        match kind {
            ClockKind::Real => Self { origin: time::monotonic(), virtual_now: None },
            ClockKind::Virtual => {
                Self { origin: VIRTUAL_ORIGIN, virtual_now: Some(VIRTUAL_ORIGIN.into()) }
            }
        }
    }

    pub fn is_virtual(&self) -> bool {
        self.virtual_now.is_some()
    }

    pub fn now(&self) -> Nanos {
        self.virtual_now.as_ref().map_or_else(time::monotonic, |now| now.load(Ordering::Relaxed))
    }

    /// Moves the virtual clock, never backwards.
    pub fn jump_to(&self, time: Nanos) {
        if let Some(now) = &self.virtual_now {
            now.fetch_max(time, Ordering::Relaxed);
        }
    }

    /// `time` as the trace gives it.
    pub fn elapsed(&self, time: Nanos) -> Nanos {
        time.saturating_sub(self.origin)
    }
}
