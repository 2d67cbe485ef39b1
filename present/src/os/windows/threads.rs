//! The priority and the identity of a thread.

use windows_sys::Win32::System::Threading::{
    GetCurrentThread, GetCurrentThreadId, SetThreadPriority, THREAD_PRIORITY_HIGHEST,
};

pub type ThreadMark = u32;

/// Not Rust's thread id, since an exiting thread's locals are already destroyed.
pub fn this_thread() -> ThreadMark {
    // SAFETY: it has no precondition.
    unsafe { GetCurrentThreadId() }
}

/// Windows sends no signal to a thread that is running.
pub fn with_signals_blocked<T>(start: impl FnOnce() -> T) -> T {
    start()
}

/// Makes the calling thread's timed waits end on time: among equals, it would wait for the end of
/// a rendering thread's quantum.
pub fn wake_promptly() {
    // SAFETY: it takes no pointer.
    unsafe { SetThreadPriority(GetCurrentThread(), THREAD_PRIORITY_HIGHEST) };
}
