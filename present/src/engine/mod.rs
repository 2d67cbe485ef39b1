//! The presentation engine: drives each surface's queue from a clock, the application's calls and
//! the renderer's progress.
//!
//! One mutex guards all state. Nothing that can wait (the disk, a window server, a fence) happens
//! under it.

mod acquire;
mod barrier;
mod blitter;
mod calls;
mod clock;
mod conditions;
mod display;
mod ending;
mod extents;
mod full_screen;
mod lifecycle;
mod placement;
mod present;
mod process;
mod render_watch;
mod script;
mod surface;
mod swapchain;
mod teardown;
mod timing;
mod vsync;
mod wait;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ash::vk;
use parking_lot::{Condvar, Mutex, MutexGuard};

pub use calls::Creation;
pub use display::{Display, DisplayMode, Plane};
pub use placement::Scaling;
pub use present::{Admission, Damage, Details, PresentRequest};
pub use process::EngineHandle;
pub use surface::{Destination, SurfaceKind, SurfaceView};
pub use swapchain::{Images, Rendering, SwapchainConfig, is_shared_mode};
pub use timing::{PastPresent, TimingQuery};

use crate::capture::Capture;
use crate::settings::{InvalidUse, Settings};
use crate::time::Nanos;
use crate::trace::{Event, Record, TraceWriter};
use clock::Clock;
use surface::Surface;
use swapchain::Swapchain;

/// Counted from 1, in order of creation.
pub type SurfaceId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SwapchainId {
    pub surface: SurfaceId,
    pub number: u32,
}

/// Whether a logical device is lost, shared by the engine and the driver.
#[derive(Debug, Default)]
pub struct DeviceHealth(AtomicBool);

impl DeviceHealth {
    pub fn is_lost(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("SOFTSWAP_TRACE: cannot write {0:?} ({1}): name a file in a writable folder")]
    Trace(PathBuf, std::io::Error),
    #[error("SOFTSWAP_CAPTURE: cannot write in {0:?} ({1}): name a writable folder")]
    Capture(PathBuf, std::io::Error),
}

pub struct Engine {
    settings: Settings,
    clock: Clock,
    trace: Option<TraceWriter>,
    capture: Option<Capture>,
    state: Mutex<State>,
    vsync_wake: Condvar,
    /// For each of the settings' events, whether it has taken effect.
    fired: Vec<AtomicBool>,
    hotplugs: AtomicU64,
    ended: AtomicBool,
}

#[derive(Default)]
struct State {
    surfaces: BTreeMap<SurfaceId, Box<Surface>>,
    surfaces_made: u32,
    swapchains_made: u32,
    /// The surfaces that have joined the present barrier.
    barrier: Vec<SurfaceId>,
    vsync: Option<std::thread::JoinHandle<()>>,
    /// No surface has anything due before this.
    next_deadline: Option<Nanos>,
}

type Locked<'a> = MutexGuard<'a, State>;

const GONE: vk::Result = vk::Result::ERROR_SURFACE_LOST_KHR;

impl State {
    fn surface(&mut self, id: SurfaceId) -> Result<&mut Surface, vk::Result> {
        self.surfaces.get_mut(&id).map(Box::as_mut).ok_or(GONE)
    }

    fn swapchain(&mut self, id: SwapchainId) -> Result<&mut Swapchain, vk::Result> {
        self.surface(id.surface)?.swapchains.get_mut(&id.number).ok_or(GONE)
    }
}

impl Engine {
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The time on the engine's clock: CLOCK_MONOTONIC, or the virtual one.
    pub fn now(&self) -> Nanos {
        self.clock.now()
    }

    /// Whether a call that breaks a rule is served all the same.
    pub fn tolerates_misuse(&self) -> bool {
        self.settings.invalid == InvalidUse::Tolerate
    }

    pub fn is_tracing(&self) -> bool {
        self.trace.is_some()
    }

    /// Marks a device as lost, drops its queued frames and wakes whatever waits on them.
    pub fn lose_device(&self, device: &DeviceHealth) {
        self.lose_device_locked(&mut self.state.lock(), device);
    }

    fn lose_device_locked(&self, state: &mut State, device: &DeviceHealth) {
        device.0.store(true, Ordering::Relaxed);
        for surface in state.surfaces.values_mut() {
            for (number, swapchain) in &surface.swapchains {
                if swapchain.config.device.is_lost() {
                    surface.queue.abandon(*number);
                }
            }
            surface.changed.notify_all();
        }
        self.advance_all(state);
    }

    /// Does what is due on one surface, and tells the vsync thread when more will be.
    fn advance(&self, state: &mut State, id: SurfaceId) {
        let now = self.now();
        let Ok(surface) = state.surface(id) else { return };
        surface.advance(self, now);
        let own = surface.deadline();
        self.plan(state, own);
        if state.barrier.contains(&id) {
            self.advance_barrier(state, now);
        }
    }

    fn advance_all(&self, state: &mut State) {
        let now = self.now();
        state.surfaces.values_mut().for_each(|surface| surface.advance(self, now));
        state.next_deadline =
            state.surfaces.values().filter_map(|surface| surface.deadline()).min();
        self.advance_barrier(state, now);
        if !self.clock.is_virtual() {
            self.vsync_wake.notify_all();
        }
    }

    fn plan(&self, state: &mut State, deadline: Option<Nanos>) {
        if deadline.is_some_and(|new| state.next_deadline.is_none_or(|old| new < old)) {
            state.next_deadline = deadline;
            if !self.clock.is_virtual() {
                self.vsync_wake.notify_all();
            }
        }
    }

    /// Adds a line to the trace, if there is one; `record` is not called otherwise.
    fn note<'a>(&self, record: impl FnOnce() -> Record<'a>) {
        if let Some(trace) = &self.trace {
            trace.record(Record { t_ns: self.clock.elapsed(self.now()), ..record() });
        }
    }

    fn flush_trace(&self) {
        if let Some(trace) = &self.trace {
            trace.flush();
        }
    }
}

impl SwapchainId {
    fn record(self, event: Event) -> Record<'static> {
        Record { swapchain: Some(self.number), ..surface_record(self.surface, event) }
    }
}

fn surface_record(surface: SurfaceId, event: Event) -> Record<'static> {
    Record { surface: Some(surface), ..Record::new(event) }
}
