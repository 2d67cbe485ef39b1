//! What happens to a surface from outside: its size, rotation, visibility and loss.

use ash::vk;

use super::extents::KnownExtents;
use super::sizes::Lagging;
use super::{Lists, Surface};
use crate::log;
use crate::output::Errand;
use crate::profile::{Outcome, Profile, Reaction};
use crate::time::Nanos;
use crate::trace::{Event, Record};

#[derive(Default)]
pub struct Conditions {
    /// What Vulkan reports. `None` where pictures decide the size.
    pub extent: Option<vk::Extent2D>,
    /// What pictures are fitted to. `extent` follows it, with the profile's scale and lag.
    pub visible_extent: Option<vk::Extent2D>,
    /// The window's own size as last heard. It differs from `visible_extent` after a resize that the real
    /// window would not follow.
    pub window_extent: Option<vk::Extent2D>,
    pub extent_is_news: bool,
    pub known_extents: KnownExtents,
    pub transform: vk::SurfaceTransformFlagsKHR,
    /// What `transform` is going to be.
    pub true_transform: vk::SurfaceTransformFlagsKHR,
    pub rotated: bool,
    pub lagging: Vec<(Nanos, Lagging)>,
    pub lists: Lists,
    pub minimised_until: Option<Nanos>,
    pub hidden_until: Option<Nanos>,
    pub throttled_until: Option<Nanos>,
    pub lost: bool,
}

impl Conditions {
    pub fn new(extent: Option<vk::Extent2D>, profile: &Profile) -> Self {
        let transform = profile.current_transform;
        Self {
            extent,
            visible_extent: extent,
            transform,
            true_transform: transform,
            rotated: transform != vk::SurfaceTransformFlagsKHR::IDENTITY,
            ..Self::default()
        }
    }

    pub fn deadline(&self) -> Option<Nanos> {
        let lagging = self.lagging.iter().map(|(time, _)| *time).min();
        [self.reappears_at(), self.throttled_until, lagging].into_iter().flatten().min()
    }

    pub fn reappears_at(&self) -> Option<Nanos> {
        [self.minimised_until, self.hidden_until].into_iter().flatten().min()
    }

    /// The profile's reactions to the surface's being out of sight, as far as it is.
    pub fn out_of_sight(&self, profile: &Profile) -> impl Iterator<Item = Reaction> + use<> {
        let minimised = self.minimised_until.map(|_| profile.on_minimise);
        minimised.into_iter().chain(self.hidden_until.map(|_| profile.on_hide))
    }
}

impl Surface {
    pub fn note_state(&self, state: &'static str) {
        self.session.note(|| Record {
            state: Some(state.into()),
            width: self.conditions.extent.map(|extent| extent.width),
            height: self.conditions.extent.map(|extent| extent.height),
            period_ns: Some(self.queue.schedule.vblanks.period()),
            ..self.record(Event::State)
        });
    }

    pub fn note_forbidden(&self, message: &'static str) {
        log!(Info, "surface {}: as asked, and against the specification: {message}", self.id);
        self.session
            .note(|| Record { message: Some(message.into()), ..self.record(Event::Forbidden) });
    }

    pub fn lose(&mut self) {
        if !std::mem::replace(&mut self.conditions.lost, true) {
            self.note_state("lost");
            self.swapchains.keys().for_each(|number| self.queue.abandon(*number));
            self.handle_changes();
            self.changed.notify_all();
        }
    }

    pub fn advance_conditions(&mut self, now: Nanos) {
        if self.plane.as_ref().is_some_and(|plane| !plane.display.is_plugged()) {
            self.lose();
        }
        self.report_what_is_due(now);
        if !self.has_events {
            return;
        }
        let ended = |until: &mut Option<Nanos>| until.take_if(|until| *until <= now).is_some();
        if ended(&mut self.conditions.throttled_until) {
            self.queue.schedule.throttle = 0;
        }
        let was_minimised = ended(&mut self.conditions.minimised_until);
        if ended(&mut self.conditions.hidden_until) || was_minimised {
            self.conditions.extent_is_news |= was_minimised;
            if let Some(extent) = self.conditions.extent.filter(|_| was_minimised) {
                self.conditions.known_extents.handle_resize(extent);
            }
            self.handle_visibility("restored", now);
            if self.conditions.reappears_at().is_none() {
                self.ask_window(Errand::Restore);
            }
        }
        self.fire_timed_events(now);
        self.advance_errands(now);
    }

    pub fn handle_visibility(&mut self, state: &'static str, now: Nanos) {
        let paused = (self.conditions.out_of_sight(&self.session.settings.profile))
            .any(|reaction| matches!(reaction.outcome, Outcome::Block | Outcome::Timeout));
        let schedule = &mut self.queue.schedule;
        if std::mem::replace(&mut schedule.paused, paused) {
            schedule.stall_until(schedule.blank_until.max(now));
        }
        self.note_state(state);
        self.changed.notify_all();
        self.session.vsync_wake.notify_all();
    }
}
