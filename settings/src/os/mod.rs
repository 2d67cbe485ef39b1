//! What settings and the log need of the operating system. Each system is one file behind these names.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
use linux as system;

pub use system::{NULL_DEVICE, NoSigpipe};
