//! What the script's events do to a surface.

use std::sync::atomic::Ordering;

use ash::vk;

use super::script::{Firing, Script, repeats};
use super::{FullScreen, Surface, SurfaceId, SurfaceKind};
use crate::call::{Call, result_name};
use crate::engine::session::Session;
use crate::events::{Action, EventSpec};
use crate::log;
use crate::profile::{ExtentRule, Outcome, ReportedBy};
use crate::time::{Nanos, Refresh, nanos};
use crate::trace::{Event, Record};

pub fn script_for(session: &Session, id: SurfaceId) -> Script {
    let events = (session.settings.events.iter().enumerate())
        .filter(|(index, event)| {
            event.surface.is_none_or(|only| only == id) && !is_spent(session, *index, event)
        })
        .map(|(index, event)| (index, event.action, event.trigger));
    Script::new(events, session.settings.seed ^ (u64::from(id) << 32), session.now())
}

/// A loss that has happened is not repeated on the surface that the application makes to recover.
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

impl Surface {
    pub fn handle_call(&mut self, call: Call) {
        let firing = self.script.handle_call(call, self.next_frame());
        self.act(firing, self.session.now());
    }

    pub fn handle_return(&mut self, call: Call) {
        let firing = self.script.handle_return(call);
        self.act(firing, self.session.now());
    }

    /// Delivers an armed result, with the state that the specification attaches to it. A device's
    /// loss spans surfaces, and is left to the caller.
    pub fn inject(&mut self, call: Call, number: Option<u32>) -> Result<(), vk::Result> {
        let Some(armed) = self.script.poll_result(call) else { return Ok(()) };
        let details = Record {
            result: Some(result_name(armed.result).into()),
            call: Some(call.vulkan_name().into()),
            ..Record::default()
        };
        self.note_fired(armed.event, details);
        match (armed.result, number.and_then(|number| self.swapchains.get_mut(&number))) {
            (vk::Result::SUBOPTIMAL_KHR, Some(swapchain)) => {
                swapchain.suboptimal = Some(match (armed.from, swapchain.suboptimal) {
                    (Some(Call::Acquire), None | Some(ReportedBy::Acquire)) => ReportedBy::Acquire,
                    (Some(Call::Present), None | Some(ReportedBy::Present)) => ReportedBy::Present,
                    _ => ReportedBy::Both,
                });
                return self.inject(call, number);
            }
            (vk::Result::ERROR_OUT_OF_DATE_KHR, Some(swapchain)) => swapchain.out_of_date = true,
            (vk::Result::ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT, Some(swapchain)) => {
                swapchain.full_screen = FullScreen::Lost;
            }
            (vk::Result::ERROR_SURFACE_LOST_KHR, _) => self.lose(),
            _ => {}
        }
        self.changed.notify_all();
        Err(armed.result)
    }

    pub fn note_fired(&self, event: usize, details: Record<'static>) {
        let text = self.session.settings.events[event].text.as_str();
        self.session.fired[event].store(true, Ordering::Relaxed);
        log!(Info, "surface {}, frame {}: event {text}", self.id, self.next_frame());
        self.session.note(|| Record {
            event: Event::Event,
            surface: Some(self.id),
            spec: Some(text.into()),
            frame: Some(self.next_frame()),
            ..details
        });
    }

    pub fn act(&mut self, firing: Firing, now: Nanos) {
        for (event, action) in firing {
            self.note_fired(event, Record::default());
            let after = |span| Some(now.saturating_add(nanos(span)));
            match action {
                Action::Resize(extent) => self.begin_resize(extent),
                Action::Minimise(span) => {
                    self.conditions.minimised_until = after(span);
                    self.conditions.extent_is_news = true;
                    if self.session.settings.profile.minimised_is_zero {
                        self.conditions.known_extents.handle_resize(vk::Extent2D::default());
                    }
                    self.handle_visibility("minimised", now);
                }
                Action::Hide(span) => {
                    self.conditions.hidden_until = after(span);
                    self.handle_visibility("hidden", now);
                }
                Action::Restore => {
                    let conditions = &mut self.conditions;
                    conditions.minimised_until = conditions.minimised_until.and(Some(now));
                    conditions.hidden_until = conditions.hidden_until.and(Some(now));
                }
                Action::Rotate(transform) => {
                    (self.conditions.transform, self.conditions.rotated) = (transform, true);
                    self.note_state("rotated");
                }
                Action::Throttle { rate, span } => {
                    self.queue.schedule.throttle = rate.period();
                    self.conditions.throttled_until = span.and_then(after);
                }
                Action::Refresh(rate) => self.retune(rate, now),
                Action::MissVblanks(count) => {
                    let vblanks = self.queue.schedule.vblanks;
                    let span = vblanks.period().saturating_mul(count.into());
                    self.queue.schedule.blank_until =
                        vblanks.at_or_before(now).saturating_add(span);
                }
                Action::Unplug => {
                    if let Some(plane) = &self.plane {
                        plane.display.unplug();
                    }
                    self.session.hotplugs.fetch_add(1, Ordering::Relaxed);
                    self.lose();
                }
                // The script keeps these until a call returns them.
                Action::Result { .. } => {}
            }
        }
    }

    fn begin_resize(&mut self, extent: vk::Extent2D) {
        let is_x11 = matches!(self.kind, SurfaceKind::Xcb | SurfaceKind::Xlib);
        // X11 has no empty windows, and says nothing when a window is given the size that it has.
        let is_change = self.conditions.window_extent != Some(extent);
        if is_x11 && is_change && extent.width > 0 && extent.height > 0 {
            self.conditions.chores.resize = Some(extent);
            return;
        }
        if self.conditions.extent.is_none()
            && self.session.settings.profile.extent == ExtentRule::Native
        {
            self.note_forbidden(
                "a surface whose swapchain decides its size reports one of its own",
            );
        }
        self.handle_resize(extent);
    }

    fn retune(&mut self, rate: Refresh, now: Nanos) {
        self.queue.schedule.vblanks.retune(now, rate.period());
        self.timing_changes += 1;
        if let Some(plane) = &self.plane {
            plane.display.set_vblanks(self.queue.schedule.vblanks);
        }
        self.note_state("refresh");
    }
}
