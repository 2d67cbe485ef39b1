//! `softswap run`, `env` and `doctor` on the real driver.

mod common;

use std::fs;
use std::path::Path;
use std::process::Command;

use common::{Finished, finish, isolated, require, softswap};

const PROGRAM: &str = env!("CARGO_BIN_EXE_softswap");

fn require_swiftshader() {
    let manifest = "/usr/lib/chromium/vk_swiftshader_icd.json";
    assert!(fs::exists(manifest).unwrap(), "this test needs {manifest}, from chromium-common");
}

fn vkcube(folder: &Path, flags: &str, arguments: &str) -> Finished {
    require("vkcube", "vulkan-tools");
    let mut command = softswap();
    command.current_dir(folder).arg("run").args(flags.split_whitespace());
    finish(command.args(["--", "vkcube"]).args(arguments.split_whitespace()))
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap().flatten();
    let mut names: Vec<_> = entries.map(|it| it.file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_frame_limit_ends_an_endless_application_with_a_summary() {
    let folder = tempfile::tempdir().unwrap();
    let run = vkcube(folder.path(), "--frames 20 --clock virtual", "");
    assert_eq!(run.code, Some(0), "{run:?}");
    for expected in ["fifo", "20 presented, 20 shown, 0 dropped, 0 torn", "latency", "VK_SUCCESS"] {
        assert!(run.stderr.contains(expected), "no {expected:?} in {run:?}");
    }
    assert!(!run.stdout.contains("presented") && names_in(folder.path()).is_empty());
}

#[test]
fn a_frame_limit_works_when_the_trace_cannot_be_written() {
    let folder = tempfile::tempdir().unwrap();
    let full = vkcube(folder.path(), "--frames 30 --clock virtual --trace /dev/full", "");
    assert_eq!((full.code, full.stderr.matches("warning").count()), (Some(0), 1), "{full:?}");
}

/// A limit on file size stands for the disk. It kills lavapipe 25, whose device memory is a file.
#[test]
fn a_frame_limit_works_when_the_disk_fills_part_way() {
    require_swiftshader();
    let script = r#"trap '' XFSZ; ulimit -f 4; exec "$0" demo-client --headless"#;
    let flags = ["run", "--no-xvfb", "--frames", "30", "--clock", "virtual", "--timeout", "100"];
    let filled = finish(softswap().args(flags).args([
        "--renderer",
        "swiftshader",
        "--",
        "sh",
        "-c",
        script,
        PROGRAM,
    ]));
    assert!(filled.code == Some(0) && filled.stderr.contains("ends here"), "{filled:?}");
}

#[test]
fn a_second_run_replaces_the_trace_and_the_captures_but_no_other_file() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    let flags = "--clock virtual --trace out/trace.jsonl --capture out";
    assert_eq!(vkcube(folder.path(), &format!("{flags} --frames 3"), "").code, Some(0));
    fs::write(out.join("frame-notes.png"), "mine").unwrap();
    let second = vkcube(folder.path(), &format!("{flags} --frames 2"), "");
    assert!(second.stderr.contains("2 presented"), "{second:?}");
    assert_eq!(
        names_in(&out),
        ["frame-000001.png", "frame-000002.png", "frame-notes.png", "trace.jsonl"]
    );
    assert_eq!(
        fs::read_to_string(out.join("trace.jsonl")).unwrap().matches("\"start\"").count(),
        1
    );
}

#[test]
fn a_trace_can_go_down_a_pipe() {
    let run = vkcube(Path::new("."), "--frames 5 --clock virtual --trace /dev/stdout", "");
    assert_eq!(run.stdout.matches(r#""event":"shown""#).count(), 5, "{run:?}");
    assert!(run.stderr.contains("5 presented"), "{run:?}");
}

#[test]
fn a_timeout_says_what_was_awaited_and_who_held_each_image() {
    // On a loaded machine a short limit may pass before the application has got stuck.
    let stuck = ["3", "15", "90"].into_iter().find_map(|limit| {
        let run = vkcube(Path::new("."), &format!("--refresh 0.1 --timeout {limit}"), "");
        assert_eq!(run.code, Some(124), "{run:?}");
        run.stderr.contains("was waiting in vkAcquireNextImageKHR").then_some(run.stderr)
    });
    let report = stuck.expect("no run said what it was waiting for");
    assert!(report.contains("image 0: ") && report.contains("queued as frame"), "{report}");
}

#[test]
fn flags_beat_variables_which_beat_the_file_wherever_the_application_goes() {
    let folder = tempfile::tempdir().unwrap();
    let file =
        "refresh = 30\npresent-mode = \"immediate\"\nclock = \"virtual\"\ncapture = \"shots\"";
    fs::write(folder.path().join("settings.toml"), file).unwrap();
    let mut command = softswap();
    command.current_dir(&folder).env("SOFTSWAP_CONFIG", "settings.toml");
    command.env("SOFTSWAP_REFRESH", "nonsense").env("SOFTSWAP_PRESENT_MODE", "mailbox");
    command.args(["run", "--refresh", "144 Hz", "--", "sh", "-c", "cd / && vkcube --c 3"]);
    let run = finish(&mut command);
    for expected in ["144 Hz", "mailbox", "virtual clock"] {
        assert!(run.stderr.contains(expected), "no {expected:?} in {run:?}");
    }
    assert!(!names_in(&folder.path().join("shots")).is_empty());
}

#[test]
fn a_bad_setting_is_refused_by_the_name_that_it_was_given() {
    let flag = finish(softswap().args(["run", "--present-mode", "mailbx", "--", "echo", "ran"]));
    assert_eq!((flag.code, flag.stdout.as_str(), flag.stderr.lines().count()), (Some(2), "", 1));
    assert!(flag.stderr.contains("--present-mode") && flag.stderr.contains("mailbox"), "{flag:?}");

    let variable = finish(softswap().arg("env").env("SOFTSWAP_REFRESH", "-1"));
    assert!(variable.code == Some(2) && variable.stderr.contains("SOFTSWAP_REFRESH"));

    let unknown = finish(softswap().arg("env").env("SOFTSWAP_REFRSH", "30"));
    assert!(unknown.code == Some(0) && unknown.stderr.contains("did you mean SOFTSWAP_REFRESH"));

    for limit in [["--frames", "0"], ["--timeout", "0"], ["--timeout", "-3"]] {
        assert_eq!(finish(softswap().arg("run").args(limit).arg("true")).code, Some(2));
    }
}

#[test]
fn a_shell_that_evaluates_env_uses_the_driver_and_keeps_odd_paths_whole() {
    require("vulkaninfo", "vulkan-tools");
    let folder = tempfile::tempdir().unwrap();
    let name = "it's $(touch x) `touch y`\n.jsonl";
    let script = r#"eval "$("$0" env --trace "$1")"; cd /; vulkaninfo --summary"#;
    let run = finish(
        isolated(Command::new("sh")).current_dir(&folder).args(["-c", script, PROGRAM, name]),
    );
    assert!(run.stdout.contains("softswap ("), "{run:?}");
    assert_eq!(names_in(folder.path()), [name]);

    let github = finish(softswap().args(["env", "--github", "--clock", "virtual"])).stdout;
    let names: Vec<_> = github.lines().flat_map(|line| line.split('=').next()).collect();
    assert_eq!(names, ["VK_DRIVER_FILES", "VK_ICD_FILENAMES", "SOFTSWAP_CLOCK"]);
}

#[test]
fn a_renderer_known_only_through_the_loaders_variable_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let manifest = folder.path().join("own.json");
    fs::write(&manifest, r#"{"ICD": {"library_path": "./libvulkan_lvp.so"}}"#).unwrap();
    let run = finish(softswap().args(["env", "--github"]).env("VK_ICD_FILENAMES", &manifest));
    assert!(run.stdout.contains(&format!("SOFTSWAP_RENDERER={}\n", manifest.display())), "{run:?}");
}

#[test]
fn doctor_presents_a_frame_without_a_home_and_touches_no_file_of_the_users() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = softswap();
    command.arg("doctor").env("HOME", "/dev/null").env_remove("XDG_CACHE_HOME");
    let run = finish(command.env("SOFTSWAP_CAPTURE", folder.path()));
    assert_eq!(run.code, Some(0), "{run:?}");
    for expected in ["Vulkan 1.", "libvulkan.so", "lavapipe", "Xvfb", "presented (x"] {
        assert!(run.stdout.contains(expected), "no {expected:?} in {run:?}");
    }
    assert!(names_in(folder.path()).is_empty());
}

#[test]
fn doctor_finds_chromiums_swiftshader() {
    require_swiftshader();
    let run = finish(softswap().arg("doctor"));
    assert!(run.code == Some(0) && run.stdout.contains("SwiftShader"), "{run:?}");
}

#[test]
fn doctor_says_how_to_mend_what_is_missing() {
    let empty = tempfile::tempdir().unwrap();
    let fails_with = |command: &mut Command, mend: &str| {
        let run = finish(command);
        assert!(run.code == Some(1) && run.stdout.contains(mend), "no {mend:?} in {run:?}");
    };
    fails_with(softswap().arg("doctor").env("PATH", empty.path()), "package xvfb");
    let mut hidden = softswap();
    hidden.args(["doctor", "--renderer", "lavapipe"]).env("XDG_DATA_DIRS", empty.path());
    fails_with(&mut hidden, "install mesa-vulkan-drivers");

    let broken = empty.path().join("broken.json");
    fs::write(&broken, r#"{"ICD": {"library_path": "./absent.so"}}"#).unwrap();
    fails_with(softswap().args(["doctor", "--renderer"]).arg(broken), "absent.so");
}
