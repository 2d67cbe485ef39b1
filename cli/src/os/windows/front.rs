//! The command needs only one process here, since its job cleans up when it is killed.

use std::io;
use std::process::ExitStatus;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;

use super::job;
use super::process::{self, Descendant, INTERRUPTION, Pid};
use crate::os::{News, Role};

pub const OWN_DESCENDANTS: usize = 0;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// What the console has to say.
pub struct Front {
    grace: Duration,
    has_told: bool,
}

/// Ctrl-C or Ctrl-Break.
#[derive(Clone, Copy, Debug)]
pub struct Received {
    grace: Duration,
}

impl Received {
    pub fn number(self) -> i32 {
        INTERRUPTION
    }

    pub fn asks_to_end(self) -> bool {
        true
    }

    /// A console program has had it too, and gets time to act on it. Any other never hears of it.
    pub fn pass_on(self, application: Pid) {
        let Ok(application) = Descendant::open(application) else { return };
        std::thread::spawn(move || {
            application.wait(self.grace);
            let _ = application.kill(STATUS_CONTROL_C_EXIT.cast_unsigned());
        });
    }
}

/// The shell has heard of it from the console.
pub fn share_interruption(_: ExitStatus) {}

/// Returns once. An interrupted application gets `grace` to end in.
///
/// # Safety
/// It has no precondition on this system.
pub unsafe fn split(grace: Duration) -> io::Result<Role> {
    static LISTENING: Once = Once::new();
    job::enter()?;
    LISTENING.call_once(|| process::on_interruption(|_| INTERRUPTED.store(true, Ordering::SeqCst)));
    Ok(Role::Whole(Front { grace, has_told: false }))
}

impl Front {
    /// Nothing can kill this process and spare its job.
    pub fn stand_apart(&self) {}

    pub fn listen(&mut self, patience: Duration) -> News {
        if INTERRUPTED.load(Ordering::SeqCst) && !std::mem::replace(&mut self.has_told, true) {
            return News::Signal(Received { grace: self.grace });
        }
        std::thread::sleep(patience);
        News::Nothing
    }
}
