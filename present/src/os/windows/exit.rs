//! Hooks that run when the process exits.
//!
//! Windows tells a library of the exit only after it has ended every other thread. So the first hook
//! also goes to the shared C runtimes, which run it sooner if the application leaves through them.

use std::ffi::{CStr, c_int};
use std::sync::OnceLock;

use libloading::os::windows::Library;

type Register = unsafe extern "C" fn(extern "C" fn()) -> c_int;

const SHARED_RUNTIMES: [(&str, &CStr); 2] =
    [("ucrtbase.dll", c"_crt_atexit"), ("msvcrt.dll", c"atexit")];

static HOOKS: OnceLock<[fn(); 2]> = OnceLock::new();

unsafe extern "C" {
    /// In a library this has a table of the library's own.
    fn atexit(hook: extern "C" fn()) -> c_int;
}

#[link(name = "ntdll", kind = "raw-dylib")]
unsafe extern "system" {
    safe fn RtlDllShutdownInProgress() -> u8;
}

/// `early` runs among the application's exit handlers if it can, and else just before `late`, when
/// libraries are finalised. Only the first call counts.
pub fn at_exit(early: fn(), late: fn()) {
    if HOOKS.set([early, late]).is_err() {
        return;
    }
    // SAFETY: each is an `atexit`, and the driver is never unloaded.
    unsafe {
        atexit(run_both);
        for (runtime, name) in SHARED_RUNTIMES {
            if let Ok(runtime) = Library::open_already_loaded(runtime)
                && let Ok(register) = runtime.get::<Register>(name.to_bytes_with_nul())
            {
                register(run_early);
            }
        }
    }
}

/// Whether the exit has come so far that nothing of theirs can be waited for.
pub fn other_threads_are_gone() -> bool {
    RtlDllShutdownInProgress() != 0
}

extern "C" fn run_early() {
    HOOKS.get().map(|[early, _]| std::panic::catch_unwind(early));
}

extern "C" fn run_both() {
    run_early();
    HOOKS.get().map(|[_, late]| std::panic::catch_unwind(late));
}
