//! Files and locks.

use std::ffi::CString;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;

pub fn read_at(file: &File, into: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(into, offset)
}

/// Waits for a lock that stops only others who ask for it. It is on a descriptor of its own, since
/// other processes may share standard output's.
pub fn lock_file(path: &Path) -> Option<File> {
    OpenOptions::new().append(true).open(path).ok().filter(|file| file.lock().is_ok())
}

/// Standard output or standard error, if that is what `path` names.
pub fn standard_stream(path: &Path) -> Option<File> {
    let copy = match path.to_str()? {
        "/dev/stdout" => io::stdout().as_fd().try_clone_to_owned(),
        "/dev/stderr" => io::stderr().as_fd().try_clone_to_owned(),
        _ => return None,
    };
    copy.ok().map(File::from)
}

/// Leaves nothing behind even if the process is killed, but not every file system can do it.
pub fn write_nameless(path: &Path, contents: &[u8]) -> io::Result<()> {
    let folder = path.parent().ok_or(io::ErrorKind::InvalidInput)?;
    let mut file = OpenOptions::new().write(true).custom_flags(libc::O_TMPFILE).open(folder)?;
    file.write_all(contents)?;
    let from = CString::new(format!("/proc/thread-self/fd/{}", file.as_raw_fd()))?;
    let to = CString::new(path.as_os_str().as_bytes())?;
    let here = libc::AT_FDCWD;
    // SAFETY: both paths are C strings that outlive the call.
    match unsafe { libc::linkat(here, from.as_ptr(), here, to.as_ptr(), libc::AT_SYMLINK_FOLLOW) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Locks on a folder that end with this value or its process, and leave no file behind.
pub struct FolderLocks(File);

impl FolderLocks {
    pub fn open(folder: &Path) -> io::Result<Self> {
        File::open(folder).map(Self)
    }

    /// False while it is somebody else's turn.
    pub fn try_take_turn(&self) -> bool {
        self.flock(libc::LOCK_EX | libc::LOCK_NB) != Some(io::ErrorKind::WouldBlock)
    }

    pub fn end_turn(&self) {
        self.flock(libc::LOCK_UN);
    }

    /// A folder takes only shared locks, so this takes one and then looks for another's. Where the
    /// file system has no locks, the files alone decide.
    pub fn reserve(&self, number: u32) -> bool {
        self.byte_lock(libc::F_OFD_SETLK, libc::F_RDLCK, number);
        self.byte_lock(libc::F_OFD_GETLK, libc::F_WRLCK, number) != Some(libc::F_RDLCK)
    }

    pub fn give_up(&self, number: u32) {
        self.byte_lock(libc::F_OFD_SETLK, libc::F_UNLCK, number);
    }

    /// Returns the failure, if any.
    fn flock(&self, operation: i32) -> Option<io::ErrorKind> {
        // SAFETY: the descriptor is open.
        let status = unsafe { libc::flock(self.0.as_raw_fd(), operation) };
        (status != 0).then(|| io::Error::last_os_error().kind())
    }

    /// Returns the kind of lock that the call reports.
    fn byte_lock(&self, command: i32, kind: i32, byte: u32) -> Option<i32> {
        // SAFETY: `flock` is plain integers.
        let mut lock: libc::flock = unsafe { std::mem::zeroed() };
        (lock.l_type, lock.l_start, lock.l_len) = (kind as _, byte as _, 1);
        // SAFETY: the descriptor is open, and both commands take a `flock`.
        let status = unsafe { libc::fcntl(self.0.as_raw_fd(), command, &mut lock) };
        (status == 0).then_some(lock.l_type.into())
    }
}
