//! The one table of settings, from which variables, flags and keys all come.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use super::values::{self, Draft, Input};
use crate::events;
use crate::names::{self, Invalid};
use crate::profile::{DEVICE_TYPES, Profile};

pub struct Definition {
    /// In the settings file, and as a flag without its dashes.
    pub key: &'static str,
    pub variable: &'static str,

    /// Stands for the value in help, such as `HZ`.
    pub hint: &'static str,

    pub help: &'static str,
    pub kind: Kind,
    pub(super) apply: Apply,
}

type Apply = fn(&mut Draft, Input<'_>) -> Result<(), Invalid>;

#[derive(Clone, Copy)]
pub enum Kind {
    Word,
    List,
    /// On or off: the flag alone means on.
    Switch,
    Path,
    /// A path unless the function knows it as a name.
    NameOrPath(fn(&str) -> bool),
}

impl Definition {
    /// `value` with a relative path made to start at `folder`, so that it means the same to a
    /// process that runs elsewhere. Names and other values stay as they are.
    pub fn anchored(&self, value: &OsStr, folder: &Path) -> OsString {
        let input = Input { value, folder };
        let is_path = match self.kind {
            Kind::Path => true,
            Kind::NameOrPath(is_name) => !input.text().is_ok_and(is_name) && input.is_path(),
            Kind::Word | Kind::List | Kind::Switch => false,
        };
        if is_path && !input.is_empty() { input.path().into() } else { value.to_owned() }
    }
}

const fn define(
    (key, variable, hint): (&'static str, &'static str, &'static str),
    kind: Kind,
    help: &'static str,
    apply: Apply,
) -> Definition {
    Definition { key, variable, hint, help, kind, apply }
}

/// Stores a parsed value in a field of the draft.
macro_rules! set {
    ($($field:ident).+, |$input:ident| $value:expr) => {
        |draft, $input| {
            draft.$($field).+ = $value;
            Ok(())
        }
    };
}

pub(super) const CONFIG_VARIABLE: &str = "SOFTSWAP_CONFIG";

pub const DEFINITIONS: &[Definition] = &[
    define(
        ("config", CONFIG_VARIABLE, "FILE"),
        Kind::Path,
        "A TOML file of settings; variables and flags beat it",
        |_, _| Err(Invalid::new("one settings file cannot name another; remove the key")),
    ),
    define(
        ("renderer", "SOFTSWAP_RENDERER", "NAME|MANIFEST"),
        Kind::NameOrPath(|name| values::RENDERERS.find(name).is_some()),
        "The driver that draws: lavapipe, swiftshader or a manifest's path [default: the first \
         software driver found]",
        set!(settings.renderer, |input| values::renderer(input)?),
    ),
    define(
        ("readback", "SOFTSWAP_READBACK", "HOW"),
        Kind::Word,
        "How frames are read: auto (in place where that is proven safe) or copy [default: auto]",
        set!(settings.readback, |input| values::READBACKS.parse(input.text()?)?),
    ),
    define(
        ("direct", "SOFTSWAP_DIRECT", "WHEN"),
        Kind::Word,
        "Draw straight into memory that the window's server reads: auto (all but small images), \
         always or off [default: auto]",
        set!(settings.direct, |input| values::DIRECTS.parse(input.text()?)?),
    ),
    define(
        ("refresh", "SOFTSWAP_REFRESH", "HZ"),
        Kind::Word,
        "The refresh rate, such as 144 or 59.94 [default: 60]",
        set!(settings.refresh, |input| names::parse_rate(input.text()?)?),
    ),
    define(
        ("clock", "SOFTSWAP_CLOCK", "CLOCK"),
        Kind::Word,
        "real, or virtual: time jumps whenever the application would wait [default: real]",
        set!(settings.clock, |input| values::CLOCKS.parse(input.text()?)?),
    ),
    define(
        ("app-clock", "SOFTSWAP_APP_CLOCK", "CLOCK"),
        Kind::Word,
        "real, or virtual: the application's own clocks follow the virtual one [default: real]",
        set!(settings.app_clock, |input| values::CLOCKS.parse(input.text()?)?),
    ),
    define(
        ("app-uptime", "SOFTSWAP_APP_UPTIME", "DURATION"),
        Kind::Word,
        "What the application's virtual monotonic clocks start from [default: 1000s]",
        set!(settings.app_uptime, |input| values::uptime(input.text()?)?),
    ),
    define(
        ("app-date", "SOFTSWAP_APP_DATE", "DATE"),
        Kind::Word,
        "What the application's virtual wall clock starts from, in UTC [default: 2035-01-01]",
        set!(settings.app_date, |input| values::date(input.text()?)?),
    ),
    define(
        ("new-images", "SOFTSWAP_NEW_IMAGES", "CONTENTS"),
        Kind::Word,
        "What an image holds before it is drawn: zero, or loud (magenta) [default: zero on the \
         virtual clock]",
        set!(settings.new_images, |input| values::NEW_IMAGES.parse(input.text()?)?),
    ),
    define(
        ("frame-cost", "SOFTSWAP_FRAME_COST", "DURATION"),
        Kind::Word,
        "What each frame takes on the virtual clock, such as 20ms",
        set!(settings.frame_cost, |input| input.optional(names::parse_duration)?),
    ),
    define(
        ("present-mode", "SOFTSWAP_PRESENT_MODE", "MODE"),
        Kind::Word,
        "Overrides the application's mode: fifo, fifo-relaxed, mailbox, immediate or \
         fifo-latest-ready",
        set!(settings.present_mode, |input| input.optional(values::present_mode)?),
    ),
    define(
        ("displays", "SOFTSWAP_DISPLAYS", "LIST"),
        Kind::List,
        "Virtual displays, such as 1920x1080@60,1280x720@144:released, or none [default: two of \
         1920x1080]",
        set!(displays, |input| Some(values::displays(input.text()?)?)),
    ),
    define(
        ("profile", "SOFTSWAP_PROFILE", "NAME|FILE"),
        Kind::NameOrPath(Profile::needs_no_file),
        "The platform to imitate: a name from `softswap profiles`, a TOML file, or keys such as \
         extra-images=2",
        set!(settings.profile, |input| values::profile(input)?),
    ),
    define(
        ("events", "SOFTSWAP_EVENTS", "LIST"),
        Kind::List,
        "Changes and failures on demand, such as suboptimal@10,resize=800x600@60",
        set!(settings.events, |input| events::parse_list(input.text()?)?),
    ),
    define(
        ("seed", "SOFTSWAP_SEED", "N"),
        Kind::Word,
        "Seeds random events and shuffled acquires [default: 0]",
        set!(settings.seed, |input| names::parse_count(input.text()?, 0..=u64::MAX)?),
    ),
    define(
        ("resize", "SOFTSWAP_RESIZE", "RESULT"),
        Kind::Word,
        "What a resized window gives: out-of-date, suboptimal or ignore [default: the profile's]",
        set!(resize, |input| input.optional(|text| values::RESIZES.parse(text))?),
    ),
    define(
        ("present-queue", "SOFTSWAP_PRESENT_QUEUE", "FAMILY"),
        Kind::Word,
        "shared, or separate: only a family without graphics can present [default: the profile's]",
        set!(separate_queue, |input| values::present_queue(input)?),
    ),
    define(
        ("device-type", "SOFTSWAP_DEVICE_TYPE", "TYPE"),
        Kind::Word,
        "What the device says that it is: cpu, integrated, discrete or virtual [default: the \
         profile's, else the renderer's]",
        set!(device_type, |input| input.optional(|text| DEVICE_TYPES.parse(text))?),
    ),
    define(
        ("max-swapchains", "SOFTSWAP_MAX_SWAPCHAINS", "N"),
        Kind::Word,
        "The most live swapchains that one device may have [default: no limit]",
        set!(settings.max_swapchains, |input| {
            input.optional(|text| names::parse_count(text, 0..=values::MAX_SWAPCHAINS))?
        }),
    ),
    define(
        ("invalid", "SOFTSWAP_INVALID", "HOW"),
        Kind::Word,
        "A call that breaks a rule is reported, and then: tolerate (serve it if possible) or \
         refuse [default: tolerate]",
        set!(settings.invalid, |input| values::INVALID_USES.parse(input.text()?)?),
    ),
    define(
        ("shm", "SOFTSWAP_SHM", "on|off"),
        Kind::Switch,
        "Whether X11 windows may use MIT-SHM [default: on]",
        set!(settings.shm, |input| names::parse_switch(input.text()?)?),
    ),
    define(
        ("trace", "SOFTSWAP_TRACE", "FILE"),
        Kind::Path,
        "Writes every call and each frame's life to this JSON Lines file",
        set!(settings.trace, |input| Some(values::trace(input)?)),
    ),
    define(
        ("capture", "SOFTSWAP_CAPTURE", "FOLDER"),
        Kind::Path,
        "Writes frames to this folder as PNG files",
        set!(settings.capture, |input| Some(input.path())),
    ),
    define(
        ("capture-frames", "SOFTSWAP_CAPTURE_FRAMES", "LIST"),
        Kind::List,
        "The frames to capture, such as 1,30-40,last [default: all]",
        set!(settings.capture_frames, |input| values::frames(input.text()?)?),
    ),
    define(
        ("capture-scanout", "SOFTSWAP_CAPTURE_SCANOUT", "on|off"),
        Kind::Switch,
        "Captures what a monitor would scan out, tears included [default: off]",
        set!(settings.capture_scanout, |input| names::parse_switch(input.text()?)?),
    ),
    define(
        ("hold-after", "SOFTSWAP_HOLD_AFTER", "FRAME"),
        Kind::Word,
        "Holds the application once this frame is shown and written, for a supervisor to end it",
        set!(settings.hold_after, |input| {
            input.optional(|text| names::parse_count(text, 1..=u64::MAX))?
        }),
    ),
    define(
        ("view-socket", "SOFTSWAP_VIEW_SOCKET", "SOCKET"),
        Kind::Path,
        "The socket of a viewer for headless surfaces and virtual displays",
        set!(settings.view_socket, |input| Some(input.path())),
    ),
    define(
        ("record-socket", "SOFTSWAP_RECORD_SOCKET", "SOCKET"),
        Kind::Path,
        "The socket of a recorder, which gets every frame that is shown",
        set!(settings.record_socket, |input| Some(input.path())),
    ),
    define(
        ("log", "SOFTSWAP_LOG", "LEVEL"),
        Kind::Word,
        "What goes to standard error: error, warn, info or debug [default: warn]",
        set!(settings.log, |input| values::LEVELS.parse(input.text()?)?),
    ),
];
