//! Threads that behave themselves in someone else's process.

use std::io;
use std::mem::MaybeUninit;
use std::thread::{Builder, JoinHandle};

/// The name of a thread that exists only in a process parked by the `hold-after` setting. It tells
/// a supervisor so when the trace cannot, as on a full disk.
pub const HELD: &str = "softswap-held";

/// Starts a thread that takes none of the application's signals.
pub fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    with_signals_blocked(|| Builder::new().name(name.to_owned()).spawn(body))
}

/// Whether this is the calling thread. Ours end when they find that their handle has been taken.
pub fn is_current(thread: &Option<JoinHandle<()>>) -> bool {
    thread.as_ref().is_some_and(|thread| thread.thread().id() == std::thread::current().id())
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

/// While this lives, a write by this thread to a closed pipe or socket is only an error: the
/// signal's handler is the application's.
pub(crate) struct NoSigpipe {
    /// Unless the thread had it blocked already.
    blocked: Option<libc::sigset_t>,
}

impl NoSigpipe {
    pub fn new() -> Self {
        // SAFETY: both sets are initialised before they are read.
        unsafe {
            let (mut pipe, mut before) = (std::mem::zeroed(), std::mem::zeroed());
            libc::sigemptyset(&mut pipe);
            libc::sigaddset(&mut pipe, libc::SIGPIPE);
            libc::pthread_sigmask(libc::SIG_BLOCK, &pipe, &mut before);
            Self { blocked: (libc::sigismember(&before, libc::SIGPIPE) == 0).then_some(pipe) }
        }
    }
}

impl Drop for NoSigpipe {
    fn drop(&mut self) {
        let Some(pipe) = &self.blocked else { return };
        // SAFETY: the set is initialised, and a zeroed timespec means no waiting.
        unsafe {
            libc::sigtimedwait(pipe, std::ptr::null_mut(), &std::mem::zeroed());
            libc::pthread_sigmask(libc::SIG_UNBLOCK, pipe, std::ptr::null_mut());
        }
    }
}
