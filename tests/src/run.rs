//! What a process leaves behind: its output, trace and captures.

use std::cell::RefCell;
use std::fs;
use std::io::Write;
use std::ops::Deref;
#[cfg(unix)]
use std::os::unix::process::ExitStatusExt;
#[cfg(windows)]
use std::os::windows::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::time::Duration;

use tempfile::TempDir;

use crate::{Event, Pixels, Process, Record, eventually};

thread_local! {
    /// A test's folders last as long as its thread, since later children read the earlier ones.
    static FOLDERS: RefCell<Vec<TempDir>> = const { RefCell::new(Vec::new()) };
}

/// One process's working folder. It may be read while the process runs, from inside it too.
pub struct Run {
    folder: PathBuf,
    description: String,
}

impl Run {
    pub(crate) fn create(description: String) -> Self {
        let mut folder = TempDir::with_prefix("softswap-test-").unwrap();
        folder.disable_cleanup(std::env::var_os("SWAPTEST_KEEP").is_some());
        let run = Self { folder: folder.path().to_owned(), description };
        FOLDERS.with_borrow_mut(|folders| folders.push(folder));
        run
    }

    pub(crate) fn open(folder: PathBuf) -> Self {
        Self { folder, description: String::new() }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// A file's text so far: none if it is not there yet.
    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap_or_default()).into_owned()
    }

    pub fn stdout(&self) -> String {
        self.read("stdout")
    }

    pub fn stderr(&self) -> String {
        self.read("stderr")
    }

    /// The driver's lines on standard error.
    pub fn log(&self) -> Vec<String> {
        self.stderr().lines().filter(|line| line.starts_with("softswap:")).map(Into::into).collect()
    }

    /// How the process ended.
    pub fn status(&self) -> ExitStatus {
        ExitStatus::from_raw(self.read("status").parse().expect("the process is still running"))
    }

    #[track_caller]
    pub fn assert_success(&self) {
        assert!(self.status().success(), "{}: {}", self.status(), self.report());
    }

    pub fn trace(&self) -> Trace {
        Trace::parse(&self.read("trace.jsonl"))
    }

    /// Waits until the trace has this event for this frame.
    #[track_caller]
    pub fn wait_for(&self, event: Event, frame: u64) -> Record<'static> {
        eventually(|| {
            let found = self.trace().of(event).find(|line| line.frame == Some(frame)).cloned();
            found.ok_or_else(|| format!("no {event:?} of frame {frame}: {}", self.report()))
        })
    }

    /// The first surface's capture of a frame.
    #[track_caller]
    pub fn capture(&self, frame: u64) -> Pixels {
        Pixels::read_png(&self.path(&format!("captures/frame-{frame:06}.png")))
    }

    /// The names of the captured files, sorted.
    pub fn captures(&self) -> Vec<String> {
        let entries = fs::read_dir(self.path("captures")).into_iter().flatten();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// For a failure's message.
    pub fn report(&self) -> String {
        let tail = |name, count| {
            let text = self.read(name);
            let lines: Vec<_> = text.lines().collect();
            format!("--- {name}\n{}\n", lines[lines.len().saturating_sub(count)..].join("\n"))
        };
        let files = [tail("stdout", 10), tail("stderr", 40), tail("trace.jsonl", 8)].concat();
        format!("{} in {}\n{files}", self.description, self.folder.display())
    }
}

/// A program that is running.
pub struct Program {
    pub process: Process,
    pub run: Run,
    pub(crate) limit: Duration,
}

impl Program {
    /// Writes a line to its standard input.
    pub fn tell(&mut self, line: &str) {
        writeln!(self.process.child.stdin.as_ref().unwrap(), "{line}").unwrap();
    }

    /// Waits for something that the program does, and fails at once if it ends first.
    #[track_caller]
    pub fn until<T>(&mut self, what: &str, mut find: impl FnMut(&Run) -> Option<T>) -> T {
        eventually(|| {
            let ended = self.process.status();
            find(&self.run).ok_or_else(|| {
                let complaint = format!("waiting until {what}: {}", self.run.report());
                assert!(ended.is_none(), "ended with {ended:?} while {complaint}");
                complaint
            })
        })
    }

    /// Waits until this many frames have been shown.
    #[track_caller]
    pub fn until_shown(&mut self, count: usize) {
        self.until("frames are shown", |run| run.trace().of(Event::Shown).nth(count - 1).map(drop));
    }

    /// Closes its standard input and waits for its end, whatever the status.
    #[track_caller]
    pub fn end(mut self) -> Run {
        drop(self.process.child.stdin.take());
        let Some(status) = self.process.wait(self.limit) else {
            panic!("hung for {:?}: {}", self.limit, self.run.report());
        };
        #[cfg(unix)]
        let status = status.into_raw();
        #[cfg(windows)]
        let status = status.code().unwrap() as u32;
        fs::write(self.run.path("status"), status.to_string()).unwrap();
        self.run
    }

    /// As [`Self::end`], and the status must be 0.
    #[track_caller]
    pub fn finish(self) -> Run {
        let run = self.end();
        run.assert_success();
        run
    }
}

pub struct Trace(Vec<Record<'static>>);

impl Trace {
    /// Leaves out an unfinished last line, which the driver may be writing.
    pub fn parse(text: &str) -> Self {
        let whole = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        let parse = |line| serde_json::from_str(line).unwrap_or_else(|e| panic!("{e}: {line}"));
        Self(whole.map(parse).collect())
    }

    pub fn of(&self, event: Event) -> impl Iterator<Item = &Record<'static>> {
        self.iter().filter(move |line| line.event == event)
    }

    /// The frames that had this event, in the trace's order.
    pub fn frames(&self, event: Event) -> Vec<u64> {
        self.of(event).filter_map(|line| line.frame).collect()
    }
}

impl Deref for Trace {
    type Target = [Record<'static>];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
