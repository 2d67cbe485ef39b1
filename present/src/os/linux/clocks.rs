//! The clocks that Vulkan names.

use ash::vk::TimeDomainKHR;
use softswap_settings::time::Nanos;

use crate::time::HostClock;

pub const HOST_CLOCKS: &[HostClock] = &[
    (TimeDomainKHR::CLOCK_MONOTONIC, monotonic),
    (TimeDomainKHR::CLOCK_MONOTONIC_RAW, monotonic_raw),
];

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
