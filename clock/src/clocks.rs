//! The system's clocks, as offsets from the one virtual time, and C's ways to write a time.

use std::sync::atomic::Ordering::SeqCst;

use libc::{clockid_t, timespec, timeval};

use crate::wait::Deadline;
use crate::{MICROSECOND, Nanos, SECOND, first_reads, shared, spin};

#[derive(Clone, Copy)]
pub enum Clock {
    Monotonic,
    Wall,
    /// Programs animate by `clock()` too, so it runs as if the process were always busy.
    Processor,
}

impl Clock {
    /// `None` for the clock of a device, or of a process or thread that is named by its number.
    #[inline]
    pub fn of(id: clockid_t) -> Option<Self> {
        match id {
            libc::CLOCK_MONOTONIC
            | libc::CLOCK_MONOTONIC_RAW
            | libc::CLOCK_MONOTONIC_COARSE
            | libc::CLOCK_BOOTTIME
            | libc::CLOCK_BOOTTIME_ALARM => Some(Self::Monotonic),
            libc::CLOCK_REALTIME
            | libc::CLOCK_REALTIME_COARSE
            | libc::CLOCK_REALTIME_ALARM
            | libc::CLOCK_TAI => Some(Self::Wall),
            libc::CLOCK_PROCESS_CPUTIME_ID | libc::CLOCK_THREAD_CPUTIME_ID => Some(Self::Processor),
            _ => None,
        }
    }

    /// As `of`, for the two clocks that the waits of threads accept.
    pub fn of_lock(id: clockid_t) -> Option<Self> {
        Self::of(id).filter(|_| matches!(id, libc::CLOCK_MONOTONIC | libc::CLOCK_REALTIME))
    }

    #[inline]
    pub fn origin(self) -> Nanos {
        match self {
            Self::Monotonic => shared::get().uptime.load(SeqCst),
            Self::Wall => shared::get().date.load(SeqCst),
            Self::Processor => 0,
        }
    }

    #[inline]
    pub fn read(self) -> Nanos {
        self.origin().saturating_add(first_reads::read(spin::read()))
    }

    /// `None` for a time that is invalid, or so far off that the real call may as well have it.
    pub fn deadline(self, time: &timespec) -> Option<Deadline> {
        let deadline = Deadline(from_timespec(time)?.saturating_sub(self.origin()));
        Deadline::after(deadline.left()).map(|_| deadline)
    }

    /// What to give the real call in place of a time that `deadline` refuses. A distant virtual
    /// time may be in the real past.
    pub fn never(time: &timespec) -> timespec {
        let is_valid = from_timespec(time).is_some();
        if is_valid { timespec { tv_sec: libc::time_t::MAX / 2, tv_nsec: 0 } } else { *time }
    }
}

/// `None` if the kernel would refuse it.
pub fn from_timespec(time: &timespec) -> Option<Nanos> {
    let fraction = Nanos::try_from(time.tv_nsec).ok().filter(|nanos| *nanos < SECOND)?;
    Some(Nanos::try_from(time.tv_sec).ok()?.saturating_mul(SECOND).saturating_add(fraction))
}

pub fn from_timeval(time: &timeval) -> Option<Nanos> {
    let fraction = Nanos::try_from(time.tv_usec).ok()?.saturating_mul(MICROSECOND);
    Some(Nanos::try_from(time.tv_sec).ok()?.saturating_mul(SECOND).saturating_add(fraction))
}

#[inline]
pub fn to_timespec(time: Nanos) -> timespec {
    timespec { tv_sec: (time / SECOND) as _, tv_nsec: (time % SECOND) as _ }
}

pub fn to_timeval(time: Nanos) -> timeval {
    timeval { tv_sec: (time / SECOND) as _, tv_usec: (time % SECOND / MICROSECOND) as _ }
}
