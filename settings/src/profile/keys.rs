//! A profile's keys: how each is read and written.

use ash::vk;

use super::devices::{DEVICE_TYPES, DeviceSpec, MAX_DEVICES};
use super::{AcquireOrder, ExtentRule, Outcome, Profile, Reaction, ReportedBy};
use crate::names::{
    self, ALPHA_MODES, COLOR_SPACES, FORMATS, Invalid, MODES, TRANSFORMS, USAGES, Vocabulary, fold,
    parse_count, quoted, refuse,
};
use crate::text::Value;
use crate::time::Refresh;
use crate::{extensions, formats};

pub(super) const MAX_MIN_IMAGES: u32 = 64;
pub(super) const MAX_EXTENT: u32 = 65_536;
pub(super) const MAX_LAYERS: u32 = 2048;
const MAX_EXTRA_IMAGES: u32 = 32;
const MAX_COMPOSITOR_FRAMES: u32 = 8;
const MAX_ITEMS: usize = 256;

pub(super) struct Key {
    pub name: &'static str,
    pub read: fn(&mut Profile, &Value) -> Result<(), Invalid>,
    /// The value in TOML.
    pub write: fn(&Profile) -> String,
}

/// A key that holds one field.
macro_rules! key {
    ($name:literal, $field:ident, |$value:ident| $read:expr, |$held:pat_param| $write:expr) => {
        Key {
            name: $name,
            read: |profile, $value| {
                profile.$field = $read;
                Ok(())
            },
            write: |profile| {
                let $held = &profile.$field;
                $write
            },
        }
    };
}

/// A key that holds one word of a vocabulary.
macro_rules! word_key {
    ($name:literal, $field:ident, $words:expr) => {
        key!($name, $field, |value| $words.parse(value.one()?)?, |&held| string(word(
            &$words, held
        )))
    };
}

macro_rules! count_key {
    ($name:literal, $field:ident, $limits:expr) => {
        key!($name, $field, |value| parse_count(value.one()?, $limits)?, |held| held.to_string())
    };
}

macro_rules! switch_key {
    ($name:literal, $field:ident) => {
        key!($name, $field, |value| names::parse_switch(value.one()?)?, |held| held.to_string())
    };
}

macro_rules! duration_key {
    ($name:literal, $field:ident) => {
        key!($name, $field, |value| names::parse_duration(value.one()?)?, |&held| string(
            &names::duration_text(held)
        ))
    };
}

/// A key that holds one of two words, for `false` and for `true`.
macro_rules! either_key {
    ($name:literal, $field:ident, $no:literal, $yes:literal) => {
        word_key!($name, $field, Vocabulary::plain("choice", &[(false, $no), (true, $yes)], &[]))
    };
}

/// A key that holds a set of flags, which may be empty.
macro_rules! flags_key {
    ($name:literal, $field:ident, $words:expr) => {
        key!(
            $name,
            $field,
            |value| match fold(&value.joined()).as_str() {
                "all" | "auto" => Profile::default().$field,
                "none" => Default::default(),
                _ => flags(value, &$words)?,
            },
            |&held| flags_text(held, &$words)
        )
    };
}

macro_rules! reaction_key {
    ($name:literal, $field:ident) => {
        key!($name, $field, |value| reaction(value.one()?)?, |&held| reaction_text(held))
    };
}

pub(super) const BY_MODE: &str = "min-images-by-mode";

pub(super) const KEYS: &[Key] = &[
    count_key!("min-images", min_images, 1..=MAX_MIN_IMAGES),
    key!(
        "min-images-by-mode",
        min_images_by_mode,
        |value| unless(value, "none", |value| list(value, mode_minimum))?.unwrap_or_default(),
        |held| array(held.iter().map(|&(mode, count)| format!("{}={count}", word(&MODES, mode))))
    ),
    key!(
        "max-images",
        max_images,
        |value| unless(value, "unlimited", |value| parse_count(value.one()?, 0..=u32::MAX))?
            .unwrap_or(0),
        |held| held.to_string()
    ),
    count_key!("extra-images", extra_images, 0..=MAX_EXTRA_IMAGES),
    word_key!("extent", extent, EXTENT_RULES),
    key!(
        "max-extent",
        max_extent,
        |value| unless(value, "auto", |value| parse_count(value.one()?, 1..=MAX_EXTENT))?,
        |held| held.map_or(string("auto"), |side| side.to_string())
    ),
    key!(
        "headless-extent",
        headless_extent,
        |value| unless(value, "none", |value| names::parse_size(value.one()?))?.unwrap_or_default(),
        |held| match held.width {
            0 => string("none"),
            width => string(&format!("{width}x{}", held.height)),
        }
    ),
    count_key!("max-layers", max_layers, 1..=MAX_LAYERS),
    key!(
        "formats",
        formats,
        |value| unless(value, "all", |value| list(value, surface_format))?,
        |held| held.as_ref().map_or(string("all"), |all| array(all.iter().map(format_text)))
    ),
    key!(
        "modes",
        modes,
        |value| unless(value, "all", |value| list(value, names::parse_mode))?
            .unwrap_or_else(|| Profile::default().modes),
        |held| array(held.iter().map(|&mode| word(&MODES, mode)))
    ),
    key!(
        "transforms",
        transforms,
        |value| unless(value, "all", |value| flags(value, &TRANSFORMS))?
            .unwrap_or_else(|| Profile::default().transforms),
        |&held| flags_text(held, &TRANSFORMS)
    ),
    word_key!("current-transform", current_transform, TRANSFORMS),
    key!(
        "alpha",
        alpha,
        |value| unless(value, "auto", |value| flags(value, &ALPHA_MODES))?,
        |held| held.map_or(string("auto"), |held| flags_text(held, &ALPHA_MODES))
    ),
    key!("usage", usage, |value| unless(value, "auto", |value| flags(value, &USAGES))?, |held| {
        held.map_or(string("auto"), |held| flags_text(held, &USAGES))
    }),
    word_key!("present-queue", separate_present_queue, PRESENT_QUEUES),
    Key {
        name: "hidden-extensions",
        read: |profile, value| set_hidden(profile, value, true),
        write: |profile| array(&profile.hidden_extensions),
    },
    switch_key!("present-barrier", present_barrier),
    switch_key!("full-screen-exclusive", full_screen_exclusive),
    key!(
        "device-type",
        device_type,
        |value| unless(value, "auto", |value| DEVICE_TYPES.parse(value.one()?))?,
        |held| string(held.map_or("auto", |kind| word(&DEVICE_TYPES, kind)))
    ),
    word_key!("acquire-order", acquire_order, ACQUIRE_ORDERS),
    key!("acquire-seed", acquire_seed, |value| parse_count(value.one()?, 0..=u64::MAX)?, |&held| {
        // TOML's integers are signed.
        i64::try_from(held).map_or(string(&held.to_string()), |seed| seed.to_string())
    }),
    duration_key!("present-latency", present_latency),
    reaction_key!("on-resize", on_resize),
    reaction_key!("on-rotate", on_rotate),
    reaction_key!("on-minimise", on_minimise),
    switch_key!("minimised-is-zero", minimised_is_zero),
    reaction_key!("on-hide", on_hide),
    key!("devices", devices, |value| unless(value, "auto", devices)?.unwrap_or_default(), |held| {
        array(held.iter().map(DeviceSpec::to_string))
    }),
    flags_key!("scaling", scalings, SCALINGS),
    flags_key!("gravity", gravities, GRAVITIES),
    key!(
        "compatible-modes",
        compatible_modes,
        |value| unless(value, "all", mode_groups)?,
        |held| {
            let group = |modes: &Vec<_>| {
                Vec::from_iter(modes.iter().map(|&mode| word(&MODES, mode))).join("+")
            };
            held.as_ref().map_or(string("all"), |groups| array(groups.iter().map(group)))
        }
    ),
    either_key!("blocks-in", blocks_in_present, "acquire", "present"),
    either_key!("acquire-signal", signals_late, "at-once", "late"),
    key!("vrr", vrr, |value| unless(value, "off", |value| rate_range(value.one()?))?, |held| {
        let hertz = |rate: Refresh| f64::from(rate.millihertz) / 1000.0;
        string(
            &held.map_or("off".to_owned(), |(low, high)| format!("{}-{}", hertz(low), hertz(high))),
        )
    }),
    count_key!("compositor-frames", compositor_frames, 0..=MAX_COMPOSITOR_FRAMES),
    either_key!("on-destroy", destroy_waits, "return", "wait"),
    either_key!("hidden-present-wait", hidden_stalls_present_wait, "ends", "stalls"),
    key!("scale", scale_percent, |value| percent(value.one()?)?, |held| string(&format!(
        "{held}%"
    ))),
    duration_key!("extent-lag", extent_lag),
    duration_key!("transform-lag", transform_lag),
    switch_key!("rotation-swaps-extent", rotation_swaps_extent),
    switch_key!("lost-keeps-window", lost_keeps_window),
    either_key!("failed-queries", failure_leaves_rubbish, "untouched", "rubbish"),
];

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

const EXTENT_RULES: Vocabulary<ExtentRule> = Vocabulary::plain(
    "extent rule",
    &[
        (ExtentRule::Native, "native"),
        (ExtentRule::Window, "window"),
        (ExtentRule::Undefined, "undefined"),
        (ExtentRule::Scaled, "scaled"),
    ],
    &[],
);

const ACQUIRE_ORDERS: Vocabulary<AcquireOrder> = Vocabulary::plain(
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
fn unless<T>(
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

fn flags<T: Flags>(value: &Value, words: &Vocabulary<T>) -> Result<T, Invalid> {
    let each = list(value, |text| words.parse(text))?;
    Ok(each.into_iter().fold(T::default(), |all, flag| all | flag))
}

fn flags_text<T: Flags>(held: T, words: &Vocabulary<T>) -> String {
    array(words.names.iter().filter(|entry| held | entry.0 == held).map(|entry| entry.1))
}

/// Two devices may be alike, so this is no `list`.
fn devices(value: &Value) -> Result<Vec<DeviceSpec>, Invalid> {
    names::items(&value.joined(), MAX_DEVICES)?.into_iter().map(DeviceSpec::parse).collect()
}

/// `["fifo+mailbox", "immediate+fifo-relaxed"]`, or `none`.
fn mode_groups(value: &Value) -> Result<Vec<Vec<vk::PresentModeKHR>>, Invalid> {
    let group = |text: &str| text.split('+').map(names::parse_mode).collect();
    Ok(unless(value, "none", |value| list(value, group))?.unwrap_or_default())
}

/// `48-144`
fn rate_range(text: &str) -> Result<(Refresh, Refresh), Invalid> {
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
fn percent(text: &str) -> Result<u32, Invalid> {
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
    let spaces = formats::color_spaces(format);
    if !spaces.contains(&color_space) {
        let spaces: Vec<&str> = spaces.iter().copied().map(names::color_space_name).collect();
        refuse!(
            "softswap cannot show {}; give that format one of {}",
            quoted(text),
            spaces.join(", ")
        );
    }
    Ok(vk::SurfaceFormatKHR { format, color_space })
}

fn format_text(pair: &vk::SurfaceFormatKHR) -> String {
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
fn reaction(text: &str) -> Result<Reaction, Invalid> {
    let (outcome, from) = text.split_once(':').unwrap_or((text, "both"));
    Ok(Reaction { outcome: OUTCOMES.parse(outcome)?, from: REPORTERS.parse(from)? })
}

fn reaction_text(reaction: Reaction) -> String {
    let outcome = word(&OUTCOMES, reaction.outcome);
    match reaction.from {
        ReportedBy::Both => string(outcome),
        from => string(&format!("{outcome}:{}", word(&REPORTERS, from))),
    }
}

fn word<T: Copy + PartialEq>(words: &Vocabulary<T>, value: T) -> &'static str {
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
