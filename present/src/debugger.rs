//! Lets `softswap check` take the application's stack with a debugger, from outside.

use std::sync::Once;
use std::time::{Duration, Instant};

use crate::os;

/// Makes the process wait for a debugger at its first surface. Its value is the rule or the
/// create info's field whose breach is to stop there, or any other word.
pub const STOP_AT: &str = "_SOFTSWAP_STOP_AT";
const PATIENCE: Duration = Duration::from_secs(20);

pub(crate) fn await_if_asked(announce: impl FnOnce()) {
    static ONCE: Once = Once::new();
    if std::env::var_os(STOP_AT).is_none() {
        return;
    }
    ONCE.call_once(|| {
        os::allow_debugger();
        announce();
        let began = Instant::now();
        while !os::is_debugged() && began.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(10));
        }
    });
}

pub(crate) fn stop_if_asked(broken: &str) {
    if std::env::var_os(STOP_AT).is_some_and(|wanted| wanted == broken) && os::is_debugged() {
        os::stop_in_debugger();
    }
}
