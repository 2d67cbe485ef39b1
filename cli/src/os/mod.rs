//! All that the command asks of the operating system. Each system is a folder that gives these
//! same names, with no `cfg` anywhere else.
//!
//! - `desktop`: a private desktop for the application.
//! - `displays`: local sockets, and the window systems behind them.
//! - `family`: a process's descendants: finding, measuring and ending them.
//! - `files`: permissions, identity, pipes and the usual places.
//! - `front`: cleaning up after a run, however the command is ended.
//! - `libraries`: shared libraries.
//! - `process`: starting and stopping one process, and how it ended.
//! - `ways`: what the system lacks, and what its users are told.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(windows)]
mod windows;

use std::time::Duration;

#[cfg(target_os = "linux")]
use self::linux as system;
pub use self::system::claim::Claim;
pub use self::system::front::{Front, Received};
pub use self::system::process::Pid;
pub use self::system::{desktop, displays, family, files, front, libraries, process, ways};
#[cfg(windows)]
use self::windows as system;

/// A part of the command that some system has no form of.
#[derive(Clone, Copy, Debug)]
pub enum Feature {
    AppClock,
    PrivateDesktop,
    Stacks,
}

impl Feature {
    pub fn is_here(self) -> bool {
        ways::lack_of(self).is_none()
    }

    /// Refuses `flag` where there is no such thing.
    pub fn require(self, flag: &str) -> anyhow::Result<()> {
        ways::lack_of(self).map_or(Ok(()), |lack| Err(anyhow::anyhow!("{flag} {lack}")))
    }
}

/// Whether this process has privileges for which the Vulkan loader ignores our variables.
#[allow(dead_code, reason = "no system has every case")]
pub enum Elevation {
    None,
    /// It had them, and neither it nor its children do now.
    GivenUp,
    /// It has them still, for this reason.
    Kept(String),
}

/// Which half of the command this process is, after [`front::split`].
#[allow(dead_code, reason = "no system has every case")]
pub enum Role {
    /// The supervisor has ended, and nothing of the run is left.
    Front {
        status: std::process::ExitStatus,
        /// Ctrl-C was typed.
        interrupted: bool,
    },
    Supervisor(Front),
    /// There is no other half, since the system cleans up after this process.
    Whole(Front),
}

/// What the supervisor hears from the front.
#[allow(dead_code, reason = "no system has every case")]
pub enum News {
    Nothing,
    Signal(Received),
    Killed,
}

/// What becomes of a child when the thread that started it ends.
#[derive(Clone, Copy)]
#[allow(dead_code, reason = "no system has every case")]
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
