//! The budgets of `run` and `report`.

mod common;

use std::fs;

use common::check::{client, unwrapped};
use common::{Finished, finish, softswap};
use serde_json::{Value, json};

const VKCUBE: &str = include_str!("traces/vkcube-v1.jsonl");
const TROUBLES: &str = include_str!("traces/troubles.jsonl");

fn run(flags: &str, arguments: &str) -> Finished {
    let mut command = softswap();
    command.args(["run", "--quiet", "--no-xvfb", "--clock", "virtual", "--refresh", "100"]);
    command.args(flags.split_whitespace()).arg("--").arg(client()).arg("--headless");
    finish(command.args(arguments.split_whitespace()))
}

fn report(trace: &str, flags: &str) -> Finished {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, trace).unwrap();
    finish(softswap().arg("report").arg(file.path()).args(flags.split_whitespace()))
}

fn assert_ends(run: &Finished, code: i32, words: &str) {
    assert!(run.code == Some(code) && unwrapped(&run.stderr).contains(words), "{run:?}");
}

#[test]
fn each_budget_is_kept_at_its_limit_and_broken_below_it() {
    let flags = "--frames 60 --events miss-vblanks=3@10,out-of-date@20,out-of-date@30";
    let kept =
        "--max-missed-vblanks 3 --max-latency 50ms --max-frame-time 40ms --max-recreations 2";
    let all = run(&format!("{flags} {kept}"), "");
    assert_eq!((all.code, all.stderr.as_str()), (Some(0), ""));
    for (budget, words) in [
        ("--max-missed-vblanks 2", "3 against 2, 1 too many, first at frame 8"),
        (
            "--max-latency 49ms",
            "max 50 ms against 49 ms, 1 ms too long, with 2 of 60 frames over, first at frame 8",
        ),
        ("--max-frame-time 39ms", "1 ms too long, with 1 of 59 frames over, first at frame 10"),
        ("--max-recreations 1", "2 against 1, 1 too many, first at frame 30"),
    ] {
        assert_ends(&run(&format!("{flags} {budget}"), ""), 1, words);
    }
}

#[test]
fn an_applications_own_failure_is_not_masked() {
    let flags = "--frame-cost 20ms --max-missed-vblanks 0";
    assert_ends(&run(flags, "crashes-late"), 134, "--max-missed-vblanks is broken");
    assert_ends(&run(flags, "--frames 9"), 1, "--max-missed-vblanks is broken");
}

#[test]
fn a_percentile_excuses_the_slowest_frames() {
    assert_ends(&report(VKCUBE, "--max-latency p95=47ms"), 0, "");
    assert_ends(&report(VKCUBE, "--max-latency p99=47ms"), 1, "p99 49.93 ms against 47 ms");
    let summary = report(TROUBLES, "--json --max-missed-vblanks 2").stdout;
    let budgets = &serde_json::from_str::<Value>(&summary).unwrap()["budgets"];
    let keys = ["verdict", "limit", "measured", "first_frame"];
    assert_eq!(
        json!(keys.map(|key| &budgets["max-missed-vblanks"][key])),
        json!(["broken", 2, 3, 6])
    );
}

#[test]
fn a_budget_that_nothing_tested_does_not_pass() {
    let budget = "--max-missed-vblanks 9";
    assert_ends(&run(budget, "--frames 0"), 2, "no frame that was shown");
    assert_ends(&run(budget, "--help"), 2, "no frame that was shown");
    assert_ends(&run("--max-frame-time 1s", "--frames 1"), 2, "too few frames");
    assert_ends(&report(TROUBLES, budget), 2, "ends with the application running");
    assert_ends(&report(&VKCUBE[..VKCUBE.len() - 5], budget), 2, "cut off");
}

#[test]
fn a_reader_that_leaves_early_does_not_hide_a_broken_budget() {
    let trace = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/traces/vkcube-v1.jsonl");
    for output in ["--json", "--csv=-", "--html=-"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = softswap();
        command.args(["report", trace, output, "--max-recreations", "0"]).stdout(writer);
        assert_ends(&finish(&mut command), 1, "first at frame 14");
    }
}

#[test]
fn a_bad_limit_is_refused_with_its_flag() {
    for (flag, value) in [
        ("--max-missed-vblanks", "-1"),
        ("--max-recreations", "1.5"),
        ("--max-latency", "20"),
        ("--max-latency", "-2ms"),
        ("--max-frame-time", "p90=20ms"),
        ("--max-frame-time", "p99="),
    ] {
        let flags = format!("{flag} {value}");
        assert_ends(&report(VKCUBE, &flags), 2, &format!("invalid value '{value}' for '{flag}"));
        assert_ends(&run(&flags, "--frames 1"), 2, &format!("invalid value '{value}' for '{flag}"));
    }
}
