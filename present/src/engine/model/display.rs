//! Virtual displays.

use std::sync::Arc;

use ash::vk;
use parking_lot::Mutex;

use crate::pixels::Alpha;
use crate::settings::DisplaySpec;
use crate::time::{Nanos, Refresh};
use crate::vblank::Vblanks;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DisplayMode {
    pub extent: vk::Extent2D,
    pub refresh: Refresh,
}

pub struct Display {
    pub spec: DisplaySpec,
    state: Mutex<DisplayState>,
}

struct DisplayState {
    acquired: bool,
    plugged: bool,
    powered: bool,
    vblanks: Vblanks,
}

/// A display surface's part of its display.
pub struct Plane {
    pub display: Arc<Display>,
    pub mode: DisplayMode,
    pub image_extent: vk::Extent2D,
    pub transform: vk::SurfaceTransformFlagsKHR,
    pub alpha: Alpha,
}

impl Display {
    pub(in crate::engine) fn new(spec: DisplaySpec, origin: Nanos) -> Self {
        let vblanks = Vblanks::new(origin, spec.refresh.period());
        let state = DisplayState { acquired: spec.acquired, plugged: true, powered: true, vblanks };
        Self { spec, state: Mutex::new(state) }
    }

    pub(in crate::engine) fn set_powered(&self, on: bool) {
        self.state.lock().powered = on;
    }

    pub fn is_plugged(&self) -> bool {
        self.state.lock().plugged
    }

    pub fn is_acquired(&self) -> bool {
        self.state.lock().acquired
    }

    pub fn release(&self) {
        self.state.lock().acquired = false;
    }

    pub fn vblank_after(&self, time: Nanos) -> Nanos {
        self.state.lock().vblanks.after(time)
    }

    pub(super) fn is_powered(&self) -> bool {
        self.state.lock().powered
    }

    pub(super) fn unplug(&self) {
        self.state.lock().plugged = false;
    }

    pub(super) fn set_vblanks(&self, vblanks: Vblanks) {
        self.state.lock().vblanks = vblanks;
    }
}
