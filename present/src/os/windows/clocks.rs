//! The clock that Vulkan names.

use ash::vk::TimeDomainKHR;
use softswap_settings::time::Nanos;
use windows_sys::Win32::System::Performance::{QueryPerformanceCounter, QueryPerformanceFrequency};

use crate::time::HostClock;

pub const HOST_CLOCKS: &[HostClock] = &[(TimeDomainKHR::QUERY_PERFORMANCE_COUNTER, ticks)];

fn ticks() -> u64 {
    let mut ticks = 0;
    // SAFETY: a place for the answer.
    unsafe { QueryPerformanceCounter(&mut ticks) };
    ticks as u64
}

pub fn monotonic() -> Nanos {
    let mut per_second = 1;
    // SAFETY: a place for the answer.
    unsafe { QueryPerformanceFrequency(&mut per_second) };
    (u128::from(ticks()) * 1_000_000_000 / per_second as u128) as Nanos
}

/// Nothing adjusts the performance counter.
pub fn monotonic_raw() -> Nanos {
    monotonic()
}
