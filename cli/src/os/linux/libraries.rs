//! Shared libraries.

use std::ffi::{CStr, OsStr, OsString, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// The driver's file.
pub const DRIVER: &str = "libvulkan_softswap.so";

pub const LOADER: &str = "libvulkan.so.1";

/// The file of the library that keeps an application's clock.
pub const CLOCK: &str = "libsoftswap_clock.so";
/// The variable that lists the libraries to load before any other.
pub const PRELOAD: &str = "LD_PRELOAD";
const PRELOAD_SEPARATORS: &[u8] = b": ";

pub fn can_preload(path: &Path) -> bool {
    !path.as_os_str().as_bytes().iter().any(|byte| PRELOAD_SEPARATORS.contains(byte))
}

/// This process's preloads, with `clock` in place of any clock library. That comes last, since a
/// sanitizer must be first.
pub fn preloads_with(clock: Option<&Path>) -> OsString {
    let inherited = std::env::var_os(PRELOAD).unwrap_or_default();
    let listed = inherited.as_bytes().split(|byte| PRELOAD_SEPARATORS.contains(byte));
    let others = listed.map(|path| Path::new(OsStr::from_bytes(path)));
    let others = others.filter(|path| path.file_name().is_some_and(|name| name != CLOCK));
    others.chain(clock).map(Path::as_os_str).collect::<Vec<_>>().join(OsStr::new(":"))
}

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
