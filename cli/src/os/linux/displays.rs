//! Local sockets, and the window systems behind them.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixStream};
pub use std::os::unix::net::{UnixListener as LocalListener, UnixStream as LocalStream};
use std::path::{Path, PathBuf};

use winit::error::EventLoopError;
use winit::event_loop::EventLoop;
use winit::platform::x11::EventLoopBuilderExtX11;

use crate::display::Probe;

/// What winit opens on X11, and each one's Debian package.
const X11_LIBRARIES: [(&str, &str); 5] = [
    ("libX11.so.6", "libx11-6"),
    ("libX11-xcb.so.1", "libx11-xcb1"),
    ("libXcursor.so.1", "libxcursor1"),
    ("libXi.so.6", "libxi6"),
    ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
];

/// The display that every process has, on a system where no variable names one.
pub fn built_in() -> Option<String> {
    None
}

/// The variables that name display servers, each with a test of whether one answers.
pub const SERVERS: &[(&str, Probe)] =
    &[("DISPLAY", x11_answers), ("WAYLAND_DISPLAY", wayland_answers)];

/// An address that is the run's own, as its scratch folder is.
pub fn socket_path(scratch: &Path, name: &str) -> PathBuf {
    scratch.join(name)
}

/// Ends a wait for a connection, once those that have come are accepted.
pub fn stop_listening(listener: &LocalListener) -> std::io::Result<()> {
    Ok(rustix::net::shutdown(listener, rustix::net::Shutdown::Read)?)
}

/// Whether nothing more can come, beyond what has been sent.
pub fn has_hung_up(stream: &LocalStream) -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    poll(&mut [PollFd::new(stream, PollFlags::RDHUP)], Some(&Timespec::default())) == Ok(1)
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

/// The packages of the libraries that this command's own windows lack.
pub fn missing_packages() -> Vec<&'static str> {
    if std::env::var_os("WAYLAND_DISPLAY").is_some_and(|name| !name.is_empty()) {
        return Vec::new();
    }
    (X11_LIBRARIES.iter())
        // SAFETY: these libraries run nothing harmful when loaded or unloaded.
        .filter(|(library, _)| unsafe { libloading::Library::new(library) }.is_err())
        .map(|(_, package)| *package)
        .collect()
}

/// An event loop for the calling thread, which need not be the main one.
pub fn event_loop<T>() -> Result<EventLoop<T>, EventLoopError> {
    EventLoop::with_user_event().with_any_thread(true).build()
}
