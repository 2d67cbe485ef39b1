//! Windows.

use std::ffi::CStr;

use ash::khr;

pub const NULL_DEVICE: &str = "NUL";
pub const PLACES_FOR_TRACE: &str = "a file";

/// Those of ours that belong to another system.
pub const FOREIGN_EXTENSIONS: &[&CStr] =
    &[khr::xcb_surface::NAME, khr::xlib_surface::NAME, khr::wayland_surface::NAME];

/// A write to a closed pipe is only ever an error here.
pub struct NoSigpipe;

impl NoSigpipe {
    #[expect(clippy::new_without_default, reason = "elsewhere it changes the thread")]
    pub fn new() -> Self {
        Self
    }
}
