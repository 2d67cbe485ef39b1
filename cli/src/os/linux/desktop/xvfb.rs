//! A private X server.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::SCREEN;
use super::server::{START_LIMIT, Server};
use crate::os::files;

/// Returns the server and its display's name, once it accepts clients.
pub fn start() -> Result<(Server, String)> {
    let log = tempfile::tempfile().context("cannot create a temporary file")?;
    let mut command = Command::new("Xvfb");
    command
        .args(["-displayfd", "1", "-noreset", "-nolisten", "tcp"])
        .args(["-screen", "0", &format!("{}x{}x24", SCREEN.0, SCREEN.1)])
        .stdout(Stdio::piped());
    let mut server = Server::spawn(&mut command, log).context(
        "cannot start Xvfb for want of a display (install the package xvfb, or give --no-xvfb \
         if the application needs none)",
    )?;
    let announcement = server.child.stdout.take().context("Xvfb has no output")?;
    let mut display = String::from(":");
    if files::wait_to_read(&announcement, START_LIMIT)? {
        BufReader::new(announcement).read_line(&mut display)?;
    }
    ensure!(display.pop() == Some('\n'), "Xvfb did not start: {}", server.complaints());
    Ok((server, display))
}
