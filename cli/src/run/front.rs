//! Splits the command in two, so that either half can clean up when the other is killed.
//!
//! The *front* is the process that the user started. It only relays signals. The *supervisor*, its
//! child, does the work, and learns of the front's death from the socket between them.

use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::process::ExitStatus;
use std::time::Duration;

use rustix::process::{Pid, Signal};

use super::family;
use crate::signals::{self, Received, SignalSet};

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

pub enum Role {
    /// The supervisor has ended, and nothing of the run is left.
    Front {
        status: ExitStatus,
        /// Ctrl-C was typed.
        interrupted: bool,
    },
    Supervisor(Front),
}

/// The supervisor's view of the front.
pub struct Front(UnixStream);

pub enum News {
    Nothing,
    Signal(Received),
    Killed,
}

/// Returns twice, once in each process.
///
/// # Safety
/// The process must have only one thread.
pub unsafe fn split() -> io::Result<Role> {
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
    family::end(&inherited, super::GRACE);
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
