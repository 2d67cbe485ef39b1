//! Sleeping.

use std::ffi::{c_int, c_uint};

use libc::{clockid_t, timespec};

use super::descriptors::{ppoll, wait_for_descriptors};
use super::{In, Opaque, Out, fail, put};
use crate::clocks::{Clock, from_timespec, to_timespec};
use crate::pace::Kind;
use crate::wait::Deadline;
use crate::{MICROSECOND, Nanos, SECOND, os};

/// False if a signal came first. It is `ppoll` that takes a mask.
fn sleep_until(deadline: Deadline, left: Out<'_, timespec>) -> bool {
    let before = os::errno();
    let result = wait_for_descriptors(deadline, Kind::Sleep, None, |span, mask| {
        ppoll::next(Opaque::NULL, 0, Some(&to_timespec(span)), mask)
    });
    os::set_errno(before);
    if result != 0 {
        put(left, to_timespec(deadline.left()));
    }
    result == 0
}

/// A sleep of no length is the real call's: it is meant to give way to other threads.
fn sleep_for(span: Nanos, left: Out<'_, timespec>) -> Option<c_int> {
    let deadline = Deadline::after(span).filter(|_| span > 0)?;
    Some(if sleep_until(deadline, left) { 0 } else { fail(libc::EINTR) })
}

hooks! {
    fn nanosleep(span: In<'_, timespec>, left: Out<'_, timespec>) -> c_int {
        sleep_for(from_timespec(span?)?, left)
    }

    fn thrd_sleep(span: In<'_, timespec>, left: Out<'_, timespec>) -> c_int {
        nanosleep::answer(span, left)
    }

    fn usleep(micros: c_uint) -> c_int {
        sleep_for(Nanos::from(micros) * MICROSECOND, None)
    }

    fn sleep(seconds: c_uint) -> c_uint {
        let left = to_timespec(0).into();
        sleep_for(Nanos::from(seconds) * SECOND, Some(&left))?;
        Some(left.get().tv_sec as c_uint)
    }

    fn clock_nanosleep(
        id: clockid_t,
        flags: c_int,
        time: In<'_, timespec>,
        left: Out<'_, timespec>,
    ) -> c_int {
        let (clock, time) = (Clock::of(id).filter(|_| id != libc::CLOCK_THREAD_CPUTIME_ID)?, time?);
        let has_slept = if flags & libc::TIMER_ABSTIME == 0 {
            sleep_for(from_timespec(time)?, left)? == 0
        } else if let Some(deadline) = clock.deadline(time) {
            sleep_until(deadline, None)
        } else {
            return Some(next(id, flags, Some(&Clock::never(time)), left));
        };
        Some(if has_slept { 0 } else { libc::EINTR })
    }
}
