//! The values of a profile's keys: their words, and how each kind is parsed and printed.

use ash::vk;

use super::devices::{DeviceSpec, MAX_DEVICES};
use super::{AcquireOrder, ExtentRule, Outcome, Profile, Reaction, ReportedBy};
use crate::extensions;
use crate::names::{
    self, COLOR_SPACES, FORMATS, Invalid, Vocabulary, fold, parse_count, quoted, refuse,
};
use crate::text::Value;
use crate::time::Refresh;

pub(super) const MAX_MIN_IMAGES: u32 = 64;
/// Room for every format in every colour space.
const MAX_ITEMS: usize = 512;

/// Whether the present queue is separate.
pub const PRESENT_QUEUES: Vocabulary<bool> =
    Vocabulary::plain("present queue", &[(false, "shared"), (true, "separate")], &[]);

pub(super) const SCALINGS: Vocabulary<vk::PresentScalingFlagsEXT> = Vocabulary {
    what: "scaling",
    prefix: "presentscaling",
    names: &[
        (vk::PresentScalingFlagsEXT::ONE_TO_ONE, "one-to-one"),
        (vk::PresentScalingFlagsEXT::ASPECT_RATIO_STRETCH, "aspect-ratio-stretch"),
        (vk::PresentScalingFlagsEXT::STRETCH, "stretch"),
    ],
    aliases: &[],
};

pub(super) const GRAVITIES: Vocabulary<vk::PresentGravityFlagsEXT> = Vocabulary {
    what: "gravity",
    prefix: "presentgravity",
    names: &[
        (vk::PresentGravityFlagsEXT::MIN, "min"),
        (vk::PresentGravityFlagsEXT::MAX, "max"),
        (vk::PresentGravityFlagsEXT::CENTERED, "centered"),
    ],
    aliases: &[(vk::PresentGravityFlagsEXT::CENTERED, "centred")],
};

pub(super) const EXTENT_RULES: Vocabulary<ExtentRule> = Vocabulary::plain(
    "extent rule",
    &[
        (ExtentRule::Native, "native"),
        (ExtentRule::Window, "window"),
        (ExtentRule::Undefined, "undefined"),
        (ExtentRule::Scaled, "scaled"),
    ],
    &[],
);

pub(super) const ACQUIRE_ORDERS: Vocabulary<AcquireOrder> = Vocabulary::plain(
    "acquire order",
    &[
        (AcquireOrder::Oldest, "oldest"),
        (AcquireOrder::Newest, "newest"),
        (AcquireOrder::Shuffled, "shuffled"),
    ],
    &[(AcquireOrder::Shuffled, "random"), (AcquireOrder::Newest, "repeated")],
);

const OUTCOMES: Vocabulary<Outcome> = Vocabulary {
    what: "outcome",
    prefix: "error",
    names: &[
        (Outcome::Nothing, "ignore"),
        (Outcome::Suboptimal, "suboptimal"),
        (Outcome::OutOfDate, "out-of-date"),
        (Outcome::SurfaceLost, "surface-lost"),
        (Outcome::Block, "block"),
        (Outcome::Timeout, "timeout"),
    ],
    aliases: &[(Outcome::Nothing, "nothing"), (Outcome::Nothing, "none")],
};

const REPORTERS: Vocabulary<ReportedBy> = Vocabulary::plain(
    "call",
    &[
        (ReportedBy::Acquire, "acquire"),
        (ReportedBy::Present, "present"),
        (ReportedBy::Both, "both"),
    ],
    &[(ReportedBy::Acquire, "vkAcquireNextImageKHR"), (ReportedBy::Present, "vkQueuePresentKHR")],
);

/// `None` for the word that stands in for a value, or for `auto`.
pub(super) fn unless<T>(
    value: &Value,
    word: &str,
    read: impl Fn(&Value) -> Result<T, Invalid>,
) -> Result<Option<T>, Invalid> {
    let folded = fold(&value.joined());
    if folded == word || folded == "auto" { Ok(None) } else { read(value).map(Some) }
}

/// The items in their order, each once.
pub(super) fn list<T: PartialEq>(
    value: &Value,
    parse: impl Fn(&str) -> Result<T, Invalid>,
) -> Result<Vec<T>, Invalid> {
    let mut items = Vec::new();
    for text in names::items(&value.joined().replace('|', ","), MAX_ITEMS)? {
        let item = parse(text)?;
        if !items.contains(&item) {
            items.push(item);
        }
    }
    Ok(items)
}

/// A set of Vulkan flags.
pub(super) trait Flags: Copy + PartialEq + Default + std::ops::BitOr<Output = Self> {}
impl<T: Copy + PartialEq + Default + std::ops::BitOr<Output = T>> Flags for T {}

pub(super) fn flags<T: Flags>(value: &Value, words: &Vocabulary<T>) -> Result<T, Invalid> {
    let each = list(value, |text| words.parse(text))?;
    Ok(each.into_iter().fold(T::default(), |all, flag| all | flag))
}

pub(super) fn flags_text<T: Flags>(held: T, words: &Vocabulary<T>) -> String {
    array(words.names.iter().filter(|entry| held | entry.0 == held).map(|entry| entry.1))
}

/// Two devices may be alike, so this is no `list`.
pub(super) fn devices(value: &Value) -> Result<Vec<DeviceSpec>, Invalid> {
    names::items(&value.joined(), MAX_DEVICES)?.into_iter().map(DeviceSpec::parse).collect()
}

/// `["fifo+mailbox", "immediate+fifo-relaxed"]`, or `none`.
pub(super) fn mode_groups(value: &Value) -> Result<Vec<Vec<vk::PresentModeKHR>>, Invalid> {
    let group = |text: &str| text.split('+').map(names::parse_mode).collect();
    Ok(unless(value, "none", |value| list(value, group))?.unwrap_or_default())
}

/// `48-144`
pub(super) fn rate_range(text: &str) -> Result<(Refresh, Refresh), Invalid> {
    let rates = text
        .split_once(names::is_dash)
        .map(|(low, high)| (names::parse_rate(low), names::parse_rate(high)));
    match rates {
        Some((Ok(low), Ok(high))) if low.millihertz < high.millihertz => Ok((low, high)),
        _ => refuse!(
            "cannot use {}; give the slowest and the fastest rate, such as 48-144, or off",
            quoted(text)
        ),
    }
}

/// `125%` or `1.25`
pub(super) fn percent(text: &str) -> Result<u32, Invalid> {
    let (number, unit) =
        text.trim().strip_suffix('%').map_or((text, 100.0), |number| (number, 1.0));
    match number.trim().parse::<f64>().map(|number| (number * unit).round()) {
        Ok(percent) if (25.0..=400.0).contains(&percent) => Ok(percent as u32),
        _ => refuse!(
            "cannot use {}; give a factor from 25% to 400%, such as 125% or 1.25",
            quoted(text)
        ),
    }
}

/// `mailbox=4`
pub(super) fn mode_minimum(text: &str) -> Result<(vk::PresentModeKHR, u32), Invalid> {
    let Some((mode, count)) = text.split_once(['=', ':']) else {
        refuse!("{} is not a mode and a count; write it as \"mailbox=4\"", quoted(text));
    };
    Ok((names::parse_mode(mode)?, parse_count(count, 1..=MAX_MIN_IMAGES)?))
}

/// `B8G8R8A8_SRGB`, or with a colour space: `R16G16B16A16_SFLOAT:EXTENDED_SRGB_LINEAR`.
pub(crate) fn surface_format(text: &str) -> Result<vk::SurfaceFormatKHR, Invalid> {
    let (format, space) = text.split_once([':', '/']).unwrap_or((text, "SRGB_NONLINEAR"));
    let (format, color_space) = (FORMATS.parse(format)?, COLOR_SPACES.parse(space)?);
    Ok(vk::SurfaceFormatKHR { format, color_space })
}

pub(super) fn format_text(pair: &vk::SurfaceFormatKHR) -> String {
    let format = names::format_name(pair.format);
    match pair.color_space {
        vk::ColorSpaceKHR::SRGB_NONLINEAR => format.to_owned(),
        space => format!("{format}:{}", names::color_space_name(space)),
    }
}

/// Our extensions' names, in the order in which profiles hold them.
pub(super) fn extension_names() -> impl Iterator<Item = &'static str> {
    extensions::INSTANCE.iter().chain(extensions::DEVICE).filter_map(|ours| ours.name.to_str().ok())
}

/// Hides extensions or offers them, and leaves the others as they are.
pub(super) fn set_hidden(profile: &mut Profile, value: &Value, hide: bool) -> Result<(), Invalid> {
    let named = list(value, |text| {
        names::lookup(text, "", extension_names().map(|name| (name, name)))
            .ok_or_else(|| names::unknown("presentation extension", text, "", extension_names()))
    })?;
    let was_hidden = |name: &str| profile.hidden_extensions.iter().any(|other| other == name);
    let hidden =
        extension_names().filter(|name| if named.contains(name) { hide } else { was_hidden(name) });
    profile.hidden_extensions = hidden.map(str::to_owned).collect();
    Ok(())
}

/// `suboptimal`, or with the call that reports it first: `suboptimal:present`.
pub(super) fn reaction(text: &str) -> Result<Reaction, Invalid> {
    let (outcome, from) = text.split_once(':').unwrap_or((text, "both"));
    Ok(Reaction { outcome: OUTCOMES.parse(outcome)?, from: REPORTERS.parse(from)? })
}

pub(super) fn reaction_text(reaction: Reaction) -> String {
    let outcome = word(&OUTCOMES, reaction.outcome);
    match reaction.from {
        ReportedBy::Both => string(outcome),
        from => string(&format!("{outcome}:{}", word(&REPORTERS, from))),
    }
}

pub(super) fn word<T: Copy + PartialEq>(words: &Vocabulary<T>, value: T) -> &'static str {
    words.name(value).unwrap_or("unknown")
}

pub(super) fn string(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// On one line if it fits, else with a line for each item.
pub(super) fn array(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| string(item.as_ref())).collect();
    match items.join(", ") {
        line if line.len() <= 72 => format!("[{line}]"),
        _ => format!("[\n    {},\n]", items.join(",\n    ")),
    }
}
