//! `--app-clock`, `--repeat` and `--record` on the real driver.

mod common;

use std::fs;
use std::path::Path;
use std::process::Command;

use common::{Finished, finish, require, softswap};

const PROGRAM: &str = env!("CARGO_BIN_EXE_softswap");

fn run(folder: &Path, flags: &str, application: &[&str]) -> Finished {
    let mut command = softswap();
    command.current_dir(folder).env("TMPDIR", folder);
    command.args(["run", "--no-xvfb", "--timeout", "100"]).args(flags.split_whitespace());
    finish(command.arg("--").args(application))
}

fn demo(folder: &Path, flags: &str) -> Finished {
    run(folder, flags, &[PROGRAM, "demo-client", "--headless"])
}

#[test]
fn children_share_a_clock_that_starts_where_the_settings_say() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "--app-clock virtual --app-date 2030-06-01T12:00:00";
    let slept = run(folder.path(), flags, &["sh", "-c", "sleep 3600; date -u +%FT%T"]);
    assert_eq!((slept.code, &*slept.stdout), (Some(0), "2030-06-01T13:00:00\n"), "{slept:?}");
    assert!(!slept.stderr.contains("keeps the real clock"), "{slept:?}");
}

#[test]
fn the_users_own_preload_comes_first() {
    let mut command = softswap();
    command.env("LD_PRELOAD", "libm.so.6").args(["run", "--no-xvfb", "--app-clock", "virtual"]);
    let listed = finish(command.args(["printenv", "LD_PRELOAD"])).stdout;
    assert!(listed.starts_with("libm.so.6:/") && listed.ends_with("clock.so\n"), "{listed}");
}

#[test]
fn a_run_inside_a_run_keeps_real_time() {
    let folder = tempfile::tempdir().unwrap();
    let inner =
        [PROGRAM, "run", "--no-xvfb", "--app-clock", "real", "--timeout", "1", "sleep", "90"];
    let outer = run(folder.path(), "--app-clock virtual", &inner);
    assert!(outer.code == Some(124) && outer.stderr.contains("sleep timed out"), "{outer:?}");
}

fn compile(folder: &Path, source: &str, flags: &[&str]) {
    require("cc", "gcc");
    fs::write(folder.join("a.c"), source).unwrap();
    let built = finish(Command::new("cc").current_dir(folder).arg("a.c").args(flags));
    assert_eq!(built.code, Some(0), "{built:?}");
}

#[test]
fn a_program_under_address_sanitizer_follows_the_clock() {
    let folder = tempfile::tempdir().unwrap();
    let source = "#include <unistd.h>\nint main(void) { sleep(3600); _exit(0); }";
    compile(folder.path(), source, &["-fsanitize=address"]);
    let ran = run(folder.path(), "--quiet --app-clock virtual", &["./a.out"]);
    assert_eq!(ran.code, Some(0), "{ran:?}");
}

#[test]
fn a_process_that_dies_in_the_driver_does_not_hold_the_clock() {
    let folder = tempfile::tempdir().unwrap();
    let source = "__attribute__((weak)) void softswap_clock_hold(void);
        int main(void) { softswap_clock_hold(); return 0; }";
    compile(folder.path(), source, &["-fPIC"]);
    let ran = run(folder.path(), "--app-clock virtual", &["sh", "-c", "./a.out && sleep 3600"]);
    assert_eq!(ran.code, Some(0), "{ran:?}");
}

#[test]
fn a_video_goes_on_across_a_windows_surfaces() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = softswap();
    command
        .current_dir(&folder)
        .args("run --xvfb --clock virtual --frames 30 --record a.png".split(' '));
    command.args(["--events", "out-of-date:acquire@every=4"]).arg(common::check::client());
    let ran = finish(command.arg("--new-surfaces"));
    assert!(
        ran.stderr.contains("recorded 30 refreshes") && !ran.stderr.contains("left out"),
        "{ran:?}"
    );
}

#[test]
fn a_static_program_is_said_to_be_out_of_reach() {
    let folder = tempfile::tempdir().unwrap();
    compile(folder.path(), "int main(void) { return 0; }", &["-static"]);
    let ran = run(folder.path(), "--quiet --app-clock virtual", &["./a.out"]);
    assert!(ran.code == Some(0) && ran.stderr.contains("it is static, setuid"), "{ran:?}");
}

#[test]
fn a_program_that_moves_by_time_repeats_and_the_first_run_keeps_its_files() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "--app-clock virtual --frames 20 --repeat 3 --trace trace --capture shots";
    // Without these settings the demo reads the clock, as any program would.
    let by_time = ["env", "-u", "SOFTSWAP_APP_CLOCK", PROGRAM, "demo-client", "--headless"];
    let same = run(folder.path(), flags, &by_time);
    assert!(same.code == Some(0) && same.stderr.contains("gave the same 20 frames"), "{same:?}");
    assert_eq!(same.stderr.matches("20 presented").count(), 1, "{same:?}");
    let frame = |number| fs::read(folder.path().join(format!("shots/frame-0000{number}.png")));
    assert_ne!(frame(10).unwrap(), frame(20).unwrap());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn the_first_frame_that_differs_is_named_with_its_place() {
    for (change, frames, said) in [
        ("miss-vblanks=9@8", 8..=13, "other pixels, from ("),
        ("resize=300x200@8", 8..=9, "is 300x200, and was"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let script = r#"[ -e ran ] && export SOFTSWAP_EVENTS=$1
            touch ran; exec env -u SOFTSWAP_APP_CLOCK "$0" demo-client --headless"#;
        let flags = "--quiet --app-clock virtual --frames 20 --repeat 5";
        let other = run(folder.path(), flags, &["sh", "-c", script, PROGRAM, change]);
        assert_eq!(other.code, Some(1), "{other:?}");
        let (_, rest) = other.stderr.split_once("2 of 5 differs from the first: frame ").unwrap();
        let frame: u64 = rest.split(' ').next().unwrap().parse().unwrap();
        assert!(frames.contains(&frame) && rest.contains(said), "{other:?}");
        assert!(Path::new(rest.split('"').nth(1).unwrap()).join("diff.png").is_file(), "{other:?}");
    }
}

#[test]
fn runs_that_compare_nothing_do_not_pass() {
    let folder = tempfile::tempdir().unwrap();
    for (runs, program, status, said) in [
        ("2", "true", 2, "no frame to compare"),
        ("2", "false", 1, "run 1 of 2 did not end well"),
        ("1", "true", 2, "--repeat"),
    ] {
        let ran = run(folder.path(), &format!("--repeat {runs}"), &[program]);
        assert!(ran.code == Some(status) && ran.stderr.contains(said), "{ran:?}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_video_has_a_picture_for_each_refresh_however_slow_the_frames() {
    require("ffprobe", "ffmpeg");
    let folder = tempfile::tempdir().unwrap();
    for file in ["a.mp4", "a.webm", "a.apng"] {
        let flags = "--clock virtual --frames 11 --events throttle=20Hz@1,resize=301x201@5";
        let ran = demo(folder.path(), &format!("{flags} --record {file}"));
        assert_eq!(ran.code, Some(0), "{ran:?}");
        let (_, rest) = ran.stderr.split_once("recorded ").unwrap();
        let refreshes: u64 = rest.split(' ').next().unwrap().parse().unwrap();
        assert!((25..=35).contains(&refreshes), "{ran:?}");
        let mut probe = Command::new("ffprobe");
        probe.args(
            "-v error -count_frames -show_entries stream=nb_read_frames -of csv=p=0".split(' '),
        );
        let counted = finish(probe.arg(folder.path().join(file)));
        assert_eq!(counted.stdout.trim(), refreshes.to_string(), "{file}: {counted:?}");
    }
}

#[test]
fn a_recording_of_nothing_fails_and_spares_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.png"), "old").unwrap();
    let ran = run(folder.path(), "--record a.png", &["true"]);
    assert!(ran.code == Some(2) && ran.stderr.contains("no frame was shown"), "{ran:?}");
    assert_eq!(fs::read(folder.path().join("a.png")).unwrap(), b"old");
}
