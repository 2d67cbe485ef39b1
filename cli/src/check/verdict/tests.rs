use serde_json::{Value, json};

use super::*;
use crate::check::story::SUCCESS;
use crate::desktop::Sight;

const LOST: &str = "VK_ERROR_SURFACE_LOST_KHR";
const TIMEOUT: &str = "VK_TIMEOUT";
const SILENT: Ending = Ending::Stalled { calling: false };
const BUSY: Ending = Ending::Stalled { calling: true };
const ABORTED: Ending = Ending::Signalled(6);

/// Writes a trace, a line at a time.
struct Trace {
    story: Story,
    surface: u32,
}

impl Trace {
    fn on(kind: &str) -> Self {
        let start = json!({"version": 1, "clock": "virtual"});
        let mut trace = Self { story: Story::default(), surface: 1 }.line("start", start);
        trace.story.sight = Some(Sight::default());
        trace.line("surface_create", json!({"kind": kind, "result": SUCCESS})).create(100)
    }

    /// Nine frames in a window.
    fn running() -> Self {
        Self::on("xcb").frames(9, SUCCESS)
    }

    fn line(mut self, event: &str, mut fields: Value) -> Self {
        let time = fields["t_ns"].as_u64().unwrap_or(0);
        (fields["event"], fields["t_ns"], fields["surface"]) =
            (event.into(), time.into(), self.surface.into());
        self.story.handle(&serde_json::from_value(fields).unwrap());
        self
    }

    fn times(self, count: usize, step: impl Fn(Self) -> Self) -> Self {
        (0..count).fold(self, |trace, _| step(trace))
    }

    fn create(self, side: u32) -> Self {
        self.line("create", json!({"result": SUCCESS, "width": side, "height": side}))
    }

    fn acquire(self, result: &str) -> Self {
        self.line("acquire", json!({"result": result}))
    }

    fn frames(self, count: usize, result: &str) -> Self {
        self.times(count, |trace| trace.acquire(SUCCESS).line("present", json!({"result": result})))
    }

    fn state(self, state: &str) -> Self {
        self.line("state", json!({"state": state, "width": 200, "height": 200}))
    }

    fn misuse(self, rule: &str) -> Self {
        self.line("misuse", json!({"rule": rule, "message": "it did wrong: mend it"}))
    }

    fn bad(self, field: &str) -> Self {
        self.line("misuse", json!({"rule": "invalid-create-info", "field": field, "message": ""}))
    }

    fn with_toolkit(mut self) -> Self {
        self.story.sight = Some(Sight { has_toolkit: true, ..Sight::default() });
        self
    }

    fn new_surface(mut self) -> Self {
        self.surface += 1;
        self.line("surface_create", json!({"kind": "xcb", "result": SUCCESS})).create(100)
    }

    fn baseline(&self, ending: Ending) -> Baseline {
        let findings = judge(&self.story, ending, "", None).findings;
        Baseline { findings, presented: self.story.presented }
    }

    fn against(&self, baseline: &Baseline, ending: Ending) -> Judgement {
        judge(&self.story, ending, "", Some(baseline))
    }

    fn judged(&self, ending: Ending) -> Judgement {
        self.against(&Baseline { findings: Vec::new(), presented: 40 }, ending)
    }

    fn verdict(&self, ending: Ending) -> String {
        self.judged(ending).summary()
    }
}

#[test]
fn recovering_passes() {
    let recreated = Trace::running().acquire(OUT_OF_DATE).create(100).frames(9, SUCCESS);
    assert_eq!(recreated.verdict(Ending::Finished), "passed");
    assert_eq!(recreated.verdict(Ending::Exited(0)), "passed");
    let retried = Trace::running().times(20, |it| it.acquire(LOST));
    assert_eq!(retried.new_surface().frames(9, SUCCESS).verdict(Ending::Finished), "passed");
}

#[test]
fn an_ending_is_judged_by_the_result_before_it() {
    for (result, ending, verdict) in [
        (LOST, Ending::Exited(1), "gave up cleanly"),
        ("VK_ERROR_DEVICE_LOST", Ending::Exited(0), "gave up cleanly"),
        (LOST, ABORTED, "crashed"),
        (LOST, Ending::Uncaught(101), "crashed"),
        (LOST, SILENT, "hung"),
        (OUT_OF_DATE, Ending::Exited(1), "quit"),
        (OUT_OF_DATE, Ending::Exited(0), "quit"),
        (OUT_OF_DATE, Ending::Finished, "untested"),
        (TIMEOUT, Ending::Exited(1), "quit"),
        (SUBOPTIMAL, Ending::Exited(1), "quit"),
    ] {
        let judgement = Trace::running().acquire(result).judged(ending);
        assert_eq!(judgement.summary(), verdict, "{result} {ending:?}");
        assert!(judgement.findings.iter().all(|it| it.cause.as_deref() == Some(result)));
    }
}

#[test]
fn giving_up_is_fair_only_for_what_the_application_did_not_cause() {
    let failed = json!({"result": "VK_ERROR_NATIVE_WINDOW_IN_USE_KHR"});
    let create = |trace: Trace| trace.line("create", failed.clone()).verdict(Ending::Exited(1));
    assert_eq!(create(Trace::running()), "quit");
    assert_eq!(create(Trace::running().line("event", failed.clone())), "gave up cleanly");
    let tidied = Trace::running().acquire(LOST).line("surface_destroy", json!({}));
    assert!(tidied.judged(SILENT).findings[0].what.contains("neither exited nor made another"));
}

#[test]
fn retrying_is_a_spin_unless_a_new_swapchain_would_have_ended_it() {
    let retry = |result| Trace::running().times(50, |it| it.acquire(result));
    assert_eq!(retry(LOST).verdict(BUSY), "spun-on-error");
    assert_eq!(retry(TIMEOUT).verdict(BUSY), "spun-on-error");
    assert_eq!(retry(OUT_OF_DATE).verdict(BUSY), "never-recreated");
    assert_eq!(retry(OUT_OF_DATE).verdict(Ending::Exited(0)), "never-recreated");
    assert_eq!(retry(TIMEOUT).verdict(Ending::Exited(0)), "passed", "its loop ran out");
    assert_eq!(
        Trace::running().frames(31, OUT_OF_DATE).verdict(Ending::Finished),
        "never-recreated"
    );
}

#[test]
fn one_window_that_works_does_not_excuse_another() {
    let step = |mut trace: Trace| {
        trace.surface = 1;
        trace = trace.acquire(OUT_OF_DATE);
        trace.surface = 2;
        trace.frames(1, SUCCESS)
    };
    let trace = Trace::running().new_surface().times(30, step);
    assert_eq!(trace.verdict(Ending::Finished), "never-recreated");
}

#[test]
fn failures_while_out_of_sight_are_no_spin() {
    let waited =
        Trace::running().state("minimised").times(50, |it| it.acquire(OUT_OF_DATE).create(100));
    assert_eq!(waited.judged(SILENT).findings[0].clock, ClockRole::MayInvent);
    assert_eq!(waited.state("restored").frames(9, SUCCESS).verdict(Ending::Finished), "passed");
}

#[test]
fn only_a_wait_with_no_timeout_hangs_while_hidden() {
    let wait = |trace: Trace, timeout: Option<u64>| {
        let line = json!({"result": SUCCESS, "wait_ns": 2_000_000_000_u64, "timeout_ns": timeout});
        trace.line("acquire", line).frames(9, SUCCESS).verdict(Ending::Finished)
    };
    let hidden = || Trace::running().state("hidden").state("restored");
    assert_eq!(wait(hidden(), None), "hung †");
    assert_eq!(wait(hidden(), Some(u64::MAX - 1)), "hung †");
    assert_eq!(wait(hidden(), Some(3_000_000_000)), "passed");
    assert_eq!(wait(Trace::running(), None), "passed", "a slow frame");
}

#[test]
fn suboptimal_may_be_ignored_unless_the_size_is_wrong() {
    assert_eq!(Trace::running().frames(30, SUBOPTIMAL).verdict(Ending::Finished), "passed");
    let stale = Trace::running().state("resized").frames(20, SUBOPTIMAL);
    assert_eq!(stale.verdict(Ending::Finished), "never-recreated");
    assert_eq!(stale.create(200).frames(9, SUCCESS).verdict(Ending::Finished), "passed");
}

#[test]
fn an_unreported_resize_counts_only_where_a_window_tells_of_it() {
    let resized = |kind| {
        let unreported = json!({"message": "a resize is reported by no result code"});
        Trace::on(kind).state("resized").line("forbidden", unreported).frames(20, SUCCESS)
    };
    assert_eq!(resized("xlib").verdict(Ending::Finished), "never-recreated †");
    assert_eq!(resized("headless").verdict(Ending::Finished), "passed");
}

#[test]
fn recreating_is_a_finding_when_it_neither_ends_nor_has_a_cause() {
    let churned = Trace::running().times(20, |it| it.frames(1, SUBOPTIMAL).create(100));
    assert_eq!(churned.judged(Ending::Finished).findings[0].mend, mends::TRANSFORM);
    assert_eq!(churned.frames(9, SUCCESS).verdict(Ending::Finished), "passed");
    let provoked = |it: Trace| it.line("event", json!({})).frames(1, OUT_OF_DATE).create(100);
    assert!(
        Trace::running()
            .times(20, provoked)
            .frames(1, SUCCESS)
            .judged(Ending::Finished)
            .findings
            .is_empty()
    );
    let stale =
        Trace::running().state("resized").times(20, |it| it.acquire(OUT_OF_DATE).create(100));
    assert_eq!(stale.verdict(BUSY), "recreated-every-frame");
    assert_eq!(stale.judged(BUSY).findings[0].mend, mends::FRESH_EXTENT);
}

#[test]
fn mailbox_may_be_taken_for_granted_only_on_wayland() {
    let summary = |kind, mode| {
        let message = format!("presentMode is {mode}: choose among the surface's (fifo)");
        let fields =
            json!({"rule": "invalid-create-info", "field": "presentMode", "message": message});
        Trace::on(kind)
            .line("misuse", fields)
            .frames(20, SUCCESS)
            .judged(Ending::Finished)
            .summary()
    };
    assert_eq!(summary("wayland", "MAILBOX"), "unproven");
    assert_eq!(
        [summary("wayland", "IMMEDIATE"), summary("xcb", "MAILBOX")],
        ["invalid-create-info"; 2]
    );
}

#[test]
fn a_broken_rule_takes_in_what_follows_from_it() {
    let trace = Trace::running().misuse("present-semaphore-reused").misuse("image-not-held");
    let judgement = trace.judged(ABORTED);
    assert_eq!(judgement.summary(), "image-not-held");
    let what = "At frame 10, it did wrong. It died of SIGABRT after 9 frames.";
    assert_eq!(judgement.findings[0].what, what);
    assert_eq!(trace.frames(20, SUCCESS).verdict(ABORTED), "image-not-held, crashed");
}

#[test]
fn a_short_image_array_is_a_finding_unless_it_is_made_good() {
    let fetch = |trace: Trace, result| {
        trace.line("call", json!({"call": "vkGetSwapchainImagesKHR", "result": result}))
    };
    let short = || fetch(Trace::on("xcb"), "VK_INCOMPLETE");
    assert_eq!(short().frames(5, SUCCESS).verdict(ABORTED), "missed-images");
    assert_eq!(fetch(short(), SUCCESS).frames(9, SUCCESS).verdict(Ending::Finished), "passed");
}

#[test]
fn the_baselines_finding_neither_multiplies_nor_masks() {
    for rule in ["present-semaphore-reused", "too-many-acquired"] {
        let chronic = || Trace::running().misuse(rule);
        let baseline = chronic().baseline(Ending::Finished);
        assert_eq!(chronic().against(&baseline, Ending::Finished).summary(), "passed");
        assert_eq!(chronic().acquire(LOST).against(&baseline, ABORTED).summary(), "crashed");
    }
    let late_crash = Trace::running().baseline(ABORTED);
    assert_eq!(Trace::running().against(&late_crash, ABORTED).summary(), "passed");
    assert_eq!(Trace::on("xcb").against(&late_crash, ABORTED).summary(), "crashed");
    let early_crash = Trace::on("xcb").baseline(ABORTED);
    assert_eq!(Trace::on("xcb").against(&early_crash, ABORTED).summary(), "untested");
}

#[test]
fn what_was_not_tried_has_not_passed() {
    let unfired = Trace::running().line("start", json!({"events": ["hide@50"]}));
    let judgement = unfired.judged(Ending::Exited(0));
    assert_eq!(judgement.standing, Standing::Untested);
    assert_eq!(judgement.remark.unwrap(), "hide@50 never fired");
    assert_eq!(judge(&Story::default(), Ending::Exited(1), "", None).summary(), "untested");
    assert_eq!(Trace::on("xcb").verdict(Ending::Exited(0)), "quit");
}

#[test]
fn a_look_at_the_surface_does_not_excuse_an_early_exit() {
    let query = json!({"call": "vkGetPhysicalDeviceSurfaceCapabilitiesKHR", "result": SUCCESS});
    let looked = |count| {
        let minimised = Trace::running().state("minimised").acquire(OUT_OF_DATE);
        minimised.times(count, |it| it.line("call", query.clone())).judged(Ending::Exited(0))
    };
    assert_eq!(looked(1).summary(), "quit");
    assert_eq!(looked(30).findings, [], "its loop ran out");
}

#[test]
fn a_run_that_ends_before_a_verdict_is_due_is_untested() {
    for trace in [
        Trace::on("xcb").frames(7, SUCCESS),
        Trace::running().times(6, |it| it.frames(1, SUBOPTIMAL).create(100)),
        Trace::running().state("resized").frames(6, SUBOPTIMAL),
        Trace::running().frames(6, OUT_OF_DATE),
    ] {
        assert_eq!(trace.verdict(Ending::Finished), "untested", "{:#?}", trace.story);
    }
    assert_eq!(Trace::on("xcb").frames(7, SUCCESS).verdict(Ending::Exited(0)), "passed");
}

#[test]
fn a_wait_for_a_present_hangs_if_it_outlasts_the_hiding() {
    let wait = |trace: Trace, result, seconds: u64| {
        let time = seconds * 1_000_000_000;
        trace.line("call", json!({"call": "vkWaitForPresentKHR", "result": result, "t_ns": time}))
    };
    let verdict = |trace| wait(trace, SUCCESS, 2).frames(9, SUCCESS).verdict(Ending::Finished);
    let hidden = || Trace::running().state("hidden").frames(1, SUCCESS);
    assert_eq!(verdict(hidden().state("restored")), "hung †");
    assert_eq!(verdict(wait(hidden(), TIMEOUT, 1).state("restored")), "passed");
    assert_eq!(verdict(hidden().acquire(TIMEOUT).state("restored")), "passed", "another thread");
    assert_eq!(verdict(Trace::running()), "passed", "a slow frame");
}

#[test]
fn a_fault_that_the_virtual_clock_may_have_caused_is_doubted() {
    let role = |trace: Trace| trace.judged(Ending::Exited(1)).findings[0].clock;
    assert_eq!(role(Trace::running().acquire(TIMEOUT)), ClockRole::MayMislead);
    assert_eq!(Trace::running().baseline(ABORTED).findings[0].clock, ClockRole::MayMislead);
    let injected = Trace::running().line("event", json!({"result": TIMEOUT}));
    let real = Trace::running().line("start", json!({"clock": "real"}));
    for certain in [injected.acquire(TIMEOUT), real.acquire(TIMEOUT), Trace::running()] {
        assert_eq!(role(certain), ClockRole::None);
    }
}

#[test]
fn a_failure_after_what_the_toolkit_was_not_told_is_unproven() {
    let query = |width: u32| json!({"call": "Capabilities", "result": SUCCESS, "width": width});
    let told = |reason| json!({"state": "resize", "reason": reason});
    let causes: [&dyn Fn(Trace) -> Trace; 6] = [
        &|it| it.acquire(TIMEOUT),
        &|it| it.state("minimised").line("call", query(0)),
        &|it| it.state("hidden").acquire(LOST),
        &|it| it.line("desktop", told("unconfirmed")),
        &|it| it.line("call", query(u32::MAX)),
        &|it| it.state("rotated"),
    ];
    for cause in causes {
        assert_eq!(cause(Trace::running().with_toolkit()).verdict(ABORTED), "unproven");
        assert_eq!(cause(Trace::running()).verdict(ABORTED), "crashed", "no toolkit to tell");
    }
    let toolkit = || Trace::running().with_toolkit();
    assert_eq!(toolkit().line("desktop", told("confirmed")).verdict(ABORTED), "crashed");
    let recovered = causes[1](toolkit()).state("restored").frames(20, SUCCESS);
    assert_eq!(recovered.verdict(ABORTED), "crashed");
    let unrelated = causes[4](toolkit()).bad("minImageCount").frames(9, SUCCESS);
    assert_eq!(unrelated.verdict(Ending::Finished), "invalid-create-info");
}

#[test]
fn a_win32_window_is_judged_by_what_windows_promises() {
    let running = || Trace::on("win32").with_toolkit().frames(9, SUCCESS);
    let doubt = |trace: Trace| trace.judged(ABORTED).unproven.first().and_then(|it| it.doubt);
    let minimised = running().state("minimised").acquire(OUT_OF_DATE);
    assert_eq!(doubt(minimised), Some(Doubt::MinimisedMidFrame));
    let query = json!({"call": "vkGetPhysicalDeviceSurfaceCapabilitiesKHR", "result": SUCCESS});
    assert_eq!(doubt(running().line("call", query).bad("imageExtent")), Some(Doubt::Win32Size));
    assert_eq!(running().state("resized").acquire(OUT_OF_DATE).verdict(ABORTED), "crashed");
}

#[test]
fn waiting_for_the_frame_callback_of_a_failed_present_is_unproven() {
    let stalled = |kind| Trace::on(kind).with_toolkit().frames(1, OUT_OF_DATE).verdict(SILENT);
    assert_eq!([stalled("wayland"), stalled("xcb")], ["unproven", "hung"]);
}

#[test]
fn a_stale_size_is_unproven_only_while_the_resize_is_news() {
    let late = |frames| {
        let resized = Trace::running().with_toolkit().state("resized").frames(frames, SUCCESS);
        resized.bad("imageExtent").create(200).frames(9, SUCCESS).verdict(Ending::Finished)
    };
    assert_eq!([late(1), late(9)], ["unproven", "invalid-create-info"]);
}

#[test]
fn each_bad_field_of_a_create_info_is_told() {
    let trace = Trace::on("xcb").bad("imageFormat").bad("compositeAlpha").frames(9, SUCCESS);
    assert_eq!(trace.judged(Ending::Finished).findings.len(), 2);
}

#[test]
fn a_windows_surfaces_count_as_one() {
    let remake = |trace: Trace| {
        let mut trace = trace.line("surface_destroy", json!({}));
        trace.surface += 1;
        let made = json!({"kind": "xcb", "window": 1, "result": SUCCESS});
        trace.line("surface_create", made).create(100).frames(1, SUCCESS)
    };
    let trace = Trace::running().times(20, remake);
    assert_eq!(trace.story.main_surface().unwrap().presented, 29);
    assert_eq!(trace.verdict(Ending::Finished), "recreated-every-frame");
}

#[test]
fn resting_and_falling_back_are_no_hang() {
    assert_eq!(Trace::running().verdict(Ending::Idle), "passed");
    assert_eq!(Trace::running().acquire(OUT_OF_DATE).verdict(Ending::Idle), "untested");
    assert_eq!(Trace::running().acquire(LOST).verdict(Ending::DrawsOtherwise), "fell back");
    let mut apology = Trace::running().acquire(LOST);
    apology.story.sight = Some(Sight { only_in_dialogs: true, ..Sight::default() });
    assert_eq!(apology.verdict(Ending::DrawsOtherwise), "gave up cleanly");
}
