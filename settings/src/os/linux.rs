//! Linux.

use std::ffi::CStr;

pub const NULL_DEVICE: &str = "/dev/null";
pub const PLACES_FOR_TRACE: &str = "a file, or /dev/stdout to share it";

/// Those of ours that belong to another system.
pub const FOREIGN_EXTENSIONS: &[&CStr] = &[ash::khr::win32_surface::NAME];

/// While this lives, a write by this thread to a closed pipe or socket is only an error: the
/// signal's handler is the application's.
pub struct NoSigpipe {
    /// Unless the thread had it blocked already.
    blocked: Option<libc::sigset_t>,
}

impl NoSigpipe {
    #[expect(clippy::new_without_default, reason = "it changes the thread")]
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
