//! Windows.

pub mod clocks;
mod condvar;
pub mod debugger;
pub mod exit;
pub mod files;
pub mod library;
pub mod places;
pub mod socket;
pub mod threads;

use std::os::windows::io::{HandleOrNull, OwnedHandle};

pub use condvar::Condvar;
use windows_sys::Win32::Foundation::HANDLE;

/// # Safety
/// `handle` is null, or open and nobody else's.
unsafe fn own(handle: HANDLE) -> Option<OwnedHandle> {
    // SAFETY: the caller's promise.
    unsafe { HandleOrNull::from_raw_handle(handle) }.try_into().ok()
}
