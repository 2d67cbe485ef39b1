//! The real clock and the virtual one.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::app_clock::{self, AppClock};
use crate::log;
use crate::settings::{ClockKind, Settings};
use crate::time::{self, Nanos};

/// Not zero, which Vulkan's timing queries use for "unknown".
const VIRTUAL_ORIGIN: Nanos = 1_000_000_000;

pub struct Clock {
    pub origin: Nanos,
    virtual_now: Option<AtomicU64>,
    /// The application's own clock, which runs on while it sleeps. Ours catches up at its next call.
    pub app: Option<&'static AppClock>,
}

impl Clock {
    pub fn start(settings: &Settings) -> Self {
        let app = app_clock::get();
        if app.is_none() && settings.app_clock == ClockKind::Virtual {
            log!(
                Error,
                "the application keeps the real clock, since libsoftswap_clock.so is not in its LD_PRELOAD: \
                 start it with `softswap run`, and not through a setuid program"
            );
        }
        // An application on virtual time could make no sense of real timestamps.
        if settings.clock == ClockKind::Real && app.is_none() {
            return Self { origin: time::monotonic(), virtual_now: None, app };
        }
        let origin = app.map_or(VIRTUAL_ORIGIN, |app| (app.origin)());
        Self { origin, virtual_now: Some(origin.into()), app }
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
