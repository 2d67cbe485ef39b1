//! What the driver needs of the operating system. Each system is one file behind these names.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
use linux as system;
#[cfg(windows)]
mod windows;
#[cfg(windows)]
use windows as system;

pub use system::{
    Library, allocate, free, open_for_good, open_loader, read_own_memory, stay_loaded, usable_size,
};
