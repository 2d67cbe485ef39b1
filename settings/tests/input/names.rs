use std::time::Duration;

use ash::vk;
use softswap_settings::call::{CALLS, RESULTS};
use softswap_settings::names::*;

use crate::refused;

#[test]
fn a_name_may_be_typed_in_any_case_with_any_separator() {
    let spellings =
        ["fifo-relaxed", "FIFO_RELAXED", " Fifo Relaxed\r", "'fifo–relaxed'", "ＦＩＦＯ－relaxed"];
    for text in spellings.into_iter().chain(["VK_PRESENT_MODE_FIFO_RELAXED_KHR"]) {
        assert_eq!(parse_mode(text), Ok(vk::PresentModeKHR::FIFO_RELAXED), "{text}");
    }
    refused(parse_mode("mialbox"), &["\"mialbox\"", "did you mean mailbox?"]);
    refused(parse_mode("a\nb"), &["a\\nb"]);
}

#[test]
fn every_name_parses_to_its_own_value() {
    fn check<T: Copy + PartialEq + std::fmt::Debug>(words: Vocabulary<T>, prefix: &str) {
        for &(value, name) in words.names {
            assert_eq!(words.parse(name), Ok(value));
            // ash prints Vulkan's own name without its prefix, or a number if it knows none.
            let vulkan = format!("{value:?}");
            if vulkan.parse::<i32>().is_err() {
                assert_eq!(words.parse(&format!("{prefix}{vulkan}")), Ok(value));
            }
        }
    }
    check(MODES, "VK_PRESENT_MODE_");
    check(FORMATS, "VK_FORMAT_");
    check(COLOR_SPACES, "VK_COLOR_SPACE_");
    check(TRANSFORMS, "VK_SURFACE_TRANSFORM_");
    check(ALPHA_MODES, "VK_COMPOSITE_ALPHA_");
    check(USAGES, "VK_IMAGE_USAGE_");
    for (call, short, vulkan) in CALLS {
        assert_eq!((parse_call(short), parse_call(vulkan)), (Ok(call), Ok(call)));
    }
    for (result, short, vulkan) in RESULTS {
        assert_eq!((parse_result(short), parse_result(vulkan)), (Ok(result), Ok(result)));
    }
}

#[test]
fn rates() {
    for (text, millihertz) in [
        ("60", 60_000),
        ("60Hz", 60_000),
        ("59.94 HZ", 59_940),
        ("60000/1001", 59_940),
        ("1kHz", 1_000_000),
        ("0.1", 100),
    ] {
        assert_eq!(parse_rate(text).unwrap().millihertz, millihertz, "{text}");
    }
    for text in ["0", "-60", "100001", "nan", "inf", "1e99", "0/0", "60ms", ""] {
        refused(parse_rate(text), &["0.1 to 100000 Hz"]);
    }
    refused(parse_rate("59,94"), &["decimal point"]);
}

#[test]
fn durations() {
    for (text, micros) in [("0", 0), ("16.667ms", 16_667), ("1.5 S", 1_500_000), ("5µs", 5)] {
        let span = Duration::from_micros(micros);
        assert_eq!(parse_duration(text), Ok(span), "{text}");
        assert_eq!(parse_duration(&duration_text(span)), Ok(span));
    }
    assert_eq!(parse_seconds("90"), parse_duration("1.5min"));
    refused(parse_duration("5"), &["unit"]);
    refused(parse_duration("-1s"), &["not a duration"]);
    refused(parse_duration("99999999999999999999h"), &["at most 24h"]);
}

#[test]
fn sizes_and_counts() {
    for text in ["800x600", "800 X 600", "800×600"] {
        assert_eq!(parse_size(text), Ok(vk::Extent2D { width: 800, height: 600 }));
    }
    for text in ["0x600", "800", "16385x1", "800x-600", "4294967297x1", "8x0x10"] {
        refused(parse_size(text), &["1 to 16384"]);
    }
    assert_eq!(parse_count("1_000", 0..=u64::MAX), parse_count("0x3E8", 1000..=1000));
    refused(parse_count("256", 0..=u8::MAX), &["0 to 255"]);
    refused(parse_count("1.5", 0..=9u32), &["whole number"]);
}
