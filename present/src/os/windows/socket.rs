//! A stream to the command, by the path of a named pipe.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use windows_sys::Win32::Foundation::ERROR_PIPE_BUSY;
use windows_sys::Win32::Storage::FileSystem::SECURITY_ANONYMOUS;
use windows_sys::Win32::System::IO::CancelIoEx;

const STEP: Duration = Duration::from_millis(1);
/// A pipe has no backlog: it is busy from one connection until its listener makes the next instance.
const STEPS_WHILE_BUSY: u32 = 500;

pub struct LocalSocket {
    pipe: File,
    sending: Mutex<()>,
    is_shut: AtomicBool,
}

impl LocalSocket {
    /// Waits only a moment for a listener that is stopped.
    pub fn connect(path: &Path) -> io::Result<Self> {
        let mut steps = 0..STEPS_WHILE_BUSY;
        loop {
            match OpenOptions::new().write(true).security_qos_flags(SECURITY_ANONYMOUS).open(path) {
                Err(error)
                    if error.raw_os_error() == Some(ERROR_PIPE_BUSY as i32)
                        && steps.next().is_some() =>
                {
                    std::thread::sleep(STEP)
                }
                pipe => {
                    return Ok(Self {
                        pipe: pipe?,
                        sending: Mutex::new(()),
                        is_shut: false.into(),
                    });
                }
            }
        }
    }

    /// Sends all of it.
    pub fn send(&self, bytes: &[u8]) -> io::Result<()> {
        let _sending = self.sending.lock();
        if self.is_shut.load(Ordering::Relaxed) {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        (&self.pipe).write_all(bytes)
    }

    /// Ends a send that waits.
    pub fn shut_down(&self) {
        self.is_shut.store(true, Ordering::Relaxed);
        // A write that is just about to begin escapes one cancellation.
        while self.sending.try_lock_for(STEP).is_none() {
            // SAFETY: the handle is open.
            unsafe { CancelIoEx(self.pipe.as_raw_handle(), std::ptr::null()) };
        }
    }
}
