//! All that this library asks of Linux and the C library. None of it comes back through our hooks,
//! or changes `errno`.

pub mod condition;
mod file;
pub mod linking;
pub mod memory;
pub mod objects;
pub mod signals;
pub mod tasks;
pub mod timer;

use std::ffi::{CStr, c_int, c_long};
use std::sync::atomic::AtomicU32;

use libc::{clockid_t, pid_t, timespec};

use crate::Nanos;
use crate::clocks::{from_timespec, to_timespec};
use linking::Next;
pub(crate) use linking::at_load;

static SYSCALL: Next = Next::new("syscall\0");
static CLOCK_GETTIME: Next = Next::new("clock_gettime\0");

at_load! {
    SYSCALL.address();
    CLOCK_GETTIME.address();
}

pub fn errno() -> c_int {
    // SAFETY: each thread has its own, for as long as it lives.
    unsafe { *libc::__errno_location() }
}

pub fn set_errno(error: c_int) {
    // SAFETY: as in `errno`.
    unsafe { *libc::__errno_location() = error };
}

/// Unlike the C library's wrappers, this is no cancellation point. The error is `errno`'s.
///
/// # Safety
/// The arguments suit the call.
unsafe fn system_call<const N: usize>(number: c_long, given: [usize; N]) -> Result<usize, c_int> {
    let [a, b, c, d, e, f] = std::array::from_fn(|index| given.get(index).copied().unwrap_or(0));
    // SAFETY: the function's type.
    let syscall = unsafe { SYSCALL.get::<unsafe extern "C" fn(c_long, ...) -> c_long>() };
    let before = errno();
    // SAFETY: the caller's promise.
    let result = unsafe { syscall.ok_or(libc::ENOSYS)?(number, a, b, c, d, e, f) };
    let error = errno();
    set_errno(before);
    usize::try_from(result).map_err(|_| error)
}

/// A reference as a system call's argument.
fn address<T>(value: *const T) -> usize {
    value.expose_provenance()
}

#[inline]
pub fn read_real_clock(id: clockid_t) -> Nanos {
    let mut time = to_timespec(0);
    // SAFETY: the function's type.
    if let Some(read) = unsafe { CLOCK_GETTIME.get::<extern "C" fn(clockid_t, &mut timespec)>() } {
        read(id, &mut time);
    }
    from_timespec(&time).unwrap_or(0)
}

pub fn real_time() -> Nanos {
    read_real_clock(libc::CLOCK_MONOTONIC)
}

/// It moves every few milliseconds, and is the cheapest to read.
#[inline]
pub fn coarse_real_time() -> Nanos {
    read_real_clock(libc::CLOCK_MONOTONIC_COARSE)
}

pub fn processor_time() -> Nanos {
    read_real_clock(libc::CLOCK_PROCESS_CPUTIME_ID)
}

pub fn process_id() -> pid_t {
    // SAFETY: it takes nothing and cannot fail.
    unsafe { libc::getpid() }
}

/// A number for this process's PID namespace.
pub fn namespace() -> Option<u64> {
    let mut name = [0_u8; 32];
    // SAFETY: the path is terminated, and the buffer is as long as we say.
    let length = unsafe {
        libc::readlink(c"/proc/self/ns/pid".as_ptr(), name.as_mut_ptr().cast(), name.len())
    };
    file::number(
        name.get(..usize::try_from(length).ok()?)?.strip_prefix(b"pid:[")?.strip_suffix(b"]")?,
    )
}

pub fn thread_id() -> pid_t {
    // SAFETY: it takes nothing.
    unsafe { system_call(libc::SYS_gettid, []) }.unwrap_or(0) as pid_t
}

pub fn give_way() {
    // SAFETY: it takes nothing.
    let _ = unsafe { system_call(libc::SYS_sched_yield, []) };
}

/// A signal may end it early.
pub fn sleep(span: Nanos) {
    if span > 0 {
        wait_while_equal(&AtomicU32::new(0), 0, span);
    }
}

pub fn wait_while_equal(word: &AtomicU32, value: u32, span: Nanos) {
    let span = to_timespec(span);
    let arguments = [address(word), libc::FUTEX_WAIT as usize, value as usize, address(&span)];
    // SAFETY: the word and the span outlive the call.
    let _ = unsafe { system_call(libc::SYS_futex, arguments) };
}

pub fn wake(word: &AtomicU32) {
    // SAFETY: the word outlives the call.
    let _ = unsafe { system_call(libc::SYS_futex, [address(word), libc::FUTEX_WAKE as usize, 1]) };
}

/// The process at the other end of a local socket.
pub fn peer_of(socket: c_int) -> Option<pid_t> {
    let mut peer = libc::ucred { pid: 0, uid: 0, gid: 0 };
    let mut size = size_of_val(&peer) as libc::socklen_t;
    let (level, option) = (libc::SOL_SOCKET as usize, libc::SO_PEERCRED as usize);
    let arguments =
        [socket as usize, level, option, address(&raw mut peer), address(&raw mut size)];
    // SAFETY: the option's type, and its size.
    unsafe { system_call(libc::SYS_getsockopt, arguments) }.ok()?;
    (peer.pid > 0).then_some(peer.pid)
}

fn with_variable<T>(name: &CStr, read: impl FnOnce(&CStr) -> Option<T>) -> Option<T> {
    // SAFETY: the name is terminated.
    let value = unsafe { libc::getenv(name.as_ptr()) };
    // SAFETY: so is a value.
    (!value.is_null()).then(|| unsafe { CStr::from_ptr(value) }).and_then(read)
}

pub fn number_in_environment(name: &CStr) -> Option<u64> {
    with_variable(name, |value| value.to_str().ok()?.parse().ok())
}

pub fn after_fork_in_child(step: extern "C" fn()) {
    // SAFETY: a preloaded library is never unloaded.
    unsafe { libc::pthread_atfork(None, None, Some(step)) };
}

/// Starts a thread that takes none of the application's signals. False if it could not.
pub fn spawn(name: &str, body: fn()) -> bool {
    let _blocked = signals::Blocked::new();
    std::thread::Builder::new().name(name.into()).spawn(body).is_ok()
}
