//! Splits the command in two, so that either half can clean up when the other is killed.
//!
//! The *front* is the process that the user started. It only relays signals. The *supervisor*, its
//! child, does the work, and learns of the front's death from the socket between them.

use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::process::ExitStatus;
use std::time::Duration;

use rustix::process::{Pid, Signal, getpgid, getpid, getppid, kill_process, setpgid};

use super::family;
use super::signals::{self, SignalSet};
use crate::os::{News, Role};

/// How many of a run's first descendants are the command's own.
pub const OWN_DESCENDANTS: usize = 1;

const RELAYED: [Signal; 7] = [
    Signal::HUP,
    Signal::INT,
    Signal::QUIT,
    Signal::TERM,
    Signal::USR1,
    Signal::USR2,
    Signal::ALARM,
];
/// Set in a relayed signal's number if it was typed.
const TYPED: u8 = 0x80;

/// The supervisor's view of the front.
pub struct Front(UnixStream);

#[derive(Clone, Copy, Debug)]
pub struct Received {
    pub(super) signal: Signal,
    /// Typed at the terminal, which sends it to the whole foreground group.
    pub(super) typed: bool,
}

impl Received {
    pub fn number(self) -> i32 {
        self.signal.as_raw()
    }

    pub fn asks_to_end(self) -> bool {
        ![Signal::USR1, Signal::USR2, Signal::ALARM].contains(&self.signal)
    }

    /// Sends it to `application`, unless the terminal has.
    pub fn pass_on(self, application: Pid) {
        let has_had_it = self.typed && getpgid(Some(application)) == getpgid(getppid());
        if !has_had_it {
            let _ = kill_process(application, self.signal);
        }
    }
}

/// Dies of SIGINT if the run did, since only then does a shell stop its script.
pub fn share_interruption(status: ExitStatus) {
    if status.code() == Some(128 + libc::SIGINT) {
        SignalSet::of(&[]).block();
        let _ = kill_process(getpid(), Signal::INT);
    }
}

/// Returns twice, once in each process. What the run leaves behind gets `grace` to end in.
///
/// # Safety
/// The process must have only one thread.
pub unsafe fn split(grace: Duration) -> io::Result<Role> {
    // A shell that replaced itself with us may have left children, such as `>(tee log)`.
    let inherited = family::descendants(&[]);
    let (front_end, supervisor_end) = UnixStream::pair()?;
    // With SIGTTOU blocked the supervisor can print from outside the terminal's foreground group.
    let handled = SignalSet::of(&[&RELAYED[..], &[Signal::CHILD, Signal::TTOU]].concat());
    signals::keep_exit_statuses();
    family::adopt_orphans()?;
    handled.block();
    // SAFETY: with one thread, the child has a consistent copy of everything.
    let supervisor = match unsafe { libc::fork() } {
        -1 => return Err(io::Error::last_os_error()),
        pid => Pid::from_raw(pid),
    };
    if supervisor.is_none() {
        family::adopt_orphans()?;
        return Ok(Role::Supervisor(Front(supervisor_end)));
    }
    drop(supervisor_end);
    let role = relay(front_end, supervisor);
    family::end(&inherited, grace);
    Ok(role)
}

fn relay(mut socket: UnixStream, supervisor: Option<Pid>) -> Role {
    let mut interrupted = false;
    let awaited = SignalSet::of(&[&RELAYED[..], &[Signal::CHILD]].concat());
    loop {
        if let Some(status) = family::reap(supervisor) {
            return Role::Front { status, interrupted };
        }
        if let Some(Received { signal, typed }) = awaited.wait()
            && signal != Signal::CHILD
        {
            interrupted |= typed && signal == Signal::INT;
            let _ = socket.write_all(&[signal.as_raw() as u8 | if typed { TYPED } else { 0 }]);
        }
    }
}

impl Front {
    /// Leaves the user's process group, to outlive a SIGKILL sent to the whole of it. What has
    /// been started stays there, and so keeps the terminal.
    pub fn stand_apart(&self) {
        let _ = setpgid(None, Some(getpid()));
    }

    /// Waits up to `patience`, which may not be zero.
    pub fn listen(&mut self, patience: Duration) -> News {
        let mut byte = [0];
        match self.0.set_read_timeout(Some(patience)).and_then(|()| self.0.read(&mut byte)) {
            Ok(1) => Signal::from_named_raw((byte[0] & !TYPED).into())
                .map_or(News::Nothing, |signal| {
                    News::Signal(Received { signal, typed: byte[0] & TYPED != 0 })
                }),
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
            {
                News::Nothing
            }
            _ => News::Killed,
        }
    }
}
