//! What each event that changes a surface does.

use vk::SurfaceTransformFlagsKHR as Transform;
#[cfg(unix)]
use x11rb::connection::Connection;
#[cfg(unix)]
use x11rb::protocol::Event as XEvent;
#[cfg(unix)]
use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt, EventMask};

use crate::support::*;

/// Each change of state, and when it came.
fn states(run: &Run) -> Vec<(String, u64)> {
    let state = |line: &Record| (line.state.as_deref().unwrap().to_owned(), line.t_ns);
    run.trace().of(Event::State).map(state).collect()
}

fn forbidden(run: &Run) -> usize {
    run.trace().of(Event::Forbidden).count()
}

fn flip_times(list: &str, frames: u64) -> Vec<u64> {
    flips(&events(list).run(|_| present_frames(frames))).into_iter().map(|flip| flip.1).collect()
}

#[cfg(unix)]
#[test]
fn a_resize_resizes_the_real_window_and_its_owner_hears_of_it() {
    for case in [real_clock(), virtual_clock()] {
        let run = case.set("events", "resize=90x70@3").run(|_| {
            let x = Xvfb::start();
            let gpu = Gpu::new();
            for api in [Api::Xcb, Api::Xlib] {
                let window = x.window_with(api, 24, 64, 48);
                let mask = ChangeWindowAttributesAux::new().event_mask(EventMask::STRUCTURE_NOTIFY);
                window
                    .connection
                    .change_window_attributes(window.id, &mask)
                    .unwrap()
                    .check()
                    .unwrap();
                let surface = gpu.surface(&window);
                let mut chain = gpu.swapchain(&surface.info());
                let results = [(); 3].map(|()| chain.frame(AMBER));
                assert_eq!(results, [Code::SUCCESS, Code::SUCCESS, OUT_OF_DATE]);
                let heard = eventually(|| match window.connection.poll_for_event().unwrap() {
                    Some(XEvent::ConfigureNotify(event)) => Ok((event.width, event.height)),
                    other => Err(format!("the window's owner heard {other:?}")),
                });
                assert_eq!(heard, (90, 70));
                let info = surface.info().old_swapchain(chain.handle);
                gpu.swapchain(&info).show(&picture(3, 90, 70));
                window.expect(&picture(3, 90, 70), 0);
                drop(chain);
                window.destroy();
            }
        });
        assert_eq!(forbidden(&run), 0);
    }
}

/// Without the layer, whose own query would be the one that the event follows.
#[test]
fn a_resize_just_after_the_query_makes_its_answer_stale() {
    real_clock().set("events", "resize=90x70@after=capabilities").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&window);
        let stale = surface.info();
        #[cfg(windows)]
        wait_until("the window has handled its message", || window.pixels().width == 90);
        assert_eq!((stale.image_extent, window.pixels().width), (extent(64, 48), 90));
        assert_eq!(gpu.swapchain(&stale).frame(AMBER), OUT_OF_DATE);
        gpu.swapchain(&surface.info()).show(&picture(1, 90, 70));
    });
}

#[test]
fn minimising_gives_no_extent_and_ends_by_time_on_both_clocks() {
    for (case, longest) in [(virtual_clock(), 310 * MS), (real_clock(), u64::MAX)] {
        let run = case.set("events", "minimise=300ms@2").run(|run| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info());
            assert_eq!([chain.frame(AMBER), chain.frame(AMBER)], [Code::SUCCESS, OUT_OF_DATE]);
            wait_until("it is restored", || {
                let found = surface.capabilities().unwrap();
                let extents =
                    [found.current_extent, found.min_image_extent, found.max_image_extent];
                let restored = states(run).len() == 2;
                assert!(restored || extents == [extent(0, 0); 3], "{extents:?}");
                extents == [extent(64, 48); 3]
            });
            assert_eq!(chain.frame(AMBER), OUT_OF_DATE);
            #[cfg(windows)]
            {
                wait_until("both are posted", || run.trace().of(Event::Desktop).count() == 2);
                window.catch_up();
            }
            gpu.swapchain(&surface.info().old_swapchain(chain.handle)).show(&picture(2, 64, 48));
            window.expect(&picture(2, 64, 48), 0);
        });
        let [(first, from), (second, to)] = &states(&run)[..] else { panic!("{}", run.report()) };
        assert_eq!([first, second], ["minimised", "restored"]);
        // The first line is stamped a moment after the span begins.
        let asked = run.trace().of(Event::Present).next().unwrap().t_ns;
        assert!(to - asked >= 300 * MS && to - from <= longest, "{from} to {to}");
    }
}

#[cfg(unix)]
#[test]
fn an_application_that_sleeps_while_minimised_is_woken_through_its_window() {
    for case in [virtual_clock(), real_clock()] {
        case.set("events", "minimise=200ms@1").run(|_| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let mask = ChangeWindowAttributesAux::new().event_mask(EventMask::STRUCTURE_NOTIFY);
            window.connection.change_window_attributes(window.id, &mask).unwrap().check().unwrap();
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info());
            assert_eq!(chain.frame(AMBER), OUT_OF_DATE);
            wait_until("it hears", || window.connection.poll_for_event().unwrap().is_some());
            assert_eq!(surface.capabilities().unwrap().current_extent, extent(64, 48));
        });
    }
}

#[test]
fn hiding_holds_fifo_back_until_its_time_is_up_or_it_is_restored() {
    assert_eq!(flip_times("hide=205ms@4", 5), [210, 220, 230, 240, 250]);
    assert_eq!(flip_times("hide=1min@4,restore@105ms", 5), [110, 120, 130, 140, 150]);
    let run = real_clock().set("events", "hide=200ms@1").run(|_| present_frames(5));
    let flips = flips(&run);
    assert!(flips.len() == 5 && flips[0].1 >= 200, "{flips:?}");
}

#[test]
fn blocking_or_timing_out_an_endless_acquire_is_marked_as_forbidden() {
    let blocked = events("hide=2s@4").run(|_| present_frames(5));
    assert!(forbidden(&blocked) > 0, "{}", blocked.report());
    let timed_out = with_profile(events("hide=2s@1"), "on-hide = 'timeout'", |_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info());
        assert_eq!(chain.first_complaint(), Code::TIMEOUT);
        wait_until("it is back", || chain.frame(AMBER) == Code::SUCCESS);
    });
    assert!(forbidden(&timed_out) > 0);
    assert!(forbidden(&events("timeout@2").run(|_| present_frames(3))) > 0);
    assert_eq!(forbidden(&events("suboptimal@2,out-of-date@3").run(|_| present_frames(3))), 0);
}

#[test]
fn a_rotation_is_suboptimal_until_the_application_rotates_too() {
    events("rotate=90@2").run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info());
        assert_eq!([chain.frame(AMBER), chain.frame(AMBER)], [Code::SUCCESS, Code::SUBOPTIMAL_KHR]);
        drop(chain);
        assert_eq!(surface.capabilities().unwrap().current_transform, Transform::ROTATE_90);
        assert_eq!(gpu.swapchain(&surface.info()).frame(AMBER), Code::SUBOPTIMAL_KHR);
        gpu.swapchain(&surface.info().pre_transform(Transform::ROTATE_90)).show(AMBER);
    });
}

#[test]
fn throttling_refresh_changes_and_missed_vblanks_move_the_flips() {
    assert_eq!(flip_times("throttle=25Hz@1", 4), [10, 50, 90, 130]);
    assert_eq!(flip_times("throttle=25Hz:95ms@1", 6), [10, 50, 90, 100, 110, 120]);
    assert_eq!(flip_times("refresh=40@1", 4), [25, 50, 75, 100]);
    assert_eq!(flip_times("miss-vblanks=3@25ms", 6), [10, 20, 60, 70, 80, 90]);
    assert_eq!(flip_times("miss-vblanks@25ms", 6), [10, 20, 40, 50, 60, 70]);
}

#[test]
fn an_unplugged_display_loses_its_surface_and_leaves_the_list() {
    events("unplug@2#1").set("displays", "64x48,32x24").run(|_| {
        let gpu = Gpu::new();
        let displays =
            || unsafe { gpu.displays.get_physical_device_display_properties(gpu.physical) };
        assert_eq!(displays().unwrap().len(), 2);
        let surfaces = [0, 1].map(|plane| gpu.surface(&Plane(plane)));
        let mut chains = surfaces.each_ref().map(|surface| gpu.swapchain(&surface.info()));
        let mut round = || chains.each_mut().map(|chain| chain.frame(AMBER));
        assert_eq!([round(), round()], [[Code::SUCCESS; 2], [SURFACE_LOST, Code::SUCCESS]]);
        let left: Vec<_> = displays().unwrap().iter().map(|it| it.physical_resolution).collect();
        assert_eq!(left, [extent(32, 24)]);
    });
}

#[test]
fn immediate_goes_on_out_of_sight_and_breaks_no_rule() {
    let run = real_clock().set("events", "hide=1min@2").run(|_| {
        let x = Xvfb::start();
        let window = x.window(640, 480);
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&window);
        let mut chain =
            gpu.swapchain(&surface.info().min_image_count(2).present_mode(Mode::IMMEDIATE));
        (0..100).for_each(|_| chain.show(AMBER));
    });
    assert_eq!((run.trace().of(Event::Shown).count(), forbidden(&run)), (100, 0));
}
