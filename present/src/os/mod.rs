//! What the engine needs of the operating system. Each system is one folder behind these names.
//! Only the window outputs, which belong to one system each, go past it.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
use linux as system;
#[cfg(windows)]
mod windows;
#[cfg(windows)]
use windows as system;

pub use softswap_settings::os::NoSigpipe;
pub use system::Condvar;
pub use system::clocks::{HOST_CLOCKS, monotonic, monotonic_raw};
pub use system::debugger::{allow_debugger, is_debugged, stop_in_debugger};
pub use system::exit::{at_exit, other_threads_are_gone};
pub use system::files::{FolderLocks, lock_file, read_at, standard_stream, write_nameless};
#[cfg(target_os = "linux")]
pub use system::library::function;
pub use system::library::preloaded;
pub use system::places::{LAVAPIPE_PACKAGE, SWIFTSHADER_PACKAGE, manifest_places};
pub use system::socket::LocalSocket;
pub use system::threads::{ThreadMark, this_thread, wake_promptly, with_signals_blocked};
