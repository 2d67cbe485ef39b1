//! What goes on from one surface of a window to the next. Some toolkits make a new surface with
//! every swapchain, and an event must not begin again each time.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk;
use parking_lot::Mutex;

use super::errands::Drag;
use super::pile::Pile;
use super::script::{Script, repeats};
use super::{Lists, SurfaceId};
use crate::engine::session::Session;
use crate::events::{Action, EventSpec};
use crate::output::WindowKey;
use crate::profile::Outcome;
use crate::queue::Schedule;
use crate::time::Nanos;

/// We do not hear when a window without a surface is destroyed, so only so many are remembered.
const MOST_VACANT: usize = 64;

/// Shared by a window's surfaces. Its lock is only ever taken under the engine's.
pub type SharedWindow = Arc<Mutex<Window>>;

pub struct Window {
    /// Counted from 1. A surface without a window counts as one.
    pub number: u32,
    pub frames: u64,
    /// The events that name no surface.
    pub script: Script,
    /// The surface that last made a swapchain, if it lives. Timed events go to that one.
    pub shown_by: Option<SurfaceId>,
    pub changes: Option<Changes>,
    /// Left unfinished by a surface, for the next to go on with.
    pub drag: Option<Drag>,
    pub pile: Pile,
}

/// What events have done to a window's monitor.
#[derive(Clone, Copy)]
pub struct Changes {
    pub transform: vk::SurfaceTransformFlagsKHR,
    pub lists: Lists,
    pub schedule: Schedule,
    pub throttled_until: Option<Nanos>,
}

#[derive(Default)]
pub struct Windows {
    /// The one that last got a surface is at the back.
    known: VecDeque<(WindowKey, SharedWindow)>,
    made: u32,
}

impl Windows {
    /// The window of a new surface.
    pub fn find(
        &mut self,
        session: &Session,
        key: Option<WindowKey>,
        surface: SurfaceId,
    ) -> SharedWindow {
        let place = self.known.iter().position(|(known, _)| Some(*known) == key);
        let window = place.and_then(|place| self.known.remove(place)).map(|(_, window)| window);
        let window = window.unwrap_or_else(|| {
            self.made += 1;
            let script = script_of(session, surface, None);
            Arc::new(Mutex::new(Window {
                number: self.made,
                frames: 0,
                script,
                shown_by: None,
                changes: None,
                drag: None,
                pile: Pile::default(),
            }))
        });
        let is_vacant = |(_, window): &(WindowKey, SharedWindow)| Arc::strong_count(window) == 1;
        if self.known.iter().filter(|known| is_vacant(known)).count() >= MOST_VACANT {
            self.known.iter().position(is_vacant).map(|oldest| self.known.remove(oldest));
        }
        self.known.extend(key.map(|key| (key, window.clone())));
        window
    }
}

/// The events that name the surface `named`, or those that name none.
pub fn script_of(session: &Session, surface: SurfaceId, named: Option<SurfaceId>) -> Script {
    let events = (session.settings.events.iter().enumerate())
        .filter(|(index, event)| event.surface == named && !is_spent(session, *index, event))
        .map(|(index, event)| (index, event.action, event.trigger));
    Script::new(events, session.settings.seed ^ (u64::from(surface) << 32), session.now())
}

/// A loss that has happened is not repeated on the window that the application makes to recover.
fn is_spent(session: &Session, index: usize, event: &EventSpec) -> bool {
    let profile = &session.settings.profile;
    let is_loss = match event.action {
        Action::Result { result, .. } => {
            matches!(result, vk::Result::ERROR_SURFACE_LOST_KHR | vk::Result::ERROR_DEVICE_LOST)
        }
        Action::Minimise(_) => profile.on_minimise.outcome == Outcome::SurfaceLost,
        Action::Hide(_) => profile.on_hide.outcome == Outcome::SurfaceLost,
        action => action == Action::Unplug,
    };
    is_loss && !repeats(event.trigger) && session.fired[index].load(Ordering::Relaxed)
}
