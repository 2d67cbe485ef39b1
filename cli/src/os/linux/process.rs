//! Starting and stopping one process, and how it ended.

use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Command, ExitStatus};

pub use rustix::process::Pid;
use rustix::process::{
    Resource, Rlimit, Signal, getpid, getppid, getrlimit, kill_process,
    set_parent_process_death_signal, setrlimit,
};

use super::signals::{self, SignalSet};
use crate::os::{Elevation, Farewell};

/// A program and its arguments.
pub fn command(words: &[OsString]) -> Command {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    command
}

/// The files that a program's name may stand for, best first. `None` if that is not known.
pub fn places(program: &OsStr) -> Option<Vec<PathBuf>> {
    if program.as_encoded_bytes().contains(&b'/') {
        return Some(vec![program.into()]);
    }
    let folders = std::env::var_os("PATH")?;
    Some(std::env::split_paths(&folders).map(|it| it.join(program)).collect())
}

/// The loader heeds even root's variables.
pub fn give_up_elevation() -> Elevation {
    Elevation::None
}

/// Starts the child with no signal blocked, and bids it `farewell` when the calling thread ends.
pub fn tie_to_parent(command: &mut Command, farewell: Farewell) {
    let (parent, nothing) = (getpid(), SignalSet::of(&[]));
    let in_child = move || {
        nothing.block();
        set_parent_process_death_signal(Some(signal_for(farewell)))?;
        if getppid() == Some(parent) { Ok(()) } else { Err(io::ErrorKind::Interrupted.into()) }
    };
    // SAFETY: the closure makes system calls only; it neither allocates nor locks.
    unsafe { command.pre_exec(in_child) };
}

/// Keeps what is typed at the terminal, such as Ctrl-C, from the child.
pub fn shield_from_terminal(command: &mut Command) {
    command.process_group(0);
}

/// Sets the name by which the child knows itself.
pub fn name(command: &mut Command, name: &str) {
    command.arg0(name);
}

pub fn end(process: Pid, farewell: Farewell) -> io::Result<()> {
    Ok(kill_process(process, signal_for(farewell))?)
}

/// Without a debugger this would end the process.
pub fn stop_in_debugger(process: Pid) {
    let _ = kill_process(process, Signal::TRAP);
}

fn signal_for(farewell: Farewell) -> Signal {
    match farewell {
        Farewell::Terminate => Signal::TERM,
        Farewell::Kill => Signal::KILL,
    }
}

/// Holds for this process and all that it starts.
pub fn forbid_core_files() {
    let _ = setrlimit(Resource::Core, Rlimit { current: Some(0), ..getrlimit(Resource::Core) });
}

/// Turns each request that this process end into a call with the signal's number. Call it before
/// starting any thread, since threads inherit the signal mask.
pub fn on_interruption(notice: fn(i32)) {
    signals::keep_exit_statuses();
    let ending = SignalSet::of(&[Signal::INT, Signal::TERM, Signal::HUP, Signal::QUIT]);
    ending.block();
    std::thread::spawn(move || {
        loop {
            if let Some(received) = ending.wait() {
                notice(received.number());
            }
        }
    });
}

/// The signal that ended a process, or 0.
pub fn fatal_signal(status: ExitStatus) -> i32 {
    status.signal().unwrap_or(0)
}

/// What killed the application of a `softswap run` that ended so. Like a shell, that gives 128 + n
/// for signal n.
pub fn crash_in_run(status: ExitStatus) -> Option<i32> {
    match status.code() {
        Some(code) => (129..160).contains(&code).then(|| code - 128),
        None => Some(fatal_signal(status)),
    }
}

pub fn signal_by_number(signal: i32) -> String {
    format!("signal {signal}")
}

pub fn signal_name(signal: i32) -> String {
    let name = match signal {
        libc::SIGSEGV => "SIGSEGV",
        libc::SIGABRT => "SIGABRT",
        libc::SIGBUS => "SIGBUS",
        libc::SIGFPE => "SIGFPE",
        libc::SIGILL => "SIGILL",
        libc::SIGTRAP => "SIGTRAP",
        libc::SIGKILL => "SIGKILL",
        _ => return signal_by_number(signal),
    };
    name.to_owned()
}
