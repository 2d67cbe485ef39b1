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
