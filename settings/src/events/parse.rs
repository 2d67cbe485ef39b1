//! `ACTION[=ARGUMENT][:OPTION]@TRIGGER[#SURFACE]`

use std::time::Duration;

use ash::vk::{self, SurfaceTransformFlagsKHR as Transform};

use super::{Action, EventSpec, Keystroke, ShortList, Trigger};
use crate::call::{CALLS, Call, RESULTS, result_name};
use crate::names::{self, Invalid, Vocabulary, quoted, refuse, trim};
use crate::profile::MAX_EXTRA_IMAGES;

pub const MAX_EVENTS: usize = 1024;
const DEFAULT_SPAN: Duration = Duration::from_secs(1);
const MAX_MISSED_VBLANKS: u32 = 1_000_000;

#[derive(Clone, Copy, PartialEq)]
enum Change {
    Resize,
    Minimise,
    Hide,
    Restore,
    Rotate,
    Throttle,
    Refresh,
    MissVblanks,
    Unplug,
    Drag,
    Key,
    Click,
    Burst,
    Formats,
    Modes,
    ExtraImages,
    Close,
}

const CHANGES: Vocabulary<Change> = Vocabulary::plain(
    "event",
    &[
        (Change::Resize, "resize"),
        (Change::Minimise, "minimise"),
        (Change::Hide, "hide"),
        (Change::Restore, "restore"),
        (Change::Rotate, "rotate"),
        (Change::Throttle, "throttle"),
        (Change::Refresh, "refresh"),
        (Change::MissVblanks, "miss-vblanks"),
        (Change::Unplug, "unplug"),
        (Change::Drag, "drag"),
        (Change::Key, "key"),
        (Change::Click, "click"),
        (Change::Burst, "burst"),
        (Change::Formats, "formats"),
        (Change::Modes, "modes"),
        (Change::ExtraImages, "extra-images"),
        (Change::Close, "close"),
    ],
    &[
        (Change::Minimise, "minimize"),
        (Change::Restore, "show"),
        (Change::MissVblanks, "miss-vblank"),
        (Change::MissVblanks, "missed-vblanks"),
    ],
);

#[derive(Clone, Copy, PartialEq)]
enum When {
    Frame,
    Time,
    Every,
    Random,
    After,
}

const TRIGGERS: Vocabulary<When> = Vocabulary::plain(
    "trigger",
    &[
        (When::Frame, "frame"),
        (When::Time, "time"),
        (When::Every, "every"),
        (When::Random, "random"),
        (When::After, "after"),
    ],
    &[],
);

/// A comma-separated list of events, or `none`.
pub fn parse_list(text: &str) -> Result<Vec<EventSpec>, Invalid> {
    if names::fold(text) == "none" {
        return Ok(Vec::new());
    }
    names::items(text, MAX_EVENTS)?.into_iter().map(str::parse).collect()
}

impl std::str::FromStr for EventSpec {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        parse(trim(text)).map_err(|error| error.within(format_args!("in {}", quoted(text))))
    }
}

fn parse(text: &str) -> Result<EventSpec, Invalid> {
    let (what, when) = text.split_once('@').unwrap_or((text, ""));
    let mut action = parse_action(what)?;
    let (when, surface) = match when.split_once('#') {
        Some((when, number)) => {
            let number = names::parse_count(number, 1..=u32::MAX);
            (when, Some(number.map_err(|error| error.within("the surface's number"))?))
        }
        None => (when, None),
    };
    if trim(when).is_empty() {
        refuse!("it does not say when; add a trigger such as @10 (a frame) or @1.5s");
    }
    if when.contains('@') {
        refuse!("an event has one @; put a comma between events");
    }
    let trigger = parse_trigger(when, &mut action)?;
    if let (Action::Restore, Trigger::Frame(_)) = (action, trigger) {
        refuse!(
            "no frames pass while a surface is minimised or hidden, so this would never fire; \
             give a time, as in restore@3s, or a span, as in minimise=500ms@20"
        );
    }
    Ok(EventSpec { text: text.to_owned(), action, trigger, surface })
}

/// A word and what follows it after `=` or `:`.
fn words(text: &str) -> (&str, Vec<&str>) {
    let mut parts = text.split(['=', ':']).map(trim);
    (parts.next().unwrap_or_default(), parts.collect())
}

fn parse_action(text: &str) -> Result<Action, Invalid> {
    let (name, arguments) = words(text);
    let Some(change) = CHANGES.find(name) else {
        return parse_result(name, &arguments);
    };
    Ok(match (change, arguments.as_slice()) {
        (Change::Resize, [size]) if let Some((width, height)) = parse_pair(size) => {
            Action::Resize(vk::Extent2D { width, height })
        }
        (Change::Resize, [size]) => Action::Resize(names::parse_size(size)?),
        (Change::Resize, _) => refuse!("resize takes one size, as in resize=800x600@60"),
        (Change::Minimise, []) => Action::Minimise(DEFAULT_SPAN),
        (Change::Minimise, [span]) => Action::Minimise(parse_span(span)?),
        (Change::Hide, []) => Action::Hide(DEFAULT_SPAN),
        (Change::Hide, [span]) => Action::Hide(parse_span(span)?),
        (Change::Minimise | Change::Hide, _) => {
            refuse!("{name} takes one duration, as in {name}=500ms@20")
        }
        (Change::Restore, []) => Action::Restore,
        (Change::Unplug, []) => Action::Unplug,
        (Change::Close, []) => Action::Close,
        (Change::Restore | Change::Unplug | Change::Close, _) => {
            refuse!("{name} takes no value; remove it")
        }
        (Change::Rotate, []) => Action::Rotate(Transform::ROTATE_90),
        (Change::Rotate, [angle]) => Action::Rotate(parse_rotation(angle)?),
        (Change::Rotate, _) => refuse!("rotate takes one angle, as in rotate=90@10"),
        (Change::Throttle, [rate, span @ ..]) if span.len() <= 1 => Action::Throttle {
            rate: names::parse_rate(rate)?,
            span: span.first().map(|span| parse_span(span)).transpose()?,
        },
        (Change::Throttle, _) => {
            refuse!("throttle takes a rate and perhaps a duration, as in throttle=10Hz:2s@10")
        }
        (Change::Refresh, [rate]) => Action::Refresh(names::parse_rate(rate)?),
        (Change::Refresh, _) => refuse!("refresh takes one rate, as in refresh=144@60"),
        (Change::MissVblanks, []) => Action::MissVblanks(1),
        (Change::MissVblanks, [count]) => {
            Action::MissVblanks(names::parse_count(count, 1..=MAX_MISSED_VBLANKS)?)
        }
        (Change::MissVblanks, _) => refuse!("{name} takes one count, as in {name}=3@10"),
        (Change::Drag, [size, span @ ..]) if span.len() <= 1 => Action::Drag {
            to: names::parse_size(size)?,
            span: span.first().map_or(Ok(DEFAULT_SPAN), |span| parse_span(span))?,
        },
        (Change::Drag, _) => {
            refuse!("drag takes a size and perhaps a duration, as in drag=900x700:500ms@30")
        }
        (Change::Burst, [span]) => Action::Burst(parse_span(span)?),
        (Change::Burst, _) => {
            refuse!("burst takes the duration of the stall, as in burst=100ms@30")
        }
        (Change::Formats, [_, ..]) => Action::Formats(parse_formats(&arguments.join(":"))?),
        (Change::Formats, _) => {
            refuse!(
                "formats takes a list, as in formats=B8G8R8A8_SRGB+A2B10G10R10_UNORM_PACK32:HDR10_ST2084@30"
            )
        }
        (Change::Modes, [modes]) => Action::Modes(parse_modes(modes)?),
        (Change::Modes, _) => refuse!("modes takes a list, as in modes=fifo+mailbox@30"),
        (Change::ExtraImages, [count]) => {
            Action::ExtraImages(names::parse_count(count, 0..=MAX_EXTRA_IMAGES)?)
        }
        (Change::ExtraImages, _) => refuse!("{name} takes one count, as in {name}=2@10"),
        (Change::Key, [keys]) => Action::Key(Keystroke::parse(keys)?),
        (Change::Key, _) => refuse!("key takes one key, as in key=Return@30 or key=ctrl+q@2s"),
        (Change::Click, [place]) if let Some((x, y)) = parse_pair(place) => {
            Action::Click(vk::Offset2D { x: x.cast_signed(), y: y.cast_signed() })
        }
        (Change::Click, _) => refuse!("click takes a place in the window, as in click=100x50@30"),
    })
}

fn parse_formats(text: &str) -> Result<ShortList<vk::SurfaceFormatKHR>, Invalid> {
    let formats = ShortList::parse(text, crate::profile::surface_format)?;
    if formats.iter().all(|pair| pair.color_space != vk::ColorSpaceKHR::SRGB_NONLINEAR) {
        refuse!("none is in the sRGB colour space; add one, such as B8G8R8A8_SRGB");
    }
    Ok(formats)
}

fn parse_modes(text: &str) -> Result<ShortList<vk::PresentModeKHR>, Invalid> {
    let modes = ShortList::parse(text, names::parse_mode)?;
    if !modes.contains(&vk::PresentModeKHR::FIFO) {
        refuse!("it lacks fifo, which every surface supports; add it");
    }
    Ok(modes)
}

/// `100x50`, where either number may be zero.
fn parse_pair(text: &str) -> Option<(u32, u32)> {
    let number = |text: &str| trim(text).parse().ok().filter(|number| *number <= names::MAX_SIDE);
    let (first, second) = text.split_once(['x', 'X', '×', '*'])?;
    number(first).zip(number(second))
}

fn parse_span(text: &str) -> Result<Duration, Invalid> {
    match names::parse_duration(text)? {
        Duration::ZERO => refuse!("it would be over at once; give a duration above zero"),
        span => Ok(span),
    }
}

fn parse_rotation(text: &str) -> Result<Transform, Invalid> {
    let lower = text.to_lowercase();
    let angle = ["°", "deg", "degrees"].iter().find_map(|unit| lower.strip_suffix(unit));
    Ok(match angle.unwrap_or(&lower).trim().parse::<i32>() {
        Ok(0 | 360) => Transform::IDENTITY,
        Ok(90 | -270) => Transform::ROTATE_90,
        Ok(180 | -180) => Transform::ROTATE_180,
        Ok(270 | -90) => Transform::ROTATE_270,
        Ok(angle) => refuse!("a surface cannot turn by {angle} degrees; give 0, 90, 180 or 270"),
        Err(_) => match names::TRANSFORMS.parse(text)? {
            Transform::INHERIT => refuse!("inherit is no rotation; give 0, 90, 180 or 270"),
            transform => transform,
        },
    })
}

fn parse_result(name: &str, arguments: &[&str]) -> Result<Action, Invalid> {
    let Ok(result) = names::parse_result(name) else {
        let results = RESULTS.iter().filter(|entry| first_source(entry.0).is_some());
        let changes = CHANGES.names.iter().map(|entry| entry.1);
        let known = changes.chain(results.map(|entry| entry.1));
        return Err(names::unknown("event", name, "error", known));
    };
    if first_source(result).is_none() {
        refuse!(
            "{} follows from the application's own arguments, so it cannot be injected; give a \
             result such as out-of-date",
            result_name(result)
        );
    }
    let from = match arguments {
        [] => None,
        [call] => Some(source_of(result, names::parse_call(call)?)?),
        _ => refuse!("a result takes one call, as in out-of-date:present@30"),
    };
    Ok(Action::Result { result, from })
}

/// Acquire if it may return `result`, else the first call that may.
fn first_source(result: vk::Result) -> Option<Call> {
    let calls = CALLS.iter().map(|entry| entry.0);
    std::iter::once(Call::Acquire).chain(calls).find(|call| call.may_return(result))
}

/// `call`, if it may return `result`.
fn source_of(result: vk::Result, call: Call) -> Result<Call, Invalid> {
    if call.may_return(result) {
        return Ok(call);
    }
    let calls = CALLS.iter().filter(|entry| entry.0.may_return(result)).map(|entry| entry.1);
    let results = RESULTS.iter().filter(|entry| call.may_return(entry.0)).map(|entry| entry.1);
    refuse!(
        "{} may not return {}; take it from {}, or let {} return one of {}",
        call.vulkan_name(),
        result_name(result),
        calls.collect::<Vec<_>>().join(" or "),
        call.short_name(),
        results.collect::<Vec<_>>().join(", ")
    )
}

fn parse_trigger(text: &str, action: &mut Action) -> Result<Trigger, Invalid> {
    let (word, arguments) = words(text);
    let frame = |text: &str| match names::parse_count(text, 1..=u64::MAX) {
        Ok(frame) => Ok(Trigger::Frame(frame)),
        Err(_) => refuse!(
            "cannot use {}; give a frame, counted from 1, or a time with its unit, such as 1.5s",
            quoted(text)
        ),
    };
    if !word.starts_with(char::is_alphabetic) {
        return match arguments.as_slice() {
            [] if word.ends_with(char::is_alphabetic) => {
                names::parse_duration(word).map(Trigger::Time)
            }
            [] => frame(word),
            _ => refuse!("options go before the @, as in out-of-date:present@30"),
        };
    }
    Ok(match (TRIGGERS.parse(word)?, arguments.as_slice()) {
        (When::Frame, [number]) => frame(number)?,
        (When::Frame, _) => refuse!("give one frame, as in @10"),
        (When::Time, [time]) => Trigger::Time(names::parse_duration(time)?),
        (When::Time, _) => refuse!("give one time, as in @1.5s"),
        (When::Every, [count, call @ ..]) if call.len() <= 1 => Trigger::Every {
            count: names::parse_count(count, 1..=u64::MAX)?,
            call: counted_call(call.first().copied(), action)?,
        },
        (When::Every, _) => refuse!("give a count and perhaps a call, as in @every=10:acquire"),
        (When::Random, [chance, call @ ..]) if call.len() <= 1 => Trigger::Random {
            probability: names::parse_probability(chance)?,
            call: counted_call(call.first().copied(), action)?,
        },
        (When::Random, _) => {
            refuse!("give a probability and perhaps a call, as in @random=5%:present")
        }
        (When::After, [call, nth @ ..]) if nth.len() <= 1 => Trigger::After {
            call: names::parse_call(call)?,
            nth: nth.first().map_or(Ok(1), |nth| names::parse_count(nth, 1..=u64::MAX))?,
        },
        (When::After, _) => refuse!("give a call and perhaps a count, as in @after=capabilities:2"),
    })
}

/// The call that `every` or `random` watches. A result that names no call comes from that one.
fn counted_call(named: Option<&str>, action: &mut Action) -> Result<Call, Invalid> {
    let named = named.map(names::parse_call).transpose()?;
    let Action::Result { result, from } = action else {
        return Ok(named.unwrap_or(Call::Acquire));
    };
    if let (Some(call), None) = (named, *from) {
        *from = Some(source_of(*result, call)?);
    }
    Ok(named.or(*from).or(first_source(*result)).unwrap_or(Call::Acquire))
}
