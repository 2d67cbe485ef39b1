//! Settings: each is at once a variable, a flag of `softswap run` and a key of the settings file.

mod definitions;
mod load;
mod values;

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use ash::vk;
pub use definitions::{DEFINITIONS, Definition, Kind};
pub use load::{SettingsError, unknown_variables};

use crate::events::EventSpec;
use crate::log::Level;
use crate::profile::Profile;
use crate::time::Refresh;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub renderer: RendererChoice,
    pub readback: Readback,
    pub direct: Direct,
    pub refresh: Refresh,
    pub clock: ClockKind,
    /// The clock that the application itself reads. `Virtual` implies the same for `clock`.
    pub app_clock: ClockKind,
    /// What its monotonic clocks start from.
    pub app_uptime: Duration,
    /// What its wall clock starts from, since 1970.
    pub app_date: Duration,
    /// What each present adds to the virtual clock. Unset: nothing in modes that wait for a
    /// vblank, and a quarter of a refresh in the others, where time would otherwise stand still.
    pub frame_cost: Option<Duration>,
    /// Replaces the application's mode.
    pub present_mode: Option<vk::PresentModeKHR>,
    pub displays: Vec<DisplaySpec>,
    /// With the `resize` and `present-queue` settings already applied to it.
    pub profile: Profile,
    pub events: Vec<EventSpec>,
    /// Seeds shuffled acquires and random events.
    pub seed: u64,
    /// The most live swapchains that one device may have.
    pub max_swapchains: Option<u32>,
    pub invalid: InvalidUse,
    /// Whether X11 windows may use MIT-SHM.
    pub shm: bool,
    pub trace: Option<PathBuf>,
    pub capture: Option<PathBuf>,
    pub capture_frames: FrameSelection,
    /// Capture what a monitor would scan out, tears included, instead of whole frames.
    pub capture_scanout: bool,
    /// Holds the application inside the present of this frame, once the frame is shown and the
    /// trace and captures are written, for a supervisor such as `softswap run --frames` to end it.
    pub hold_after: Option<u64>,
    /// The socket of a viewer for headless surfaces and virtual displays.
    pub view_socket: Option<PathBuf>,
    /// The socket of a recorder, which gets every frame that is shown.
    pub record_socket: Option<PathBuf>,
    pub new_images: NewImages,
    pub log: Level,
}

impl Default for Settings {
    fn default() -> Self {
        let display = DisplaySpec {
            extent: vk::Extent2D { width: 1920, height: 1080 },
            refresh: Refresh::DEFAULT,
            acquired: true,
            shareable: true,
        };
        Self {
            renderer: RendererChoice::FirstSoftware,
            readback: Readback::Auto,
            direct: Direct::Auto,
            refresh: Refresh::DEFAULT,
            clock: ClockKind::Real,
            app_clock: ClockKind::Real,
            app_uptime: Duration::from_secs(1000),
            // 2035, since tools complain of files from the future.
            app_date: Duration::from_secs(2_051_222_400),
            frame_cost: None,
            present_mode: None,
            displays: vec![display; 2],
            profile: Profile::default(),
            events: Vec::new(),
            seed: 0,
            max_swapchains: None,
            invalid: InvalidUse::Tolerate,
            shm: true,
            trace: None,
            capture: None,
            capture_frames: FrameSelection::all(),
            capture_scanout: false,
            hold_after: None,
            view_socket: None,
            record_socket: None,
            new_images: NewImages::Auto,
            log: Level::Warn,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RendererChoice {
    FirstSoftware,
    Lavapipe,
    SwiftShader,
    Manifest(PathBuf),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Readback {
    /// Read images in place where a probe proves their layout.
    Auto,
    Copy,
}

/// When the renderer draws into the very memory that a window's server reads, if it can.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direct {
    /// Unless the images are so small that copying them costs less than sharing them.
    Auto,
    Always,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClockKind {
    Real,
    Virtual,
}

/// What a presentable image holds before it is first drawn, which the specification leaves open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NewImages {
    /// Zeros on the virtual clock, and otherwise whatever the renderer's memory held.
    Auto,
    Zero,
    /// Magenta, so that relying on the contents shows.
    Loud,
}

/// What becomes of a call that breaks a valid-usage rule. It is reported either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InvalidUse {
    /// It is served if it can be, as Mesa would serve it.
    Tolerate,
    Refuse,
}

/// One virtual display and its native mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DisplaySpec {
    pub extent: vk::Extent2D,
    pub refresh: Refresh,
    pub acquired: bool,
    /// Whether it can share images with another display.
    pub shareable: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameSelection {
    pub ranges: Vec<RangeInclusive<u64>>,
    /// Also each surface's last frame.
    pub last: bool,
}

impl FrameSelection {
    pub fn all() -> Self {
        Self { ranges: vec![1..=u64::MAX], last: false }
    }

    pub fn contains(&self, frame: u64) -> bool {
        self.ranges.iter().any(|range| range.contains(&frame))
    }
}
