//! Virtual displays.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk;
use parking_lot::Mutex;

use super::Engine;
use crate::pixels::Alpha;
use crate::settings::DisplaySpec;
use crate::time::{Nanos, Refresh};
use crate::trace::{Event, Record};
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

impl Engine {
    /// A fresh set of the settings' displays, for an instance.
    pub fn make_displays(&self) -> Vec<Arc<Display>> {
        let display = |spec: &DisplaySpec| {
            let vblanks = Vblanks::new(self.clock.origin, spec.refresh.period());
            let state =
                DisplayState { acquired: spec.acquired, plugged: true, powered: true, vblanks };
            Arc::new(Display { spec: *spec, state: Mutex::new(state) })
        };
        self.settings.displays.iter().map(display).collect()
    }

    /// A display that is off keeps its vblanks, so that presents finish, and shows black.
    pub fn power_display(&self, display: &Display, on: bool) {
        display.state.lock().powered = on;
        self.note(|| Record {
            call: Some("vkDisplayPowerControlEXT".into()),
            state: Some(if on { "on" } else { "off" }.into()),
            result: Some("VK_SUCCESS".into()),
            ..Record::new(Event::Call)
        });
    }

    /// How many times a display has been unplugged.
    pub fn hotplugs(&self) -> u64 {
        self.hotplugs.load(Ordering::Relaxed)
    }
}
