//! The further runs of `softswap check`, and how it ranks, splits and shows its findings.

mod common;

use std::fs;

use common::check::{check, close_command, command, unwrapped, verdict};
use common::{Finished, finish, require, softswap};

fn look(flags: &str, mistakes: &str) -> Finished {
    finish(&mut close_command(flags, mistakes))
}

macro_rules! seen {
    ($($mistake:ident: $scenario:literal, $reason:literal;)*) => {
        mod sees {
            $(#[test] fn $mistake() {
                super::assert_seen(stringify!($mistake), $scenario, $reason);
            })*
        }
    };
}

fn assert_seen(mistake: &str, scenario: &str, reason: &str) {
    let run = look(&format!("--no-validation --only {scenario}"), &mistake.replace('_', "-"));
    assert_eq!(
        [verdict(&run, "baseline"), verdict(&run, scenario)],
        ["passed", "wrong-picture"],
        "{run:#?}"
    );
    assert!(unwrapped(&run.stdout).contains(reason), "{}", run.stdout);
}

seen! {
    ignores_srgb: "bgra-only", "brighter than the baseline's by one sRGB encoding";
    assumes_srgb: "ten-bit-only", "darker than the baseline's by one sRGB encoding";
    assumes_channel_order: "rgba-only", "Red and blue are swapped";
    does_not_turn: "rotated-at-start", "The picture is turned";
    keeps_first_layout: "resize-larger", "still drawn at the old size";
    stretches_first_layout: "resize-larger", "stretched over the window";
    draws_ground_thrice: "extra-images", "never drew in that image";
    blank_after_recreation: "out-of-date-acquire", "one flat colour";
    loses_ground_colour: "out-of-date-acquire", "by more than its animation explains";
    indexes_uniforms_by_frame: "shuffled-images", "jumps back and forth";
    writes_no_alpha: "premultiplied-alpha", "see-through";
}

#[test]
fn a_difference_with_no_name_is_unproven_after_a_resize_or_in_what_moves() {
    for (scenario, mistake) in
        [("resize-larger", "loses-ground-colour"), ("out-of-date-acquire", "loses-block")]
    {
        let run = look(&format!("--no-validation --only {scenario}"), mistake);
        let expected = "unproven (its picture may depend on what came before)";
        assert_eq!((run.code, verdict(&run, scenario)), (Some(0), expected), "{run:#?}");
    }
}

#[test]
fn what_is_discarded_shows_in_the_baseline() {
    for (client, expected) in [
        ("--overlay", "passed"),
        ("--overlay loads-nothing", "wrong-picture"),
        ("--overlay stores-nothing", "wrong-picture"),
        ("discards-ground", "wrong-picture"),
    ] {
        let run = look("--no-validation --only baseline", client);
        assert_eq!(verdict(&run, "baseline"), expected, "{run:#?}");
    }
}

#[test]
fn closing_the_window_tries_the_shutdown() {
    for (mistake, expected) in [
        ("", "passed"),
        ("crashes-on-close", "crashed"),
        ("exits-without-waiting", "swapchain-destroyed-in-use"),
        ("exits-with-swapchain", "validation-error"),
    ] {
        let run = look("--no-pictures --no-stacks --only close", &format!("--closable {mistake}"));
        assert_eq!(
            [verdict(&run, "baseline"), verdict(&run, "close")],
            ["passed", expected],
            "{run:#?}"
        );
    }
    let run = check("--only close,fifo-only", "");
    assert!(verdict(&run, "close").starts_with("untested (only an X11 window"), "{run:#?}");
}

#[test]
fn a_further_run_that_does_not_finish_is_remarked_on() {
    let script = r#"[ "$SOFTSWAP_PROFILE" ] && [ "$SOFTSWAP_CAPTURE$VK_INSTANCE_LAYERS" ] && exit 1; exec "$0""#;
    let flags = ["check", "--only", "rgba-only", "--", "sh", "-c", script];
    let run = finish(softswap().args(flags).arg(common::check::client()));
    let remark = "passed (its run under the validation layer did not finish; a run for its pictures did not finish)";
    assert_eq!((run.code, verdict(&run, "rgba-only")), (Some(0), remark), "{run:#?}");
}

#[test]
fn a_toolkits_turned_picture_is_unproven() {
    let run = look("--no-validation --only rotated-at-start", "--toolkit does-not-turn");
    assert!(
        run.code == Some(0) && verdict(&run, "rotated-at-start").starts_with("unproven"),
        "{run:#?}"
    );
}

#[test]
fn a_window_that_can_only_be_closed_is_no_toolkits() {
    let run = look("--no-validation --only rotated-at-start", "--closable does-not-turn");
    assert_eq!(verdict(&run, "rotated-at-start"), "wrong-picture", "{run:#?}");
}

#[test]
fn what_a_scenario_adds_to_the_layers_errors_is_a_finding() {
    let run = look(
        "--no-pictures --only out-of-date-acquire,fifo-only",
        "forgets-layout-after-recreation",
    );
    assert!(!run.stdout.contains("Install"), "this test needs the package vulkan-validationlayers");
    let verdicts = ["baseline", "fifo-only", "out-of-date-acquire"].map(|it| verdict(&run, it));
    assert_eq!(verdicts, ["passed", "passed", "validation-error"], "{run:#?}");
    assert!(run.stdout.contains("VUID-VkPresentInfoKHR-pImageIndices"), "{run:#?}");
}

#[test]
fn a_wait_at_the_wrong_stage_is_a_hazard_in_the_baseline() {
    let run = look("--no-pictures --only baseline", "waits-at-wrong-stage");
    assert_eq!(verdict(&run, "baseline"), "validation-error", "{run:#?}");
    assert!(run.stdout.contains("SYNC-HAZARD-WRITE-AFTER-"), "{run:#?}");
}

#[test]
fn a_crash_that_gdb_does_not_see_again_is_unproven() {
    require("gdb", "gdb");
    let script = format!(
        r#"[ "${}" ] || set crashes-on-lost-device; exec "$0" "$@""#,
        softswap_present::debugger::STOP_AT
    );
    let flags = "check --no-pictures --no-validation --only device-lost-acquire -- sh -c";
    let run = finish(softswap().args(flags.split(' ')).arg(script).arg(common::check::client()));
    let expected = (Some(0), "unproven (it did not crash every time)");
    assert_eq!((run.code, verdict(&run, "device-lost-acquire")), expected, "{run:#?}");
}

#[test]
fn a_crash_a_hang_and_a_misuse_each_have_a_stack() {
    require("gdb", "gdb");
    for (scenario, mistake) in [
        ("surface-lost-create", "crashes-during-creation"),
        ("many-images", "has-room-for-eight"),
        ("out-of-date-first-acquire", "hangs-on-early-out-of-date"),
        ("fifo-only", "assumes-mailbox"),
        ("baseline", "skips-acquire-wait"),
    ] {
        let run = look(&format!("--no-pictures --no-validation --only {scenario}"), mistake);
        let stack = run.stdout.split_once("Stack:").and_then(|(_, rest)| rest.split_once("Mend:"));
        let (stack, _) = stack.unwrap_or_else(|| panic!("{run:#?}"));
        assert!(stack.contains("mistakes::") && !stack.contains("libvulkan_softswap"), "{run:#?}");
    }
}

#[test]
fn findings_are_ranked_and_the_rank_chooses_the_status() {
    let only = "--only hide,device-lost-acquire,rgba-only";
    let all = check(only, "hangs-while-hidden crashes-on-lost-device assumes-bgra");
    let first =
        "Findings: 1 that ordinary use will meet, 1 after a rare failure, 1 where a platform";
    assert!(all.stdout.starts_with(first) && all.stdout.contains("\n2. device-lost"), "{all:#?}");
    for (rank, status) in [("ordinary", 0), ("rare", 1), ("forbidden", 1), ("sometimes", 2)] {
        let run = check(
            &format!("--only device-lost-acquire --fail-on {rank}"),
            "crashes-on-lost-device",
        );
        assert_eq!(run.code, Some(status), "{run:#?}");
    }
}

#[test]
fn passes_are_folded_into_a_count() {
    let flags = "check --no-pictures --no-validation --only fifo-only,rgba-only,bgra-only --";
    let run = finish(softswap().args(flags.split(' ')).arg(common::check::client()));
    assert!(run.stdout.starts_with("No finding.\n\n4 scenarios "), "{run:#?}");
}

#[test]
fn shards_share_the_scenarios_and_each_has_the_baseline() {
    let rows = |shard| {
        let run = check(&format!("--only fifo-only,rgba-only,bgra-only --shard {shard}"), "");
        let passed = run.stdout.lines().filter_map(|line| line.strip_suffix("  passed"));
        (run.code, passed.map(str::trim).collect::<Vec<_>>().join(" "))
    };
    assert_eq!(rows("1/2"), (Some(0), "baseline fifo-only bgra-only".into()));
    assert_eq!(rows("2/2"), (Some(0), "baseline rgba-only".into()));
    for wrong in ["0/2", "3/2", "2", "a/b"] {
        assert_eq!(rows(wrong).0, Some(2));
    }
}

#[test]
fn the_page_has_the_evidence_and_the_applications_text_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let flags = "--no-validation --only rgba-only,device-lost-acquire --html out/check.html";
    let mut check = close_command(flags, "assumes-channel-order crashes-on-lost-device");
    let run = finish(check.args(["--say", "</pre><script>x</script>"]).current_dir(&folder));
    assert_eq!(run.code, Some(1), "{run:#?}");
    let page = fs::read_to_string(folder.path().join("out/check.html")).unwrap();
    assert_eq!(page.matches("data:image/png").count(), 2);
    for part in [
        "href=\"#finding-2\"",
        "<th>Stack",
        "VK_ERROR_DEVICE_LOST",
        "<th>Timeline",
        "&lt;script&gt;",
    ] {
        assert!(page.contains(part), "no {part} in {page}");
    }
    assert!(!page.contains("<script"));
    let clash = finish(command("--html a --junit a", "").current_dir(&folder));
    assert!(clash.code == Some(2) && clash.stderr.contains("would overwrite"), "{clash:#?}");
}
