//! Local sockets, as named pipes that the driver writes to.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::windows::io::{AsRawHandle, FromRawHandle};
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use windows_sys::Win32::Foundation::{ERROR_PIPE_BUSY, INVALID_HANDLE_VALUE};
use windows_sys::Win32::Storage::FileSystem::{FILE_FLAG_FIRST_PIPE_INSTANCE, PIPE_ACCESS_DUPLEX};
use windows_sys::Win32::System::Pipes::{
    ConnectNamedPipe, CreateNamedPipeW, DisconnectNamedPipe, GetNamedPipeClientProcessId,
    PIPE_REJECT_REMOTE_CLIENTS, PIPE_UNLIMITED_INSTANCES, PeekNamedPipe,
};

use super::handles::{checked, wide};

const ROOM: u32 = 1 << 20;
/// A read that waits cannot be told to finish what has come and then stop, so reading polls.
const POLL: Duration = Duration::from_millis(2);

/// An address that is the run's own, as its scratch folder is.
pub fn socket_path(scratch: &Path, name: &str) -> PathBuf {
    let run = scratch.file_name().unwrap_or_default().display();
    format!(r"\\.\pipe\{run}-{name}").into()
}

#[derive(Clone)]
pub struct LocalListener {
    path: PathBuf,
    /// The instance that the next client gets.
    waiting: Arc<Mutex<File>>,
}

fn new_instance(path: &Path, flags: u32) -> io::Result<File> {
    let (name, flags) = (wide(&path.to_string_lossy()), PIPE_ACCESS_DUPLEX | flags);
    let (mode, most) = (PIPE_REJECT_REMOTE_CLIENTS, PIPE_UNLIMITED_INSTANCES);
    // SAFETY: the name outlives the call, and the handle is new.
    unsafe {
        match CreateNamedPipeW(name.as_ptr(), flags, mode, most, 0, ROOM, 0, null()) {
            INVALID_HANDLE_VALUE => Err(io::Error::last_os_error()),
            pipe => Ok(File::from_raw_handle(pipe)),
        }
    }
}

impl LocalListener {
    pub fn bind(path: &Path) -> io::Result<Self> {
        let first = new_instance(path, FILE_FLAG_FIRST_PIPE_INSTANCE)?;
        Ok(Self { path: path.into(), waiting: Arc::new(first.into()) })
    }

    pub fn try_clone(&self) -> io::Result<Self> {
        Ok(self.clone())
    }

    pub fn incoming(&self) -> impl Iterator<Item = io::Result<LocalStream>> {
        std::iter::from_fn(|| self.accept().transpose())
    }

    /// `None` once this process has itself connected.
    fn accept(&self) -> io::Result<Option<LocalStream>> {
        let (mut waiting, mut client) = (self.waiting.lock(), 0);
        // SAFETY: the handle is open and synchronous, and there is a place for the answer.
        unsafe {
            // It fails if the client came first, which is as good.
            ConnectNamedPipe(waiting.as_raw_handle(), null_mut());
            GetNamedPipeClientProcessId(waiting.as_raw_handle(), &mut client);
        }
        if client == std::process::id() {
            return Ok(None);
        }
        let pipe = std::mem::replace(&mut *waiting, new_instance(&self.path, 0)?);
        Ok(Some(LocalStream(Arc::new(Connection {
            pipe,
            is_ending: false.into(),
            left: None.into(),
        }))))
    }
}

/// Ends a wait for a connection, once those that have come are accepted.
pub fn stop_listening(listener: &LocalListener) -> io::Result<()> {
    loop {
        match OpenOptions::new().write(true).open(&listener.path) {
            // With no other listener, nothing will accept the client that is in the way.
            Err(_) if Arc::strong_count(&listener.waiting) == 1 => return Ok(()),
            Err(error) if error.raw_os_error() == Some(ERROR_PIPE_BUSY as i32) => {
                std::thread::sleep(POLL)
            }
            opened => return opened.map(drop),
        }
    }
}

#[derive(Clone)]
pub struct LocalStream(Arc<Connection>);

struct Connection {
    pipe: File,
    is_ending: AtomicBool,
    /// How much more is read, once the reader knows that it is ending.
    left: Mutex<Option<usize>>,
}

impl LocalStream {
    pub fn try_clone(&self) -> io::Result<Self> {
        Ok(self.clone())
    }

    /// After `Shutdown::Read`, what has come can still be read.
    pub fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        self.0.is_ending.store(true, Ordering::SeqCst);
        if how == Shutdown::Read {
            return Ok(());
        }
        // SAFETY: the handle is open.
        checked(unsafe { DisconnectNamedPipe(self.0.pipe.as_raw_handle()) })
    }

    /// `None` once the sender has gone and all has been read.
    fn available(&self) -> Option<usize> {
        let (pipe, mut count) = (self.0.pipe.as_raw_handle(), 0);
        // SAFETY: the handle is open, and the one answer that is asked for has its place.
        let result =
            unsafe { PeekNamedPipe(pipe, null_mut(), 0, null_mut(), &mut count, null_mut()) };
        (result != 0).then_some(count as usize)
    }
}

impl Read for &LocalStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut left = self.0.left.lock();
        loop {
            let is_ending = self.0.is_ending.load(Ordering::SeqCst);
            let Some(available) = self.available() else { return Ok(0) };
            let most = if is_ending { *left.get_or_insert(available) } else { available };
            match most.min(buffer.len()) {
                0 if is_ending || buffer.is_empty() => return Ok(0),
                0 => std::thread::sleep(POLL),
                wanted => {
                    let count = (&self.0.pipe).read(&mut buffer[..wanted])?;
                    *left = left.map(|left| left - count);
                    return Ok(count);
                }
            }
        }
    }
}

impl Read for LocalStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&*self).read(buffer)
    }
}

/// Whether nothing more can come, beyond what has been sent. An empty write finds out.
pub fn has_hung_up(stream: &LocalStream) -> bool {
    (&stream.0.pipe).write(&[]).is_err_and(|error| error.kind() == ErrorKind::BrokenPipe)
        || stream.available().is_none()
}
