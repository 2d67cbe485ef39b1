//! When each present mode shows a frame. Exact rules are read from the virtual clock's trace.

use std::time::{Duration, Instant};

use crate::support::*;

const FRAMES: u64 = 30;
/// The last frames are shown by the swapchain's destruction, which need not wait for vblanks.
const PACED: usize = FRAMES as usize - 4;

fn traced(case: Case, mode: Mode) -> Trace {
    case.run(|_| present_headless(mode, FRAMES)).trace()
}

fn every_frame() -> Vec<u64> {
    (1..=FRAMES).collect()
}

fn tears(trace: &Trace) -> usize {
    trace.of(Event::Shown).take(PACED).filter(|line| line.scanline.is_some()).count()
}

/// From the end of rendering until the frame is on screen.
fn delay(trace: &Trace, frame: u64) -> u64 {
    line(trace, Event::Shown, 1, frame).t_ns - line(trace, Event::Ready, 1, frame).t_ns
}

#[test]
fn fifo_shows_one_frame_at_each_vblank_in_order() {
    for (refresh, hertz) in [("60", 60.0), ("144", 144.0), ("59.94", 59.94)] {
        let trace = traced(virtual_clock().set("refresh", refresh), Mode::FIFO);
        assert_eq!(trace.frames(Event::Shown), every_frame());
        assert_eq!((trace.of(Event::Dropped).count(), tears(&trace)), (0, 0));
        assert!(all_at(hertz, &intervals(&trace, 1)[..PACED]), "{:?}", intervals(&trace, 1));
    }
}

#[test]
fn fifo_holds_an_application_to_the_real_clock() {
    let run = Case::new().set("refresh", "100").run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info());
        let start = Instant::now();
        (0..FRAMES).for_each(|_| chain.show(AMBER));
        assert!(start.elapsed() >= Duration::from_millis(10) * PACED as u32);
    });
    let trace = run.trace();
    assert_eq!(trace.frames(Event::Shown), every_frame());
    assert!(on_grid(100.0, &intervals(&trace, 1)[..PACED]), "{:?}", intervals(&trace, 1));
}

#[test]
fn a_late_fifo_frame_waits_for_the_next_vblank() {
    let trace = traced(virtual_clock().set("frame-cost", "20ms"), Mode::FIFO);
    assert_eq!((trace.frames(Event::Shown), tears(&trace)), (every_frame(), 0));
    assert!(on_grid(60.0, &intervals(&trace, 1)[..PACED]));
    assert!(trace.of(Event::Shown).any(|line| line.missed == Some(1)));
}

#[test]
fn mailbox_keeps_one_frame_frees_the_replaced_one_at_once_and_never_blocks() {
    let trace = virtual_clock()
        .set("frame-cost", "3ms")
        .run(|_| {
            let gpu = Gpu::new();
            let surface = gpu.surface(&Headless);
            let chain = gpu.swapchain(&surface.info().present_mode(Mode::MAILBOX));
            for _ in 0..FRAMES {
                let (index, _) = chain.try_acquire(0).expect("an image is always free");
                chain.draw(index, AMBER);
                assert_eq!(chain.present(index), Code::SUCCESS);
            }
        })
        .trace();
    let (shown, dropped) = (trace.frames(Event::Shown), trace.frames(Event::Dropped));
    assert_eq!((shown.len() + dropped.len(), shown.last()), (FRAMES as usize, Some(&FRAMES)));
    assert_eq!(shown.len(), 6, "90 ms at 60 Hz");
    assert!(all_at(60.0, &intervals(&trace, 1)[..4]));
    for frame in dropped {
        assert_eq!(line(&trace, Event::Dropped, 1, frame).reason.as_deref(), Some("replaced"));
        assert!(
            line(&trace, Event::Release, 1, frame).t_ns
                <= line(&trace, Event::Ready, 1, frame + 1).t_ns
        );
    }
}

#[test]
fn mailbox_and_immediate_outrun_the_real_clock() {
    for mode in [Mode::MAILBOX, Mode::IMMEDIATE] {
        let trace = traced(Case::new().set("refresh", "1"), mode);
        let mut vblanks: Vec<_> = trace.of(Event::Shown).map(|line| line.vblank).collect();
        vblanks.dedup();
        assert!(vblanks.len() < PACED, "{mode:?} took a refresh for each frame");
        assert_eq!(trace.frames(Event::Shown).last(), Some(&FRAMES));
    }
}

#[test]
fn mailbox_with_two_images_is_paced_like_fifo() {
    let trace = virtual_clock()
        .run(|_| {
            let gpu = Gpu::new();
            let surface = gpu.surface(&Headless);
            let mut chain =
                gpu.swapchain(&surface.info().present_mode(Mode::MAILBOX).min_image_count(2));
            (0..FRAMES).for_each(|_| chain.show(AMBER));
        })
        .trace();
    // Until the first vblank, no image is held on screen.
    assert!(trace.frames(Event::Shown).ends_with(&every_frame()[6..]));
    assert!(all_at(60.0, &intervals(&trace, 1)[..PACED - 6]));
}

#[test]
fn immediate_does_not_wait_for_a_vblank() {
    let trace = traced(virtual_clock().set("frame-cost", "3ms"), Mode::IMMEDIATE);
    assert_eq!(trace.frames(Event::Shown), every_frame());
    assert!((1..=FRAMES).all(|frame| delay(&trace, frame) == 0));
    assert_eq!(tears(&trace), PACED);
}

#[test]
fn fifo_relaxed_is_fifo_while_frames_are_on_time() {
    let trace = traced(virtual_clock().set("frame-cost", "3ms"), Mode::FIFO_RELAXED);
    assert_eq!(trace.frames(Event::Shown), every_frame());
    // The first frame has no predecessor to be on time after.
    assert!(all_at(60.0, &intervals(&trace, 1)[1..PACED]));
    assert!(tears(&trace) <= 1);
}

#[test]
fn fifo_relaxed_shows_a_late_frame_at_once() {
    let trace = traced(virtual_clock().set("frame-cost", "37ms"), Mode::FIFO_RELAXED);
    assert_eq!(trace.frames(Event::Shown), every_frame());
    assert!((2..=FRAMES).all(|frame| delay(&trace, frame) == 0));
    assert!(tears(&trace) >= PACED - 1);
}

#[test]
fn a_setting_overrides_the_applications_mode() {
    let trace = traced(virtual_clock().set("present-mode", "fifo"), Mode::IMMEDIATE);
    assert!(all_at(60.0, &intervals(&trace, 1)[..PACED]));
}
