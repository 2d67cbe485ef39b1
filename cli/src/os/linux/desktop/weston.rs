//! A private Wayland compositor.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::server::{START_LIMIT, Server};
use super::{RUNTIME_FOLDER, SCREEN};
use crate::os::displays::LocalStream;

const SOCKET: &str = "wayland";
/// For the desktop shell, since the kiosk shell shows nothing where there is no seat.
const CONFIG: &str = "[input-method]
path=
[shell]
background-color=0xff303030
panel-position=none
locking=false
startup-animation=none
close-animation=none
";

pub fn socket(folder: &Path) -> PathBuf {
    std::path::absolute(folder).unwrap_or_else(|_| folder.into()).join(SOCKET)
}

/// Returns once it accepts clients. Its files go in `folder`.
pub fn start(folder: &Path) -> Result<Server> {
    let folder = &std::path::absolute(folder)?;
    let config = folder.join("weston.ini");
    std::fs::write(&config, CONFIG).with_context(|| format!("cannot write {config:?}"))?;
    let mut command = Command::new("weston");
    command
        // The spellings that every version from 9 on understands.
        .args(["--backend=headless-backend.so", "--use-pixman", "--idle-time=0"])
        .args([format!("--width={}", SCREEN.0), format!("--height={}", SCREEN.1)])
        .args(["--socket", SOCKET, "--config"])
        .arg(config)
        .env(RUNTIME_FOLDER, folder)
        .env_remove("WAYLAND_SOCKET")
        .stdout(Stdio::null());
    let mut server = Server::spawn(&mut command, tempfile::tempfile_in(folder)?)
        .context("--wayland: cannot start weston (install the package weston)")?;
    let deadline = Instant::now() + START_LIMIT;
    while LocalStream::connect(socket(folder)).is_err() {
        let is_coming = server.child.try_wait()?.is_none() && Instant::now() < deadline;
        ensure!(is_coming, "--wayland: weston did not start: {}", server.complaints());
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok(server)
}
