//! Asking for the time.

use std::ffi::c_int;

use libc::{clock_t, clockid_t, time_t, timespec, timeval};

use super::{Opaque, Out, put};
use crate::clocks::{Clock, to_timespec, to_timeval};
use crate::os::linking::{Caller, export_with_caller};
use crate::{MICROSECOND, Nanos, SECOND, callers, os};

const TIME_UTC: c_int = 1;

hooks! {
    fn clock_gettime(id: clockid_t, out: Out<'_, timespec>) -> c_int {
        out?.set(to_timespec(Clock::of(id)?.read()));
        Some(0)
    }

    fn gettimeofday(out: Out<'_, timeval>, zone: Opaque) -> c_int {
        let result = if zone.0.is_null() { 0 } else { next(out, zone) };
        put(out, to_timeval(Clock::Wall.read()));
        Some(result)
    }

    fn time(out: Out<'_, time_t>) -> time_t {
        let seconds = (Clock::Wall.read() / SECOND) as time_t;
        put(out, seconds);
        Some(seconds)
    }

    fn timespec_get(out: Out<'_, timespec>, base: c_int) -> c_int {
        out.filter(|_| base == TIME_UTC)?.set(to_timespec(Clock::Wall.read()));
        Some(base)
    }

    fn clock() -> clock_t {
        Some((Clock::Processor.read() / MICROSECOND) as clock_t)
    }
}

// C++ reads the clock inside its library, but waits in code that is inlined into the caller. A
// renderer would get its deadlines from one clock and wait for them on the other.
export_with_caller!("_ZNSt6chrono3_V212steady_clock3nowEv", steady_clock);
export_with_caller!("_ZNSt3__16chrono12steady_clock3nowEv", steady_clock);
export_with_caller!("_ZNSt6chrono3_V212system_clock3nowEv", system_clock);

extern "C" fn steady_clock(caller: Caller) -> Nanos {
    read_for(caller, libc::CLOCK_MONOTONIC)
}

extern "C" fn system_clock(caller: Caller) -> Nanos {
    read_for(caller, libc::CLOCK_REALTIME)
}

fn read_for(caller: Caller, id: clockid_t) -> Nanos {
    let clock = Clock::of(id).filter(|_| !callers::keeps_real_time(caller.address()));
    clock.map_or_else(|| os::read_real_clock(id), Clock::read)
}
