//! A client that meets most of the driver, under valgrind's memcheck.

use std::env;
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::support::*;

const INSIDE: &str = "SWAPTEST_IN_VALGRIND";

/// Starts this process again from the beginning, inside valgrind.
fn enter_valgrind() {
    if env::var_os(INSIDE).is_none() {
        let error = Command::new("valgrind")
            .args(["--xml=yes", "--xml-file=memcheck.xml", "--child-silent-after-fork=yes"])
            .args(["--leak-check=full", "--show-leak-kinds=definite", "--keep-debuginfo=yes"])
            .args(["--num-callers=30", "--fair-sched=yes", "--read-inline-info=no"])
            .arg(env::current_exe().unwrap())
            .args(env::args_os().skip(1))
            .env(INSIDE, "1")
            .exec();
        panic!("this test needs valgrind: {error}");
    }
}

/// Whether the driver is nearer the top of the error's stack than the renderer and the dynamic
/// linker, which have findings of their own.
fn is_ours(error: &str) -> bool {
    let stack = error.split("</stack>").next().unwrap();
    let owners = [DRIVER, "libvulkan_lvp", "libLLVM", "/ld-linux"];
    let found = owners.into_iter().filter_map(|owner| Some((stack.find(owner)?, owner)));
    found.min().is_some_and(|(_, owner)| owner == DRIVER)
}

/// Optimised Rust branches on a `None`'s payload where the outcome cannot matter.
fn is_artefact(error: &str) -> bool {
    !cfg!(debug_assertions) && error.contains("<kind>UninitCondition</kind>")
}

#[test]
fn memcheck_finds_nothing_in_the_driver() {
    let events = "resize=80x60@4#1,suboptimal@8,out-of-date:present@11,surface-lost@22#3";
    let case = case().capture("2,last").set("events", events).set("displays", "64x48");
    let run = case.limit(PATIENCE * 20).run(|_| {
        enter_valgrind();
        let (x, weston) = (Xvfb::start(), Weston::start());
        let targets: [&dyn Target; 4] = [&x.window(67, 49), &weston.window(), &Headless, &Plane(0)];
        let gpu = bare_gpu();
        for (index, target) in targets.into_iter().enumerate() {
            let surface = gpu.surface(target);
            assert!(!surface.formats().unwrap().is_empty() && !surface.modes().unwrap().is_empty());
            let result = MODES
                .into_iter()
                .try_for_each(|mode| Client::new(&gpu, &surface, mode).try_frames(8));
            assert_eq!(result, if index == 2 { Err(SURFACE_LOST) } else { Ok(()) });
        }
    });
    let report = run.read("memcheck.xml");
    assert!(report.contains("<state>FINISHED</state>"), "{}", run.report());
    let ours: Vec<_> = report
        .split("<error>")
        .skip(1)
        .filter(|error| is_ours(error) && !is_artefact(error))
        .collect();
    let telling =
        |line: &&str| ["<kind>", "<what>", "<text>", "<fn>"].iter().any(|it| line.contains(it));
    let summary: Vec<_> = ours.iter().flat_map(|it| it.lines().filter(telling).take(12)).collect();
    assert!(ours.is_empty(), "{} findings:\n{}", ours.len(), summary.join("\n"));
}
