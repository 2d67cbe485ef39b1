//! A profile's keys: how each is read and written.

use super::Profile;
use super::devices::{DEVICE_TYPES, DeviceSpec};
use super::values::{
    ACQUIRE_ORDERS, EXTENT_RULES, GRAVITIES, MAX_MIN_IMAGES, PRESENT_QUEUES, SCALINGS, array,
    devices, flags, flags_text, format_text, list, mode_groups, mode_minimum, percent, rate_range,
    reaction, reaction_text, set_hidden, string, surface_format, unless, word,
};
use crate::names::{
    self, ALPHA_MODES, Invalid, MODES, TRANSFORMS, USAGES, Vocabulary, fold, parse_count,
};
use crate::text::Value;
use crate::time::Refresh;

pub(super) const MAX_EXTENT: u32 = 65_536;
pub(super) const MAX_LAYERS: u32 = 2048;
const MAX_COMPOSITOR_FRAMES: u32 = 8;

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
    count_key!("extra-images", extra_images, 0..=super::MAX_EXTRA_IMAGES),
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
    switch_key!("minimised-keeps-width", minimised_keeps_width),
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
