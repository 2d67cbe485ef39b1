//! Appends lines to the trace file.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::{Event, Record};
use crate::os::{self, NoSigpipe, ThreadMark, this_thread};
use crate::{log, thread};

/// How long a line waits for an application's call to write it before our own thread does.
const PATIENCE: Duration = Duration::from_millis(50);
/// Frames that come faster than this are worth no more than one write each.
const JUST_NOW: Duration = Duration::from_millis(2);
const BUFFER_SIZE: usize = 16 << 10;

static ONLY_WRITER: OnceLock<ThreadMark> = OnceLock::new();

/// `record` only fills a buffer, so the vsync thread never waits for the disk. The application's
/// calls end in a `flush`, so past frames are in the file when it crashes.
pub struct TraceWriter {
    shared: Arc<Shared>,
    session: Option<u64>,
    thread: Option<JoinHandle<()>>,
}

struct Shared {
    path: PathBuf,
    /// Not a plain file, so a write could raise SIGPIPE.
    is_stream: bool,
    pending: Mutex<Pending>,
    wake: Condvar,
    disk: Mutex<Disk>,
}

struct Pending {
    lines: Vec<u8>,
    is_urgent: bool,
    flushed_at: Instant,
    thread_is_idle: bool,
    closing: bool,
}

struct Disk {
    /// Gone after a failed write.
    file: Option<File>,
    lines: Vec<u8>,
}

impl TraceWriter {
    /// Begins a session at the end of the file. The session's number is the offset of its first
    /// line, which no other session can share.
    pub fn open(path: &Path, mut start: Record<'_>) -> io::Result<Self> {
        let file = open_for_appending(path)?;
        let is_stream = !file.metadata()?.is_file();
        // Without a lock, as on some network disks, sessions are merely less surely told apart.
        let lock = (!is_stream).then(|| os::lock_file(path)).flatten();
        let length = file.metadata()?.len();
        let mut lines = Vec::with_capacity(BUFFER_SIZE);
        if length > 0 && !ends_in_newline(path, length) {
            lines.push(b'\n');
        }
        start.session = Some(length).filter(|length| *length > 0);
        append(&mut lines, &start);
        let shared = Arc::new(Shared {
            path: path.to_owned(),
            is_stream,
            pending: Mutex::new(Pending {
                lines,
                is_urgent: false,
                flushed_at: Instant::now(),
                thread_is_idle: false,
                closing: false,
            }),
            wake: Condvar::new(),
            disk: Mutex::new(Disk { file: Some(file), lines: Vec::with_capacity(BUFFER_SIZE) }),
        });
        shared.flush();
        lock.inspect(|lock| _ = lock.unlock());
        let thread = thread::spawn("softswap-trace", {
            let shared = shared.clone();
            move || shared.write_stragglers()
        })?;
        Ok(Self { shared, session: start.session, thread: Some(thread) })
    }

    pub fn record(&self, mut record: Record<'_>) {
        record.session = self.session;
        let mut pending = self.shared.pending.lock();
        append(&mut pending.lines, &record);
        pending.is_urgent |= !matches!(
            record.event,
            Event::Acquire | Event::Ready | Event::Shown | Event::Dropped | Event::Release
        );
        if std::mem::take(&mut pending.thread_is_idle) {
            self.shared.wake.notify_one();
        }
    }

    /// Whether the writer's locks can be had in this time.
    pub fn is_free_within(&self, limit: Duration) -> bool {
        self.shared.disk.try_lock_for(limit).is_some()
            && self.shared.pending.try_lock_for(limit).is_some()
    }

    /// For the thread that is ending the process. Any other could be killed in mid-write, which
    /// the kernel cuts at a page's end, so their lines now wait for this one's next flush.
    pub fn write_from_this_thread_only() {
        let _ = ONLY_WRITER.set(this_thread());
    }

    /// Whether the last write was just now, and nothing has happened since that could explain a crash.
    pub fn can_wait(&self) -> bool {
        let pending = self.shared.pending.lock();
        !pending.is_urgent && pending.flushed_at.elapsed() < JUST_NOW
    }

    pub fn flush(&self) {
        self.shared.flush();
    }
}

impl Drop for TraceWriter {
    fn drop(&mut self) {
        self.shared.pending.lock().closing = true;
        self.shared.wake.notify_one();
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
        self.flush();
    }
}

impl Shared {
    fn flush(&self) {
        let _quiet = self.is_stream.then(NoSigpipe::new);
        let Disk { file, lines } = &mut *self.disk.lock();
        if ONLY_WRITER.get().is_some_and(|writer| *writer != this_thread()) {
            return;
        }
        let mut pending = self.pending.lock();
        std::mem::swap(lines, &mut pending.lines);
        (pending.flushed_at, pending.is_urgent) = (Instant::now(), false);
        drop(pending);
        if let Some(Err(error)) = file.as_mut().map(|file| write_whole_lines(file, lines)) {
            log!(
                Warn,
                "the trace {:?} ends here: {error}; make room, or trace to another disk",
                self.path
            );
            *file = None;
        }
        lines.clear();
    }

    fn write_stragglers(&self) {
        let mut pending = self.pending.lock();
        while !pending.closing {
            if pending.lines.is_empty() {
                pending.thread_is_idle = true;
                self.wake.wait(&mut pending);
            }
            if !pending.closing {
                self.wake.wait_for(&mut pending, PATIENCE);
            }
            parking_lot::MutexGuard::unlocked(&mut pending, || self.flush());
        }
    }
}

fn open_for_appending(path: &Path) -> io::Result<File> {
    let by_name = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        OpenOptions::new().create(true).append(true).open(path)
    };
    match os::standard_stream(path) {
        // Opened again, it would have a second offset, and its owner would write over us.
        Some(file) if file.metadata().is_ok_and(|it| it.is_file()) => Ok(file),
        // Its owner may have made it non-blocking, but a socket or another user's pipe must be shared.
        Some(stream) => by_name().or(Ok(stream)),
        None => by_name(),
    }
}

fn append(lines: &mut Vec<u8>, record: &Record<'_>) {
    // Numbers and strings into memory cannot fail.
    let _ = serde_json::to_writer(&mut *lines, record);
    lines.push(b'\n');
}

fn ends_in_newline(path: &Path, length: u64) -> bool {
    let mut last = *b"\n";
    let _ = File::open(path).and_then(|file| os::read_at(&file, &mut last, length - 1));
    last == *b"\n"
}

/// One write, which appends atomically. If the disk fills part way, the cut line is taken back.
fn write_whole_lines(file: &mut File, lines: &[u8]) -> io::Result<()> {
    let mut written = 0;
    while written < lines.len() {
        let error = match file.write(&lines[written..]) {
            Ok(0) => io::ErrorKind::WriteZero.into(),
            Ok(count) => {
                written += count;
                continue;
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => error,
        };
        let cut = lines[..written].iter().rev().take_while(|byte| **byte != b'\n').count() as u64;
        if let Ok(end) = file.stream_position()
            && cut > 0
        {
            let _ = file.set_len(end.saturating_sub(cut));
        }
        return Err(error);
    }
    Ok(())
}
