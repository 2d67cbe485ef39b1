//! Loading libraries.

use std::ffi::CStr;

use libloading::os::unix::{Library, RTLD_NOW};

/// A function of a system library, which stays loaded from then on.
///
/// # Safety
/// The library is safe to load, and `F` is the function's pointer type.
pub unsafe fn function<F: Copy>(library: &str, name: &CStr) -> Result<F, libloading::Error> {
    // SAFETY: the caller's promise. NODELETE keeps the pointer valid.
    unsafe {
        let library = Library::open(Some(library), RTLD_NOW | libc::RTLD_NODELETE)?;
        Ok(*library.get::<F>(name.to_bytes_with_nul())?)
    }
}

/// A function of the program, or of a library that was loaded with it.
///
/// # Safety
/// `F` is the function's pointer type.
pub unsafe fn preloaded<F: Copy>(name: &CStr) -> Option<F> {
    // SAFETY: the caller's promise. Such libraries are never unloaded.
    unsafe { Library::this().get::<F>(name.to_bytes_with_nul()).ok().map(|function| *function) }
}
