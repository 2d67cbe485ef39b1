//! All that the command asks of the operating system. Another system is another folder beside
//! `linux` that gives these same names, with no `cfg` anywhere else.
//!
//! - `displays`: local sockets, and the window systems behind them.
//! - `family`: a process's descendants: finding, measuring and ending them.
//! - `files`: permissions, identity, pipes and the usual places.
//! - `front`: cleaning up after a run, however the command is ended.
//! - `libraries`: shared libraries.
//! - `process`: starting and stopping one process, and how it ended.

#[cfg(target_os = "linux")]
mod linux;

use std::time::Duration;

#[cfg(target_os = "linux")]
use self::linux as system;
pub use self::system::claim::Claim;
pub use self::system::front::{Front, Received};
pub use self::system::process::Pid;
pub use self::system::{displays, family, files, front, libraries, process};

/// Which half of the command this process is, after [`front::split`].
pub enum Role {
    /// The supervisor has ended, and nothing of the run is left.
    Front {
        status: std::process::ExitStatus,
        /// Ctrl-C was typed.
        interrupted: bool,
    },
    Supervisor(Front),
}

/// What the supervisor hears from the front.
pub enum News {
    Nothing,
    Signal(Received),
    Killed,
}

/// What becomes of a child when the thread that started it ends.
#[derive(Clone, Copy)]
pub enum Farewell {
    /// It may clear up first.
    Terminate,
    Kill,
}

/// How busy some processes are.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// Their own, and that of the children that they have collected.
    pub processor_time: Duration,
    /// Whether any thread is running, or waiting for a core or the disk.
    pub runnable: bool,
}
