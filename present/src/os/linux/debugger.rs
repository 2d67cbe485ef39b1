//! Being debugged.

use rustix::process::{PTracer, set_ptracer};

/// Yama otherwise lets only an ancestor attach.
pub fn allow_debugger() {
    let _ = set_ptracer(PTracer::Any);
}

pub fn is_debugged() -> bool {
    let status = std::fs::read_to_string("/proc/thread-self/status").unwrap_or_default();
    status.lines().any(|line| line.strip_prefix("TracerPid:").is_some_and(|pid| pid.trim() != "0"))
}

/// Without a debugger this would end the process.
pub fn stop_in_debugger() {
    // SAFETY: it takes no pointer.
    unsafe { libc::raise(libc::SIGTRAP) };
}
