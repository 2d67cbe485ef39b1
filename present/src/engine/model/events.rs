//! What the script's events do to a surface.

use std::sync::atomic::Ordering;

use ash::vk;

use super::conditions::Conditions;
use super::script::Firing;
use super::windows::Changes;
use super::{FullScreen, Lists, Surface};
use crate::call::{Call, result_name};
use crate::events::Action;
use crate::log;
use crate::output::{Errand, Input};
use crate::profile::ReportedBy;
use crate::time::{Nanos, Refresh, nanos};
use crate::trace::{Event, Record};

impl Surface {
    pub fn handle_call(&mut self, call: Call) {
        let mut firing = self.script.handle_call(call, self.next_frame());
        let mut window = self.window.lock();
        let next_frame = window.frames + 1;
        firing.extend(window.script.handle_call(call, next_frame));
        drop(window);
        self.act(firing, self.session.now());
    }

    pub fn handle_return(&mut self, call: Call) {
        let mut firing = self.script.handle_return(call);
        firing.extend(self.window.lock().script.handle_return(call));
        self.act(firing, self.session.now());
    }

    fn gets_timed_events(&self) -> bool {
        self.has_events && self.window.lock().shown_by.is_none_or(|surface| surface == self.id)
    }

    pub fn fire_timed_events(&mut self, now: Nanos) {
        let mut firing = self.script.handle_timeout(now);
        if self.gets_timed_events() {
            firing.extend(self.window.lock().script.handle_timeout(now));
        }
        if !firing.is_empty() {
            self.act(firing, now);
            self.changed.notify_all();
        }
    }

    /// When the next timed event that `counts` fires.
    pub fn next_timed_event(&self, counts: fn(Action) -> bool) -> Option<Nanos> {
        let of_window =
            self.gets_timed_events().then(|| self.window.lock().script.poll_timeout(counts));
        self.script.poll_timeout(counts).into_iter().chain(of_window.flatten()).min()
    }

    /// Delivers an armed result, with the state that the specification attaches to it. A device's
    /// loss spans surfaces, and is left to the caller.
    pub fn inject(&mut self, call: Call, number: Option<u32>) -> Result<(), vk::Result> {
        let of_window = || self.window.lock().script.poll_result(call);
        let Some(armed) = self.script.poll_result(call).or_else(of_window) else { return Ok(()) };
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

    fn act(&mut self, mut firing: Firing, now: Nanos) {
        firing.sort_by_key(|(event, _)| *event);
        for (event, action) in firing {
            self.note_fired(event, Record::default());
            let after = |span| Some(now.saturating_add(nanos(span)));
            match action {
                Action::Resize(extent) => self.ask_window(Errand::Resize(extent)),
                Action::Drag { to, span } => self.begin_drag(to, span, now),
                Action::Close => self.ask_window(Errand::Close),
                Action::ExtraImages(count) => self.conditions.lists.extra_images = Some(count),
                Action::Key(keys) => self.ask_window(Errand::Press(Input::Keys(keys))),
                Action::Click(place) => self.ask_window(Errand::Press(Input::Button(place))),
                Action::Minimise(span) => {
                    self.conditions.minimised_until = after(span);
                    self.conditions.extent_is_news = true;
                    if self.session.settings.profile.minimised_is_zero {
                        let extent = self.minimised_extent();
                        self.conditions.known_extents.handle_resize(extent);
                    }
                    self.handle_visibility("minimised", now);
                    self.ask_window(Errand::Minimise);
                }
                Action::Hide(span) => {
                    self.conditions.hidden_until = after(span);
                    self.handle_visibility("hidden", now);
                    self.ask_window(Errand::Hide);
                }
                Action::Restore => {
                    let conditions = &mut self.conditions;
                    conditions.minimised_until = conditions.minimised_until.and(Some(now));
                    conditions.hidden_until = conditions.hidden_until.and(Some(now));
                }
                Action::Rotate(transform) => self.rotate(transform),
                Action::Burst(span) => self.queue.schedule.stall_and_burst(now, nanos(span)),
                Action::Formats(formats) => {
                    self.change_lists(
                        Lists { formats: Some(formats), ..self.conditions.lists },
                        "formats",
                    );
                }
                Action::Modes(modes) => {
                    self.change_lists(
                        Lists { modes: Some(modes), ..self.conditions.lists },
                        "modes",
                    );
                }
                Action::Throttle { rate, span } => {
                    self.queue.schedule.throttle = rate.period();
                    self.conditions.throttled_until = span.and_then(after);
                }
                Action::Refresh(rate) => self.retune(rate, now),
                Action::MissVblanks(count) => {
                    let vblanks = self.queue.schedule.vblanks;
                    let span = vblanks.period().saturating_mul(count.into());
                    self.queue.schedule.stall_until(vblanks.at_or_before(now).saturating_add(span));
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
            if self.session.settings.events[event].surface.is_none() {
                let Conditions { true_transform: transform, throttled_until, lists, .. } =
                    self.conditions;
                let schedule = self.queue.schedule;
                self.window.lock().changes =
                    Some(Changes { transform, schedule, throttled_until, lists });
            }
        }
    }

    /// Takes over what events did to the window under an earlier surface.
    pub fn inherit_changes(&mut self) {
        self.errands.drag = self.window.lock().drag.take();
        let Some(changes) = self.window.lock().changes else { return };
        let (conditions, schedule) = (&mut self.conditions, &mut self.queue.schedule);
        conditions.rotated |= changes.transform != conditions.transform;
        (conditions.transform, conditions.true_transform) = (changes.transform, changes.transform);
        conditions.lists = Lists { is_news: false, ..changes.lists };
        (schedule.vblanks, schedule.throttle) =
            (changes.schedule.vblanks, changes.schedule.throttle);
        conditions.throttled_until = changes.throttled_until;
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
