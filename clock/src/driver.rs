//! What the driver looks up with `dlsym`. Times are nanoseconds on the application's
//! `CLOCK_MONOTONIC`.

use std::ffi::c_void;

use crate::clocks::Clock;
use crate::wait::{self, Deadline};
use crate::{Nanos, callers, loading, os, shared};

/// When the run began. Vblanks that count from here fall at the same times in every run.
#[unsafe(no_mangle)]
extern "C" fn softswap_clock_origin() -> Nanos {
    Clock::Monotonic.origin()
}

/// Unlike the application's reads, this never counts as spinning.
#[unsafe(no_mangle)]
extern "C" fn softswap_clock_now() -> Nanos {
    Clock::Monotonic.origin().saturating_add(shared::get().now())
}

/// Returns when every wait with an earlier deadline has ended, and all that it woke sleeps again.
#[unsafe(no_mangle)]
extern "C" fn softswap_clock_sleep_until(time: Nanos) {
    let deadline = Deadline(time.saturating_sub(Clock::Monotonic.origin()));
    if deadline.left() > 0 {
        wait::sleep_until(deadline);
    }
}

/// Until the matching release, the calling thread counts as working although it sleeps.
#[unsafe(no_mangle)]
extern "C" fn softswap_clock_hold() {
    if !shared::is_outsider() {
        shared::get().holds.add(os::process_id());
    }
}

#[unsafe(no_mangle)]
extern "C" fn softswap_clock_release() {
    if !shared::is_outsider() {
        shared::get().holds.remove(os::process_id());
    }
}

/// Gives real time to the library that holds `address`, and to the loader.
#[unsafe(no_mangle)]
extern "C" fn softswap_clock_exempt(address: *const c_void) {
    callers::exempt(address.addr());
}

/// For an engine's first swapchain: skips to a round time.
#[unsafe(no_mangle)]
extern "C" fn softswap_clock_align() {
    loading::align(shared::get());
}

/// For an engine's first acquire.
#[unsafe(no_mangle)]
extern "C" fn softswap_clock_end_loading() {
    loading::end(shared::get());
}

/// How much of the time so far had to follow the real clock.
#[unsafe(no_mangle)]
extern "C" fn softswap_clock_drift() -> Nanos {
    shared::get().drift()
}
