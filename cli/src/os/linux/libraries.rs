//! Shared libraries.

use std::ffi::{CStr, c_void};

/// The driver's file.
pub const DRIVER: &str = "libvulkan_softswap.so";

/// The path of the loaded library that holds `function`.
pub fn holder_of(function: *const c_void) -> Option<String> {
    // SAFETY: zeros are a valid Dl_info, and on success its name is a string that lasts while the
    // library is loaded.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        (libc::dladdr(function, &mut found) != 0 && !found.dli_fname.is_null())
            .then(|| CStr::from_ptr(found.dli_fname).to_string_lossy().into_owned())
    }
}
