//! The display servers that the environment names.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixStream};
use std::path::Path;

use anyhow::{Result, ensure};

/// What winit opens on X11, and each one's Debian package.
const X11_LIBRARIES: [(&str, &str); 5] = [
    ("libX11.so.6", "libx11-6"),
    ("libX11-xcb.so.1", "libx11-xcb1"),
    ("libXcursor.so.1", "libxcursor1"),
    ("libXi.so.6", "libxi6"),
    ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
];

pub struct Display {
    pub variable: &'static str,
    pub name: String,
    /// CI images often set `DISPLAY` and start no server.
    pub answers: bool,
}

pub fn named() -> Vec<Display> {
    let probe = |variable, answers: fn(&str) -> bool| {
        let name = std::env::var(variable).ok().filter(|name| !name.is_empty())?;
        Some(Display { variable, answers: answers(&name), name })
    };
    let both = [probe("DISPLAY", x11_answers), probe("WAYLAND_DISPLAY", wayland_answers)];
    both.into_iter().flatten().collect()
}

pub fn available() -> bool {
    named().iter().any(|display| display.answers)
}

/// Connects without a handshake: a server resets when its last real client leaves.
fn x11_answers(name: &str) -> bool {
    let (host, screen) = name.rsplit_once(':').unwrap_or((name, ""));
    if name.starts_with('/') {
        return [name, host].iter().any(|path| UnixStream::connect(path).is_ok());
    }
    if !matches!(host, "" | "unix") {
        // A remote server is taken on trust.
        return !screen.is_empty();
    }
    let path = format!("/tmp/.X11-unix/X{}", screen.split('.').next().unwrap_or_default());
    let by_name = |address| UnixStream::connect_addr(&address);
    UnixStream::connect(&path).is_ok()
        || SocketAddr::from_abstract_name(&path).and_then(by_name).is_ok()
}

fn wayland_answers(name: &str) -> bool {
    let folder = std::env::var_os("XDG_RUNTIME_DIR").unwrap_or_default();
    UnixStream::connect(Path::new(&folder).join(name)).is_ok()
}

/// Names what this command's own windows lack, where winit would panic.
pub fn check_window_libraries() -> Result<()> {
    if std::env::var_os("WAYLAND_DISPLAY").is_some_and(|name| !name.is_empty()) {
        return Ok(());
    }
    let missing: Vec<&str> = (X11_LIBRARIES.iter())
        // SAFETY: these libraries run nothing harmful when loaded or unloaded.
        .filter(|(library, _)| unsafe { libloading::Library::new(library) }.is_err())
        .map(|(_, package)| *package)
        .collect();
    ensure!(missing.is_empty(), "a window needs more libraries: install {}", missing.join(" "));
    Ok(())
}
