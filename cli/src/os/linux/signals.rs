//! The signal calls that the standard library lacks.

use std::mem::MaybeUninit;

use rustix::process::Signal;

use super::front::Received;

#[derive(Clone, Copy)]
pub struct SignalSet(libc::sigset_t);

impl SignalSet {
    pub fn of(signals: &[Signal]) -> Self {
        let mut set = MaybeUninit::uninit();
        // SAFETY: sigemptyset initialises the set before its other uses.
        unsafe {
            libc::sigemptyset(set.as_mut_ptr());
            for signal in signals {
                libc::sigaddset(set.as_mut_ptr(), signal.as_raw());
            }
            Self(set.assume_init())
        }
    }

    /// Blocks exactly these on the calling thread.
    pub fn block(&self) {
        // SAFETY: the set is initialised, and the old one is not asked for.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, std::ptr::null_mut()) };
    }

    /// Waits for one of these, which must be blocked. `None` if interrupted.
    pub fn wait(&self) -> Option<Received> {
        // SAFETY: zeros are a valid siginfo_t, and both pointers outlive the call.
        let (number, details) = unsafe {
            let mut details: libc::siginfo_t = std::mem::zeroed();
            (libc::sigwaitinfo(&self.0, &mut details), details)
        };
        let signal = Signal::from_named_raw(number)?;
        let has_key = signal == Signal::INT || signal == Signal::QUIT;
        Some(Received { signal, typed: has_key && details.si_code == libc::SI_KERNEL })
    }
}

/// An ignored SIGCHLD is inherited, and would discard every child's status.
pub fn keep_exit_statuses() {
    // SAFETY: the default action involves no handler.
    unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
}
