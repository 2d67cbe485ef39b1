//! The model while it is locked, and the ways of letting go of it for a while.

use std::ops::{Deref, DerefMut};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::model::{State, Surface, SurfaceId};
use super::session::Session;

/// Whatever was read before a method of this may have changed when it returns.
pub struct Locked<'a> {
    pub session: &'a Session,
    guard: MutexGuard<'a, State>,
}

impl<'a> Locked<'a> {
    pub fn new(session: &'a Session, state: &'a Mutex<State>) -> Self {
        Self { session, guard: state.lock() }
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
            let give_up = *give_up.get_or_insert_with(|| Instant::now() + limit);
            if surface.changed.clone().wait_until(&mut self.guard, give_up).timed_out() {
                return self.surface(id).is_ok_and(|surface| is_done(surface));
            }
        }
        true
    }

    pub fn join(&mut self, thread: Option<JoinHandle<()>>) {
        if let Some(thread) = thread {
            self.unlocked(|| _ = thread.join());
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
