//! `softswap report --html`, opened in headless Chromium.

mod common;

use std::fs;
use std::path::Path;
use std::process::Command;

use common::{finish, isolated, require, softswap};
use serde_json::{Value, json};

const VKCUBE: &str = include_str!("traces/vkcube-v1.jsonl");
const TROUBLES: &str = include_str!("traces/troubles.jsonl");
const HOSTILE: &str = "</script><img id=injected src=x onerror=alert(1)><!--";

/// Writes the page of the traces in `folder`, and returns what `report_page.js` saw on it.
fn open(folder: &Path, traces: &[&str]) -> Value {
    require("chromium", "chromium");
    let made =
        finish(softswap().current_dir(folder).args(["report", "--html", "p.html"]).args(traces));
    assert_eq!(made.code, Some(0), "{}", made.stderr);
    let path = folder.join("p.html");
    let page = fs::read_to_string(&path).unwrap();
    fs::write(&path, format!("{page}<script>{}</script>", include_str!("report_page.js"))).unwrap();

    let mut chromium = isolated(Command::new("chromium"));
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
    ]);
    chromium.args(["--disable-background-networking", "--disable-component-update"]);
    chromium.args(["--enable-logging=stderr", "--window-size=1500,1000", "--dump-dom"]);
    // SAFETY: geteuid takes nothing and cannot fail.
    if unsafe { libc::geteuid() } == 0 {
        chromium.arg("--no-sandbox");
    }
    let run =
        finish(chromium.arg(format!("--user-data-dir={}/profile", folder.display())).arg(&path));
    // Script errors, and loads that the page's policy blocked, are logged to the console.
    let is_ours = |line: &&str| line.contains(":CONSOLE") && line.contains("p.html");
    assert_eq!(run.stderr.lines().find(is_ours), None);
    let (_, rest) =
        run.stdout.split_once("data-seen=\"").unwrap_or_else(|| panic!("{}", run.stderr));
    let hex = rest.split('"').next().unwrap();
    let bytes =
        (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap());
    serde_json::from_slice(&bytes.collect::<Vec<_>>()).unwrap()
}

#[test]
fn two_traces_are_drawn_side_by_side_and_zoom_together() {
    let folder = tempfile::tempdir().unwrap();
    let troubles = TROUBLES.replace("game", HOSTILE).replace("hide=5s@7", HOSTILE);
    fs::write(folder.path().join("a.jsonl"), troubles).unwrap();
    fs::write(folder.path().join("<b>.jsonl"), VKCUBE).unwrap();
    // The captures have moved here with the trace, and one is lost.
    fs::create_dir(folder.path().join("shots")).unwrap();
    let file = fs::File::create(folder.path().join("shots/frame-000003.png")).unwrap();
    png::Encoder::new(file, 320, 200)
        .write_header()
        .unwrap()
        .write_image_data(&[90; 64_000])
        .unwrap();

    let seen = open(folder.path(), &["a.jsonl", "<b>.jsonl"]);
    let painted = |canvas: &Value, name: &str| canvas.as_array().unwrap().contains(&json!(name));
    assert_eq!(
        seen["timelines"][0],
        json!(["acquired", "queued", "shown", "dropped", "torn", "error"])
    );
    assert!(painted(&seen["timelines"][1], "shown") && painted(&seen["timelines"][1], "queued"));
    for (plot, colour) in ["acquired", "queued", "acquired", "queued"].iter().enumerate() {
        assert!(painted(&seen["plots"][plot], colour), "plot {plot}");
    }
    assert_eq!(seen["tops"][0], seen["tops"][1]);

    let tip = seen["tip"].as_str().unwrap();
    for words in ["Frame 3: shown", "latency 1.00 ms", "on screen for 15.00 ms", "scanline 24"] {
        assert!(tip.contains(words), "{tip}");
    }
    assert!(tip.contains("cause: the application's own time"), "{tip}");
    assert!(seen["zoomed"][0].as_u64().unwrap() * 4 < seen["whole"][0].as_u64().unwrap());
    assert_eq!(seen["zoomed"][0], seen["zoomed"][1]);
    assert_eq!(seen["redrawn"], true);
    assert!(seen["panned"].as_i64().unwrap().abs_diff(-2000) < 300, "{}", seen["panned"]);
    assert_eq!(seen["reset"], seen["whole"]);
    assert_eq!(seen["chosen"], 1, "the second session's surface has one frame");
    assert_eq!(seen["thumbnails"], json!([160, null]));

    let text = seen["text"].as_str().unwrap();
    for words in [HOSTILE, "<b>.jsonl", "surface-lost@900", "was waiting in vkAcquireNextImageKHR"]
    {
        assert!(text.contains(words), "{words} is not in {text}");
    }
    for words in ["the application's own time", "Would help: ", "No vblank was missed."] {
        assert!(text.contains(words), "{words} is not in {text}");
    }
    assert_eq!(seen["injected"], 0);
}

#[test]
fn a_trace_too_long_to_keep_whole_still_shows_its_one_stutter() {
    let mut trace = String::from(r#"{"event":"start","t_ns":0,"version":1,"period_ns":1000000}"#);
    for frame in 1..=250_000_u64 {
        let now = (frame + if frame >= 170_000 { 80 } else { 0 }) * 1_000_000;
        for (event, now) in [("present", now), ("shown", now + 500_000)] {
            trace += &format!("\n{{\"event\":\"{event}\",\"t_ns\":{now},\"frame\":{frame}}}");
        }
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("t"), trace).unwrap();
    let seen = open(folder.path(), &["t"]);
    assert_eq!(seen["timelines"], json!([["shown"]]));
    for words in ["frame 170000 took 81.00 ms", "250,000", "kept only as totals"] {
        assert!(seen["text"].as_str().unwrap().contains(words), "{words}");
    }
    assert!(fs::metadata(folder.path().join("p.html")).unwrap().len() < 8 << 20);
}

#[test]
fn a_trace_with_no_surface_opens() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("t"), VKCUBE.lines().next().unwrap()).unwrap();
    assert!(open(folder.path(), &["t"])["text"].as_str().unwrap().contains("0 presented"));
}
