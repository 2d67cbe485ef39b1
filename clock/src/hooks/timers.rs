//! Timer descriptors, and the deadlines of timers that send signals.

use std::ffi::c_int;

use libc::{clockid_t, itimerspec};

use super::{In, Opaque, Out, fail, put};
use crate::clocks::{Clock, from_timespec, to_timespec};
use crate::timers::{self, Timer};
use crate::wait::Deadline;
use crate::{Nanos, os};

fn setting(left: Nanos, interval: Nanos) -> itimerspec {
    itimerspec { it_value: to_timespec(left), it_interval: to_timespec(interval) }
}

fn setting_of(timer: Timer) -> itimerspec {
    setting(timer.next.left().max(1), timer.interval)
}

hooks! {
    fn timerfd_create(id: clockid_t, flags: c_int) -> c_int {
        let descriptor = next(id, flags);
        // Its number may be that of a timer which was closed while armed.
        timers::disarm(descriptor);
        Some(descriptor)
    }

    fn timerfd_settime(descriptor: c_int, flags: c_int, new: In<'_, itimerspec>, old: Out<'_, itimerspec>) -> c_int {
        let itimerspec { it_value, it_interval } = *new?;
        let (value, interval) = (from_timespec(&it_value)?, from_timespec(&it_interval)?);
        let clock = Clock::of(os::timer::clock_of(descriptor)?)?;
        let before = timers::disarm(descriptor);
        // This checks the flags, and discards the expirations that nobody has read.
        if next(descriptor, flags, Some(&setting(0, 0)), old) != 0 {
            return Some(-1);
        }
        if let Some(before) = before {
            put(old, setting_of(before));
        }
        let is_absolute = flags & libc::TFD_TIMER_ABSTIME != 0;
        let deadline = if is_absolute { clock.deadline(&it_value) } else { Deadline::after(value) };
        let timer = deadline.filter(|_| value > 0).map(|next| Timer { next, interval });
        Some(if timer.is_none_or(|it| timers::arm(descriptor, it)) { 0 } else { fail(libc::ENOMEM) })
    }

    fn timerfd_gettime(descriptor: c_int, out: Out<'_, itimerspec>) -> c_int {
        os::timer::clock_of(descriptor)?;
        out?.set(setting_of(timers::get(descriptor)?));
        Some(0)
    }

    // These timers are mostly watchdogs, and run in real time. A virtual deadline becomes the span
    // that is left of it. The two clocks' times are so far apart that the nearer one is the timer's.
    fn timer_settime(timer: Opaque, flags: c_int, new: In<'_, itimerspec>, old: Out<'_, itimerspec>) -> c_int {
        let (value, interval) = (from_timespec(&new?.it_value)?, from_timespec(&new?.it_interval)?);
        let origins = [Clock::Monotonic.origin(), Clock::Wall.origin()];
        let origin = origins.into_iter().min_by_key(|origin| origin.abs_diff(value))?;
        let left = Deadline(value.saturating_sub(origin)).left().max(1);
        (flags & libc::TIMER_ABSTIME != 0 && value > 0)
            .then(|| next(timer, flags & !libc::TIMER_ABSTIME, Some(&setting(left, interval)), old))
    }
}
