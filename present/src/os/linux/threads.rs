//! Signal masks, timer slack and the identity of a thread.

use std::mem::MaybeUninit;

pub type ThreadMark = libc::pthread_t;

/// Not Rust's thread id, since an exiting thread's locals are already destroyed.
pub fn this_thread() -> ThreadMark {
    // SAFETY: it has no precondition.
    unsafe { libc::pthread_self() }
}

/// A thread that `start` makes inherits the mask.
pub fn with_signals_blocked<T>(start: impl FnOnce() -> T) -> T {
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
    let thread = start();
    // SAFETY: `before` was initialised above.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, before.as_ptr(), std::ptr::null_mut()) };
    thread
}

/// Makes the calling thread's timed waits end on time: Linux lets them run 50 µs over by default.
pub fn wake_promptly() {
    // SAFETY: this option takes a number and affects only the calling thread.
    unsafe { libc::prctl(libc::PR_SET_TIMERSLACK, 1 as libc::c_ulong) };
}
