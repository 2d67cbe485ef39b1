//! Calls on virtual displays.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use crate::engine::Engine;
use crate::engine::model::Display;
use crate::trace::{Event, Record};

impl Engine {
    /// A fresh set of the settings' displays, for an instance.
    pub fn make_displays(&self) -> Vec<Arc<Display>> {
        let specs = self.settings().displays.iter();
        specs.map(|spec| Arc::new(Display::new(*spec, self.session.clock.origin))).collect()
    }

    /// A display that is off keeps its vblanks, so that presents finish, and shows black.
    pub fn power_display(&self, display: &Display, on: bool) {
        display.set_powered(on);
        self.session.note(|| Record {
            call: Some("vkDisplayPowerControlEXT".into()),
            state: Some(if on { "on" } else { "off" }.into()),
            result: Some("VK_SUCCESS".into()),
            ..Record::new(Event::Call)
        });
    }

    /// How many times a display has been unplugged.
    pub fn hotplugs(&self) -> u64 {
        self.session.hotplugs.load(Ordering::Relaxed)
    }
}
