//! The application's stack at a finding, which gdb takes in a further run.

mod parse;

use std::fs::File;
use std::io::{self, Read, Seek};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::doubt::Doubt;
use super::finding::{Finding, Verdict};
use super::story::{MISSED_IMAGES, Story};
use super::verdict::Ending;
use crate::os::{Farewell, Pid, family, process};

/// How long gdb may take to read the symbols, and again to print.
pub const SLOWNESS: Duration = Duration::from_secs(20);
const MOST_PROCESSES: usize = 4;

const SET_UP: [&str; 8] = [
    "set auto-load off",
    "set debuginfod enabled off",
    "set pagination off",
    "set width 0",
    "set print thread-events off",
    "set print frame-arguments none",
    "set print frame-info location-and-address",
    "set print entry-values no",
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Moment {
    Crash,
    Hang,
    /// The breach of this rule, or of this field of a create info.
    Misuse(String),
}

impl Moment {
    /// `None` for a finding that has no one place in the code.
    pub fn of(finding: &Finding) -> Option<Self> {
        use Verdict::*;
        match finding.verdict {
            Crashed => Some(Self::Crash),
            Hung | Spun | NeverRecreated => Some(Self::Hang),
            Quit | RecreatedEveryFrame | WrongPicture | ValidationError => None,
            _ => finding.cause.clone().filter(|cause| cause != MISSED_IMAGES).map(Self::Misuse),
        }
    }

    /// What the driver is told to stop at.
    pub fn word(&self) -> &str {
        if let Self::Misuse(rule) = self { rule } else { "nothing" }
    }
}

/// What a run under gdb says against a death by a signal. A program that exits while lavapipe is
/// compiling a shader dies in that compiler, and on a busy machine it does so most of the time.
pub fn doubt_of_crash(stack: &[String], ending: Ending) -> Option<Doubt> {
    match stack.first() {
        Some(innermost) => innermost.contains("in libLLVM").then_some(Doubt::InCompiler),
        None => {
            matches!(ending, Ending::Exited(_) | Ending::Finished).then_some(Doubt::Unrepeatable)
        }
    }
}

pub fn is_available() -> bool {
    crate::run::check_program("gdb".as_ref()).is_ok()
}

/// A gdb for each of the run's processes that has made a surface.
pub struct Debuggers<'a> {
    moment: &'a Moment,
    attached: Vec<Attached>,
}

struct Attached {
    process: u32,
    gdb: Child,
    printed: File,
    stack: Option<Vec<String>>,
}

impl<'a> Debuggers<'a> {
    pub fn new(moment: &'a Moment) -> Self {
        Self { moment, attached: Vec::new() }
    }

    /// Returns whether one has taken a stack.
    pub fn follow(&mut self, story: &Story, run: Pid) -> io::Result<bool> {
        for process in story.surfaces.keys().filter_map(|(session, _)| story.processes.get(session))
        {
            // A number from another PID namespace could be a stranger's here.
            let is_ours = |process| family::descendants_of(run, &[]).contains(&process);
            if self.attached.len() < MOST_PROCESSES
                && self.attached.iter().all(|it| it.process != *process)
                && Pid::from_raw(*process as i32).is_some_and(is_ours)
            {
                self.attached.push(self.attach(*process)?);
            }
        }
        Ok(self.stack().is_some())
    }

    fn stack(&mut self) -> Option<Vec<String>> {
        self.attached
            .iter_mut()
            .find_map(|it| it.outcome().filter(|stack| !stack.is_empty()).cloned())
    }

    fn attach(&self, process: u32) -> io::Result<Attached> {
        let printed = tempfile::tempfile()?;
        let mut gdb = Command::new("gdb");
        gdb.args(["-nx", "-batch", "-p", &process.to_string()]).env("LC_ALL", "C");
        gdb.args(SET_UP.into_iter().flat_map(|it| ["-iex", it]));
        let mut commands = vec!["handle all nostop noprint pass"];
        if *self.moment == Moment::Crash {
            // A panic unwinds, and leaves no stack by the time of the exit.
            commands.extend([
                "handle SIGSEGV SIGBUS SIGABRT SIGFPE SIGILL stop print",
                "break rust_panic",
                "break __rustc::rust_panic",
            ]);
        }
        let trace = if *self.moment == Moment::Hang {
            "thread apply all -ascending bt 64"
        } else {
            "bt 64"
        };
        commands.extend(["continue", trace, "info proc mappings", "kill"]);
        gdb.args(commands.into_iter().flat_map(|it| ["-ex", it]));
        gdb.stdin(Stdio::null()).stdout(printed.try_clone()?).stderr(Stdio::null());
        process::shield_from_terminal(&mut gdb);
        process::tie_to_parent(&mut gdb, Farewell::Kill);
        Ok(Attached { process, gdb: gdb.spawn()?, printed, stack: None })
    }

    /// The stack, or nothing if the moment did not come. The application must still be running.
    pub fn finish(mut self, ending: Ending) -> Vec<String> {
        let is_stuck = matches!(ending, Ending::Stalled { .. } | Ending::Idle);
        // gdb kills the process just before it ends itself.
        let has_died = matches!(ending, Ending::Signalled(_) | Ending::Exited(_));
        let is_hang = *self.moment == Moment::Hang;
        if is_hang && is_stuck {
            let running =
                self.attached.iter_mut().filter_map(|it| (!it.has_ended()).then_some(it.process));
            running
                .filter_map(|process| Pid::from_raw(process as i32))
                .for_each(process::stop_in_debugger);
        }
        let began = Instant::now();
        while (is_stuck || has_died)
            && began.elapsed() < SLOWNESS
            && self.stack().is_none()
            && !self.attached.iter_mut().all(Attached::has_ended)
        {
            std::thread::sleep(Duration::from_millis(10));
        }
        self.stack().unwrap_or_default()
    }
}

impl Attached {
    fn has_ended(&mut self) -> bool {
        !matches!(self.gdb.try_wait(), Ok(None))
    }

    /// `None` until gdb has ended.
    fn outcome(&mut self) -> Option<&Vec<String>> {
        if self.stack.is_none() && self.has_ended() {
            self.stack = Some(parse::stack(&self.printed_text()));
        }
        self.stack.as_ref()
    }

    fn printed_text(&mut self) -> String {
        let mut bytes = Vec::new();
        let _ = self.printed.rewind().and_then(|()| self.printed.read_to_end(&mut bytes));
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

impl Drop for Attached {
    fn drop(&mut self) {
        let _ = self.gdb.kill();
        let _ = self.gdb.wait();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crash_is_doubted_only_in_the_shader_compiler() {
        let doubt = |frame: &str| doubt_of_crash(&[frame.into()], Ending::Finished);
        assert_eq!(doubt("llvm::Pass::run in libLLVM.so.19.1+0x10"), Some(Doubt::InCompiler));
        assert_eq!([doubt("in libvulkan_lvp.so+0x10"), doubt("draw at app.c:3")], [None, None]);
    }
}
