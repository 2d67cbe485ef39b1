//! Threads that behave themselves in someone else's process.

use std::io;
use std::mem::MaybeUninit;
use std::thread::{Builder, JoinHandle};

/// The name of a thread that exists only in a process parked by the `hold-after` setting. It tells
/// a supervisor so when the trace cannot, as on a full disk.
pub const HELD: &str = "softswap-held";

/// Starts a thread that takes none of the application's signals.
pub fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    let mut blocked = MaybeUninit::uninit();
    let mut before = MaybeUninit::uninit();
    // SAFETY: sigfillset initialises `blocked`, and pthread_sigmask `before`.
    unsafe {
        libc::sigfillset(blocked.as_mut_ptr());
        // A fault must still reach the application's crash handler.
        for fault in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGSYS] {
            libc::sigdelset(blocked.as_mut_ptr(), fault);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, blocked.as_ptr(), before.as_mut_ptr());
    }
    let thread = Builder::new().name(name.to_owned()).spawn(body);
    // SAFETY: `before` was initialised above.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, before.as_ptr(), std::ptr::null_mut()) };
    thread
}

/// Makes the calling thread's timed waits end on time: Linux lets them run 50 µs over by default.
pub fn wake_promptly() {
    // SAFETY: this option takes a number and affects only the calling thread.
    unsafe { libc::prctl(libc::PR_SET_TIMERSLACK, 1 as libc::c_ulong) };
}
