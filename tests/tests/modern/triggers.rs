//! When events fire, and on which surfaces.

use crate::support::*;

/// Which of 40 tries at a frame time out, counted from 1.
fn timeouts(case: Case) -> Vec<usize> {
    let run = case.run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        let chain = gpu.swapchain(&surface.info());
        for _ in 0..40 {
            if let Ok((index, _)) = chain.try_acquire(LONG) {
                chain.draw(index, AMBER);
                assert_eq!(chain.present(index), Code::SUCCESS);
            }
        }
    });
    let trace = run.trace();
    let acquires = (1..).zip(trace.of(Event::Acquire));
    let failed: Vec<_> =
        acquires.filter(|it| it.1.result.as_deref() == Some("VK_TIMEOUT")).map(|it| it.0).collect();
    assert_eq!(trace.of(Event::Event).count(), failed.len());
    failed
}

#[test]
fn each_kind_of_trigger_picks_its_calls() {
    assert_eq!(timeouts(events("timeout@1,timeout@7")), [1, 8]);
    assert_eq!(timeouts(events("timeout@every=12")), [12, 24, 36]);
    assert_eq!(timeouts(events("timeout@after=create,timeout@after=present:5")), [1, 7]);
    // With three images, acquire n waits for vblank n - 2.
    assert_eq!(timeouts(events("timeout@95ms")), [12]);
}

#[test]
fn random_events_follow_their_seed_and_probability() {
    let seeded =
        |chance, seed| timeouts(events(&format!("timeout@random={chance}")).set("seed", seed));
    let first = seeded("30%", "1");
    assert!((4..=22).contains(&first.len()), "{first:?}");
    assert_eq!(seeded("30%", "1"), first);
    assert_ne!(seeded("30%", "2"), first);
    assert_eq!(seeded("100%", "1").len(), 40);
}

#[test]
fn frames_are_counted_across_swapchains() {
    events("out-of-date@5").run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        (0..4).for_each(|_| gpu.swapchain(&surface.info()).show(AMBER));
        assert_eq!(gpu.swapchain(&surface.info()).frame(AMBER), OUT_OF_DATE);
        gpu.swapchain(&surface.info()).show(AMBER);
    });
}

#[test]
fn an_event_is_for_every_surface_unless_it_names_one() {
    for (list, expected) in
        [("out-of-date@2", [true; 3]), ("out-of-date@2#2", [false, true, false])]
    {
        events(list).run(|_| {
            let gpu = Gpu::new();
            let surfaces = [(); 3].map(|()| gpu.surface(&Headless));
            let failed = surfaces.each_ref().map(|surface| {
                let mut chain = gpu.swapchain(&surface.info());
                chain.show(AMBER);
                chain.frame(AMBER) == OUT_OF_DATE
            });
            assert_eq!(failed, expected);
        });
    }
}

#[test]
fn a_loss_strikes_every_surface_there_is_but_not_their_replacements() {
    events("surface-lost@2").run(|_| {
        let gpu = Gpu::new();
        let two_frames = |surface: &Surface<'_>| {
            let mut chain = gpu.swapchain(&surface.info());
            [chain.frame(AMBER), chain.frame(AMBER)]
        };
        let surfaces = [(); 2].map(|()| gpu.surface(&Headless));
        // This loader makes the driver's surface only at its first use.
        surfaces.iter().for_each(|surface| _ = surface.capabilities());
        for surface in surfaces {
            assert_eq!(two_frames(&surface), [Code::SUCCESS, SURFACE_LOST]);
        }
        assert_eq!(two_frames(&gpu.surface(&Headless)), [Code::SUCCESS; 2]);
    });
}

#[test]
fn a_time_passes_on_the_real_clock_while_the_application_does_nothing() {
    let run = real_clock().set("events", "rotate=90@50ms").run(|run| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        // This loader makes the driver's surface only at its first use.
        assert!(surface.capabilities().is_ok());
        wait_until("it fires", || run.trace().of(Event::Event).next().is_some());
        let transform = surface.capabilities().unwrap().current_transform;
        assert_eq!(transform, vk::SurfaceTransformFlagsKHR::ROTATE_90);
    });
    assert!(run.trace().of(Event::Event).next().unwrap().t_ns >= 50 * MS);
}

#[test]
fn events_that_never_fired_are_reported() {
    let run = events("suboptimal@2,unplug@99,hide@1#7,unknown:status@1").run(|_| present_frames(3));
    let specs = |event| Vec::from_iter(run.trace().of(event).map(|it| it.spec.clone().unwrap()));
    assert_eq!(specs(Event::Event), ["suboptimal@2"]);
    assert_eq!(specs(Event::Unfired), ["unplug@99", "hide@1#7", "unknown:status@1"]);
    assert_eq!(run.log().iter().filter(|line| line.contains("never fired")).count(), 3);
}
