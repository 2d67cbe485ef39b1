//! Keeps one run from clearing a file or folder that another is writing to.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::windows::io::OwnedHandle;

use windows_sys::Win32::System::Threading::CreateEventW;

use super::files;
use super::handles::{owned, wide};

/// An event's name, which vanishes with its process. A lock on the file would shut the driver out.
pub struct Claim {
    _name: Option<OwnedHandle>,
    /// Stops the file's number from being reused.
    _file: File,
}

impl Claim {
    /// `None` if another run has it.
    pub fn on(file: File) -> io::Result<Option<Self>> {
        let (volume, number) = files::identity_of(&file)?;
        let name = wide(&format!(r"Global\softswap-claim-{volume}-{number}"));
        // SAFETY: the name outlives the call, and the handle is new.
        let event = unsafe { owned(CreateEventW(std::ptr::null(), 0, 0, name.as_ptr())) };
        let is_taken = io::Error::last_os_error().kind() == ErrorKind::AlreadyExists;
        // A sandbox may forbid the name, which is no reason to refuse the run.
        Ok((!is_taken).then(|| Self { _name: event.ok(), _file: file }))
    }
}
