//! The presentation engine: drives each surface's queue from a clock, the application's calls and
//! the renderer's progress.
//!
//! [`model`] is the state and its rules, and never waits. [`calls`] and [`threads`] lock it and
//! drive it. Nothing that can wait (the disk, a window server, a fence) happens under the lock.

mod calls;
mod clock;
mod drain;
mod handle;
mod last_frame;
mod lock;
mod model;
mod session;
mod threads;
mod window;

use std::sync::Arc;

use parking_lot::Mutex;

pub use calls::Creation;
pub use handle::EngineHandle;
pub use model::{
    Admission, BATCHED_KINDS, Damage, Destination, Details, DeviceHealth, DeviceHoldings, Display,
    DisplayMode, Images, Lists, PastPresent, Plane, PresentRequest, Rendering, Scaling, SurfaceId,
    SurfaceKind, SurfaceView, SwapchainConfig, SwapchainId, TimingQuery, is_shared_mode,
};
pub use session::StartError;

use crate::settings::Settings;
use crate::time::Nanos;
use lock::Locked;
use model::State;
use session::Session;

/// Its calls are in [`calls`], a file for each family.
pub struct Engine {
    session: Arc<Session>,
    state: Mutex<State>,
}

impl Engine {
    fn new(session: Session) -> Self {
        let session = Arc::new(session);
        Self { state: Mutex::new(State::new(session.clone())), session }
    }

    fn lock(&self) -> Locked<'_> {
        Locked::new(&self.session, &self.state)
    }

    pub fn settings(&self) -> &Settings {
        &self.session.settings
    }

    /// The time on the engine's clock: CLOCK_MONOTONIC, or the virtual one.
    pub fn now(&self) -> Nanos {
        self.session.clock.app.map_or_else(|| self.session.now(), |app| (app.now)())
    }

    /// Whether the application's CLOCK_MONOTONIC tells the same time as [`Engine::now`].
    pub fn shares_clock(&self) -> bool {
        !self.session.clock.is_virtual() || self.session.clock.app.is_some()
    }

    pub fn is_virtual(&self) -> bool {
        self.session.clock.is_virtual()
    }

    /// For a wait outside the engine: the virtual clock jumps to `time`. Returns what is left of it.
    pub fn time_until(&self, time: Nanos) -> Nanos {
        if self.session.clock.is_virtual() {
            self.lock().pass_virtual_time(time);
        }
        time.saturating_sub(self.now())
    }

    /// Whether a call that breaks a rule is served all the same.
    pub fn tolerates_misuse(&self) -> bool {
        self.session.tolerates_misuse()
    }

    pub fn is_tracing(&self) -> bool {
        self.session.trace.is_some()
    }

    /// Marks a device as lost, drops its queued frames and wakes whatever waits on them.
    pub fn lose_device(&self, device: &DeviceHealth) {
        self.lock().lose_device(device);
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.session.end();
    }
}
