//! Starting and stopping one process, and how it ended. An exception's code stands for a signal.

use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind};
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::OnceLock;
use std::time::Duration;

use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::Win32::System::Diagnostics::Debug::{
    SEM_FAILCRITICALERRORS, SEM_NOGPFAULTERRORBOX, SetErrorMode,
};
use windows_sys::Win32::System::Threading::{
    CREATE_NEW_PROCESS_GROUP, OpenProcess, PROCESS_QUERY_INFORMATION, PROCESS_SYNCHRONIZE,
    PROCESS_TERMINATE, TerminateProcess, WaitForSingleObject,
};
use windows_sys::core::BOOL;

use super::handles::{checked, owned};
pub use super::integrity::give_up_elevation;
use super::job;
use crate::os::Farewell;
use crate::shell;

/// The number of SIGINT, so that an interruption has the same status everywhere.
pub(super) const INTERRUPTION: i32 = 2;
/// The status of a process that we have killed.
pub(super) const KILLED: u32 = 1;

/// The codes with which a crash ends a process. Any other from 0xC0000000 to 0xC000FFFF is one too,
/// but not what lies beyond, such as `exit(-1)` or a `VkResult`.
const EXCEPTIONS: [(u32, &str); 11] = [
    (0x4000_0015, "an abort"),
    (0x8000_0003, "a breakpoint"),
    (0xC000_0005, "an access violation"),
    (0xC000_001D, "an illegal instruction"),
    (0xC000_0094, "a division by zero"),
    (0xC000_00FD, "a stack overflow"),
    (0xC000_0135, "a missing DLL"),
    (0xC000_0374, "a corrupt heap"),
    (0xC000_0409, "an abort"),
    (0xE043_4352, "an uncaught .NET exception"),
    (0xE06D_7363, "an uncaught C++ exception"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pid(pub(super) u32);

impl Pid {
    pub fn from_child(child: &Child) -> Self {
        Self(child.id())
    }

    pub fn from_raw(number: i32) -> Option<Self> {
        (number > 0).then(|| Self(number.cast_unsigned()))
    }

    pub(super) fn own() -> Self {
        Self(std::process::id())
    }
}

/// A process that we started, directly or not.
pub(super) struct Descendant(OwnedHandle);

impl Descendant {
    /// Windows soon gives a dead process's number to another, which this refuses.
    pub fn open(pid: Pid) -> io::Result<Self> {
        let access = PROCESS_TERMINATE | PROCESS_SYNCHRONIZE | PROCESS_QUERY_INFORMATION;
        // SAFETY: the handle is new.
        let process = unsafe { owned(OpenProcess(access, 0, pid.0)) }?;
        if job::holds(&process)? { Ok(Self(process)) } else { Err(ErrorKind::NotFound.into()) }
    }

    pub fn kill(&self, status: u32) -> io::Result<()> {
        // SAFETY: the handle is open.
        checked(unsafe { TerminateProcess(self.0.as_raw_handle(), status) })
    }

    pub fn wait(&self, limit: Duration) {
        // SAFETY: the handle is open.
        unsafe { WaitForSingleObject(self.0.as_raw_handle(), limit.as_millis() as u32) };
    }
}

/// A program and its arguments. Windows has no `env`, so a leading one is carried out here.
pub fn command(words: &[OsString]) -> Command {
    let (variables, words) = shell::split_variables(words);
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).envs(variables);
    command
}

/// The files that a program's name may stand for, best first, as `Command` looks for them.
pub fn places(program: &OsStr) -> Option<Vec<PathBuf>> {
    let mut with_ending = program.to_owned();
    with_ending.push(".exe");
    let program = Path::new(program);
    if program.components().count() > 1 {
        return Some(vec![with_ending.into(), program.into()]);
    }
    let name = if program.extension().is_some() { program } else { Path::new(&with_ending) };
    let own = std::env::current_exe().ok()?.parent()?.to_owned();
    let windows = PathBuf::from(std::env::var_os("SystemRoot")?);
    let listed = std::env::var_os("PATH").unwrap_or_default();
    let folders = [own, windows.join("System32"), windows].into_iter();
    Some(folders.chain(std::env::split_paths(&listed)).map(|it| it.join(name)).collect())
}

/// The child is killed when this process ends.
pub fn tie_to_parent(_: &mut Command, _: Farewell) {
    // Without a job no `run` starts, and each says why.
    let _ = job::enter();
}

/// Keeps Ctrl-C from the child.
pub fn shield_from_terminal(command: &mut Command) {
    command.creation_flags(CREATE_NEW_PROCESS_GROUP);
}

/// A process has no name but its file's.
pub fn name(_: &mut Command, _: &str) {}

pub fn end(process: Pid, _: Farewell) -> io::Result<()> {
    Descendant::open(process)?.kill(KILLED)
}

/// It is never called: `Feature::Stacks` is lacking.
pub fn stop_in_debugger(_: Pid) {}

/// A crash then ends a process at once, with no dialog or report. Children inherit that.
pub fn forbid_core_files() {
    // SAFETY: it takes no pointer.
    unsafe { SetErrorMode(SEM_NOGPFAULTERRORBOX | SEM_FAILCRITICALERRORS) };
}

/// Turns Ctrl-C and Ctrl-Break into a call. A closed console still ends the process.
pub fn on_interruption(notice: fn(i32)) {
    static NOTICE: OnceLock<fn(i32)> = OnceLock::new();
    extern "system" fn handle(event: u32) -> BOOL {
        let notice = NOTICE.get().filter(|_| matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT));
        notice.inspect(|notice| notice(INTERRUPTION)).is_some().into()
    }
    NOTICE.get_or_init(|| notice);
    // SAFETY: the handler may run on any thread at any time.
    unsafe { SetConsoleCtrlHandler(Some(handle), 1) };
}

/// The exception that ended a process, or 0.
pub fn fatal_signal(status: ExitStatus) -> i32 {
    crash_in_run(status).unwrap_or(0)
}

/// What killed the application of a `softswap run` that ended so. That passes the status on.
pub fn crash_in_run(status: ExitStatus) -> Option<i32> {
    status.code().filter(|code| code.cast_unsigned() >> 16 == 0xC000 || exception(*code).is_some())
}

fn exception(code: i32) -> Option<&'static str> {
    EXCEPTIONS.iter().find(|(known, _)| *known == code.cast_unsigned()).map(|(_, name)| *name)
}

pub use self::signal_name as signal_by_number;

pub fn signal_name(code: i32) -> String {
    format!("{} ({code:#010X})", exception(code).unwrap_or("an exception"))
}
