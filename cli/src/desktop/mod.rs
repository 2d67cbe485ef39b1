//! A private desktop for the application, on systems that have one.

pub mod coax;

pub use crate::os::desktop::{Desktop, Manager, provide_runtime_folder};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    X11,
    Wayland,
}

/// What the manager has seen of the application.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sight {
    /// A window has given hints or joined a protocol, as every toolkit's does.
    pub has_toolkit: bool,
    /// A window has given hints or its process's number. One that is made by hand seldom does.
    pub has_hints: bool,
    /// At how many exposures a window had been drawn on since the one before.
    pub drawings: u64,
    /// Whether the last of those found only dialogs drawn on.
    pub only_in_dialogs: bool,
    /// How many pings in a row a window that takes them has left unanswered.
    pub missed_pings: u32,
    /// A nudge is on its way to the manager.
    #[allow(dead_code, reason = "only a manager reads it, and not every system has one")]
    pub is_nudging: bool,
}
