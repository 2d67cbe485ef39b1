//! Captured frames.

use crate::support::*;

#[test]
fn the_chosen_frames_are_captured_and_no_others() {
    let run = virtual_clock().capture("1,4-6,last").run(|_| present_headless(Mode::FIFO, 12));
    let frames = [1, 4, 5, 6, 12];
    assert_eq!(run.captures(), frames.map(|frame| format!("frame-{frame:06}.png")));
    for frame in frames {
        run.capture(frame).assert_is(&tinted(frame), 0);
    }
}

#[test]
fn every_format_is_captured() {
    let pattern = Pixels::pattern(333, 7);
    for case in Case::on_each_path() {
        let run = case.set("clock", "virtual").capture("all").run(|_| {
            let gpu = Gpu::new();
            let surface = gpu.surface(&Headless);
            for format in FORMATS {
                gpu.swapchain(&surface.info().image_format(format).image_extent(extent(333, 7)))
                    .show(&pattern);
            }
        });
        for (frame, format) in (1..).zip(FORMATS) {
            assert_eq!(
                run.capture(frame).compare(&pattern, tolerance(format)),
                Ok(()),
                "{format:?}"
            );
        }
    }
}

#[test]
fn a_chosen_frame_is_captured_even_if_it_is_never_shown() {
    let run =
        Case::new().set("refresh", "2").capture("all").run(|_| present_headless(Mode::MAILBOX, 20));
    assert!(run.trace().of(Event::Dropped).count() > 0);
    (1..=20).for_each(|frame| run.capture(frame).assert_is(&tinted(frame), 0));
}

#[test]
fn none_is_lost_when_the_application_exits_without_cleaning_up() {
    for (clock, frames, expected) in
        [("real", "all", 1..=9), ("virtual", "all", 1..=9), ("real", "last", 9..=9)]
    {
        let run = Case::new().set("clock", clock).capture(frames).run(|_| {
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&Headless);
            let mut chain = gpu.swapchain(&surface.info().min_image_count(6));
            (1..=9).for_each(|frame| chain.show(tint(frame)));
            exit_as_from_main();
        });
        assert_eq!(run.captures().len(), expected.clone().count(), "{}", run.report());
        expected.for_each(|frame| run.capture(frame).assert_is(&tinted(frame), 0));
    }
}

#[test]
fn the_scan_out_tears_at_the_line_that_the_timing_implies() {
    // A refresh lasts 20 ms, so frame n appears 45 n ms in: 12 n of 48 lines down, wrapping round.
    let case = virtual_clock()
        .set("refresh", "50")
        .set("frame-cost", "45ms")
        .set("capture-scanout", "on")
        .capture("all");
    for mode in [Mode::IMMEDIATE, Mode::FIFO_RELAXED] {
        let run = case.run(|_| present_headless(mode, 8));
        for frame in [2, 3, 5, 6, 7] {
            let tear = frame as u32 % 4 * 12;
            assert_eq!(line(&run.trace(), Event::Shown, 1, frame).scanline, Some(tear), "{mode:?}");
            let below = tinted(frame).crop(0, 0, 64, 48 - tear);
            run.capture(frame).assert_is(&tinted(frame - 1).with(&below, 0, tear), 0);
        }
    }
    let run = case.run(|_| present_headless(Mode::FIFO, 8));
    (1..=8).for_each(|frame| run.capture(frame).assert_is(&tinted(frame), 0));
}
