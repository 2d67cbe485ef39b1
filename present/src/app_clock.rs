//! The preloaded library that keeps the application's clock, if this process has it.
//! `clock/src/driver.rs` says what each of its functions does.

use std::ffi::c_void;
use std::sync::OnceLock;

use crate::os::preloaded;
use crate::time::Nanos;

pub struct AppClock {
    pub origin: extern "C" fn() -> Nanos,
    pub now: extern "C" fn() -> Nanos,
    pub sleep_until: extern "C" fn(Nanos),
    hold: extern "C" fn(),
    release: extern "C" fn(),
    pub exempt: extern "C" fn(*const c_void),
    pub align: extern "C" fn(),
    pub end_loading: extern "C" fn(),
    pub drift: extern "C" fn() -> Nanos,
}

/// The first call gives the driver real time, so it must come before any timed wait of ours.
pub fn get() -> Option<&'static AppClock> {
    static FOUND: OnceLock<Option<AppClock>> = OnceLock::new();
    FOUND.get_or_init(|| find().inspect(|clock| (clock.exempt)(get as *const c_void))).as_ref()
}

fn find() -> Option<AppClock> {
    // SAFETY: the library defines each name with its field's type.
    unsafe {
        Some(AppClock {
            origin: preloaded(c"softswap_clock_origin")?,
            now: preloaded(c"softswap_clock_now")?,
            sleep_until: preloaded(c"softswap_clock_sleep_until")?,
            hold: preloaded(c"softswap_clock_hold")?,
            release: preloaded(c"softswap_clock_release")?,
            exempt: preloaded(c"softswap_clock_exempt")?,
            align: preloaded(c"softswap_clock_align")?,
            end_loading: preloaded(c"softswap_clock_end_loading")?,
            drift: preloaded(c"softswap_clock_drift")?,
        })
    }
}

/// While this lives, the application's clock stands still for real work that the thread awaits.
pub struct Hold(&'static AppClock);

pub fn hold() -> Option<Hold> {
    get().inspect(|clock| (clock.hold)()).map(Hold)
}

impl Drop for Hold {
    fn drop(&mut self) {
        (self.0.release)();
    }
}
