//! What the engine needs of the operating system. Each system is one folder behind these names.
//! Only the window outputs, which belong to one system each, go past it.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
use linux as system;

pub use softswap_settings::os::NoSigpipe;
pub use system::clocks::{monotonic, monotonic_raw};
pub use system::debugger::{allow_debugger, is_debugged, stop_in_debugger};
pub use system::exit::at_exit;
pub use system::files::{FolderLocks, read_at, standard_stream, write_nameless};
pub use system::library::{function, preloaded};
pub use system::places::manifest_places;
pub use system::socket::LocalSocket;
pub use system::threads::{ThreadMark, this_thread, wake_promptly, with_signals_blocked};
