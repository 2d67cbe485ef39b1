//! What settings and the log need of the operating system. Each system is one file behind these names.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
use linux as system;
#[cfg(windows)]
mod windows;
#[cfg(windows)]
use windows as system;

pub use system::{FOREIGN_EXTENSIONS, NULL_DEVICE, NoSigpipe, PLACES_FOR_TRACE};
