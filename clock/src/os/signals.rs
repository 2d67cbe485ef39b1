//! The calling thread's signal mask.

use libc::sigset_t;

/// While this lives, signals wait for a call that is given `before` as its mask. So none is
/// handled between two slices of a wait, where it would interrupt nothing.
pub struct Blocked {
    pub before: sigset_t,
}

impl Blocked {
    pub fn new() -> Self {
        // SAFETY: a set is plain data, and both outlive the calls.
        unsafe {
            let (mut all, mut before) = (std::mem::zeroed(), std::mem::zeroed());
            libc::sigfillset(&mut all);
            // A fault must still reach the application's crash handler, or its sandbox's.
            for fault in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGSYS] {
                libc::sigdelset(&mut all, fault);
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut before);
            Self { before }
        }
    }
}

impl Drop for Blocked {
    fn drop(&mut self) {
        let error = super::errno();
        // SAFETY: the set was filled in by `new`.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.before, std::ptr::null_mut()) };
        super::set_errno(error);
    }
}
