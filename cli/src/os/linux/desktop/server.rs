//! A display server's process.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::os::{Farewell, Pid, process};

pub const START_LIMIT: Duration = Duration::from_secs(60);
const STOP_LIMIT: Duration = Duration::from_secs(3);

/// Ends when dropped, and when the thread that started it does.
pub struct Server {
    pub child: Child,
    log: File,
}

impl Server {
    /// `log` takes its complaints.
    pub fn spawn(command: &mut Command, log: File) -> io::Result<Self> {
        command.stdin(Stdio::null()).stderr(log.try_clone()?);
        // Ctrl-C is for the application, which needs its display while it shuts down.
        process::shield_from_terminal(command);
        process::tie_to_parent(command, Farewell::Terminate);
        Ok(Self { child: command.spawn()?, log })
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    /// All that it has complained of, on one line.
    pub fn complaints(&mut self) -> String {
        let mut said = String::new();
        let _ = self.log.rewind().and_then(|()| self.log.read_to_string(&mut said));
        said.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    fn stop(&mut self) -> io::Result<()> {
        if self.child.try_wait()?.is_none() {
            // Asked politely, it removes its socket.
            process::end(self.pid(), Farewell::Terminate)?;
        }
        let deadline = Instant::now() + STOP_LIMIT;
        while self.child.try_wait()?.is_none() {
            if Instant::now() > deadline {
                self.child.kill()?;
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // An error means that it has already gone.
        let _ = self.stop();
    }
}
