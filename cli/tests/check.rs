//! `softswap check` on a client that is correct, and on each mistake that it can be told to make.

mod common;

use std::fs;
use std::process::{Command, Stdio};

use common::check::{check, client, close_command, command, unwrapped, verdict};
use common::{Finished, finish, isolated, require, softswap, wait_for};
use rustix::process::{Pid, Signal, kill_process};

/// Checks a shell script, in a folder of its own, whose `$0` is the client.
fn check_script(flags: &str, script: &str) -> Finished {
    let (folder, mut command) = (tempfile::tempdir().unwrap(), softswap());
    command
        .args(["check", "--all-rows", "--no-xvfb"])
        .args(flags.split_whitespace())
        .current_dir(&folder);
    finish(command.args(["--", "sh", "-c", script]).arg(client()))
}

fn soaking() -> bool {
    std::env::var_os("SOAK").is_some_and(|value| value == "1")
}

#[test]
fn the_correct_client_has_no_finding() {
    for _ in 0..if soaking() { 20 } else { 1 } {
        let run = finish(&mut close_command("", ""));
        assert_eq!(run.code, Some(0), "{run:#?}");
        let totals = "76 scenarios: 73 passed, 2 gave up cleanly, 1 untested\n";
        assert!(run.stdout.ends_with(totals) && run.stderr.contains("[76/76]"), "{run:#?}");
        assert!(!run.stdout.contains("did not finish"), "{run:#?}");
    }
}

/// Each row: the mistake, the scenario that exposes it, the verdict, and words of the reason.
macro_rules! caught {
    ($($mistake:ident: $scenario:literal, $verdict:literal, $reason:literal;)*) => {
        mod catches {
            $(#[test] fn $mistake() {
                super::assert_caught(stringify!($mistake), $scenario, $verdict, $reason);
            })*
        }
    };
}

fn assert_caught(mistake: &str, scenario: &str, expected: &str, reason: &str) {
    let run = check(&format!("--only {scenario}"), &mistake.replace('_', "-"));
    assert_eq!(run.code, Some(1), "{run:#?}");
    assert_eq!(
        [verdict(&run, "baseline"), verdict(&run, scenario)],
        ["passed", expected],
        "{run:#?}"
    );
    assert!(unwrapped(&run.stdout).contains(reason), "{}", run.stdout);
    assert_eq!(run.stdout.contains("Forbidden:"), expected.contains('†'), "{}", run.stdout);
}

caught! {
    ignores_out_of_date: "out-of-date-present", "never-recreated", "vkQueuePresentKHR returned VK_ERROR_OUT_OF_DATE_KHR at frame 10";
    hangs_on_early_out_of_date: "out-of-date-first-acquire", "hung", "vkAcquireNextImageKHR at frame 1,";
    crashes_when_minimised: "minimise", "invalid-create-info", "is 0, wait for it to have a size. It died of SIGABRT";
    uses_undefined_extent: "undefined-extent", "invalid-create-info", "imageExtent is 0xFFFFFFFF";
    tests_both_sides: "zero-height", "invalid-create-info", "imageExtent is 160x0";
    keeps_first_format: "format-removed", "invalid-create-info", "imageFormat is A2B10G10R10";
    has_room_for_eight: "many-images", "crashed", "before its first frame";
    takes_first_device: "second-gpu", "crashed", "only one may reach the window";
    trusts_stale_query: "resize-before-create", "recreated-every-frame", "each 160x120 for a surface of 120x90";
    ignores_suboptimal: "resize-suboptimal", "never-recreated", "235x195, which was reported by VK_SUBOPTIMAL_KHR";
    waits_for_result_code: "resize-unreported", "never-recreated †", "235x195, which was reported by no result code";
    ignores_transform: "rotate", "recreated-every-frame", "as long as preTransform differs";
    drops_suboptimal_acquire: "suboptimal-acquire", "acquire-semaphore-reused", "an acquire had signalled was signalled again";
    retries_lost_surface: "surface-lost-acquire", "spun-on-error", "returned VK_ERROR_SURFACE_LOST_KHR at frame 10";
    crashes_during_creation: "surface-lost-create", "crashed", "SIGABRT after VK_ERROR_SURFACE_LOST_KHR from vkCreateSwapchainKHR";
    sizes_arrays_by_request: "extra-images", "missed-images", "It died of an uncaught error (status 101)";
    clamps_to_max_image_count: "no-image-limit", "invalid-create-info", "minImageCount is 0";
    indexes_semaphores_by_frame: "shuffled-images", "present-semaphore-reused", "choose it by the acquired index";
    hangs_while_hidden: "hide", "hung †", "vkAcquireNextImageKHR with no timeout";
    treats_timeout_as_fatal: "timeout", "quit", "status 1 after VK_TIMEOUT";
    assumes_mailbox: "fifo-only", "invalid-create-info", "presentMode is MAILBOX";
    assumes_bgra: "rgba-only", "invalid-create-info", "imageFormat is B8G8R8A8_UNORM";
    assumes_opaque: "inherit-alpha", "invalid-create-info", "compositeAlpha is OPAQUE";
    assumes_one_queue_family: "separate-queue", "wrong-queue", "a queue whose family cannot present";
    presents_after_failed_acquire: "out-of-date-acquire", "image-not-held", "was presented without being held";
    destroys_without_waiting: "out-of-date-present", "swapchain-destroyed-in-use, semaphore-destroyed-in-use", "Wait for the frames' fences";
    destroys_surface_first: "surface-lost-acquire", "surface-destroyed-in-use", "destroyed before its swapchain";
    leaks_swapchains: "out-of-date-often", "leak-on-recreation", "left more swapchains behind";
    leaks_memory: "out-of-date-often", "leak-on-recreation", "left more device memory behind";
    leaks_semaphores: "out-of-date-often", "leak-on-recreation", "left more semaphores behind";
    assumes_transfer_usage: "attachment-only", "invalid-create-info", "imageUsage has TRANSFER_DST";
    does_not_clamp: "small-max-extent", "invalid-create-info", "takes from 1x1 to 120x120";
    keeps_first_image_count: "more-images-later", "missed-images", "returned VK_INCOMPLETE";
    keeps_ownership: "separate-queue", "ownership-not-transferred", "which had not acquired it";
    destroys_semaphores_first: "surface-lost-acquire", "semaphore-destroyed-in-use", "before the present that waits for it";
    loops_on_lost_device: "device-lost-present", "hung", "after VK_ERROR_DEVICE_LOST from vkQueuePresentKHR";
    crashes_on_lost_device: "device-lost-acquire", "crashed", "SIGABRT after VK_ERROR_DEVICE_LOST";
}

#[test]
fn taking_the_size_from_an_x11_window_is_no_finding() {
    let run = check("--only scaled-window,late-extent", "uses-window-size");
    assert_eq!(run.code, Some(0), "{run:#?}");
    for scenario in ["scaled-window", "late-extent"] {
        assert!(verdict(&run, scenario).starts_with("unproven"), "{run:#?}");
    }
}

#[test]
fn a_drag_goes_on_across_a_windows_surfaces() {
    let flags = "run --xvfb --clock virtual --frame-cost 10ms --frames 40 --trace /dev/stdout \
                 --events drag=300x200:160ms@10";
    let run = finish(softswap().args(flags.split_whitespace()).arg(client()).arg("--new-surfaces"));
    assert!(run.stdout.matches(r#""state":"resized""#).count() >= 6, "{run:#?}");
}

#[test]
fn a_missing_wait_shows_in_the_baseline() {
    for (mistake, expected) in [
        ("skips-acquire-wait", "acquire-not-waited"),
        ("presents-without-wait", "present-without-wait"),
        // A present may take the acquire's semaphore, so only its early reuse is sure.
        ("presents-behind-acquire", "present-semaphore-reused"),
        ("waits-after-acquire", "acquire-semaphore-pending"),
        ("--timeline waits-after-acquire", "acquire-semaphore-pending"),
    ] {
        let run = check("--only baseline", mistake);
        assert_eq!((run.code, verdict(&run, "baseline")), (Some(1), expected), "{run:#?}");
    }
}

#[test]
fn waits_for_a_timeline_count_as_those_for_a_fence_do() {
    let only = "--only out-of-date-present,late-acquire";
    assert!(check(only, "--timeline").stdout.ends_with("3 passed\n"));
    let run = check(only, "--timeline destroys-without-waiting");
    assert!(verdict(&run, "out-of-date-present").starts_with("swapchain-destroyed"), "{run:#?}");
}

#[test]
fn a_ring_of_semaphores_that_comes_into_use_slowly_is_no_leak() {
    let run = check("--only out-of-date-often", "--acquire-semaphores 64");
    assert!(run.stdout.ends_with("2 passed\n"), "{run:#?}");
}

#[test]
fn an_unusual_surface_may_be_refused_by_a_panic() {
    let run = check("--only attachment-only", "--panics");
    assert!(verdict(&run, "attachment-only").starts_with("gave up"), "{run:#?}");
}

#[test]
fn leaked_views_are_counted() {
    assert!(check("--only out-of-date-often", "--overlay").stdout.ends_with("2 passed\n"));
    let run = check("--only out-of-date-often", "--overlay leaks-views");
    assert!(unwrapped(&run.stdout).contains("left more image views behind"), "{run:#?}");
    assert_eq!(verdict(&run, "out-of-date-often"), "leak-on-recreation");
    let run = check("--only out-of-date-often", "--toolkit --overlay leaks-views");
    assert!(verdict(&run, "out-of-date-often").starts_with("unproven"), "{run:#?}");
}

#[test]
fn giving_up_on_a_loss_is_no_finding() {
    let mut command = command("--no-xvfb --only *-lost-acquire", "--headless --give-up");
    let run = finish(command.args(["--say", "Traceback (most recent call last): handled"]));
    assert_eq!(run.code, Some(0), "{run:#?}");
    assert!(run.stdout.ends_with("1 passed, 2 gave up cleanly\n"), "{run:#?}");
}

#[test]
fn waiting_for_a_resize_to_settle_is_no_finding() {
    let run = check("--only resize-unreported", "--settle 400");
    assert_eq!(verdict(&run, "resize-unreported"), "passed", "{run:#?}");
}

#[test]
fn a_failure_on_the_virtual_clock_alone_is_no_finding() {
    let script =
        r#"[ -z "$SOFTSWAP_CLOCK" ] && exec "$0" --headless; exec "$0" --headless crashes-late"#;
    let run = check_script("--only rotate", script);
    assert!(run.code == Some(0) && run.stderr.contains("uses the real one"), "{run:#?}");
    assert!(run.stdout.ends_with("2 passed\n"), "{run:#?}");
}

#[test]
fn a_crash_that_does_not_repeat_is_unproven() {
    let script = r#"[ "$SOFTSWAP_EVENTS" ] && mkdir once && set crashes-on-lost-device; exec "$0" --headless "$@""#;
    let run = check_script("--only device-lost-acquire", script);
    assert_eq!(verdict(&run, "device-lost-acquire"), "unproven (it did not crash every time)");
    assert!(run.code == Some(0) && run.stdout.contains("SIGABRT"), "{run:#?}");
}

#[test]
fn the_baselines_findings_are_told_once_and_hide_no_other() {
    let mistakes = "shares-one-present-semaphore crashes-late crashes-on-lost-device";
    let run = check("--only rotate,device-lost-acquire", mistakes);
    assert_eq!(verdict(&run, "baseline"), "present-semaphore-reused, crashed");
    assert_eq!(
        [verdict(&run, "rotate"), verdict(&run, "device-lost-acquire")],
        ["passed", "crashed"]
    );
}

#[test]
fn events_meet_a_short_lived_application_or_are_said_not_to() {
    let run = check("--only out-of-date-acquire --events hide@50", "--frames 6");
    assert_eq!(verdict(&run, "out-of-date-acquire"), "passed");
    assert_eq!(verdict(&run, "custom"), "untested (hide@50 never fired)");
}

#[test]
fn the_printed_command_repeats_the_finding() {
    let awkward = "it's $HOME; `x` \"*\"\n\x1b<&";
    for (scenario, mistake, status, said) in [
        ("surface-lost-formats", "crashes-during-creation", 134, "SIGABRT"),
        ("out-of-date-first-acquire", "hangs-on-early-out-of-date", 124, "timed out"),
        ("shuffled-images", "indexes-semaphores-by-frame", 0, "was signalled again"),
    ] {
        let run = finish(command(&format!("--only {scenario}"), mistake).args(["--say", awkward]));
        let line = run.stdout.lines().find_map(|line| line.strip_prefix("  Repeat:")).unwrap();
        // On a loaded machine the start alone may outlast the timeout.
        let again = wait_for("the client to start", || {
            let script = format!("ulimit -c 0; {line}");
            let again = finish(isolated(Command::new("bash")).args(["-c", &script]));
            (again.code != Some(124) || !again.stdout.is_empty()).then_some(again)
        });
        assert_eq!(
            (again.code, &*again.stdout),
            (Some(status), &*format!("{awkward}\n")),
            "{line}"
        );
        assert!(again.stderr.contains(said), "{again:#?}");
    }
}

#[test]
fn known_findings_are_written_read_and_shown_in_junit() {
    let folder = tempfile::tempdir().unwrap();
    let run = |flags: &str, mistakes| {
        let flags = format!("--only fifo-only,rgba-only --junit out/junit.xml {flags}");
        let run = finish(command(&flags, mistakes).current_dir(&folder));
        (run, fs::read_to_string(folder.path().join("out/junit.xml")).unwrap())
    };
    assert_eq!(run("--write-known known.txt", "assumes-mailbox").0.code, Some(0));
    let list = fs::read_to_string(folder.path().join("known.txt")).unwrap();
    assert!(list.ends_with("\nfifo-only: invalid-create-info  # presentMode\n"), "{list}");

    let (worse, xml) = run("--known known.txt", "assumes-mailbox assumes-bgra");
    assert_eq!(
        (worse.code, verdict(&worse, "fifo-only")),
        (Some(1), "invalid-create-info (known)")
    );
    assert!(xml.contains(r#"tests="3" failures="1" errors="0" skipped="1""#), "{xml}");
    assert!(xml.contains("imageFormat is B8G8R8A8_UNORM"), "{xml}");

    let (mended, _) = run("--known known.txt --keep kept", "");
    assert!(mended.code == Some(0) && mended.stderr.contains("line 2 of the known"), "{mended:#?}");
    assert_eq!(fs::read_dir(folder.path().join("kept")).unwrap().count(), 6);
}

#[test]
fn misuse_exits_with_2_and_names_its_cause() {
    require("vulkaninfo", "vulkan-tools");
    for (arguments, cause) in [
        ("", "<APP>"),
        ("-- /no/such/program", "not found"),
        ("--no-xvfb -- true", "never loaded the driver"),
        ("--no-xvfb -- vulkaninfo --summary", "arguments that make it draw"),
        ("--only minimse -- true", "did you mean minimise?"),
        ("--skip * -- true", "no scenario is left"),
        ("--events bang@1 -- true", "--events: "),
        ("--known /no/such/list -- true", "--write-known writes one"),
        ("--junit / -- true", "it is a folder"),
    ] {
        let run = finish(softswap().arg("check").args(arguments.split_whitespace()));
        assert!(run.code == Some(2) && run.stderr.contains(cause), "{arguments}: {run:#?}");
    }
    let list = finish(softswap().args(["check", "--list"]));
    assert!(list.code == Some(0) && list.stdout.contains("\nandroid-background "));
}

#[test]
fn no_output_replaces_an_input() {
    let folder = tempfile::tempdir().unwrap();
    let manifest = r#"{"file_format_version": "1.0.0", "ICD": {"library_path": "x.so", "api_version": "1.3.0"}}"#;
    let files = [
        ("base.toml", "max-images = 3\n"),
        ("mine.toml", "extends = \"base.toml\"\n"),
        ("icd.json", manifest),
        ("scene", "# nothing\n"),
        ("timeout.log", "mine\n"),
    ];
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    for arguments in [
        "--profile mine.toml --junit ./mine.toml -- true",
        "--profile mine.toml --junit base.toml -- true",
        "--renderer ./icd.json --junit icd.json -- true",
        "--junit scene -- true --load=scene",
        "--write-known scene -- true ./scene",
        "--keep . -- true",
    ] {
        let run = finish(softswap().arg("check").args(arguments.split(' ')).current_dir(&folder));
        assert!(
            run.code == Some(2) && run.stderr.contains("would overwrite"),
            "{arguments}: {run:#?}"
        );
    }
}

#[test]
fn an_application_that_starts_only_once_cannot_pass() {
    let script = r#"mkdir lock || { echo already running; exit 1; }; exec "$0" --headless"#;
    let run = check_script("--only rotate,hide", script);
    assert_eq!(run.code, Some(2), "{run:#?}");
    assert!(run.stderr.contains("--jobs 1") && run.stderr.contains("already running"), "{run:#?}");
}

#[test]
fn an_interruption_leaves_no_process_and_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = softswap();
    command.args(
        "check --patience 1h --only device-lost-* --junit junit.xml --keep kept --".split(' '),
    );
    command
        .arg(client())
        .arg("loops-on-lost-device")
        .current_dir(&folder)
        .env("TMPDIR", folder.path());
    let mut check = command.stderr(Stdio::null()).spawn().unwrap();
    // Every process of the check has the folder as its own.
    let running = || -> Vec<String> {
        let all = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path());
        let ours =
            all.filter(|path| path.join("cwd").read_link().is_ok_and(|it| it == folder.path()));
        ours.filter_map(|path| fs::read_to_string(path.join("comm")).ok()).collect()
    };
    let clients = || running().iter().filter(|name| *name == "mistakes\n").count();
    wait_for("two scenarios at once", || (clients() == 2).then_some(()));
    kill_process(Pid::from_child(&check), Signal::INT).unwrap();
    assert_eq!(check.wait().unwrap().code(), Some(130));
    assert_eq!(running(), [""; 0]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}
