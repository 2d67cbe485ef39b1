//! Being debugged.

use windows_sys::Win32::System::Diagnostics::Debug::{DebugBreak, IsDebuggerPresent};

/// Any process of the same user may attach.
pub fn allow_debugger() {}

pub fn is_debugged() -> bool {
    // SAFETY: it has no precondition.
    unsafe { IsDebuggerPresent() != 0 }
}

/// Without a debugger this would end the process.
pub fn stop_in_debugger() {
    // SAFETY: it takes no pointer.
    unsafe { DebugBreak() };
}
