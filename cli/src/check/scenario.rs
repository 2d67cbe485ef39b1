//! The built-in scenarios, and choosing among them.

use std::ffi::OsString;

use anyhow::{Result, ensure};
use softswap_settings::names::{self, Invalid, MAX_SIDE};

use super::mends::*;
use super::pictures::Expectation::{self, Recovered, Resized, Upright};

pub const BASELINE: &str = "baseline";
/// The scenario that `--profile` and `--events` make.
pub const CUSTOM: &str = "custom";

#[derive(Clone, Copy, Debug)]
pub struct Scenario {
    pub name: &'static str,
    pub about: &'static str,
    /// Flags of `softswap run`, with places that [`Fit`] fills.
    flags: &'static str,
    /// For a crash or a hang, which names no rule of its own.
    pub mend: &'static str,
    pub kind: Kind,
    /// `None` where a correct program may well draw something else.
    pub picture: Option<Expectation>,
    /// The flags of the run that gives that picture, where the baseline has another size or pace.
    pub reference: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Usual,
    /// The specification allows it, but hardly any platform does it. It is no fault to give up.
    Unusual,
    /// A surface or a device is lost, or memory runs out.
    Loss,
}

const SAME: Expectation = Expectation::Same(4);
/// For five bits a channel.
const COARSE: Expectation = Expectation::Same(10);
const SLOW: &str = "--frame-cost 40ms";
const LARGER: &str = "--events resize={larger}@after=create-surface";
const SMALLER: &str = "--events resize={smaller}@after=create-surface";
const WIDER: &str = "--events resize={wider}@after=create-surface";

impl Scenario {
    const fn new(
        name: &'static str,
        about: &'static str,
        flags: &'static str,
        mend: &'static str,
    ) -> Self {
        Self { name, about, flags, mend, kind: Kind::Usual, picture: None, reference: None }
    }

    const fn unusual(self) -> Self {
        Self { kind: Kind::Unusual, ..self }
    }

    const fn loss(self) -> Self {
        Self { kind: Kind::Loss, ..self }
    }

    const fn shows(self, picture: Expectation) -> Self {
        Self { picture: Some(picture), ..self }
    }

    const fn like(self, reference: &'static str) -> Self {
        Self { reference: Some(reference), ..self }
    }

    pub fn flags(&self, fit: &Fit) -> Vec<OsString> {
        fit.fill(self.flags)
    }
}

macro_rules! scenarios {
    ($($name:literal: $about:literal, $flags:literal, $mend:ident $(, $trait:ident($($value:expr)?))*;)*) => {
        &[$(Scenario::new($name, $about, $flags, $mend)$(.$trait($($value)?))*),*]
    };
}

/// One trait or event comes before the platforms that have several, since a finding is told under
/// the first scenario that shows it. A dagger marks what the specification may forbid.
pub const BUILT_IN: &[Scenario] = scenarios! {
    "baseline": "The default profile, with no events", "", UNDISTURBED;

    "undefined-extent": "currentExtent is 0xFFFFFFFF", "--profile extent=undefined", EXTENT, shows(SAME);
    "small-max-extent": "currentExtent is 0xFFFFFFFF, and the window exceeds maxImageExtent",
        "--profile extent=undefined;max-extent={side}", EXTENT, unusual();
    "extra-images": "Three more images than were asked for", "--profile extra-images=3", IMAGE_ARRAYS, shows(SAME);
    "many-images": "Twenty more images than were asked for",
        "--profile max-images=32;extra-images=20", IMAGE_ARRAYS;
    "no-image-limit": "maxImageCount is 0", "--profile max-images=0", IMAGE_COUNT;
    "two-images": "maxImageCount is 2", "--profile max-images=2", IMAGE_COUNT, shows(SAME);
    "five-images": "minImageCount is 5", "--profile min-images=5", IMAGE_COUNT, shows(SAME);
    // Unless frames are slower than the display, there is never a choice of free images.
    "shuffled-images": "At least four images, acquired in any order",
        "--profile min-images=4;acquire-order=shuffled --frame-cost 40ms", IMAGE_ORDER, shows(SAME), like(SLOW);
    "repeated-images": "Two extra images; the one freed last is acquired first",
        "--profile extra-images=2;acquire-order=newest --frame-cost 40ms", IMAGE_ORDER, shows(SAME), like(SLOW);
    "attachment-only": "COLOR_ATTACHMENT is the only usage", "--profile usage=color-attachment", USAGE, unusual();
    "fifo-only": "FIFO is the only present mode", "--profile modes=fifo", MODE;
    "rgba-only": "No BGRA format", "--profile formats=R8G8B8A8_UNORM,R8G8B8A8_SRGB", FORMAT, shows(SAME);
    "bgra-only": "No RGBA format", "--profile formats=B8G8R8A8_SRGB,B8G8R8A8_UNORM", FORMAT, shows(SAME);
    "rare-format-first": "A 16-bit format heads the list",
        "--profile formats=R5G6B5_UNORM_PACK16,R8G8B8A8_SRGB,R8G8B8A8_UNORM,B8G8R8A8_SRGB,B8G8R8A8_UNORM",
        FORMAT, shows(COARSE);
    // A list with an 8-bit UNORM format must have its sRGB twin. An X server of depth 30 has neither.
    "ten-bit-only": "Only 10-bit formats, so none that encodes sRGB",
        "--profile formats=A2B10G10R10_UNORM_PACK32,A2R10G10B10_UNORM_PACK32", FORMAT, unusual(), shows(SAME);
    "inherit-alpha": "INHERIT is the only composite alpha", "--profile alpha=inherit", ALPHA;
    "premultiplied-alpha": "PRE_MULTIPLIED is the only composite alpha", "--profile alpha=pre-multiplied", ALPHA,
        shows(SAME);
    "separate-queue": "The graphics family cannot present", "--present-queue separate", QUEUE;
    // The type is the baseline's, since some programs insist on one. `--device-type` overrides it.
    "second-gpu": "The first of two devices cannot present",
        "--profile devices=cpu:no-present,cpu", DEVICE;
    "scaled-window": "currentExtent is 125% of the window's size †", "--profile scale=125%", SCALE;
    "no-scaling": "No present scaling, and no change of mode without a new swapchain",
        "--profile scaling=none;gravity=none;compatible-modes=none", MAINTENANCE;

    "blocks-in-present": "FIFO waits in the present call", "--profile blocks-in=present", PACE;
    "late-acquire": "An acquire returns before its image is free", "--profile acquire-signal=late", LATE_ACQUIRE;
    "burst": "A stall of 100 ms, then several frames at once", "--events burst=100ms@{frame}", PACE;
    "variable-refresh": "Variable refresh, with frames slower than its range",
        "--profile vrr=48-144 --frame-cost 25ms", PACE;
    "compositor-delay": "Frames are seen two refreshes late", "--profile compositor-frames=2", PACE;

    "out-of-date-acquire": "OUT_OF_DATE from an acquire", "--events out-of-date:acquire@{frame}", OUT_OF_DATE,
        shows(SAME);
    "out-of-date-present": "OUT_OF_DATE from a present", "--events out-of-date:present@{frame}", OUT_OF_DATE,
        shows(SAME);
    "out-of-date-first-acquire": "OUT_OF_DATE from the first acquire",
        "--events out-of-date:acquire@1", OUT_OF_DATE;
    "out-of-date-first-present": "OUT_OF_DATE from the first present",
        "--events out-of-date:present@1", OUT_OF_DATE;
    "out-of-date-twice": "The new swapchain is out of date at once",
        "--events out-of-date:acquire@{frame},out-of-date:acquire@after=create:{recreation}", OUT_OF_DATE;
    "out-of-date-often": "OUT_OF_DATE from every seventh acquire",
        "--events out-of-date@every=7:acquire", OUT_OF_DATE;
    "early-destroy": "OUT_OF_DATE; destruction does not wait for queued frames",
        "--profile on-destroy=return --events out-of-date:present@{frame}", EARLY_DESTROY;
    "format-removed": "The first format, of ten bits, leaves the list; OUT_OF_DATE",
        "--profile formats=A2B10G10R10_UNORM_PACK32,B8G8R8A8_UNORM,B8G8R8A8_SRGB,R8G8B8A8_UNORM,R8G8B8A8_SRGB \
         --events formats=B8G8R8A8_UNORM+B8G8R8A8_SRGB+R8G8B8A8_UNORM+R8G8B8A8_SRGB@{frame}", FRESH_LISTS,
        shows(SAME);
    "more-images-later": "OUT_OF_DATE; the new swapchain has two more images than the old",
        "--events extra-images=2@{frame},out-of-date:acquire@{frame}", IMAGE_ARRAYS, shows(SAME);
    "mode-removed": "All modes but FIFO leave the list; OUT_OF_DATE", "--events modes=fifo@{frame}", FRESH_LISTS;
    "suboptimal-acquire": "SUBOPTIMAL from acquires", "--events suboptimal:acquire@{frame}", SUBOPTIMAL, shows(SAME);
    "suboptimal-present": "SUBOPTIMAL from presents", "--events suboptimal:present@{frame}", SUBOPTIMAL, shows(SAME);

    "resize-larger": "The window grows; OUT_OF_DATE", "--events resize={larger}@{frame}", OUT_OF_DATE,
        shows(Resized), like(LARGER);
    "resize-smaller": "The window shrinks before a present; OUT_OF_DATE",
        "--events resize={smaller}@after=acquire:{frame}", OUT_OF_DATE, shows(Resized), like(SMALLER);
    "resize-wider": "The window takes another shape; OUT_OF_DATE", "--events resize={wider}@{frame}", OUT_OF_DATE,
        shows(Resized), like(WIDER);
    "resize-suboptimal": "A resize gives only SUBOPTIMAL",
        "--resize suboptimal --events resize={larger}@{frame}", SUBOPTIMAL, shows(Resized), like(LARGER);
    "resize-unreported": "A resize gives no result code †",
        "--resize ignore --events resize={larger}@{frame}", SILENT_RESIZE;
    "resize-before-create": "A resize between the capabilities query and creation",
        "--events resize={smaller}@after=capabilities:{query}", FRESH_EXTENT, shows(Resized), like(SMALLER);
    "late-extent": "Vulkan reports a resize 50 ms after the window system †",
        "--profile extent-lag=50ms --frame-cost 10ms --events resize={larger}@{frame}", LATE_NEWS;
    // The cost lets time pass in every mode, and puts resizes between an acquire and its present.
    "fast-drag": "An edge is dragged: a resize every 8 ms",
        "--frame-cost 10ms --events drag={larger}:160ms@{frame}", FRESH_EXTENT, shows(Resized), like(LARGER);
    "rotate": "The surface rotates; SUBOPTIMAL from presents",
        "--profile on-rotate=suboptimal:present --events rotate=90@{frame}", TRANSFORM, shows(Upright);
    "rotated-at-start": "currentTransform is a rotation from the start",
        "--profile current-transform=rotate-90", TRANSFORM, shows(Upright);
    "late-transform": "A rotation swaps the window's sides 50 ms before the transform follows",
        "--profile rotation-swaps-extent=true;transform-lag=50ms;on-rotate=suboptimal:present \
         --frame-cost 10ms --events rotate=90@{frame}", LATE_NEWS;
    "minimise": "All extents are 0x0 for a while; OUT_OF_DATE", "--events minimise=500ms@{frame}", EXTENT,
        shows(SAME);
    "zero-height": "Only the height is 0 for a while; OUT_OF_DATE",
        "--profile minimised-keeps-width=true --events minimise=500ms@{frame}", EITHER_SIDE;
    "hide": "FIFO releases no image for two seconds †", "--events hide=2s@{frame}", HIDDEN;
    "hide-present-wait": "No wait for a present ends for two seconds †",
        "--profile on-hide=ignore;hidden-present-wait=stalls --events hide=2s@{frame}", HIDDEN;
    "timeout": "TIMEOUT from an acquire, whatever its timeout †", "--events timeout:acquire@{frame}", TIMEOUT;
    "close": "The user closes the window", "--events close@{frame}", SHUTDOWN;

    "surface-lost-acquire": "SURFACE_LOST from an acquire", "--events surface-lost:acquire@{frame}", SURFACE_LOST,
        loss(), shows(Recovered);
    "surface-lost-present": "SURFACE_LOST from a present", "--events surface-lost:present@{frame}", SURFACE_LOST,
        loss();
    "surface-lost-support": "SURFACE_LOST from the support query", "--events surface-lost:support@1", SURFACE_LOST,
        loss();
    "surface-lost-capabilities": "SURFACE_LOST from the capabilities query",
        "--events surface-lost:capabilities@1", SURFACE_LOST, loss();
    "surface-lost-formats": "SURFACE_LOST from the formats query", "--events surface-lost:formats@1", SURFACE_LOST,
        loss();
    "surface-lost-modes": "SURFACE_LOST from the present modes query",
        "--events surface-lost:present-modes@1", SURFACE_LOST, loss();
    "surface-lost-create": "SURFACE_LOST from the first creation", "--events surface-lost:create@1", SURFACE_LOST,
        loss();
    "surface-lost-recreate": "OUT_OF_DATE, then SURFACE_LOST from the creation",
        "--events out-of-date:acquire@{frame},surface-lost:create@{frame}", SURFACE_LOST, loss();
    "surface-lost-in-use": "SURFACE_LOST; the old swapchain still holds the window",
        "--profile lost-keeps-window=true --events surface-lost:acquire@{frame}", SURFACE_LOST, loss();
    "surface-lost-rubbish": "SURFACE_LOST from the formats query, which leaves rubbish in its outputs",
        "--profile failed-queries=rubbish --events surface-lost:formats@1", SURFACE_LOST, loss();
    "device-lost-acquire": "DEVICE_LOST from an acquire", "--events device-lost:acquire@{frame}", DEVICE_LOST, loss(),
        shows(Recovered);
    "device-lost-present": "DEVICE_LOST from a present", "--events device-lost:present@{frame}", DEVICE_LOST, loss();
    "out-of-memory": "OUT_OF_DATE, then no memory for the new swapchain",
        "--events out-of-date:acquire@{frame},out-of-device-memory:create@{frame}", MEMORY, loss();

    "windows-nvidia": "NVIDIA on Windows", "--profile windows-nvidia", ASK_THE_SURFACE;
    "windows-amd": "AMD on Windows", "--profile windows-amd", ASK_THE_SURFACE, shows(SAME);
    "x11-mesa": "Mesa on X11", "--profile x11-mesa", ASK_THE_SURFACE;
    "wayland-mesa": "Mesa on Wayland", "--profile wayland-mesa", ASK_THE_SURFACE;
    "moltenvk": "MoltenVK on macOS", "--profile moltenvk", ASK_THE_SURFACE, shows(SAME);
    "android": "Android", "--profile android", ASK_THE_SURFACE, shows(SAME);
    "android-background": "Android, sent to the background; SURFACE_LOST",
        "--profile android --events hide=500ms@{frame}", SURFACE_LOST, loss();
};

pub const CUSTOM_SCENARIO: Scenario = Scenario::new(
    CUSTOM,
    "Your own profile and events",
    "",
    "Handle every result that a call may return, and take the create info's values from what the \
     surface reports.",
);

/// What the baseline has taught about the application, so that events meet it.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    /// Where events fire.
    pub frame: u64,
    /// The last capabilities query before the first creation.
    pub query: u64,
    /// The number of the first creation after that frame.
    pub recreation: u64,
    pub extent: (u32, u32),
}

impl Default for Fit {
    fn default() -> Self {
        Self { frame: 10, query: 1, recreation: 2, extent: (640, 480) }
    }
}

impl Fit {
    /// Fills the places in some flags.
    pub fn fill(&self, flags: &str) -> Vec<OsString> {
        let (width, height) = self.extent;
        let less = |side: u32| (side - side.div_ceil(4)).clamp(1, MAX_SIDE);
        let more = |side: u32, by: u32| side.saturating_add(by).clamp(1, MAX_SIDE);
        let filled = (flags.replace("{frame}", &self.frame.to_string()))
            .replace("{query}", &self.query.to_string())
            .replace("{recreation}", &self.recreation.to_string())
            .replace("{larger}", &format!("{}x{}", more(width, 75), more(height, 75)))
            .replace("{smaller}", &format!("{}x{}", less(width), less(height)))
            .replace("{wider}", &format!("{}x{}", more(width, width / 2 + 1), less(height)))
            .replace("{side}", &less(width.max(height)).to_string());
        filled.split_whitespace().map(OsString::from).collect()
    }
}

/// A scenario's name, in which `*` stands for anything.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern(String);

impl Pattern {
    /// One that matches no scenario is a slip.
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let all = || BUILT_IN.iter().map(|scenario| scenario.name).chain([CUSTOM]);
        let pattern = Self(names::fold(text).replace("minimize", "minimise"));
        match all().any(|name| pattern.matches(name)) {
            true => Ok(pattern),
            false => Err(Invalid::new(format_args!(
                "{} (`softswap check --list` prints them)",
                names::unknown("scenario", text, "", all())
            ))),
        }
    }

    pub fn matches(&self, name: &str) -> bool {
        let name = names::fold(name);
        let Some((start, rest)) = self.0.split_once('*') else { return self.0 == name };
        let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
        let between = name.strip_prefix(start).and_then(|name| name.strip_suffix(end));
        let consume = |left: &str| {
            let mut parts = middle.split('*');
            parts.try_fold(left, |left, part| Some(left.split_once(part)?.1)).is_some()
        };
        between.is_some_and(consume)
    }
}

/// One of several equal parts of a check, counted from 1.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    number: usize,
    count: usize,
}

impl Shard {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let parts = text.split_once('/').map(|(a, b)| (a.trim().parse(), b.trim().parse()));
        match parts {
            Some((Ok(number), Ok(count))) if (1..=count).contains(&number) => {
                Ok(Self { number, count })
            }
            _ => Err(Invalid::new(
                "give this job's number, from 1, and the number of jobs, as in 2/4",
            )),
        }
    }

    /// Dealt in turn, since neighbours take about as long as each other.
    pub fn take(self, scenarios: Vec<Scenario>) -> Vec<Scenario> {
        scenarios.into_iter().skip(self.number - 1).step_by(self.count).collect()
    }
}

/// The scenarios that follow the baseline.
pub fn choose(only: &[Pattern], skip: &[Pattern], has_custom: bool) -> Result<Vec<Scenario>> {
    let named = |patterns: &[Pattern], name| patterns.iter().any(|pattern| pattern.matches(name));
    let built_in = BUILT_IN[1..]
        .iter()
        .filter(|scenario| named(only, scenario.name) || (only.is_empty() && !has_custom));
    let chosen: Vec<Scenario> = (built_in.chain(has_custom.then_some(&CUSTOM_SCENARIO)))
        .filter(|scenario| !named(skip, scenario.name))
        .copied()
        .collect();
    ensure!(
        !chosen.is_empty() || named(only, BASELINE),
        "no scenario is left to run: widen --only or narrow --skip"
    );
    Ok(chosen)
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};

    use super::*;
    use crate::flags::SettingFlags;

    #[test]
    fn every_scenario_is_valid_for_any_application() {
        let fit = |frame, extent| Fit { frame, extent, ..Fit::default() };
        for fit in [Fit::default(), fit(1, (1, 1)), fit(2, (u32::MAX, 0))] {
            for scenario in BUILT_IN {
                let command = SettingFlags::augment_args(Command::new("run")).no_binary_name(true);
                let matches = command.try_get_matches_from(scenario.flags(&fit)).unwrap();
                let settings = SettingFlags::from_arg_matches(&matches).unwrap().settings();
                assert!(settings.is_ok(), "{}: {settings:?}", scenario.name);
            }
        }
    }

    #[test]
    fn the_manual_lists_every_scenario() {
        let manual = include_str!("../../../docs/check.md");
        for Scenario { name, .. } in BUILT_IN {
            assert!(manual.contains(&format!("`{name}`")), "{name}");
        }
    }

    #[test]
    fn patterns_choose_scenarios() {
        let chosen = |only: &[&str], skip: &[&str], custom| {
            let parse = |texts: &[&str]| -> Vec<_> {
                texts.iter().map(|text| Pattern::parse(text).unwrap()).collect()
            };
            let chosen = choose(&parse(only), &parse(skip), custom).ok()?;
            Some(chosen.iter().map(|scenario| scenario.name).collect::<Vec<_>>().join(" "))
        };
        assert_eq!(chosen(&["Minimize", "android"], &[], false).unwrap(), "minimise android");
        assert_eq!(chosen(&["d*lost*"], &["*present"], false).unwrap(), "device-lost-acquire");
        assert_eq!(chosen(&[], &[], true).unwrap(), "custom");
        assert_eq!(chosen(&["baseline"], &[], false).unwrap(), "");
        assert_eq!(chosen(&[], &["*"], false), None);
        assert!(Pattern::parse("andriod").unwrap_err().to_string().contains("mean android?"));
    }
}
