//! `softswap check` on clients that behave as toolkits do.

mod common;

use common::check::{check, command, unwrapped, verdict};
use common::{finish, isolated, require, softswap};

#[test]
fn frames_are_coaxed_from_a_client_that_draws_on_demand() {
    for cause in ["exposure", "resize"] {
        let run =
            check("--only out-of-date-acquire,minimise", &format!("--toolkit --draw-on {cause}"));
        assert!(run.stdout.ends_with("3 scenarios: 3 passed\n"), "{run:#?}");
        assert!(run.stderr.contains("draws on demand"), "{run:#?}");
    }
}

#[test]
fn a_coaxed_finding_can_be_repeated() {
    let run = check("--only device-lost-acquire", "--draw-on exposure crashes-on-lost-device");
    assert_eq!(verdict(&run, "device-lost-acquire"), "crashed", "{run:#?}");
    let line = run.stdout.lines().find_map(|line| line.strip_prefix("  Repeat:")).unwrap();
    let script = format!("ulimit -c 0; {line}");
    let again = finish(isolated(std::process::Command::new("bash")).args(["-c", &script]));
    assert!(line.contains(" --coax ") && again.code == Some(134), "{again:#?}");
}

#[test]
fn a_client_that_rests_has_not_hung_unless_it_stops_answering() {
    let run = check("--only fifo-only --events hide@2", "--toolkit --fixed-size --draw-on resize");
    assert_eq!(verdict(&run, "baseline"), "passed (it rests after frame 1)", "{run:#?}");
    assert_eq!(verdict(&run, "custom"), "untested (hide@2 never fired)");
    assert_eq!(run.code, Some(0), "{run:#?}");
    let run = check("--only baseline", "--toolkit deadlocks-late");
    assert_eq!(verdict(&run, "baseline"), "hung", "{run:#?}");
}

#[test]
fn a_check_that_tested_nothing_exits_with_2() {
    let run = check("--frames 1 --only fifo-only,hide", "");
    assert!(run.code == Some(2) && run.stderr.contains("nothing was tested"), "{run:#?}");
}

#[test]
fn a_fixed_size_is_kept_and_said() {
    let run = check("--only resize-larger,fast-drag,fifo-only", "--fixed-size ignores-out-of-date");
    for scenario in ["resize-larger", "fast-drag"] {
        assert!(
            verdict(&run, scenario).starts_with("untested (the window has a fixed"),
            "{run:#?}"
        );
    }
}

#[test]
fn a_toolkit_is_not_blamed_for_what_it_was_not_told() {
    let folder = tempfile::tempdir().unwrap();
    let mistakes =
        "crashes-when-minimised hangs-while-hidden uses-undefined-extent ignores-transform";
    let flags = "--junit out.xml --only minimise,hide,undefined-extent,rotate";
    let run = finish(command(flags, mistakes).arg("--toolkit").current_dir(&folder));
    assert!(run.code == Some(0) && run.stdout.ends_with("1 passed, 4 unproven\n"), "{run:#?}");
    assert!(unwrapped(&run.stdout).contains("Unproven: Windows gives a minimised window a 0x0"));
    let xml = std::fs::read_to_string(folder.path().join("out.xml")).unwrap();
    assert!(xml.contains(r#"failures="0" errors="0" skipped="4""#), "{xml}");
}

#[test]
fn a_toolkit_is_blamed_for_the_rest() {
    let run = check(
        "--only resize-unreported,fifo-only",
        "--toolkit waits-for-result-code assumes-mailbox",
    );
    assert_eq!(verdict(&run, "resize-unreported"), "never-recreated †", "{run:#?}");
    assert_eq!(verdict(&run, "fifo-only"), "invalid-create-info");
}

#[test]
fn falling_back_is_no_hang() {
    let run = check("--only surface-lost-acquire,surface-lost-create", "--toolkit --fall-back");
    assert!(run.code == Some(0) && run.stdout.ends_with("1 passed, 2 fell back\n"), "{run:#?}");
}

#[test]
fn a_new_surface_for_each_swapchain_is_counted_by_its_window() {
    let run = check("--only out-of-date-*,resize-larger", "--new-surfaces");
    assert!(run.stdout.ends_with("8 scenarios: 8 passed\n"), "{run:#?}");
    let flags = "run --frames 40 --timeout 100 --events out-of-date@10".split(' ');
    let run = finish(softswap().args(flags).arg(common::check::client()).arg("--new-surfaces"));
    let summary = unwrapped(&run.stderr);
    assert!(
        summary.contains("frames 40 presented") && summary.contains("recreations 1"),
        "{run:#?}"
    );
}

#[test]
fn scenarios_start_after_the_input() {
    let (only, client) = ("--only out-of-date-present", "--menu ignores-out-of-date");
    assert_eq!(verdict(&check(only, client), "out-of-date-present"), "passed");
    let run = check(&format!("{only} --input key=Return@50 --warm-up 60"), client);
    assert_eq!(verdict(&run, "out-of-date-present"), "never-recreated", "{run:#?}");
    assert!(run.stdout.contains("key=Return@50 --events out-of-date:present@119"), "{run:#?}");
    let late = check(&format!("{only} --input key=Return@50"), "--frames 20");
    assert!(late.code == Some(2) && late.stderr.contains("key=Return@50 never fired"), "{late:#?}");
}

#[test]
fn a_client_that_passes_over_a_cpu_is_given_a_discrete_device() {
    let run = check("--only fifo-only", "--needs-gpu assumes-mailbox");
    assert!(run.stderr.contains("tries --device-type discrete"), "{run:#?}");
    assert!(run.code == Some(1) && run.stdout.contains(" --device-type discrete "), "{run:#?}");
    let told = check("--device-type cpu", "--needs-gpu");
    assert!(told.code == Some(2) && told.stderr.contains("docs/recipes.md"), "{told:#?}");
}

#[test]
fn a_finding_has_the_programs_variables_and_its_panics_message() {
    let mut command = command("--only extra-images", "sizes-arrays-by-request");
    let run =
        finish(command.env("GSK_RENDERER", "a b").env("GTK_TOKEN", "1").env("RUST_BACKTRACE", "1"));
    assert!(
        run.stdout.contains(" 'GSK_RENDERER=a b' ") && !run.stdout.contains("TOKEN"),
        "{run:#?}"
    );
    assert!(run.stdout.contains("index out of bounds"), "{run:#?}");
}

#[test]
fn a_check_runs_on_wayland() {
    require("weston", "weston");
    let mut command = softswap();
    command.args(["check", "--wayland", "--only", "out-of-date-acquire,windows-amd", "--"]);
    let run = finish(command.args([env!("CARGO_BIN_EXE_softswap"), "demo-client"]));
    assert!(run.code == Some(0) && run.stdout.ends_with("3 passed\n"), "{run:#?}");
}
