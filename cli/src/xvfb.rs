//! A private X server.

use std::io::{self, BufRead, BufReader, Read, Seek};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use crate::os::{Farewell, Pid, files, process};

const START_LIMIT: Duration = Duration::from_secs(60);
const STOP_LIMIT: Duration = Duration::from_secs(3);

/// Ends when dropped, and when the thread that started it does.
pub struct Xvfb {
    server: Child,
    display: String,
}

impl Xvfb {
    /// Returns once the server accepts clients.
    pub fn start() -> Result<Self> {
        let mut log = tempfile::tempfile().context("cannot create a temporary file")?;
        let mut command = Command::new("Xvfb");
        command
            .args(["-displayfd", "1", "-noreset", "-nolisten", "tcp"])
            .args(["-screen", "0", "1920x1080x24"])
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(log.try_clone()?);
        // Ctrl-C is for the application, which needs its display while it shuts down.
        process::shield_from_terminal(&mut command);
        process::tie_to_parent(&mut command, Farewell::Terminate);
        let mut server = command.spawn().context(
            "cannot start Xvfb for want of a display (install the package xvfb, or give --no-xvfb \
             if the application needs none)",
        )?;
        let announcement = server.stdout.take().context("Xvfb has no output")?;
        let mut xvfb = Self { server, display: ":".into() };
        if files::wait_to_read(&announcement, START_LIMIT)? {
            BufReader::new(announcement).read_line(&mut xvfb.display)?;
        }
        if xvfb.display.pop() != Some('\n') {
            let mut said = String::new();
            log.rewind().and_then(|()| log.read_to_string(&mut said))?;
            bail!("Xvfb did not start: {}", said.split_whitespace().collect::<Vec<_>>().join(" "));
        }
        Ok(xvfb)
    }

    /// Makes this server the only display that `command` sees.
    pub fn serve(&self, command: &mut Command) {
        command.env("DISPLAY", &self.display);
        // Were it unset, libwayland would try `wayland-0`.
        command.env("WAYLAND_DISPLAY", "").env_remove("WAYLAND_SOCKET");
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.server)
    }

    fn stop(&mut self) -> io::Result<()> {
        if self.server.try_wait()?.is_none() {
            // Asked politely, it removes its socket.
            process::end(self.pid(), Farewell::Terminate)?;
        }
        let deadline = Instant::now() + STOP_LIMIT;
        while self.server.try_wait()?.is_none() {
            if Instant::now() > deadline {
                self.server.kill()?;
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(())
    }
}

impl Drop for Xvfb {
    fn drop(&mut self) {
        // An error means that it has already gone.
        let _ = self.stop();
    }
}
