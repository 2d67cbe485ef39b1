//! Loading libraries.

use std::ffi::CStr;

/// Windows preloads nothing.
///
/// # Safety
/// `F` is the function's pointer type.
pub unsafe fn preloaded<F: Copy>(_: &CStr) -> Option<F> {
    None
}
