//! File names, and files that appear whole.
//!
//! A session's number is taken if the folder has a file of that session, or if somebody holds a
//! lock on that byte of the folder itself. The lock covers the time until the first file is
//! written, and unlike a marker file it cannot be left behind.

use std::collections::HashSet;
use std::ffi::CString;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

pub(super) struct Folder {
    path: PathBuf,
    handle: File,
    session: OnceLock<u32>,
}

impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        // The application may change its working directory.
        let path = std::path::absolute(path)?;
        fs::create_dir_all(&path)?;
        Ok(Self { handle: File::open(&path)?, path, session: OnceLock::new() })
    }

    pub fn file(&self, surface: u32, frame: u64, layer: u32) -> PathBuf {
        let session = *self.session.get_or_init(|| self.claim());
        let session = if session == 1 { String::new() } else { format!("session{session}-") };
        let surface = if surface == 1 { String::new() } else { format!("surface{surface}-") };
        let layer = if layer == 0 { String::new() } else { format!("-layer{layer}") };
        self.path.join(format!("{session}{surface}frame-{frame:06}{layer}.png"))
    }

    fn claim(&self) -> u32 {
        // Taking turns keeps two newcomers from both giving way. It is not needed for safety, so
        // a holder that is stopped is not waited for.
        for _ in 0..1000 {
            if self.flock(libc::LOCK_EX | libc::LOCK_NB) != Some(io::ErrorKind::WouldBlock) {
                break;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        let mut on_disk = self.sessions_on_disk();
        let mut session = 1;
        loop {
            if !on_disk.contains(&session) && self.reserve(session) {
                // Its last holder may have written and left since the folder was read.
                on_disk = self.sessions_on_disk();
                if !on_disk.contains(&session) {
                    break;
                }
            }
            self.byte_lock(libc::F_OFD_SETLK, libc::F_UNLCK, session);
            session += 1;
        }
        self.flock(libc::LOCK_UN);
        session
    }

    /// A folder takes only shared locks, so this takes one and then looks for another's. Where the
    /// file system has no locks, the files alone decide.
    fn reserve(&self, session: u32) -> bool {
        self.byte_lock(libc::F_OFD_SETLK, libc::F_RDLCK, session);
        self.byte_lock(libc::F_OFD_GETLK, libc::F_WRLCK, session) != Some(libc::F_RDLCK)
    }

    fn sessions_on_disk(&self) -> HashSet<u32> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        entries.filter_map(|entry| session_of(entry.file_name().to_str()?)).collect()
    }

    /// Returns the failure, if any.
    fn flock(&self, operation: i32) -> Option<io::ErrorKind> {
        // SAFETY: the descriptor is open.
        let status = unsafe { libc::flock(self.handle.as_raw_fd(), operation) };
        (status != 0).then(|| io::Error::last_os_error().kind())
    }

    /// Returns the kind of lock that the call reports.
    fn byte_lock(&self, command: i32, kind: i32, byte: u32) -> Option<i32> {
        // SAFETY: `flock` is plain integers.
        let mut lock: libc::flock = unsafe { std::mem::zeroed() };
        (lock.l_type, lock.l_start, lock.l_len) = (kind as _, byte as _, 1);
        // SAFETY: the descriptor is open, and both commands take a `flock`.
        let status = unsafe { libc::fcntl(self.handle.as_raw_fd(), command, &mut lock) };
        (status == 0).then_some(lock.l_type.into())
    }
}

/// The session in a name of the form `[sessionN-][surfaceN-]frame-NNNNNN[-layerN].png`. `None`
/// for any other name, which is a user's file.
pub fn session_of(name: &str) -> Option<u32> {
    let numbered = |part: &str, word: &str, digits: usize| {
        let number = part.strip_prefix(word).unwrap_or_default();
        number.len() >= digits && number.bytes().all(|byte| byte.is_ascii_digit())
    };
    let mut parts = name.strip_suffix(".png")?.split('-').peekable();
    let session = parts.next_if(|part| numbered(part, "session", 1));
    parts.next_if(|part| numbered(part, "surface", 1));
    parts.next_if_eq(&"frame")?;
    parts.next_if(|part| numbered(part, "", 6))?;
    parts.next_if(|part| numbered(part, "layer", 1));
    let session = session.map_or(Some(1), |part| part["session".len()..].parse().ok());
    session.filter(|_| parts.next().is_none())
}

/// Nobody sees the file until it is complete.
pub(super) fn write_whole(path: &Path, contents: &[u8]) -> io::Result<()> {
    write_nameless(path, contents).or_else(|_| {
        let partial = path.with_extension(format!("{:08x}.part", fastrand::u32(..)));
        let written = fs::write(&partial, contents).and_then(|()| fs::rename(&partial, path));
        written.inspect_err(|_| drop(fs::remove_file(&partial)))
    })
}

/// Leaves nothing behind even if the process is killed, but not every file system can do it.
fn write_nameless(path: &Path, contents: &[u8]) -> io::Result<()> {
    let folder = path.parent().ok_or(io::ErrorKind::InvalidInput)?;
    let mut file = OpenOptions::new().write(true).custom_flags(libc::O_TMPFILE).open(folder)?;
    file.write_all(contents)?;
    let from = CString::new(format!("/proc/self/fd/{}", file.as_raw_fd()))?;
    let to = CString::new(path.as_os_str().as_bytes())?;
    let here = libc::AT_FDCWD;
    // SAFETY: both paths are C strings that outlive the call.
    match unsafe { libc::linkat(here, from.as_ptr(), here, to.as_ptr(), libc::AT_SYMLINK_FOLLOW) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
