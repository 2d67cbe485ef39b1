//! Files and locks.

use std::collections::HashMap;
use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::os::windows::fs::FileExt;
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::path::Path;
use std::ptr::null;

use parking_lot::Mutex;
use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_ALREADY_EXISTS, FALSE, GetLastError, SetLastError,
};
use windows_sys::Win32::Storage::FileSystem::{LOCKFILE_EXCLUSIVE_LOCK, LockFileEx};
use windows_sys::Win32::System::IO::OVERLAPPED;
use windows_sys::Win32::System::Threading::CreateEventA;

use super::own;

pub fn read_at(file: &File, into: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(into, offset)
}

/// Waits for a lock that stops only others who ask for it. Windows enforces its locks, so this one is
/// on a byte far beyond the end of any file.
pub fn lock_file(path: &Path) -> Option<File> {
    let file = File::open(path).ok()?;
    let mut place = OVERLAPPED::default();
    place.Anonymous.Anonymous.OffsetHigh = 1 << 30;
    // SAFETY: the handle is open and synchronous, so the call is done with `place` when it returns.
    let locked =
        unsafe { LockFileEx(file.as_raw_handle(), LOCKFILE_EXCLUSIVE_LOCK, 0, 1, 0, &mut place) };
    (locked != 0).then_some(file)
}

/// No path names one here.
pub fn standard_stream(_: &Path) -> Option<File> {
    None
}

/// Every file has a name here.
pub fn write_nameless(_: &Path, _: &[u8]) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Locks on a folder that end with this value or its process, and leave no file behind. Each is a
/// kernel object, named after the folder.
pub struct FolderLocks {
    folder: u64,
    held: Mutex<HashMap<u32, OwnedHandle>>,
}

impl FolderLocks {
    pub fn open(folder: &Path) -> io::Result<Self> {
        let mut hasher = DefaultHasher::new();
        folder.canonicalize()?.hash(&mut hasher);
        Ok(Self { folder: hasher.finish(), held: Mutex::default() })
    }

    /// Of two that reserve a number at once, one succeeds, so nobody need take turns.
    pub fn try_take_turn(&self) -> bool {
        true
    }

    pub fn end_turn(&self) {}

    /// Where no object can be made, the files alone decide.
    pub fn reserve(&self, number: u32) -> bool {
        let name = format!("Global\\softswap-capture-{:x}-{number}\0", self.folder);
        // SAFETY: the name ends in a zero, and the handle is new.
        let (event, status) = unsafe {
            SetLastError(0);
            (own(CreateEventA(null(), FALSE, FALSE, name.as_ptr())), GetLastError())
        };
        // Another user's object cannot be opened. Were every number refused so, none would be found.
        if status == ERROR_ALREADY_EXISTS || (status == ERROR_ACCESS_DENIED && number < 1000) {
            return false;
        }
        self.held.lock().extend(event.map(|event| (number, event)));
        true
    }

    pub fn give_up(&self, number: u32) {
        self.held.lock().remove(&number);
    }
}
