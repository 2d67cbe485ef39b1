//! How the application's threads wait, on either clock.

use std::fmt::Write;
use std::time::{Duration, Instant};

use ash::vk;
use parking_lot::MutexGuard;

use super::calls::Site;
use super::render_watch::STUCK_RENDERING;
use super::{Engine, Locked, State, Surface, SurfaceId};
use crate::call::Call;
use crate::queue::ImageState;
use crate::time::{Nanos, nanos};
use crate::trace::{Event, LONG_WAIT, Record};

/// How often a waiting call looks at the window, which tells nobody when it changes.
const WINDOW_POLL: Duration = Duration::from_millis(100);

/// A timeout of a year or more is meant as none, and must not be jumped.
const FOREVER: Nanos = 365 * 24 * 3600 * 1_000_000_000;

impl Engine {
    /// Waits until `attempt` gives a value or an error, or `timeout` passes on the engine's clock.
    /// A result that is injected meanwhile ends the wait.
    pub(super) fn wait_for<T>(
        &self,
        state: &mut Locked<'_>,
        site: Site<'_>,
        timeout: Nanos,
        mut attempt: impl FnMut(&mut Surface) -> Result<Option<T>, vk::Result>,
    ) -> Result<Option<T>, vk::Result> {
        let give_up = (timeout < FOREVER).then(|| self.now() + timeout);
        let mut waiting_since: Option<Instant> = None;
        let mut reported = false;
        loop {
            self.advance(state, site.surface);
            let surface = state.surface(site.surface)?;
            let found = attempt(surface);
            surface.handle_changes(self);
            if !matches!(found, Ok(None)) {
                self.advance(state, site.surface);
                return found;
            }
            if give_up.is_some_and(|time| time <= self.now()) {
                if timeout == 0 {
                    // Polling is waiting too.
                    self.skip_to_vblank(state, site.surface);
                }
                return Ok(None);
            }
            let of_barrier = state.next_deadline.filter(|_| state.barrier.contains(&site.surface));
            let due = state.surface(site.surface)?.deadline().into_iter().chain(of_barrier).min();
            // With nothing due, another thread gets a moment to act before the timeout is jumped.
            let may_jump = due.is_some() || waiting_since.is_some();
            match due
                .into_iter()
                .chain(give_up)
                .min()
                .filter(|_| may_jump && self.clock.is_virtual())
            {
                Some(next) => self.pass_virtual_time(state, next),
                None => {
                    let left = give_up.map_or(WINDOW_POLL, |time| {
                        Duration::from_nanos(time.saturating_sub(self.now()))
                    });
                    let since = *waiting_since.get_or_insert_with(Instant::now);
                    let changed = state.surface(site.surface)?.changed.clone();
                    if changed.wait_for(state, left.min(WINDOW_POLL)).timed_out() {
                        self.hear_window(state, site.surface, false);
                    }
                    if !reported && since.elapsed() >= LONG_WAIT {
                        reported = true;
                        self.note_blocked(state, site);
                    }
                }
            }
            self.do_window_chores(state, site.surface);
            // A present has had its answer by the time that it waits.
            if site.call != Call::Present {
                self.inject(state, site)?;
            }
        }
    }

    /// Waits in real time, on either clock, for our own threads. False if `limit` passed first.
    pub(super) fn wait_for_threads(
        &self,
        state: &mut Locked<'_>,
        id: SurfaceId,
        limit: Duration,
        mut is_done: impl FnMut(&Surface) -> bool,
    ) -> bool {
        let mut give_up = None;
        while let Some(surface) = state.surface(id).ok().filter(|surface| !is_done(surface)) {
            let give_up = *give_up.get_or_insert_with(|| Instant::now() + limit);
            if surface.changed.clone().wait_until(state, give_up).timed_out() {
                return state.surface(id).is_ok_and(|surface| is_done(surface));
            }
        }
        true
    }

    /// Waits for real work that the virtual clock has counted as done. Only work that seems
    /// stuck makes the call time out.
    pub(super) fn wait_for_rendering(
        &self,
        state: &mut Locked<'_>,
        site: Site<'_>,
        timeout: Nanos,
        is_done: impl Fn(&Surface) -> bool,
    ) -> Result<(), vk::Result> {
        let mut waited = Duration::ZERO;
        while !self.wait_for_threads(state, site.surface, WINDOW_POLL, &is_done) {
            self.hear_window(state, site.surface, false);
            waited += WINDOW_POLL;
            if waited < STUCK_RENDERING {
                continue;
            } else if waited == STUCK_RENDERING {
                self.note_blocked(state, site);
            }
            let (surface, number) =
                (state.surface(site.surface)?, site.swapchain.ok_or(super::GONE)?);
            match surface.status(self, number, site.call) {
                Err(vk::Result::ERROR_OUT_OF_DATE_KHR) if site.call == Call::Wait => {}
                status => _ = status?,
            }
            if nanos(waited) >= timeout {
                return Err(vk::Result::TIMEOUT);
            }
        }
        Ok(())
    }

    pub(super) fn note_blocked(&self, state: &mut Locked<'_>, site: Site<'_>) {
        let Ok(surface) = state.surface(site.surface) else { return };
        self.note(|| Record {
            call: Some(site.call.vulkan_name().into()),
            swapchain: site.swapchain,
            message: site.swapchain.map(|number| surface.describe_holders(number).into()),
            ..surface.record(Event::Blocked)
        });
        MutexGuard::unlocked(state, || self.flush_trace());
    }

    /// Moves the virtual clock to `time`, stopping for everything that is due on the way.
    pub(super) fn pass_virtual_time(&self, state: &mut State, time: Nanos) {
        if !self.clock.is_virtual() {
            return;
        }
        while let Some(next) = state.next_deadline.filter(|next| *next <= time) {
            self.clock.jump_to(next);
            self.advance_all(state);
        }
        self.clock.jump_to(time);
    }

    pub(super) fn skip_to_vblank(&self, state: &mut State, id: SurfaceId) {
        if let Ok(surface) = state.surface(id) {
            let vblank = surface.queue.schedule.vblanks.after(self.now());
            self.pass_virtual_time(state, vblank);
        }
    }

    /// For a wait outside the engine: the virtual clock jumps to `time`. Returns what is left of it.
    pub fn time_until(&self, time: Nanos) -> Nanos {
        if self.clock.is_virtual() {
            self.pass_virtual_time(&mut self.state.lock(), time);
        }
        time.saturating_sub(self.now())
    }
}

impl Surface {
    fn describe_holders(&self, swapchain: u32) -> String {
        let mut text = String::new();
        let states = self.queue.pool(swapchain).into_iter().flat_map(|pool| pool.states());
        for (image, state) in states.enumerate() {
            let is_rendering = |number| {
                self.queue
                    .waiting(swapchain)
                    .any(|frame| frame.number == number && frame.ready_at.is_none())
            };
            let holder = match state {
                ImageState::Free { .. } => "free once it has been read".to_owned(),
                ImageState::Acquired | ImageState::Shared => "held by the application".to_owned(),
                ImageState::Queued { frame } if is_rendering(frame) => {
                    format!("still rendering (frame {frame})")
                }
                ImageState::Queued { frame } => format!("queued (frame {frame})"),
                ImageState::OnScreen { frame } => format!("on screen (frame {frame})"),
            };
            let _ = write!(text, "{}image {image} is {holder}", if image == 0 { "" } else { "; " });
        }
        if self.queue.schedule.paused {
            text.push_str("; the surface is out of sight");
        }
        text
    }
}
