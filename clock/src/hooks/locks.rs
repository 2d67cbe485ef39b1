//! Timed waits for what stays available until it is taken, and so can be waited for in slices.

use std::ffi::{c_int, c_uint};

use libc::{CLOCK_REALTIME, clockid_t, mqd_t, pthread_t, ssize_t, timespec};

use super::{In, Opaque, fail, unless_error};
use crate::clocks::{Clock, from_timespec, to_timespec};
use crate::pace::Kind;
use crate::wait::{self, Deadline};
use crate::{Nanos, os};

const THRD_ERROR: c_int = 2;
const THRD_TIMEDOUT: c_int = 4;

pub fn c11_result(error: c_int) -> c_int {
    match error {
        0 => 0,
        libc::ETIMEDOUT => THRD_TIMEDOUT,
        _ => THRD_ERROR,
    }
}

pub fn real_deadline(id: clockid_t, span: Nanos) -> timespec {
    to_timespec(os::read_real_clock(id).saturating_add(span))
}

/// `call` takes a real deadline on the same clock, and gives `None` if that passed.
fn until<T>(
    id: clockid_t,
    time: In<'_, timespec>,
    call: impl Fn(In<'_, timespec>) -> Option<T>,
) -> Option<Option<T>> {
    Some(match Clock::of_lock(id)?.deadline(time?) {
        Some(deadline) => {
            wait::until(deadline, Kind::Lock, |span| call(Some(&real_deadline(id, span))))
        }
        None => call(Some(&Clock::never(time?))),
    })
}

/// For a call that returns its error.
fn returning_error(
    id: clockid_t,
    time: In<'_, timespec>,
    call: impl Fn(In<'_, timespec>) -> c_int,
) -> Option<c_int> {
    let result = until(id, time, |time| Some(call(time)).filter(|it| *it != libc::ETIMEDOUT))?;
    Some(result.unwrap_or(libc::ETIMEDOUT))
}

/// For a call that sets `errno`.
pub fn setting_errno<T: From<i8> + PartialEq>(
    id: clockid_t,
    time: In<'_, timespec>,
    call: impl Fn(In<'_, timespec>) -> T,
) -> Option<T> {
    let result = until(id, time, |time| unless_error(libc::ETIMEDOUT, || call(time)))?;
    Some(result.unwrap_or_else(|| T::from(fail(libc::ETIMEDOUT) as i8)))
}

/// For a call that takes a span, and sets `errno` to `timeout` when that has passed.
pub fn within<T: From<i8> + PartialEq>(
    span: In<'_, timespec>,
    timeout: c_int,
    call: impl Fn(In<'_, timespec>) -> T,
) -> Option<T> {
    let deadline = Deadline::after(from_timespec(span?)?)?;
    let attempt = |span| unless_error(timeout, || call(Some(&to_timespec(span))));
    Some(wait::until(deadline, Kind::Lock, attempt).unwrap_or_else(|| T::from(fail(timeout) as i8)))
}

hooks! {
    fn pthread_mutex_timedlock(mutex: Opaque, time: In<'_, timespec>) -> c_int {
        returning_error(CLOCK_REALTIME, time, |time| next(mutex, time))
    }

    fn pthread_mutex_clocklock(mutex: Opaque, id: clockid_t, time: In<'_, timespec>) -> c_int {
        returning_error(id, time, |time| next(mutex, id, time))
    }

    fn mtx_timedlock(mutex: Opaque, time: In<'_, timespec>) -> c_int {
        pthread_mutex_timedlock::answer(mutex, time).map(c11_result)
    }

    fn pthread_rwlock_timedrdlock(lock: Opaque, time: In<'_, timespec>) -> c_int {
        returning_error(CLOCK_REALTIME, time, |time| next(lock, time))
    }

    fn pthread_rwlock_timedwrlock(lock: Opaque, time: In<'_, timespec>) -> c_int {
        returning_error(CLOCK_REALTIME, time, |time| next(lock, time))
    }

    fn pthread_rwlock_clockrdlock(lock: Opaque, id: clockid_t, time: In<'_, timespec>) -> c_int {
        returning_error(id, time, |time| next(lock, id, time))
    }

    fn pthread_rwlock_clockwrlock(lock: Opaque, id: clockid_t, time: In<'_, timespec>) -> c_int {
        returning_error(id, time, |time| next(lock, id, time))
    }

    fn pthread_timedjoin_np(thread: pthread_t, value: Opaque, time: In<'_, timespec>) -> c_int {
        returning_error(CLOCK_REALTIME, time, |time| next(thread, value, time))
    }

    fn pthread_clockjoin_np(thread: pthread_t, value: Opaque, id: clockid_t, time: In<'_, timespec>) -> c_int {
        returning_error(id, time, |time| next(thread, value, id, time))
    }

    fn sem_timedwait(semaphore: Opaque, time: In<'_, timespec>) -> c_int {
        setting_errno(CLOCK_REALTIME, time, |time| next(semaphore, time))
    }

    fn sem_clockwait(semaphore: Opaque, id: clockid_t, time: In<'_, timespec>) -> c_int {
        setting_errno(id, time, |time| next(semaphore, id, time))
    }

    fn mq_timedsend(queue: mqd_t, text: Opaque, size: usize, priority: c_uint, time: In<'_, timespec>) -> c_int {
        setting_errno(CLOCK_REALTIME, time, |time| next(queue, text, size, priority, time))
    }

    fn mq_timedreceive(queue: mqd_t, text: Opaque, size: usize, priority: Opaque, time: In<'_, timespec>) -> ssize_t {
        setting_errno(CLOCK_REALTIME, time, |time| next(queue, text, size, priority, time))
    }

    fn semtimedop(set: c_int, steps: Opaque, count: usize, span: In<'_, timespec>) -> c_int {
        within(span, libc::EAGAIN, |span| next(set, steps, count, span))
    }

    fn sigtimedwait(set: Opaque, details: Opaque, span: In<'_, timespec>) -> c_int {
        within(span, libc::EAGAIN, |span| next(set, details, span))
    }
}
