//! A wait with a virtual deadline: the real wait in short slices, until its turn comes.

use std::sync::atomic::Ordering::SeqCst;

use crate::family::Activity;
use crate::pace::{self, FOREVER, Kind, LONGEST_SLICE};
use crate::shared::{self, Shared};
use crate::waiters::Seat;
use crate::{Nanos, first_reads, loading, os};

/// A virtual time that a wait can reach.
#[derive(Clone, Copy)]
pub struct Deadline(pub Nanos);

impl Deadline {
    /// `None` for a timeout that is meant as none.
    pub fn after(span: Nanos) -> Option<Self> {
        (span < FOREVER).then(|| Self(now().saturating_add(span)))
    }

    pub fn left(self) -> Nanos {
        self.0.saturating_sub(now())
    }
}

fn now() -> Nanos {
    first_reads::as_seen(shared::get().now())
}

/// Calls `attempt` with spans of real time to wait for, until it gives a value or the deadline has
/// come. It is called at least once.
pub fn until<T>(
    deadline: Deadline,
    kind: Kind,
    mut attempt: impl FnMut(Nanos) -> Option<T>,
) -> Option<T> {
    match attempt(0) {
        None if deadline.left() > 0 => Wait::begin(deadline, 0).finish(kind, attempt),
        outcome => outcome,
    }
}

/// Waits for the turn of `deadline`, even if that has passed. Signals do not end it.
pub fn sleep_until(deadline: Deadline) {
    Wait::begin(deadline, 0).finish(Kind::Prompt, |span| {
        os::sleep(span);
        None::<()>
    });
}

/// A place in the order of deadlines. Dropping it gives that up, as when its thread is cancelled.
pub struct Wait {
    shared: &'static Shared,
    /// A wait that found no seat takes its real time.
    seat: Option<&'static Seat>,
    deadline: Deadline,
    began_at: Nanos,
    /// Since when the clock has stood still, and the process's processor time then.
    stall: Option<(Nanos, Nanos)>,
}

enum Turn {
    /// Look again after this much real time.
    NotYet(Nanos),
    /// Everything sleeps, and this deadline is the next. The number is the waiters' generation.
    Earned(u64),
    /// The wait has taken its real time.
    Forced,
}

impl Wait {
    /// `awaited` is the address under which it can be rung, or zero.
    pub fn begin(deadline: Deadline, awaited: usize) -> Self {
        let shared = shared::get();
        let seat =
            if shared::is_outsider() { None } else { shared.waiters.sit(deadline.0, awaited) };
        Self { shared, seat, deadline, began_at: os::real_time(), stall: None }
    }

    /// As [`until`].
    pub fn finish<T>(
        &mut self,
        kind: Kind,
        mut attempt: impl FnMut(Nanos) -> Option<T>,
    ) -> Option<T> {
        loop {
            let turn = self.turn(kind);
            // When the turn has come, an event from the last thread to fall asleep still wins.
            if let Some(value) = attempt(if let Turn::NotYet(span) = turn { span } else { 0 }) {
                return Some(value);
            }
            match turn {
                Turn::Earned(generation) if generation == self.shared.waiters.generation() => {
                    self.shared.is_restless.store(false, SeqCst);
                    self.shared.move_to(self.deadline.0);
                    loading::absorb_drift(self.shared);
                    return None;
                }
                Turn::Forced => {
                    self.shared.add_drift(self.shared.move_to(self.deadline.0));
                    return None;
                }
                _ => {}
            }
        }
    }

    /// Waits to be rung, calling `between_slices` as it goes. False if the deadline came first.
    pub fn finish_by_ring(mut self, kind: Kind, between_slices: impl Fn()) -> bool {
        let Some(seat) = self.seat else {
            // No ring can find it, so it wakes without cause, which its callers allow for.
            let end = self.deadline.0.min(self.shared.now().saturating_add(LONGEST_SLICE));
            os::sleep(LONGEST_SLICE);
            self.shared.add_drift(self.shared.move_to(end));
            return self.deadline.left() > 0;
        };
        self.finish(kind, |span| {
            between_slices();
            seat.hears_ring(span).then_some(())
        });
        seat.stop_listening()
    }

    fn turn(&mut self, kind: Kind) -> Turn {
        let (shared, real) = (self.shared, os::real_time());
        let since = self.began_at.max(shared.moved_at.load(SeqCst));
        let (waited, jump) = (real.saturating_sub(since), self.deadline.left());
        let slice = pace::slice(real.saturating_sub(self.began_at));
        let Some(seat) = self.seat else {
            return if waited >= jump { Turn::Forced } else { Turn::NotYet(slice) };
        };
        seat.show_life(real);

        let generation = shared.waiters.generation();
        let mut is_restless = shared.is_restless.load(SeqCst);
        let is_next = || {
            shared.waiters.first(real).is_some_and(|first| std::ptr::eq(first, seat))
                && !shared.holds.any()
        };
        if is_next() {
            let patience = kind.patience(jump);
            if waited < patience {
                return Turn::NotYet((patience - waited).min(LONGEST_SLICE));
            }
            match shared.family.activity(&shared.waiters) {
                // Again, since a waiter that was starved into silence may have come back.
                Activity::Asleep if is_next() => return Turn::Earned(generation),
                Activity::Unknown => is_restless = true,
                Activity::Asleep | Activity::Busy => {}
            }
        }
        if is_restless {
            return if waited >= jump {
                Turn::Forced
            } else {
                Turn::NotYet(slice.min(jump - waited))
            };
        }
        if waited > LONGEST_SLICE && pace::has_stalled(waited, self.processor_time_since(since)) {
            // Time runs from here, so that the stall itself expires no timeout.
            shared.move_to(0);
            shared.is_restless.store(true, SeqCst);
        }
        Turn::NotYet(slice)
    }

    fn processor_time_since(&mut self, since: Nanos) -> Nanos {
        let used = os::processor_time();
        let stall = self.stall.filter(|(began, _)| *began == since).unwrap_or((since, used));
        self.stall = Some(stall);
        used.saturating_sub(stall.1)
    }
}

impl Drop for Wait {
    fn drop(&mut self) {
        if let Some(seat) = self.seat {
            self.shared.waiters.leave(seat);
        }
    }
}
