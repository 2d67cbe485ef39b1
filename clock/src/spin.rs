//! Reading the clock, which lets time pass for a thread that waits by reading it.
//!
//! Such a thread is a waiter like any other: it gets its time only when all else sleeps, and never
//! past another's deadline. So its reads disturb no other thread's.

use std::cell::Cell;
use std::sync::atomic::Ordering::SeqCst;

use crate::shared::{self, Shared};
use crate::wait::{self, Deadline};
use crate::{MICROSECOND, MILLISECOND, Nanos, SECOND, os};

/// A thread that reads one time more often than this is spinning.
const FREE_READS: u32 = 1_000;
/// How many reads may creep before the family is looked at again.
const CREEPING_READS: u32 = 32_768;

thread_local! {
    static STREAK: Streak = const { Streak::new() };
}

/// One thread's reads since anything else moved the clock.
struct Streak {
    time: Cell<Nanos>,
    reads: Cell<u32>,
    /// How far its spinning has moved the clock.
    spun: Cell<Nanos>,
    has_paused: Cell<bool>,
    leave: Cell<Option<Leave>>,
    vigil: Cell<Vigil>,
    /// It has been found to wait by means that we do not see.
    waits_unseen: Cell<bool>,
}

/// Leave to creep, which holds while no wait begins or ends.
#[derive(Clone, Copy)]
struct Leave {
    generation: u64,
    next_deadline: Nanos,
}

/// The real time that a thread has spent coming back to a clock that does not move. It may be
/// doing slow work until a deadline, or waiting through system calls of its own.
#[derive(Clone, Copy)]
struct Vigil {
    /// In how many ticks of the kernel's coarse clock it has read ours.
    ticks: u32,
    first: Nanos,
    last: Nanos,
}

impl Vigil {
    const NONE: Self = Self { ticks: 0, first: 0, last: 0 };

    fn is_too_long(self) -> bool {
        self.ticks >= 512 || self.ticks >= 8 && self.last.saturating_sub(self.first) >= 20 * SECOND
    }
}

#[inline]
pub fn read() -> Nanos {
    let shared = shared::get();
    STREAK.with(|streak| streak.read(shared))
}

impl Streak {
    const fn new() -> Self {
        Self {
            time: Cell::new(0),
            reads: Cell::new(0),
            spun: Cell::new(0),
            has_paused: Cell::new(false),
            leave: Cell::new(None),
            vigil: Cell::new(Vigil::NONE),
            waits_unseen: Cell::new(false),
        }
    }

    #[inline]
    fn read(&self, shared: &Shared) -> Nanos {
        let now = shared.now();
        if now != self.time.get() {
            self.spun.set(0);
            self.has_paused.set(false);
            self.restart(now);
        }
        self.reads.set(self.reads.get().saturating_add(1));
        match self.leave.get() {
            Some(leave) => self.creep(shared, leave),
            None if self.reads.get() > FREE_READS => self.wait_for_leave(shared),
            None => {}
        }
        let tick = os::coarse_real_time();
        if tick != self.vigil.get().last {
            self.keep_vigil(shared, tick);
        }
        self.time.get()
    }

    fn restart(&self, now: Nanos) {
        self.time.set(now);
        self.reads.set(0);
        self.leave.set(None);
        self.vigil.set(Vigil::NONE);
    }

    /// Steps start small, for a limiter's precision, and grow, so that a long spin is soon over.
    #[inline]
    fn creep(&self, shared: &Shared, leave: Leave) {
        let step = (100 + self.spun.get() / 4096).min(10 * MICROSECOND);
        let (from, to) = (self.time.get(), self.time.get().saturating_add(step));
        let holds = self.reads.get() <= CREEPING_READS
            && to < leave.next_deadline
            && leave.generation == shared.waiters.generation();
        if holds && shared.creep(from, to) {
            self.time.set(to);
            self.spun.set(self.spun.get().saturating_add(step));
        } else {
            self.wait_for_leave(shared);
        }
    }

    #[cold]
    fn wait_for_leave(&self, shared: &Shared) {
        if !self.has_paused.replace(true) {
            // It may be spinning for another thread and not for time, and then costs none.
            return self.sleep(shared, 0);
        }
        let step = (20 * MICROSECOND + self.spun.get() / 256).min(MILLISECOND);
        self.spun.set(self.spun.get().saturating_add(step));
        let drift = shared.drift();
        self.sleep(shared, step);
        if shared.drift() == drift {
            let generation = shared.waiters.generation();
            let next = shared.waiters.first(os::real_time());
            let next_deadline = next.map_or(Nanos::MAX, |seat| seat.deadline());
            self.leave.set(Some(Leave { generation, next_deadline }));
        }
    }

    #[cold]
    fn keep_vigil(&self, shared: &Shared, tick: Nanos) {
        let before = self.vigil.get();
        let first = if before.ticks == 0 { tick } else { before.first };
        let vigil = Vigil { ticks: before.ticks.saturating_add(1), first, last: tick };
        self.vigil.set(vigil);
        let is_known = self.waits_unseen.get();
        if before.ticks == 0 || !is_known && !vigil.is_too_long() {
            return;
        }
        // Loading is full of slow work that ends by itself, so it gives a thread no such name.
        self.waits_unseen.set(shared.has_loaded.load(SeqCst));
        let span = tick.saturating_sub(first);
        self.sleep(shared, span);
        shared.add_drift(span);
        let tick = os::coarse_real_time();
        self.vigil.set(Vigil { ticks: 1, first: tick, last: tick });
    }

    fn sleep(&self, shared: &Shared, span: Nanos) {
        let deadline = Deadline(self.time.get().saturating_add(span));
        // A signal handler that reads the clock meanwhile must not begin a wait of its own.
        self.restart(self.time.get());
        wait::sleep_until(deadline);
        self.restart(shared.now());
    }
}
