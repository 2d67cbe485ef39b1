//! The timed waits that are in progress, in all processes.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicI32, AtomicU32, AtomicU64, AtomicUsize};

use libc::pid_t;

use crate::{MILLISECOND, Nanos, os};

const MOST_WAITERS: usize = 4096;
/// A waiter that is silent for so long was killed, stopped, or taken away by a signal handler.
const LONGEST_SILENCE: Nanos = 200 * MILLISECOND;

#[repr(C)]
pub struct Waiters {
    /// Changes whenever a wait begins or ends.
    generation: AtomicU64,
    ever_used: AtomicUsize,
    seats: [Seat; MOST_WAITERS],
}

#[repr(C)]
pub struct Seat {
    /// Zero while the seat is free.
    thread: AtomicI32,
    process: AtomicI32,
    deadline: AtomicU64,
    /// The real time of the waiter's last sign of life; zero until the seat is filled in.
    seen_at: AtomicU64,
    /// The address under which `ring` finds the waiter, or zero.
    awaited: AtomicUsize,
    bell: AtomicU32,
}

impl Waiters {
    pub fn generation(&self) -> u64 {
        self.generation.load(SeqCst)
    }

    /// `None` if all seats are taken.
    pub fn sit(&self, deadline: Nanos, awaited: usize) -> Option<&Seat> {
        let thread = os::thread_id();
        let take = |seat: &Seat| seat.thread.compare_exchange(0, thread, SeqCst, SeqCst).is_ok();
        let (index, seat) = self.seats.iter().enumerate().find(|(_, seat)| take(seat))?;
        self.ever_used.fetch_max(index + 1, SeqCst);
        seat.process.store(os::process_id(), SeqCst);
        seat.deadline.store(deadline, SeqCst);
        seat.bell.store(0, SeqCst);
        seat.awaited.store(awaited, SeqCst);
        seat.show_life(os::real_time());
        self.generation.fetch_add(1, SeqCst);
        Some(seat)
    }

    pub fn leave(&self, seat: &Seat) {
        self.generation.fetch_add(1, SeqCst);
        seat.awaited.store(0, SeqCst);
        seat.seen_at.store(0, SeqCst);
        seat.thread.store(0, SeqCst);
    }

    /// Frees the seats of a process that has ended, or has become another program.
    pub fn forget_process(&self, process: pid_t) {
        let is_its = |seat: &&Seat| {
            seat.process.load(SeqCst) == process && seat.seen_at.swap(0, SeqCst) != 0
        };
        self.used().filter(is_its).for_each(|seat| self.leave(seat));
    }

    fn used(&self) -> impl Iterator<Item = &Seat> {
        self.seats.iter().take(self.ever_used.load(SeqCst))
    }

    pub fn alive(&self, real: Nanos) -> impl Iterator<Item = &Seat> {
        self.used().filter(move |seat| {
            let seen_at = seat.seen_at.load(SeqCst);
            seen_at != 0 && real.saturating_sub(seen_at) < LONGEST_SILENCE
        })
    }

    /// The wait that is to end next. Of equal deadlines, the older thread's is first.
    pub fn first(&self, real: Nanos) -> Option<&Seat> {
        self.alive(real).min_by_key(|seat| (seat.deadline(), seat.thread()))
    }

    /// Wakes up to `most` of this process's threads that await `address`.
    pub fn ring(&self, address: usize, most: usize) {
        let is_claimed = |seat: &&Seat| {
            seat.awaited.load(SeqCst) == address
                && seat.process.load(SeqCst) == os::process_id()
                && seat.awaited.compare_exchange(address, 0, SeqCst, SeqCst).is_ok()
        };
        for seat in self.used().filter(is_claimed).take(most) {
            seat.bell.fetch_add(1, SeqCst);
            os::wake(&seat.bell);
        }
    }
}

impl Seat {
    pub fn deadline(&self) -> Nanos {
        self.deadline.load(SeqCst)
    }

    pub fn thread(&self) -> pid_t {
        self.thread.load(SeqCst)
    }

    pub fn process(&self) -> pid_t {
        self.process.load(SeqCst)
    }

    pub fn show_life(&self, real: Nanos) {
        self.seen_at.store(real, SeqCst);
    }

    /// Waits for `ring`, for up to `span` of real time.
    pub fn hears_ring(&self, span: Nanos) -> bool {
        let bell = self.bell.load(SeqCst);
        if span > 0 && self.awaited.load(SeqCst) != 0 {
            os::wait_while_equal(&self.bell, bell, span);
        }
        self.awaited.load(SeqCst) == 0
    }

    /// From here on `ring` chooses another waiter. Returns whether it had chosen this one.
    pub fn stop_listening(&self) -> bool {
        self.awaited.swap(0, SeqCst) == 0
    }
}
