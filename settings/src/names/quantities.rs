//! Counts, durations, rates, sizes and switches.

use std::ops::RangeInclusive;
use std::time::Duration;

use ash::vk;

use super::{Invalid, Vocabulary, fold, quoted, refuse, trim};
use crate::time::Refresh;

pub const MAX_DURATION: Duration = Duration::from_secs(24 * 60 * 60);
/// The longest side of a window or a display.
pub const MAX_SIDE: u32 = 16_384;

/// A whole number within `limits`: `1000`, `1_000`, `0x3e8`.
pub fn parse_count<T>(text: &str, limits: RangeInclusive<T>) -> Result<T, Invalid>
where
    T: TryFrom<u64> + PartialOrd + std::fmt::Display,
{
    let digits = trim(text).replace('_', "").to_ascii_lowercase();
    let number = match digits.strip_prefix("0x") {
        Some(hexadecimal) => u64::from_str_radix(hexadecimal, 16),
        None => digits.strip_suffix(".0").unwrap_or(&digits).parse(),
    };
    match number.ok().and_then(|number| T::try_from(number).ok()) {
        Some(count) if limits.contains(&count) => Ok(count),
        _ => refuse!(
            "cannot use {}; give a whole number from {} to {}",
            quoted(text),
            limits.start(),
            limits.end()
        ),
    }
}

/// A number that is not negative, and the unit after it, folded.
fn number_and_unit(text: &str) -> Option<(f64, String)> {
    let text = trim(text);
    let end = text.find(|c: char| !c.is_ascii_digit() && !"._+".contains(c)).unwrap_or(text.len());
    Some((text[..end].replace('_', "").parse().ok()?, fold(&text[end..])))
}

/// `1,5` and `1,000` are a thousandfold apart in different countries, so neither is guessed at.
fn comma_hint(text: &str) -> &'static str {
    if text.contains(',') { ", with a decimal point and no comma" } else { "" }
}

/// A span with its unit: `500ms`, `1.5 s`, `2min`. Only zero needs none.
pub fn parse_duration(text: &str) -> Result<Duration, Invalid> {
    duration(text, None)
}

/// As [`parse_duration`], but a bare number is seconds.
pub fn parse_seconds(text: &str) -> Result<Duration, Invalid> {
    duration(text, Some(1e9))
}

fn duration(text: &str, bare_unit: Option<f64>) -> Result<Duration, Invalid> {
    let nanos = number_and_unit(text).and_then(|(number, unit)| {
        let unit = match unit.as_str() {
            "" if number == 0.0 => 1.0,
            "" => bare_unit?,
            "ns" | "nsec" | "nanosecond" | "nanoseconds" => 1.0,
            "us" | "µs" | "μs" | "usec" | "microsecond" | "microseconds" => 1e3,
            "ms" | "msec" | "millisecond" | "milliseconds" => 1e6,
            "s" | "sec" | "secs" | "second" | "seconds" => 1e9,
            "m" | "min" | "mins" | "minute" | "minutes" => 60e9,
            "h" | "hr" | "hour" | "hours" => 3600e9,
            _ => return None,
        };
        Some((number * unit).round() as u64)
    });
    match nanos.map(Duration::from_nanos) {
        Some(span) if span <= MAX_DURATION => Ok(span),
        Some(_) => refuse!("{} is too long; give at most 24h", quoted(text)),
        None => refuse!(
            "{} is not a duration; give a number and a unit (ns, us, ms, s, min, h), such as \
             1.5s{}",
            quoted(text),
            comma_hint(text)
        ),
    }
}

/// The shortest text that [`parse_duration`] reads back exactly.
pub fn duration_text(span: Duration) -> String {
    let nanos = span.as_nanos();
    let (size, unit) = [(1_000_000_000, "s"), (1_000_000, "ms"), (1_000, "us")]
        .into_iter()
        .find(|(size, _)| nanos.is_multiple_of(*size))
        .unwrap_or((1, "ns"));
    format!("{}{unit}", nanos / size)
}

/// `60`, `59.94Hz`, `30 fps`, `1kHz`, `60000/1001`.
pub fn parse_rate(text: &str) -> Result<Refresh, Invalid> {
    let hertz = |text: &str| {
        let (number, unit) = number_and_unit(text)?;
        match unit.as_str() {
            "" | "hz" | "hertz" | "fps" => Some(number),
            "khz" => Some(number * 1e3),
            _ => None,
        }
    };
    let rate = match trim(text).split_once('/') {
        Some((above, below)) => hertz(above).zip(hertz(below)).map(|(above, below)| above / below),
        None => hertz(text),
    };
    let limits = Refresh::MIN.millihertz..=Refresh::MAX.millihertz;
    match rate.map(|rate| (rate * 1e3).round() as u32) {
        Some(millihertz) if limits.contains(&millihertz) => Ok(Refresh { millihertz }),
        _ => refuse!(
            "cannot use {}; give a rate from {} to {} Hz, such as 60 or 59.94{}",
            quoted(text),
            f64::from(*limits.start()) / 1e3,
            f64::from(*limits.end()) / 1e3,
            comma_hint(text)
        ),
    }
}

/// `1920x1080`, also with `X`, `×` or `*`.
pub fn parse_size(text: &str) -> Result<vk::Extent2D, Invalid> {
    let side =
        |text: &str| parse_count(text, 1..=MAX_SIDE).ok().filter(|_| !text.contains(['x', 'X']));
    let sides = trim(text).split_once(['x', 'X', '×', '*']);
    match sides.and_then(|(width, height)| side(width).zip(side(height))) {
        Some((width, height)) => Ok(vk::Extent2D { width, height }),
        None => refuse!(
            "cannot use {}; give a size such as 800x600, each side from 1 to {MAX_SIDE}",
            quoted(text)
        ),
    }
}

/// `5%` or `0.05`: above zero, and at most one.
pub fn parse_probability(text: &str) -> Result<f64, Invalid> {
    let probability = number_and_unit(text).and_then(|(number, unit)| match unit.as_str() {
        "" => Some(number),
        "%" | "percent" => Some(number / 100.0),
        _ => None,
    });
    match probability {
        Some(probability) if probability > 0.0 && probability <= 1.0 => Ok(probability),
        _ => refuse!(
            "cannot use {}; give a probability above 0 and up to 100%, such as 5% or 0.05",
            quoted(text)
        ),
    }
}

pub fn parse_switch(text: &str) -> Result<bool, Invalid> {
    const SWITCH: Vocabulary<bool> = Vocabulary::plain(
        "value",
        &[
            (true, "on"),
            (false, "off"),
            (true, "true"),
            (false, "false"),
            (true, "yes"),
            (false, "no"),
            (true, "1"),
            (false, "0"),
        ],
        &[(true, "enabled"), (false, "disabled"), (true, "y"), (false, "n")],
    );
    SWITCH.parse(text)
}
