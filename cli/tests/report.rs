//! `softswap report`: the summary, CSV and Perfetto JSON of stored traces.

mod common;

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::Path;

use common::{Finished, finish, softswap};
use serde_json::{Value, json};

/// Recorded from vkcube by the first release. Never regenerate it: stored traces must keep opening.
const VKCUBE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/traces/vkcube-v1.jsonl");
/// Made up: two interleaved sessions with one of each trouble, the first killed while it waited.
const TROUBLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/traces/troubles.jsonl");

fn report(folder: &Path, args: &[&str]) -> Finished {
    finish(softswap().current_dir(folder).arg("report").args(args))
}

fn printed(args: &[&str]) -> String {
    let run = report(Path::new("/"), args);
    assert_eq!((run.code, run.stderr.as_str()), (Some(0), ""));
    run.stdout
}

#[test]
fn a_trace_of_the_first_release_keeps_its_summary() {
    assert_eq!(printed(&[VKCUBE]), include_str!("traces/vkcube-v1.txt"));
}

#[test]
fn the_summary_names_every_trouble_and_where_a_killed_application_stood() {
    assert_eq!(printed(&[TROUBLES]), include_str!("traces/troubles.txt"));
}

#[test]
fn a_trace_on_standard_input_is_read_and_a_later_surfaces_trouble_names_it() {
    let mut trace = tempfile::NamedTempFile::new().unwrap();
    let later = r#"{"event":"create","t_ns":9,"surface":2,"frame":1,"result":"VK_ERROR_UNKNOWN"}"#;
    writeln!(trace, "{}{later}", fs::read_to_string(VKCUBE).unwrap()).unwrap();
    let run = finish(softswap().args(["report", "-"]).stdin(trace.reopen().unwrap()));
    assert!(run.stdout.contains("VK_ERROR_UNKNOWN at frame 1 of surface 2"), "{run:?}");
}

#[test]
fn json_keeps_interleaved_sessions_apart() {
    let summary: Value = serde_json::from_str(&printed(&[TROUBLES, "--json"])).unwrap();
    let counts = |it: &Value| {
        json!(
            ["presented", "shown", "dropped", "torn", "missed_vblanks", "recreations"]
                .map(|key| &it[key])
        )
    };
    assert_eq!(counts(&summary), json!([8, 5, 2, 1, 3, 1]));
    assert_eq!(counts(&summary["surfaces"][0]), json!([7, 4, 2, 1, 3, 1]));
    assert_eq!(counts(&summary["surfaces"][1]), json!([1, 1, 0, 0, 0, 0]));
    assert_eq!(summary["surfaces"][0]["presented_per_second"], 100.0);
    assert_eq!(summary["latency_ms"], json!({ "p50": 5.0, "p95": 6.0, "p99": 6.0, "max": 6.0 }));
    assert_eq!(summary["never_fired"], json!(["surface-lost@900"]));
}

#[test]
fn csv_has_a_row_for_each_frame() {
    let csv = printed(&[TROUBLES, "--csv", "-"]);
    assert_eq!(csv.lines().count(), 1 + 8);
    let csv = printed(&[TROUBLES, "--csv", "-", "--frames", "3-4"]);
    let mut lines = csv.lines().map(|line| line.split(','));
    let header = lines.next().unwrap();
    let rows: Vec<BTreeMap<_, _>> = lines.map(|row| header.clone().zip(row).collect()).collect();
    assert_eq!(rows.len(), 2);
    for (column, torn, rejected) in [
        ("Application", "game", "game"),
        ("ProcessID", "41", "41"),
        ("Frame", "3", "4"),
        ("AllowsTearing", "1", "1"),
        ("Dropped", "0", "1"),
        ("TimeInSeconds", "0.044000000", "0.048000000"),
        ("MsBetweenPresents", "30.000000", "4.000000"),
        ("MsBetweenDisplayChange", "25.000000", "NA"),
        ("MsRenderPresentLatency", "1.000000", "NA"),
        ("MsUntilDisplayed", "1.000000", "NA"),
        ("DisplayedTime", "15.000000", "NA"),
        ("MsInAcquire", "5.000000", "0.000000"),
        ("MissedVblanks", "2", "NA"),
        ("LateCause", "application", "NA"),
        ("TearScanline", "24", "NA"),
        ("Result", "VK_SUCCESS", "VK_ERROR_OUT_OF_DATE_KHR"),
        ("DropReason", "NA", "rejected"),
    ] {
        assert_eq!([rows[0][column], rows[1][column]], [torn, rejected], "{column}");
    }
}

#[test]
fn perfetto_slices_never_overlap_on_a_thread() {
    for trace in [VKCUBE, TROUBLES] {
        let file: Value = serde_json::from_str(&printed(&[trace, "--perfetto", "-"])).unwrap();
        let mut free_at = BTreeMap::new();
        for slice in file["traceEvents"].as_array().unwrap().iter().filter(|it| it["ph"] == "X") {
            let nanos = |key: &str| (slice[key].as_f64().unwrap() * 1e3).round() as u64;
            let before = free_at.insert(slice["tid"].as_u64(), nanos("ts") + nanos("dur"));
            assert!(before <= Some(nanos("ts")), "{slice}");
        }
        assert!(free_at.len() >= 5, "lanes for three images, the screen and acquire");
    }
}

#[test]
fn perfetto_has_each_trouble_at_its_time() {
    let file: Value = serde_json::from_str(&printed(&[TROUBLES, "--perfetto", "-"])).unwrap();
    let times = |name: &str| -> Vec<f64> {
        let named = file["traceEvents"].as_array().unwrap().iter().filter(|it| it["name"] == name);
        named.map(|event| event["ts"].as_f64().unwrap() / 1e3).collect()
    };
    assert_eq!(times("missed vblank"), [30.0, 40.0, 50.0]);
    assert_eq!(times("tear"), [45.0]);
    assert_eq!(times("dropped"), [48.0, 56.0]);
    assert_eq!(times("VK_ERROR_OUT_OF_DATE_KHR"), [48.0, 49.0]);
    assert_eq!(times("frame 6"), [60.0]);
}

#[test]
fn frames_that_pass_one_held_on_screen_are_all_written_once() {
    let mut trace = String::from("{\"event\":\"start\",\"t_ns\":0,\"version\":1}\n");
    for frame in 1..=10_000 {
        for event in ["present", if frame == 1 { "shown" } else { "dropped" }] {
            trace += &format!("{}\n", json!({ "event": event, "t_ns": frame, "frame": frame }));
        }
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("t"), trace).unwrap();
    let csv = report(folder.path(), &["t", "--csv", "-"]).stdout;
    let column = csv.split(',').position(|name| name == "Frame").unwrap();
    let numbers =
        csv.lines().skip(1).map(|row| row.split(',').nth(column).unwrap().parse().unwrap());
    let mut numbers: Vec<u32> = numbers.collect();
    assert_eq!(numbers[0], 2, "frames must not pile up in memory behind the first");
    numbers.sort();
    assert!(numbers.into_iter().eq(1..=10_000));
}

#[test]
fn a_cut_off_last_line_is_named_and_joined_traces_are_two_sessions() {
    let folder = tempfile::tempdir().unwrap();
    let trace = fs::read_to_string(VKCUBE).unwrap();
    fs::write(folder.path().join("t"), format!("{trace}{}", &trace[..trace.len() - 5])).unwrap();
    let run = report(folder.path(), &["t"]);
    assert_eq!(run.code, Some(0));
    for words in ["its last line is cut off", "(2 sessions)", "session 2, surface 1"] {
        assert!(run.stdout.contains(words), "{}", run.stdout);
    }
}

#[test]
fn no_output_takes_the_place_of_a_trace_or_of_another_output() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    fs::copy(TROUBLES, path("t")).unwrap();
    fs::copy(TROUBLES, path("other")).unwrap();
    fs::hard_link(path("t"), path("hard")).unwrap();
    std::os::unix::fs::symlink("t", path("soft")).unwrap();
    for flag in ["--html", "--perfetto", "--csv"] {
        for name in ["t", "./t", "new/../t", "hard", "soft", "other", "new/../other"] {
            let run = report(folder.path(), &["t", flag, name]);
            assert_eq!(run.code, Some(2), "{flag} {name}");
            assert!(run.stderr.contains("would overwrite the trace"), "{}", run.stderr);
            assert_eq!(fs::read(path("t")).unwrap(), fs::read(path("other")).unwrap());
        }
    }
    let run = report(folder.path(), &["t", "--csv", "out", "--html", "./out"]);
    assert!(run.stderr.contains("both name"), "{}", run.stderr);
}

#[test]
fn bad_input_is_explained_and_leaves_an_earlier_output_alone() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("out.csv"), "earlier").unwrap();
    for (content, words) in [
        ("", "is empty"),
        ("frame,time\n", "not a softswap trace"),
        ("{\"event\":\"start\",\"t_ns\":0,\"version\":7}\n", "version 7"),
    ] {
        fs::write(folder.path().join("t"), content).unwrap();
        let run = report(folder.path(), &["t", "--csv", "out.csv"]);
        assert_eq!(run.code, Some(2));
        assert!(run.stderr.contains(words), "{}", run.stderr);
        assert_eq!(fs::read_to_string(folder.path().join("out.csv")).unwrap(), "earlier");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
    assert!(report(folder.path(), &["gone"]).stderr.contains("cannot open the trace gone"));
    let full = report(folder.path(), &[TROUBLES, "--html", "/dev/full"]);
    assert!(full.stderr.contains("cannot write /dev/full"), "{}", full.stderr);
}

#[test]
fn a_reader_that_leaves_early_costs_no_other_output() {
    let folder = tempfile::tempdir().unwrap();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = softswap();
    command.current_dir(&folder).args(["report", VKCUBE, "--csv", "-", "--html", "page.html"]);
    assert_eq!(finish(command.stdout(writer)).code, Some(0));
    assert!(fs::read_to_string(folder.path().join("page.html")).unwrap().contains("</script>"));
}

#[test]
fn a_descriptor_is_written_to_and_its_file_is_not_replaced() {
    let mut log = tempfile::NamedTempFile::new().unwrap();
    std::io::Write::write_all(&mut log, b"earlier\n").unwrap();
    let mut command = softswap();
    command.args(["report", VKCUBE, "--csv", "/dev/fd/2"]).stderr(log.reopen().unwrap());
    assert_eq!(finish(&mut command).code, Some(0));
    let text = fs::read_to_string(log.path()).unwrap();
    assert!(text.starts_with("earlier\n") && text.lines().count() > 2, "{text}");
}

#[test]
fn two_surfaces_cost_no_line_and_nothing_is_shown_faster_than_it_is_presented() {
    let mut lines = vec![json!({"event": "start", "t_ns": 0, "version": 1})];
    for surface in [1, 2] {
        let mut add = |event, ms: u64, mut line: Value| {
            (line["event"], line["t_ns"]) = (json!(event), json!(ms * 1_000_000));
            (line["surface"], line["swapchain"]) = (json!(surface), json!(surface));
            lines.push(line);
        };
        add("create", 0, json!({"width": surface * 100, "height": 50}));
        for (frame, presented, shown) in [(1, 0, 90), (2, 100, 110)] {
            add("present", presented, json!({"frame": frame, "image": frame, "mode": "fifo"}));
            add("shown", shown, json!({"frame": frame, "image": frame}));
        }
    }
    lines.push(json!({"event": "held", "t_ns": 110_000_000, "surface": 2, "blits": 2}));
    let mut trace = tempfile::NamedTempFile::new().unwrap();
    lines.iter().for_each(|line| writeln!(trace, "{line}").unwrap());
    let summary = printed(&[trace.path().to_str().unwrap()]);
    for words in ["100x50 and 200x50", "by at least 2 frames", "10.00 presented and 10.00 shown"] {
        assert!(summary.contains(words), "{summary}");
    }
}
