//! Timed waits on condition variables.
//!
//! These cannot be cut into slices: a signal is lost if it comes while the waiter takes its mutex
//! back. So the waiter stays out of the C library, and we pass each signal on to it.

use std::ffi::c_int;

use libc::{clockid_t, timespec};

use super::In;
use super::locks::{c11_result, real_deadline};
use crate::clocks::Clock;
use crate::os::condition::{self, Condition, Mutex};
use crate::pace::{Kind, LONGEST_SLICE};
use crate::shared;
use crate::wait::{self, Deadline, Wait};

fn wait_until(condition: &Condition, mutex: Mutex, deadline: Deadline) -> c_int {
    let wait = Wait::begin(deadline, condition.address());
    // One that has expired must still let other threads have the mutex.
    let was_signalled = mutex.unlocked(|| {
        deadline.left() > 0 && wait.finish_by_ring(Kind::Lock, condition::test_cancel)
    });
    was_signalled.map_or_else(|error| error, |it| if it { 0 } else { libc::ETIMEDOUT })
}

/// Another process's signal does not reach us. So a short real wait and a short virtual one take
/// turns, and the caller wakes without cause after them, as POSIX allows.
fn wait_between_processes(condition: &Condition, mutex: Mutex, deadline: Deadline) -> c_int {
    let id = if condition.is_monotonic() { libc::CLOCK_MONOTONIC } else { libc::CLOCK_REALTIME };
    let span = deadline.left().min(LONGEST_SLICE);
    let step = Deadline(deadline.0.min(shared::get().now().saturating_add(LONGEST_SLICE)));
    match pthread_cond_timedwait::next(Some(condition), mutex, Some(&real_deadline(id, span))) {
        libc::ETIMEDOUT => match mutex.unlocked(|| wait::sleep_until(step)) {
            Ok(()) if deadline.left() == 0 => libc::ETIMEDOUT,
            Ok(()) => 0,
            Err(error) => error,
        },
        result => result,
    }
}

fn wait_on(clock: Clock, condition: &Condition, mutex: Mutex, time: &timespec) -> c_int {
    match clock.deadline(time) {
        Some(deadline) if condition.is_between_processes() => {
            wait_between_processes(condition, mutex, deadline)
        }
        Some(deadline) => wait_until(condition, mutex, deadline),
        None => pthread_cond_timedwait::next(Some(condition), mutex, Some(&Clock::never(time))),
    }
}

/// Leaves the call to the C library too, for the waiters that have no timeout.
fn ring(condition: In<'_, Condition>, most: usize) -> Option<c_int> {
    shared::get().waiters.ring(condition?.address(), most);
    None
}

hooks! {
    fn pthread_cond_timedwait(condition: In<'_, Condition>, mutex: Mutex, time: In<'_, timespec>) -> c_int {
        let clock = if condition?.is_monotonic() { Clock::Monotonic } else { Clock::Wall };
        Some(wait_on(clock, condition?, mutex, time?))
    }

    fn pthread_cond_clockwait(
        condition: In<'_, Condition>,
        mutex: Mutex,
        id: clockid_t,
        time: In<'_, timespec>,
    ) -> c_int {
        Some(wait_on(Clock::of_lock(id)?, condition?, mutex, time?))
    }

    fn cnd_timedwait(condition: In<'_, Condition>, mutex: Mutex, time: In<'_, timespec>) -> c_int {
        Some(c11_result(wait_on(Clock::Wall, condition?, mutex, time?)))
    }

    fn pthread_cond_signal(condition: In<'_, Condition>) -> c_int {
        ring(condition, 1)
    }

    fn pthread_cond_broadcast(condition: In<'_, Condition>) -> c_int {
        ring(condition, usize::MAX)
    }

    fn cnd_signal(condition: In<'_, Condition>) -> c_int {
        ring(condition, 1)
    }

    fn cnd_broadcast(condition: In<'_, Condition>) -> c_int {
        ring(condition, usize::MAX)
    }
}
