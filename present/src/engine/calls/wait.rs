//! How the application's threads wait, on either clock.

use std::time::{Duration, Instant};

use ash::vk;

use super::ongoing::Ongoing;
use crate::call::Call;
use crate::engine::model::Surface;
use crate::engine::window;
use crate::time::{Nanos, nanos};
use crate::trace::{Event, LONG_WAIT, Record};

/// Far longer than a frame takes to render, even on a loaded machine.
pub const STUCK_RENDERING: Duration = Duration::from_secs(5);
/// How often a waiting call looks at the window, which tells nobody when it changes.
const WINDOW_POLL: Duration = Duration::from_millis(100);

/// A timeout of a year or more is meant as none, and must not be jumped.
pub const FOREVER: Nanos = 365 * 24 * 3600 * 1_000_000_000;

impl Ongoing<'_> {
    /// Waits until `attempt` gives a value or an error, or `timeout` passes on the engine's clock.
    /// A result that is injected meanwhile ends the wait.
    pub fn wait_for<T>(
        &mut self,
        timeout: Nanos,
        mut attempt: impl FnMut(&mut Surface) -> Result<Option<T>, vk::Result>,
    ) -> Result<Option<T>, vk::Result> {
        let session = self.state.session;
        let give_up = (timeout < FOREVER).then(|| session.now() + timeout);
        let mut waiting_since: Option<Instant> = None;
        let mut reported = false;
        loop {
            self.state.catch_up();
            self.state.advance(self.surface);
            let surface = self.surface()?;
            let found = attempt(surface);
            surface.handle_changes();
            if !matches!(found, Ok(None)) {
                self.state.advance(self.surface);
                return found;
            }
            if give_up.is_some_and(|time| time <= session.now()) {
                if timeout == 0 {
                    // Polling is waiting too.
                    self.state.skip_to_vblank(self.surface);
                }
                return Ok(None);
            }
            let of_barrier =
                self.state.next_deadline.filter(|_| self.state.barrier.contains(&self.surface));
            let due = self.surface()?.deadline().into_iter().chain(of_barrier).min();
            // With nothing due, another thread gets a moment to act before the timeout is jumped.
            let may_jump = due.is_some() || waiting_since.is_some();
            match due
                .into_iter()
                .chain(give_up)
                .min()
                .filter(|_| may_jump && session.clock.is_virtual())
            {
                Some(next) => self.state.pass_virtual_time(next),
                None => {
                    let left = give_up.map_or(WINDOW_POLL, |time| {
                        Duration::from_nanos(time.saturating_sub(session.now()))
                    });
                    let since = *waiting_since.get_or_insert_with(Instant::now);
                    let changed = self.surface()?.changed.clone();
                    if !self.state.is_woken_within(&changed, left.min(WINDOW_POLL)) {
                        window::hear(&mut self.state, self.surface, false);
                    }
                    if !reported && since.elapsed() >= LONG_WAIT {
                        reported = true;
                        self.note_blocked();
                    }
                }
            }
            window::run_errands(&mut self.state, self.surface);
            // A present has had its answer by the time that it waits.
            if self.call != Call::Present {
                self.inject()?;
            }
        }
    }

    /// A wait for the queue that is not an acquire's, and so has a line of its own in the trace.
    pub fn wait_for_image(
        &mut self,
        timeout: Nanos,
        is_done: impl Fn(&Surface) -> bool,
    ) -> Result<bool, vk::Result> {
        let (session, mut tries) = (self.state.session, 0);
        let (began, waiter) = (session.now(), self.waiter);
        let done = self.wait_for(timeout, |surface| {
            tries += 1;
            Ok(is_done(surface).then_some(()))
        })?;
        let surface = self.surface()?;
        if tries > 1 {
            session.note(|| Record {
                call: Some(waiter.into()),
                wait_ns: Some(session.now().saturating_sub(began)),
                frame: Some(surface.next_frame()),
                ..surface.record(Event::Waited)
            });
        }
        Ok(done.is_some())
    }

    /// Waits for real work that the virtual clock has counted as done. Only work that seems
    /// stuck makes the call time out.
    pub fn wait_for_rendering(
        &mut self,
        timeout: Nanos,
        is_done: impl Fn(&Surface) -> bool,
    ) -> Result<(), vk::Result> {
        let mut waited = Duration::ZERO;
        while !self.state.wait_for_threads(self.surface, WINDOW_POLL, &is_done) {
            window::hear(&mut self.state, self.surface, false);
            waited += WINDOW_POLL;
            if waited < STUCK_RENDERING {
                continue;
            } else if waited == STUCK_RENDERING {
                self.note_blocked();
            }
            match self.status() {
                Err(vk::Result::ERROR_OUT_OF_DATE_KHR) if self.call == Call::Wait => {}
                status => _ = status?,
            }
            if nanos(waited) >= timeout {
                return Err(vk::Result::TIMEOUT);
            }
        }
        Ok(())
    }

    fn note_blocked(&mut self) {
        let session = self.state.session;
        let Ok(surface) = self.state.surface(self.surface) else { return };
        session.note(|| Record {
            call: Some(self.waiter.into()),
            swapchain: self.swapchain,
            message: self.swapchain.map(|number| surface.describe_holders(number).into()),
            ..surface.record(Event::Blocked)
        });
        self.state.unlocked(|| session.flush_trace());
    }
}
