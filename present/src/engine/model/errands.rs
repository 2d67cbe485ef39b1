//! What events ask of the real window, so that the toolkit hears what Vulkan says.

use std::collections::VecDeque;
use std::time::Duration;

use ash::vk;

use super::{Surface, SurfaceKind};
use crate::log;
use crate::output::{Confirmation, Errand, Input};
use crate::profile::ExtentRule;
use crate::time::{Nanos, nanos};
use crate::trace::{Event, Record};

/// A mouse that reports 125 times a second.
const DRAG_STEP: Nanos = 8_000_000;
/// Games look at the keyboard once a frame, and would miss a shorter press.
const PRESS: Duration = Duration::from_millis(60);

/// They may wait for the server, so they are carried out without the lock, by one thread at a time.
#[derive(Default)]
pub struct Errands {
    pub waiting: VecDeque<Errand>,
    pub in_hand: bool,
    /// On the virtual clock errands wait for the application's next call, so that no thread's speed
    /// decides which frame meets them. This says that the application is asleep.
    pub are_overdue: bool,
    /// The real window is minimised or covered, so its toolkit may have stopped drawing.
    pub is_really_away: bool,
    pub drag: Option<Drag>,
    /// What is held down, and until when.
    pressed: Vec<(Input, Nanos)>,
}

#[derive(Clone, Copy)]
pub struct Drag {
    from: vk::Extent2D,
    to: vk::Extent2D,
    began: Nanos,
    span: Nanos,
    next_step: Nanos,
}

impl Drag {
    fn extent_at(self, time: Nanos) -> vk::Extent2D {
        let done = (time - self.began).min(self.span) as f64 / self.span as f64;
        let side = |from: u32, to: u32| {
            (f64::from(from) * (1.0 - done) + f64::from(to) * done).round() as u32
        };
        vk::Extent2D {
            width: side(self.from.width, self.to.width),
            height: side(self.from.height, self.to.height),
        }
    }
}

impl Errands {
    /// When a drag or a press goes on.
    pub fn deadline(&self) -> Option<Nanos> {
        self.pressed
            .iter()
            .map(|(_, until)| *until)
            .chain(self.drag.map(|drag| drag.next_step))
            .min()
    }

    /// When all of them are over.
    pub fn end(&self) -> Option<Nanos> {
        let drag = self.drag.map(|drag| drag.began.saturating_add(drag.span));
        self.pressed.iter().map(|(_, until)| *until).chain(drag).max()
    }
}

impl Surface {
    pub fn ask_window(&mut self, errand: Errand) {
        // X11 has no empty windows.
        let is_empty =
            matches!(errand, Errand::Resize(extent) if extent.width == 0 || extent.height == 0);
        if is_empty
            || self.output.is_none()
            || !matches!(self.kind, SurfaceKind::Xcb | SurfaceKind::Xlib | SurfaceKind::Win32)
        {
            return self.handle_errand(errand, Confirmation::Unconfirmed);
        }
        let waiting = &mut self.errands.waiting;
        waiting
            .pop_back_if(|last| matches!((*last, errand), (Errand::Resize(_), Errand::Resize(_))));
        waiting.push_back(errand);
        self.session.vsync_wake.notify_all();
    }

    /// Takes in what came of an errand, after the window's news.
    pub fn handle_errand(&mut self, errand: Errand, confirmation: Confirmation) {
        let is_confirmed = confirmation == Confirmation::Confirmed;
        let (state, extent) = match errand {
            Errand::Resize(extent) => ("resize", Some(extent)),
            Errand::Minimise => ("minimise", None),
            Errand::Hide => ("hide", None),
            Errand::Restore => ("restore", None),
            Errand::Close => ("close", None),
            Errand::Press(Input::Keys(_)) => ("key", None),
            Errand::Press(Input::Button(_)) => ("click", None),
            Errand::Release(_) => return,
        };
        let reason = match confirmation {
            Confirmation::Confirmed => "confirmed",
            Confirmation::Limited => "limited",
            Confirmation::Unconfirmed => "unconfirmed",
        };
        self.session.note(|| Record {
            state: Some(state.into()),
            reason: Some(reason.into()),
            width: extent.map(|extent| extent.width),
            height: extent.map(|extent| extent.height),
            ..self.record(Event::Desktop)
        });
        match errand {
            Errand::Resize(extent) if confirmation == Confirmation::Unconfirmed => {
                self.feign_resize(extent)
            }
            // That ends a feigned size, even if the window has not changed.
            Errand::Resize(_) => {
                self.conditions.window_extent.into_iter().for_each(|real| self.handle_resize(real))
            }
            Errand::Minimise | Errand::Hide => self.errands.is_really_away |= is_confirmed,
            Errand::Restore => self.errands.is_really_away = false,
            Errand::Press(input) if is_confirmed => {
                self.errands.pressed.push((input, self.session.now() + nanos(PRESS)));
                self.session.vsync_wake.notify_all();
            }
            Errand::Press(_) if self.conditions.window_extent.is_none() => {
                log!(Warn, "surface {}: keys and clicks reach only X11 and Win32 windows", self.id);
            }
            Errand::Close | Errand::Press(_) | Errand::Release(_) => {}
        }
    }

    fn feign_resize(&mut self, extent: vk::Extent2D) {
        if self.conditions.window_extent.is_some() && extent.width > 0 && extent.height > 0 {
            log!(
                Warn,
                "surface {}: the window would not be resized, so only Vulkan reports the new size",
                self.id
            );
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

    pub fn begin_drag(&mut self, to: vk::Extent2D, span: Duration, now: Nanos) {
        let of_swapchain = self.swapchains.values().next_back().map(|chain| chain.config.extent);
        let from = self.conditions.visible_extent.or(of_swapchain).unwrap_or(to);
        let span = nanos(span);
        self.errands.drag =
            Some(Drag { from, to, began: now, span, next_step: now + DRAG_STEP.min(span) });
        self.session.vsync_wake.notify_all();
    }

    pub fn advance_errands(&mut self, now: Nanos) {
        if let Some(drag) = self.errands.drag.take_if(|drag| drag.next_step <= now) {
            let end = drag.began.saturating_add(drag.span);
            self.errands.drag = (now < end)
                .then_some(Drag { next_step: end.min(now.saturating_add(DRAG_STEP)), ..drag });
            self.ask_window(Errand::Resize(drag.extent_at(now)));
        }
        let Errands { pressed, waiting, .. } = &mut self.errands;
        waiting.extend(
            pressed
                .extract_if(.., |(_, until)| *until <= now)
                .map(|(input, _)| Errand::Release(input)),
        );
        if self.has_errands_for_blitter() {
            self.blitter.wake.notify_all();
        }
    }

    /// The surface is going, and nothing else would let go of its keys or bring its window back.
    pub fn wind_up_errands(&mut self) {
        if let Some(drag) = self.errands.drag.take() {
            self.window.lock().drag = Some(drag);
        }
        self.errands.waiting.retain(|errand| matches!(errand, Errand::Release(_)));
        self.advance_errands(Nanos::MAX);
        if self.errands.is_really_away {
            self.ask_window(Errand::Restore);
        }
    }

    pub fn has_errands_for_blitter(&self) -> bool {
        let errands = &self.errands;
        !errands.waiting.is_empty()
            && !errands.in_hand
            && !self.shows_inside_present()
            && (errands.are_overdue || !self.session.clock.is_virtual())
    }
}
