//! The values that settings take.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use ash::vk;

use super::{
    ClockKind, Direct, DisplaySpec, FrameSelection, InvalidUse, NewImages, Readback,
    RendererChoice, Settings,
};
use crate::log::Level;
use crate::names::{self, Invalid, Vocabulary, fold, quoted, refuse};
use crate::profile::{Outcome, PRESENT_QUEUES, Profile};
use crate::text;
use crate::time::Refresh;

pub const MAX_DISPLAYS: usize = 16;
pub const MAX_SWAPCHAINS: u32 = 65_536;
const MAX_FRAME_RANGES: usize = 4096;

/// One setting's value, and the folder that a relative path in it starts from.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub value: &'a OsStr,
    pub folder: &'a Path,
}

impl<'a> Input<'a> {
    pub fn text(self) -> Result<&'a str, Invalid> {
        match self.value.to_str() {
            Some(text) => Ok(names::trim(text)),
            None => refuse!("{} is not UTF-8; retype it", quoted(&self.value.to_string_lossy())),
        }
    }

    pub fn is_empty(self) -> bool {
        self.text().is_ok_and(str::is_empty)
    }

    pub fn path(self) -> PathBuf {
        text::resolve(self.text().map_or(Path::new(self.value), Path::new), self.folder)
    }

    /// Whether it is meant as a path, and not as a name with a slip in it.
    pub fn is_path(self) -> bool {
        let path = self.path();
        self.text().map_or(true, |text| text.contains(['/', '.']))
            || path.is_file()
            || path.with_extension("toml").is_file()
    }

    /// `default` and its like unset the setting, so that a flag can undo a file's value.
    pub fn optional<T>(
        self,
        parse: impl Fn(&str) -> Result<T, Invalid>,
    ) -> Result<Option<T>, Invalid> {
        let text = self.text()?;
        parse(text).map(Some).or_else(|error| match fold(text).as_str() {
            "default" | "auto" | "none" => Ok(None),
            _ => Err(error),
        })
    }
}

/// Settings, and the values that depend on others and so wait until all are read.
#[derive(Default)]
pub struct Draft {
    pub settings: Settings,
    pub displays: Option<Vec<Display>>,
    pub resize: Option<Outcome>,
    pub separate_queue: Option<bool>,
    pub device_type: Option<vk::PhysicalDeviceType>,
}

/// A display, and whether it has a rate of its own.
pub struct Display {
    spec: DisplaySpec,
    has_rate: bool,
}

impl Draft {
    pub fn finish(self) -> Settings {
        let mut settings = self.settings;
        let refresh = settings.refresh;
        let rated = |spec, has_rate| if has_rate { spec } else { DisplaySpec { refresh, ..spec } };
        settings.displays = match self.displays {
            Some(displays) => displays.iter().map(|one| rated(one.spec, one.has_rate)).collect(),
            None => settings.displays.iter().map(|&spec| rated(spec, false)).collect(),
        };
        if settings.app_clock == ClockKind::Virtual {
            settings.clock = ClockKind::Virtual;
        }
        let profile = &mut settings.profile;
        profile.on_resize.outcome = self.resize.unwrap_or(profile.on_resize.outcome);
        profile.separate_present_queue =
            self.separate_queue.unwrap_or(profile.separate_present_queue);
        profile.device_type = self.device_type.or(profile.device_type);
        settings
    }
}

pub const READBACKS: Vocabulary<Readback> =
    Vocabulary::plain("readback", &[(Readback::Auto, "auto"), (Readback::Copy, "copy")], &[]);

pub const DIRECTS: Vocabulary<Direct> = Vocabulary::plain(
    "choice of direct drawing",
    &[(Direct::Auto, "auto"), (Direct::Always, "always"), (Direct::Off, "off")],
    &[],
);

pub const CLOCKS: Vocabulary<ClockKind> =
    Vocabulary::plain("clock", &[(ClockKind::Real, "real"), (ClockKind::Virtual, "virtual")], &[]);

pub const INVALID_USES: Vocabulary<InvalidUse> = Vocabulary::plain(
    "answer to a broken rule",
    &[(InvalidUse::Tolerate, "tolerate"), (InvalidUse::Refuse, "refuse")],
    &[],
);

pub const NEW_IMAGES: Vocabulary<NewImages> = Vocabulary::plain(
    "contents",
    &[(NewImages::Auto, "auto"), (NewImages::Zero, "zero"), (NewImages::Loud, "loud")],
    &[(NewImages::Auto, "default")],
);

pub const LEVELS: Vocabulary<Level> = Vocabulary::plain(
    "log level",
    &[
        (Level::Error, "error"),
        (Level::Warn, "warn"),
        (Level::Info, "info"),
        (Level::Debug, "debug"),
    ],
    &[(Level::Warn, "warning")],
);

pub const RESIZES: Vocabulary<Outcome> = Vocabulary {
    what: "answer to a resize",
    prefix: "error",
    names: &[
        (Outcome::OutOfDate, "out-of-date"),
        (Outcome::Suboptimal, "suboptimal"),
        (Outcome::Nothing, "ignore"),
    ],
    aliases: &[(Outcome::Nothing, "nothing"), (Outcome::Nothing, "none")],
};

#[derive(Clone, Copy, PartialEq)]
pub enum Renderer {
    Auto,
    Lavapipe,
    SwiftShader,
}

pub const RENDERERS: Vocabulary<Renderer> = Vocabulary::plain(
    "renderer",
    &[
        (Renderer::Lavapipe, "lavapipe"),
        (Renderer::SwiftShader, "swiftshader"),
        (Renderer::Auto, "auto"),
    ],
    &[(Renderer::Lavapipe, "llvmpipe"), (Renderer::Lavapipe, "lvp"), (Renderer::Auto, "default")],
);

pub fn renderer(input: Input<'_>) -> Result<RendererChoice, Invalid> {
    match input.text().and_then(|name| RENDERERS.parse(name)) {
        Ok(Renderer::Auto) => Ok(RendererChoice::FirstSoftware),
        Ok(Renderer::Lavapipe) => Ok(RendererChoice::Lavapipe),
        Ok(Renderer::SwiftShader) => Ok(RendererChoice::SwiftShader),
        Err(_) if input.is_path() => Ok(RendererChoice::Manifest(input.path())),
        Err(error) => refuse!("{error}; or give a manifest's path"),
    }
}

pub fn uptime(text: &str) -> Result<Duration, Invalid> {
    match names::parse_duration(text)? {
        span if span.subsec_nanos() == 0 && !span.is_zero() => Ok(span),
        _ => refuse!("cannot use {}; give whole seconds, at least one, such as 60s", quoted(text)),
    }
}

/// A day, or a day and a time, in UTC.
pub fn date(text: &str) -> Result<Duration, Invalid> {
    // Nanoseconds since 1970 must fit a signed 64-bit number, with room for the run.
    const LATEST: Duration = Duration::from_secs(7_258_118_400);
    let parse =
        |text: &str| humantime::parse_rfc3339_weak(text).ok()?.duration_since(UNIX_EPOCH).ok();
    match parse(text).or_else(|| parse(&format!("{text} 00:00:00"))) {
        Some(date) if date.subsec_nanos() == 0 && date < LATEST => Ok(date),
        _ => refuse!(
            "cannot use {}; give a date in UTC from 1970 to 2199, such as 2035-01-31 or 2035-01-31T12:00:00",
            quoted(text)
        ),
    }
}

pub fn present_queue(input: Input<'_>) -> Result<Option<bool>, Invalid> {
    // Elsewhere that word unsets a setting. Here it would be read as a device that cannot present.
    if fold(input.text()?) == "none" {
        refuse!("some queue must be able to present; give shared, separate or default");
    }
    input.optional(|text| PRESENT_QUEUES.parse(text))
}

pub fn profile(input: Input<'_>) -> Result<Profile, Invalid> {
    Profile::load(input.text().map_or(Path::new(input.value), Path::new), input.folder)
}

pub fn present_mode(text: &str) -> Result<vk::PresentModeKHR, Invalid> {
    // A shared image changes how the application must draw, so those modes cannot be imposed.
    let imposable = Vocabulary { names: &names::MODES.names[..5], ..names::MODES };
    match imposable.parse(text) {
        Err(_) if names::MODES.find(text).is_some() => refuse!(
            "only the application can choose a shared mode; give fifo, fifo-relaxed, mailbox, \
             immediate or fifo-latest-ready"
        ),
        mode => mode,
    }
}

pub fn displays(text: &str) -> Result<Vec<Display>, Invalid> {
    if fold(text) == "none" {
        return Ok(Vec::new());
    }
    names::items(text, MAX_DISPLAYS)?.into_iter().map(display).collect()
}

/// `1920x1080@60:released:unshareable`
fn display(text: &str) -> Result<Display, Invalid> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        Released,
        Unshareable,
    }
    const MARKS: Vocabulary<Mark> = Vocabulary::plain(
        "display option",
        &[(Mark::Released, "released"), (Mark::Unshareable, "unshareable")],
        &[(Mark::Released, "not-acquired"), (Mark::Unshareable, "unsharable")],
    );
    let mut parts = text.split(':');
    let mode = parts.next().unwrap_or_default();
    let (size, rate) = mode.split_once('@').map_or((mode, None), |(size, rate)| (size, Some(rate)));
    let mut spec = DisplaySpec {
        extent: names::parse_size(size)?,
        refresh: rate.map_or(Ok(Refresh::DEFAULT), names::parse_rate)?,
        acquired: true,
        shareable: true,
    };
    for mark in parts {
        match MARKS.parse(mark)? {
            Mark::Released => spec.acquired = false,
            Mark::Unshareable => spec.shareable = false,
        }
    }
    Ok(Display { spec, has_rate: rate.is_some() })
}

/// `1,30-40,100-,last`
pub fn frames(text: &str) -> Result<FrameSelection, Invalid> {
    #[derive(Clone, Copy, PartialEq)]
    enum Word {
        All,
        First,
        Last,
        None,
    }
    const WORDS: Vocabulary<Word> = Vocabulary::plain(
        "frame",
        &[(Word::All, "all"), (Word::First, "first"), (Word::Last, "last"), (Word::None, "none")],
        &[],
    );
    let mut selection = FrameSelection { ranges: Vec::new(), last: false };
    for item in names::items(text, MAX_FRAME_RANGES)? {
        if !item.starts_with(char::is_alphabetic) {
            selection.ranges.push(frame_range(item)?);
            continue;
        }
        match WORDS.parse(item)? {
            Word::All => selection.ranges.push(1..=u64::MAX),
            Word::First => selection.ranges.push(1..=1),
            Word::Last => selection.last = true,
            Word::None => {}
        }
    }
    Ok(selection)
}

fn frame_range(text: &str) -> Result<std::ops::RangeInclusive<u64>, Invalid> {
    let frame = |number: &str| match names::parse_count(number, 1..=u64::MAX) {
        Ok(frame) => Ok(frame),
        Err(_) => {
            refuse!("cannot use {}; give frames counted from 1, such as 1,30-40,last", quoted(text))
        }
    };
    let ends = text.split_once(names::is_dash).or_else(|| text.split_once(".."));
    let (first, last) = match ends {
        Some((first, last)) if matches!(fold(last).as_str(), "" | "last") => {
            (frame(first)?, u64::MAX)
        }
        Some((first, last)) => (frame(first)?, frame(last)?),
        None => (frame(text)?, frame(text)?),
    };
    if first > last {
        refuse!("{} runs backwards; write {last}-{first}", quoted(text));
    }
    Ok(first..=last)
}

pub fn trace(input: Input<'_>) -> Result<PathBuf, Invalid> {
    let path = input.path();
    if path.ends_with("-") {
        refuse!("standard output is the application's; give {}", crate::os::PLACES_FOR_TRACE);
    }
    Ok(path)
}
