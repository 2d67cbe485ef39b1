//! Follows the trace while the application writes it.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use softswap_present::trace::{Event, Record};

use super::{SCRATCH_PREFIX, TICK};
use crate::os::{Claim, files};
use crate::report::reader::Reader;
use crate::report::{Budgets, Frame, Lives, Place, Sink, Summary};

const TEMPORARY_NAME: &str = "softswap-run.jsonl";
/// A temporary trace gives its disk space back in steps of this many bytes.
const DISCARD_STEP: u64 = 1 << 20;
/// How long a run that must end waits for a pipe's reader.
const STALL_LIMIT: Duration = Duration::from_secs(1);

/// The file that the driver will write, not yet emptied.
pub struct TraceFile {
    pub path: PathBuf,
    file: File,
    /// Absent for a temporary file.
    claim: Option<Claim>,
    /// A pipe or a device that the user named. It cannot be read back, so it is sent a copy.
    stream: Option<File>,
}

impl TraceFile {
    pub fn open(wanted: Option<&Path>, scratch: &Path) -> Result<Self> {
        // A run inside a run inherits the outer one's temporary trace.
        let wanted = wanted.filter(|path| !is_temporary(path));
        let refused = |path| format!("cannot write the trace {path:?}");
        let (path, stream) = match wanted {
            Some(path) if !is_stream(path) => {
                let file = create(path).with_context(|| refused(path))?;
                let claim = Claim::on(file.try_clone()?)?.with_context(|| {
                    format!("another run is writing the trace {path:?}: give each its own file")
                })?;
                ensure!(
                    !matches!(Reader::open(path)?.next(), Some(Err(_))),
                    "{path:?} holds something other than a trace of this release's: give --trace \
                     another name, or remove the file"
                );
                return Ok(Self { path: path.to_owned(), file, claim: Some(claim), stream: None });
            }
            Some(path) => {
                let stream = OpenOptions::new().append(true).open(path);
                (scratch.join(TEMPORARY_NAME), Some(stream.with_context(|| refused(path))?))
            }
            None => (scratch.join(TEMPORARY_NAME), None),
        };
        let file = create(&path).with_context(|| format!("cannot create {path:?}"))?;
        Ok(Self { path, file, claim: None, stream })
    }

    /// Empties the file, and summarises all that is written to it from now on.
    pub fn follow(self, budgets: Budgets) -> Result<Follower> {
        self.file.set_len(0).with_context(|| format!("cannot empty the trace {:?}", self.path))?;
        let file = self.file.try_clone()?;
        let progress = Arc::new(Progress { end: u64::MAX.into(), ..Progress::default() });
        let shared = progress.clone();
        let thread = std::thread::Builder::new().spawn(move || {
            let tail = Tail { trace: self, progress: &shared, offset: 0, discarded: 0 };
            let input = BufReader::with_capacity(1 << 16, tail);
            Summary::read(Reader::new(input), budgets, &mut [&mut &*shared])
        })?;
        Ok(Follower { file, progress, thread })
    }
}

fn is_temporary(path: &Path) -> bool {
    let folder = path.parent().and_then(Path::file_name).unwrap_or_default();
    path.ends_with(TEMPORARY_NAME) && folder.to_string_lossy().starts_with(SCRATCH_PREFIX)
}

fn is_stream(path: &Path) -> bool {
    files::names_a_descriptor(path) || path.metadata().is_ok_and(|found| !found.is_file())
}

/// Waits for a slow reader, but not for a stalled one once `hurried`.
fn send(mut stream: &File, bytes: &[u8], hurried: &AtomicBool) -> io::Result<()> {
    for part in bytes.chunks(files::PIPE_ROOM) {
        while !files::wait_to_write(stream, STALL_LIMIT)? {
            if hurried.load(Ordering::Relaxed) {
                return Err(io::Error::other("its reader has stalled"));
            }
        }
        stream.write_all(part)?;
    }
    Ok(())
}

fn create(path: &Path) -> io::Result<File> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path)
}

#[derive(Default)]
struct Progress {
    held: AtomicBool,
    hurried: AtomicBool,
    presented: AtomicU64,
    /// Where reading stops.
    end: AtomicU64,
}

impl Sink for &Progress {
    fn line(&mut self, _: &Lives, _: Place, record: &Record) -> io::Result<()> {
        if record.event == Event::Held {
            self.held.store(true, Ordering::Relaxed);
        }
        if record.event == Event::Present {
            self.presented.fetch_add(1, Ordering::Relaxed);
        }
        Ok(())
    }

    fn frame(&mut self, _: &Lives, _: &Frame) -> io::Result<()> {
        Ok(())
    }
}

pub struct Follower {
    file: File,
    progress: Arc<Progress>,
    thread: JoinHandle<Result<Summary>>,
}

impl Follower {
    /// Whether the driver has parked the application after its last frame.
    pub fn is_held(&self) -> bool {
        self.progress.held.load(Ordering::Relaxed)
    }

    pub fn presented(&self) -> u64 {
        self.progress.presented.load(Ordering::Relaxed)
    }

    /// Leaves whatever is written from now on out of the summary.
    pub fn stop(&self) {
        let length = self.file.metadata().map_or(0, |found| found.len());
        self.progress.end.fetch_min(length, Ordering::Relaxed);
        self.thread.thread().unpark();
    }

    /// Gives up the copy for a pipe if nobody is reading it.
    pub fn hurry(&self) {
        self.progress.hurried.store(true, Ordering::Relaxed);
    }

    pub fn is_finished(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn finish(self) -> Result<Summary> {
        self.stop();
        self.thread.join().map_err(|_| anyhow!("the trace's reader failed"))?
    }
}

/// Reads a growing file, waiting at its end.
struct Tail<'a> {
    trace: TraceFile,
    progress: &'a Progress,
    offset: u64,
    discarded: u64,
}

impl Read for Tail<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let end = self.progress.end.load(Ordering::Relaxed);
            let wanted = end.saturating_sub(self.offset).min(buffer.len() as u64) as usize;
            let count = files::read_at(&self.trace.file, &mut buffer[..wanted], self.offset)?;
            if count > 0 || end != u64::MAX {
                self.consume(&buffer[..count]);
                return Ok(count);
            }
            std::thread::park_timeout(TICK);
        }
    }
}

impl Tail<'_> {
    fn consume(&mut self, bytes: &[u8]) {
        self.offset += bytes.len() as u64;
        if let Some(stream) = &self.trace.stream
            && let Err(error) = send(stream, bytes, &self.progress.hurried)
        {
            say!("warning: the trace ends here: {error}");
            self.trace.stream = None;
        }
        // The last byte stays: a new session looks at it for a cut line.
        let done = self.offset.saturating_sub(1) / DISCARD_STEP * DISCARD_STEP;
        if self.trace.claim.is_none() && done > self.discarded {
            // The length stays too, since sessions are numbered by their offsets.
            files::discard(&self.trace.file, self.discarded, done - self.discarded);
            self.discarded = done;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_temporary_trace_gives_back_the_space_of_what_has_been_read() {
        let scratch = tempfile::tempdir().unwrap();
        let trace = TraceFile::open(None, scratch.path()).unwrap();
        let path = trace.path.clone();
        let follower = trace.follow(Budgets::default()).unwrap();
        let start = "{\"event\":\"start\",\"t_ns\":0,\"version\":1}\n";
        let padding = format!("{}\n", " ".repeat(1023)).repeat(8 << 10);
        fs::write(&path, format!("{start}{padding}")).unwrap();
        assert!(follower.finish().unwrap().started());
        let file = path.metadata().unwrap();
        assert!(file.len() > 8 << 20 && files::space_used(&path) < 2 << 20, "{file:?}");
    }
}
