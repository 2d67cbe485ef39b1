//! The display servers that the environment names.

use anyhow::{Result, ensure};

use crate::os::displays::{SERVERS, built_in, missing_packages};

/// Whether a server answers to this name.
pub type Probe = fn(&str) -> bool;

pub struct Display {
    pub variable: &'static str,
    pub name: String,
    /// CI images often set `DISPLAY` and start no server.
    pub answers: bool,
}

pub fn named() -> Vec<Display> {
    let probe = |&(variable, answers): &(&'static str, Probe)| {
        let name = std::env::var(variable).ok().filter(|name| !name.is_empty())?;
        Some(Display { variable, answers: answers(&name), name })
    };
    SERVERS.iter().filter_map(probe).collect()
}

pub fn available() -> bool {
    built_in().is_some() || named().iter().any(|display| display.answers)
}

/// Names what this command's own windows lack, where winit would panic.
pub fn check_window_libraries() -> Result<()> {
    let missing = missing_packages();
    ensure!(missing.is_empty(), "a window needs more libraries: install {}", missing.join(" "));
    Ok(())
}
