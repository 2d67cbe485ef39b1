//! Units of time.

use std::time::Duration;

/// A time or a span in nanoseconds.
pub type Nanos = u64;

/// A span in nanoseconds, saturating.
pub fn nanos(span: Duration) -> Nanos {
    span.as_nanos().try_into().unwrap_or(Nanos::MAX)
}

/// A refresh rate, in Vulkan's unit. Never zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refresh {
    pub millihertz: u32,
}

impl Refresh {
    pub const DEFAULT: Self = Self { millihertz: 60_000 };
    pub const MIN: Self = Self { millihertz: 100 };
    pub const MAX: Self = Self { millihertz: 100_000_000 };

    /// The time between vblanks, rounded to the nearest nanosecond.
    pub fn period(self) -> Nanos {
        let rate = u64::from(self.millihertz.max(1));
        (1_000_000_000_000 + rate / 2) / rate
    }
}

pub fn monotonic() -> Nanos {
    read_clock(libc::CLOCK_MONOTONIC)
}

pub fn monotonic_raw() -> Nanos {
    read_clock(libc::CLOCK_MONOTONIC_RAW)
}

fn read_clock(clock: libc::clockid_t) -> Nanos {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a valid place for the answer.
    unsafe { libc::clock_gettime(clock, &mut time) };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}
