//! Units of time, and the system's clocks.

use ash::vk;
pub use softswap_settings::time::{Nanos, Refresh, nanos};

pub use crate::os::{HOST_CLOCKS, monotonic, monotonic_raw};

/// A time domain, and how to read it in its own unit.
pub type HostClock = (vk::TimeDomainKHR, fn() -> u64);

/// How to read a time domain, if it is one of this system's.
pub fn host_clock(domain: vk::TimeDomainKHR) -> Option<fn() -> u64> {
    HOST_CLOCKS.iter().find(|(listed, _)| *listed == domain).map(|(_, read)| *read)
}
