//! `syscall`, through which Rust, GLib, Qt and C++ wait on futexes.

use std::ffi::{c_int, c_long};

use libc::{CLOCK_MONOTONIC, CLOCK_REALTIME, timespec};

use super::descriptors::{epoll_pwait, epoll_pwait2, ppoll};
use super::locks::{setting_errno, within};
use super::reads::{clock_gettime, gettimeofday};
use super::sleeps::{clock_nanosleep, nanosleep};
use super::timers::{timerfd_create, timerfd_gettime, timerfd_settime};
use super::{In, Opaque, fail};

const FUTEX_LOCK_PI2: c_int = 13;

impl Opaque {
    fn int(self) -> c_int {
        self.0.addr() as c_int
    }

    fn of(time: In<'_, timespec>) -> Self {
        time.map_or(Self::NULL, |time| Self(std::ptr::from_ref(time).cast_mut().cast()))
    }

    /// # Safety
    /// The system call takes a pointer to a `T` here.
    unsafe fn to<'a, T>(self) -> Option<&'a T> {
        // SAFETY: the caller's promise.
        unsafe { self.0.cast::<T>().as_ref() }
    }
}

/// A wake between two slices is not lost: wakers change the word first, which ends the next slice.
fn futex([word, operation, value, time, other, bits]: [Opaque; 6]) -> Option<c_long> {
    let call = |time: In<'_, _>| {
        syscall::next(libc::SYS_futex, word, operation, value, Opaque::of(time), other, bits)
    };
    let is_wall = operation.int() & libc::FUTEX_CLOCK_REALTIME != 0;
    let id = match operation.int() & libc::FUTEX_CMD_MASK {
        libc::FUTEX_WAIT => None,
        libc::FUTEX_LOCK_PI => Some(CLOCK_REALTIME),
        libc::FUTEX_WAIT_BITSET | libc::FUTEX_WAIT_REQUEUE_PI | FUTEX_LOCK_PI2 => {
            Some(if is_wall { CLOCK_REALTIME } else { CLOCK_MONOTONIC })
        }
        _ => return None,
    };
    // SAFETY: these operations take a timeout.
    let time = unsafe { time.to() };
    id.map_or_else(|| within(time, libc::ETIMEDOUT, call), |id| setting_errno(id, time, call))
}

fn futex_waitv([words, count, flags, time, id, _]: [Opaque; 6]) -> Option<c_long> {
    // SAFETY: the call takes a timeout there.
    setting_errno(id.int(), unsafe { time.to() }, |time| {
        syscall::next(
            libc::SYS_futex_waitv,
            words,
            count,
            flags,
            Opaque::of(time),
            id,
            Opaque::NULL,
        )
    })
}

/// The calls for which the C library has a function with the same arguments.
fn as_function(number: c_long, [a, b, c, d, e, _]: [Opaque; 6]) -> Option<c_int> {
    // SAFETY: each pointer has the type that the function of the same name declares.
    unsafe {
        match number {
            libc::SYS_clock_gettime => clock_gettime::answer(a.int(), b.to()),
            libc::SYS_gettimeofday => gettimeofday::answer(a.to(), b),
            libc::SYS_nanosleep => nanosleep::answer(a.to(), b.to()),
            libc::SYS_clock_nanosleep => clock_nanosleep::answer(a.int(), b.int(), c.to(), d.to())
                .map(|error| if error == 0 { 0 } else { fail(error) }),
            libc::SYS_ppoll => ppoll::answer(a, b.int() as libc::nfds_t, c.to(), d.to()),
            libc::SYS_epoll_pwait => epoll_pwait::answer(a.int(), b, c.int(), d.int(), e.to()),
            libc::SYS_epoll_pwait2 => epoll_pwait2::answer(a.int(), b, c.int(), d.to(), e.to()),
            libc::SYS_timerfd_create => timerfd_create::answer(a.int(), b.int()),
            libc::SYS_timerfd_settime => timerfd_settime::answer(a.int(), b.int(), c.to(), d.to()),
            libc::SYS_timerfd_gettime => timerfd_gettime::answer(a.int(), b.to()),
            _ => None,
        }
    }
}

hooks! {
    // On Linux, variable arguments are passed as fixed ones are. The C library too reads all six.
    fn syscall(number: c_long, a: Opaque, b: Opaque, c: Opaque, d: Opaque, e: Opaque, f: Opaque) -> c_long {
        let arguments = [a, b, c, d, e, f];
        match number {
            libc::SYS_futex => futex(arguments),
            libc::SYS_futex_waitv => futex_waitv(arguments),
            _ => as_function(number, arguments).map(c_long::from),
        }
    }
}
