//! Why frames were late, through the driver on the virtual clock and from made-up traces.

mod common;

use std::fs;

use common::check::client;
use common::{finish, softswap};
use serde_json::{Value, json};

fn summary_of(trace: &str) -> Value {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, trace).unwrap();
    let report = finish(softswap().args(["report", "--json"]).arg(file.path()));
    serde_json::from_str(&report.stdout).unwrap_or_else(|_| panic!("{report:?}"))
}

/// The client asks for one image more than the profile's `min-images`, which is 2 by default.
fn trace_of(flags: &str) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut command = softswap();
    command.args(["run", "--no-xvfb", "--clock", "virtual", "--trace"]).arg(file.path());
    command.args(flags.split_whitespace()).arg("--").arg(client());
    let run = finish(command.args(["--headless", "--frames", "60"]));
    assert_eq!(run.code, Some(0), "{run:?}");
    fs::read_to_string(&file).unwrap()
}

fn run(flags: &str) -> Value {
    summary_of(&trace_of(flags))
}

fn causes(summary: &Value) -> Vec<&str> {
    let late = summary["late"].as_object().unwrap();
    let explained: u64 = late.values().map(|it| it["missed_vblanks"].as_u64().unwrap()).sum();
    assert_eq!(summary["missed_vblanks"], explained);
    late.keys().map(String::as_str).collect()
}

fn advises(summary: &Value, words: &str) -> bool {
    summary["advice"].to_string().contains(words)
}

#[test]
fn a_run_that_keeps_pace_has_no_cause_and_no_advice() {
    let summary = run("--frame-cost 16ms");
    assert_eq!((&summary["late"], &summary["advice"]), (&json!({}), &json!([])));
}

#[test]
fn a_slow_application_is_blamed_and_another_image_would_not_help_it() {
    let three = run("--frame-cost 20ms");
    assert_eq!(causes(&three), ["application"]);
    assert!(advises(&three, "20.00 ms") && !advises(&three, "image"), "{three:#}");
    let four = run("--frame-cost 20ms --profile min-images=3");
    assert_eq!(four["missed_vblanks"], three["missed_vblanks"]);
}

#[test]
fn two_images_starve_it_wherever_it_waits_and_a_third_helps() {
    for keys in
        ["blocks-in=acquire", "blocks-in=present", "acquire-signal=late", "compositor-frames=2"]
    {
        let two = run(&format!("--frame-cost 20ms --profile max-images=2;{keys}"));
        assert!(two["late"]["image"]["frames"].as_u64() > Some(55), "{keys}: {two:#}");
        assert!(advises(&two, "one more image, if the profile's max-images"), "{keys}: {two:#}");
        let three = run(&format!("--frame-cost 20ms --profile {keys}"));
        assert!(three["missed_vblanks"].as_u64() < Some(15), "{keys}: {three:#}");
    }
}

#[test]
fn an_image_is_advised_only_where_it_gains_something() {
    let roomy =
        trace_of("--frame-cost 20ms --profile max-images=2").replace("_images\":2", "_images\":8");
    assert!(advises(&summary_of(&roomy), "one more image: with 2"));
    let slow = run("--frame-cost 33ms --profile max-images=2");
    assert!(causes(&slow) == ["application"] && !advises(&slow, "one more"), "{slow:#}");
}

#[test]
fn events_that_stop_the_monitor_are_blamed_in_old_traces_too() {
    for event in ["miss-vblanks=3@10", "throttle=30Hz@10", "burst=100ms@10", "minimise=200ms@10"] {
        let trace = trace_of(&format!("--events {event}"));
        assert_eq!(causes(&summary_of(&trace)), ["event"], "{event}");
        let old = trace.replace("\"reason\"", "\"a\"").replace("\"present_latency_ns\"", "\"b\"");
        if !event.starts_with("burst") {
            assert_eq!(causes(&summary_of(&old)), ["event"], "{event}");
        }
    }
}

#[test]
fn recreation_is_blamed_when_it_empties_the_queue() {
    let flags = "--frame-cost 15ms --events out-of-date@30 --profile present-latency=4ms";
    let drained = run(flags);
    assert_eq!(causes(&drained), ["recreation"]);
    assert!(advises(&drained, "destroying the old") && !advises(&drained, "passing"));
    assert_eq!(run(&format!("{flags};on-destroy=return"))["missed_vblanks"], 0);
    let without_old = trace_of(flags).replace("\"old_swapchain\"", "\"a\"");
    assert!(advises(&summary_of(&without_old), "passing oldSwapchain"));
}

#[test]
fn the_profiles_latency_is_blamed_only_if_the_application_keeps_pace() {
    assert_eq!(causes(&run("--profile max-images=2;present-latency=20ms")), ["latency"]);
    assert_eq!(causes(&run("--frame-cost 20ms --profile present-latency=5ms")), ["application"]);
}

#[test]
fn variable_refresh_is_late_only_below_its_range() {
    assert!(causes(&run("--frame-cost 20ms --profile vrr=48-144")).is_empty());
    assert_eq!(causes(&run("--frame-cost 30ms --profile vrr=48-144")), ["application"]);
}

/// At 100 Hz, frame 1 is shown at 10 ms and frame 2 at 40 ms. Times are in milliseconds.
fn made_up(start: Value, lines: &[(&str, u64, Value)], reason: Option<&str>) -> Value {
    let first = [
        ("start", 0, start),
        ("create", 0, json!({ "images": 3 })),
        ("present", 1, json!({ "frame": 1 })),
        ("ready", 2, json!({ "frame": 1 })),
        ("shown", 10, json!({ "frame": 1 })),
    ];
    let last = ("shown", 40, json!({ "frame": 2, "missed": 2, "reason": reason }));
    let mut all: Vec<_> = first.into_iter().chain(lines.iter().cloned()).chain([last]).collect();
    all.sort_by_key(|line| line.1);
    let text = all.into_iter().map(|(event, ms, mut line)| {
        (line["event"], line["t_ns"]) = (json!(event), json!(ms * 1_000_000));
        line["surface"] = json!((event != "start").then_some(1));
        format!("{line}\n")
    });
    summary_of(&text.collect::<String>())
}

#[test]
fn what_only_real_time_brings_about_is_told_apart() {
    let old = json!({ "version": 1, "period_ns": 10_000_000 });
    let new = json!({ "version": 1, "period_ns": 10_000_000, "present_latency_ns": 0 });
    // When the acquire returned, its wait and reason, the present, the rendering's end, the flip's reason.
    for (start, (acquired, wait, waited_for), present, ready, held_by, cause) in [
        (&new, (2, 0, None), 4, 35, None, "rendering"),
        (&new, (2, 0, None), 33, 35, None, "application"),
        (&new, (32, 30, Some("server")), 33, 35, None, "server"),
        (&new, (32, 30, Some("capture")), 33, 35, None, "capture"),
        (&new, (3, 1, Some("server")), 33, 35, None, "application"),
        (&new, (32, 30, None), 33, 35, None, "overslept"),
        (&old, (32, 30, None), 33, 35, None, "unknown"),
        (&new, (2, 0, None), 4, 5, Some("overslept"), "overslept"),
        (&new, (2, 0, None), 4, 5, Some("target"), "target"),
        (&new, (2, 0, None), 4, 5, Some("a later release's"), "unknown"),
        (&old, (2, 0, None), 4, 5, None, "unknown"),
    ] {
        let lines = [
            ("acquire", acquired, json!({ "wait_ns": wait * 1_000_000, "reason": waited_for })),
            ("present", present, json!({ "frame": 2 })),
            ("ready", ready, json!({ "frame": 2 })),
        ];
        assert_eq!(causes(&made_up(start.clone(), &lines, held_by)), [cause], "{lines:?}");
    }
}

#[test]
fn a_frame_that_replaces_a_late_one_takes_its_cause() {
    let lines = [
        ("present", 31, json!({ "frame": 3 })),
        ("ready", 32, json!({ "frame": 3 })),
        ("present", 33, json!({ "frame": 2 })),
        ("ready", 34, json!({ "frame": 2 })),
        ("dropped", 34, json!({ "frame": 3, "reason": "replaced" })),
    ];
    let start = json!({ "version": 1, "period_ns": 10_000_000 });
    assert_eq!(causes(&made_up(start, &lines, None)), ["application"]);
}
