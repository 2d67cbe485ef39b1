//! The display servers that the environment names.

use anyhow::{Result, ensure};

use crate::os::displays::{missing_packages, wayland_answers, x11_answers};

pub struct Display {
    pub variable: &'static str,
    pub name: String,
    /// CI images often set `DISPLAY` and start no server.
    pub answers: bool,
}

pub fn named() -> Vec<Display> {
    let probe = |variable, answers: fn(&str) -> bool| {
        let name = std::env::var(variable).ok().filter(|name| !name.is_empty())?;
        Some(Display { variable, answers: answers(&name), name })
    };
    let both = [probe("DISPLAY", x11_answers), probe("WAYLAND_DISPLAY", wayland_answers)];
    both.into_iter().flatten().collect()
}

pub fn available() -> bool {
    named().iter().any(|display| display.answers)
}

/// Names what this command's own windows lack, where winit would panic.
pub fn check_window_libraries() -> Result<()> {
    let missing = missing_packages();
    ensure!(missing.is_empty(), "a window needs more libraries: install {}", missing.join(" "));
    Ok(())
}
