//! `--app-clock virtual`: gives the application the clock library, and keeps it from the rest.

use std::ffi::OsString;
use std::fs::File;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use softswap_settings::settings::Settings;

use crate::driver;
use crate::flags::Variables;
use crate::os::libraries::{self, PRELOAD};

const SANITIZER: &str = "ASAN_OPTIONS";
const FILE: &str = "_SOFTSWAP_CLOCK_FILE";

/// What puts a process on the virtual clock.
pub fn variables(settings: &Settings) -> Result<Variables> {
    // gcc's AddressSanitizer otherwise refuses to start behind a preloaded library.
    let mut sanitizer = OsString::from("verify_asan_link_order=0:");
    sanitizer.push(std::env::var_os(SANITIZER).unwrap_or_default());
    Ok(vec![
        (SANITIZER, sanitizer),
        (PRELOAD, libraries::preloads_with(Some(&driver::clock_library()?))),
        ("_SOFTSWAP_CLOCK_UPTIME", settings.app_uptime.as_secs().to_string().into()),
        ("_SOFTSWAP_CLOCK_DATE", settings.app_date.as_secs().to_string().into()),
    ])
}

/// Gives real time back to this process and its helpers, if it was itself started on the virtual
/// clock, as by a test suite under `softswap run`.
///
/// # Safety
/// The process must have only one thread.
pub unsafe fn leave() {
    if softswap_present::app_clock::get().is_some() {
        // SAFETY: no other thread can be reading the environment.
        unsafe { std::env::set_var(PRELOAD, libraries::preloads_with(None)) };
    }
}

/// The file through which the processes of one run share their clock.
pub struct SharedClock {
    /// Gone once there is no more to tell.
    file: Option<File>,
}

impl SharedClock {
    pub fn give_to(application: &mut Command, scratch: &Path) -> Result<Self> {
        let path = scratch.join("clock");
        let file = File::create(&path).with_context(|| format!("cannot create {path:?}"))?;
        application.env(FILE, path);
        Ok(Self { file: Some(file) })
    }

    /// The library gives the file a size as it loads.
    pub fn warn_once_if_unused(&mut self, name: &str) {
        if self.file.take().is_some_and(|file| file.metadata().is_ok_and(|it| it.len() == 0)) {
            say!(
                "warning: {name} keeps the real clock, since no library can be preloaded into it: \
                 it is static, setuid, or built for another processor. Use a dynamically linked \
                 build without setuid."
            );
        }
    }
}
