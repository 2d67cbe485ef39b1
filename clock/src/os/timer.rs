//! The kernel's side of a timer descriptor.

use std::ffi::c_int;

use libc::{clockid_t, itimerspec};

use super::file::{File, labelled_number};
use super::{address, system_call};
use crate::clocks::to_timespec;

const TFD_IOC_SET_TICKS: usize = 0x4008_5400;

/// `None` unless the descriptor is a timer.
fn describe(descriptor: c_int, label: &[u8]) -> Option<u64> {
    let file = File::at(format_args!("/proc/thread-self/fdinfo/{descriptor}")).ok()?;
    labelled_number(&file, label)
}

pub fn clock_of(descriptor: c_int) -> Option<clockid_t> {
    describe(descriptor, b"clockid:")?.try_into().ok()
}

/// False if the descriptor is no longer a timer.
pub fn add_expirations(descriptor: c_int, count: u64) -> bool {
    let Some(unread) = describe(descriptor, b"ticks:") else { return false };
    let (descriptor, ticks) = (descriptor as usize, unread.saturating_add(count));
    let at_once = itimerspec { it_interval: to_timespec(0), it_value: to_timespec(1) };
    // SAFETY: each call's argument, which outlives it. A kernel without checkpoints lacks the
    // first, and then counts one expiration.
    unsafe {
        system_call(libc::SYS_ioctl, [descriptor, TFD_IOC_SET_TICKS, address(&ticks)])
            .or_else(|_| system_call(libc::SYS_timerfd_settime, [descriptor, 0, address(&at_once)]))
            .is_ok()
    }
}
