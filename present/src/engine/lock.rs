//! The model while it is locked, and the ways of letting go of it for a while.

use std::ops::{Deref, DerefMut};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};

use super::model::{State, Surface, SurfaceId};
use super::session::Session;
use crate::app_clock;
use crate::os::Condvar;
use crate::time::Nanos;

/// Whatever was read before a method of this may have changed when it returns.
pub struct Locked<'a> {
    pub session: &'a Session,
    guard: MutexGuard<'a, State>,
}

impl<'a> Locked<'a> {
    pub fn new(session: &'a Session, state: &'a Mutex<State>) -> Self {
        let mut locked = Self { session, guard: state.lock() };
        locked.catch_up();
        locked
    }

    /// Does what fell due while the application slept on its own clock.
    pub fn catch_up(&mut self) {
        if let Some(app) = self.session.clock.app {
            self.replay_until((app.now)());
        }
    }

    /// Moves the virtual clock to `time`. The application's other threads get their turns on the way.
    pub fn pass_virtual_time(&mut self, time: Nanos) {
        if let Some(app) = self.session.clock.app {
            self.unlocked(|| (app.sleep_until)(time));
        }
        self.replay_until(time);
    }

    pub fn skip_to_vblank(&mut self, id: SurfaceId) {
        if let Some(surface) = self.surfaces.get(&id) {
            let vblank = surface.queue.schedule.vblanks.after(self.session.now());
            self.pass_virtual_time(vblank);
        }
    }

    /// [`Locked::unlocked`] for a wait on real work, which takes none of the application's time.
    pub fn awaiting<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let _hold = app_clock::hold();
        self.unlocked(work)
    }

    pub fn unlocked<T>(&mut self, work: impl FnOnce() -> T) -> T {
        MutexGuard::unlocked(&mut self.guard, work)
    }

    pub fn wait(&mut self, wake: &Condvar) {
        wake.wait(&mut self.guard);
    }

    /// False if nothing woke it in that time.
    pub fn is_woken_within(&mut self, wake: &Condvar, limit: Duration) -> bool {
        !wake.wait_for(&mut self.guard, limit).timed_out()
    }

    /// Waits in real time, on either clock, for our own threads. False if `limit` passed first.
    pub fn wait_for_threads(
        &mut self,
        id: SurfaceId,
        limit: Duration,
        mut is_done: impl FnMut(&Surface) -> bool,
    ) -> bool {
        let mut give_up = None;
        while let Some(surface) = self.surface(id).ok().filter(|surface| !is_done(surface)) {
            let (give_up, _) =
                *give_up.get_or_insert_with(|| (Instant::now() + limit, app_clock::hold()));
            if surface.changed.clone().wait_until(&mut self.guard, give_up).timed_out() {
                return self.surface(id).is_ok_and(|surface| is_done(surface));
            }
        }
        true
    }

    pub fn join(&mut self, thread: Option<JoinHandle<()>>) {
        if let Some(thread) = thread {
            self.awaiting(|| _ = thread.join());
        }
    }

    /// Lets go for good, and then writes the trace out.
    pub fn flush_trace(self) {
        drop(self.guard);
        self.session.flush_trace();
    }
}

impl Deref for Locked<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        &self.guard
    }
}

impl DerefMut for Locked<'_> {
    fn deref_mut(&mut self) -> &mut State {
        &mut self.guard
    }
}
