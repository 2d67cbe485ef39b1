//! Shared libraries. Windows preloads none, so the clock library has no form here.

use std::ffi::{OsString, c_void};
use std::path::Path;

use windows_sys::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT,
    GetModuleFileNameW, GetModuleHandleExW,
};

use super::handles::checked;

/// The driver's file.
pub const DRIVER: &str = "vulkan_softswap.dll";
pub const LOADER: &str = "vulkan-1.dll";

/// These two are never used: `Feature::AppClock` is refused first.
pub const CLOCK: &str = "softswap_clock.dll";
pub const PRELOAD: &str = "_SOFTSWAP_PRELOAD";

const LONGEST_PATH: u32 = 1 << 15;

pub fn can_preload(_: &Path) -> bool {
    false
}

pub fn preloads_with(_: Option<&Path>) -> OsString {
    OsString::new()
}

/// The path of the loaded library that holds `function`.
pub fn holder_of(function: *const c_void) -> Option<String> {
    let flags =
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    let (mut module, mut path) = (std::ptr::null_mut(), vec![0; LONGEST_PATH as usize]);
    // SAFETY: with these flags the address is only a number, and each answer has its place.
    let length = unsafe {
        checked(GetModuleHandleExW(flags, function.cast(), &mut module)).ok()?;
        GetModuleFileNameW(module, path.as_mut_ptr(), LONGEST_PATH)
    };
    (length > 0).then(|| String::from_utf16_lossy(&path[..length as usize]))
}
