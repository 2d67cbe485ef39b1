//! Wayland surfaces, under weston.

use std::time::{Duration, Instant};

use crate::support::*;

#[test]
fn pixels_are_right_in_every_format_and_the_window_takes_the_swapchains_size() {
    for case in Case::on_each_path() {
        case.run(|_| {
            let weston = Weston::start();
            let window = weston.window();
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            for (i, format) in (0..).zip(FORMATS) {
                // Small, since the shell chooses a place for the first size and keeps it.
                let (width, height) = (47 - 2 * i, 31 - i);
                let picture = Pixels::pattern(64, 48).crop(i, i, width, height);
                let mut chain = gpu.swapchain(
                    &surface.info().image_format(format).image_extent(extent(width, height)),
                );
                chain.show(&picture);
                weston.expect(&picture, tolerance(format));
            }
        });
    }
}

#[test]
fn commits_are_sent_only_inside_a_present() {
    let run = Case::new().env("WAYLAND_DEBUG", "client").run(|_| {
        let weston = Weston::start();
        let window = weston.window();
        eprintln!("\nbegin");
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        for mode in MODES {
            let chain = gpu.swapchain(&surface.info().present_mode(mode));
            for frame in 0..5 {
                let index = drawn(&chain, tint(frame));
                eprintln!("enter");
                assert_eq!(chain.present(index), Code::SUCCESS);
                eprintln!("leave");
            }
            std::thread::sleep(Duration::from_millis(50));
        }
    });
    let (mut inside, mut commits) = (false, Vec::new());
    for line in run.stderr().lines().skip_while(|&line| line != "begin") {
        if line.ends_with("enter") || line.ends_with("leave") {
            inside = line.ends_with("enter");
            commits.extend(inside.then_some(0));
        } else if line.contains("-> wl_surface")
            && [".attach", ".damage", ".commit"].iter().any(|request| line.contains(request))
        {
            assert!(inside, "outside a present: {line}");
            *commits.last_mut().unwrap() += usize::from(line.contains(".commit"));
        }
    }
    assert_eq!(commits, [1; 20], "each present commits before it returns");
}

#[test]
fn fifo_is_paced_and_drops_nothing() {
    let run = Case::new().set("refresh", "25").run(|_| {
        let weston = Weston::start();
        let window = weston.window();
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        let start = Instant::now();
        (1..=10).for_each(|frame| chain.show(tint(frame)));
        assert!(start.elapsed() >= Duration::from_millis(40) * 8);
        weston.expect(&tinted(10), 0);
    });
    assert_eq!(run.trace().frames(Event::Shown), (1..=10).collect::<Vec<_>>());
    assert!(on_grid(25.0, &intervals(&run.trace(), 1)));
}

#[test]
fn the_window_ends_on_the_newest_frame_in_every_mode() {
    Case::new().run(|_| {
        let weston = Weston::start();
        let window = weston.window();
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        for (last, mode) in (1..).map(|round| round * 8).zip(MODES) {
            let mut chain = gpu.swapchain(&surface.info().present_mode(mode));
            (last - 7..=last).for_each(|frame| chain.show(tint(frame)));
            weston.expect(&tinted(last), 0);
        }
    });
}

#[test]
fn a_compositor_that_dies_loses_the_surface() {
    for mode in [Mode::FIFO, Mode::MAILBOX] {
        Case::new().run(|_| {
            unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
            let mut weston = Weston::start();
            let window = weston.window();
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().present_mode(mode));
            (0..3).for_each(|_| chain.show(AMBER));
            weston.process.kill();
            assert_eq!(chain.first_complaint(), Code::ERROR_SURFACE_LOST_KHR);
            assert_eq!(chain.try_acquire(0), Err(Code::ERROR_SURFACE_LOST_KHR));
            assert_eq!(surface.capabilities().err(), Some(Code::ERROR_SURFACE_LOST_KHR));
        });
    }
}

#[test]
fn a_compositor_that_stops_releasing_buffers_hangs_nothing() {
    Case::new().run(|_| {
        let mut weston = Weston::start();
        let (window, later) = (weston.window(), weston.window());
        {
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info());
            chain.show(AMBER);
            weston.process.stop();
            (0..3).for_each(|_| chain.show(AMBER));
        }
        weston.process.signal(libc::SIGCONT);
        window.connection.roundtrip().expect("the application's connection is unharmed");
        let gpu = Gpu::new();
        let surface = gpu.surface(&later);
        let mut chain = gpu.swapchain(&surface.info());
        chain.show(tint(1));
        weston.expect(&tinted(1), 0);
    });
}

#[test]
fn frames_arrive_again_once_a_stopped_compositor_goes_on() {
    Case::new().run(|_| {
        let mut weston = Weston::start();
        let window = weston.window();
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        chain.show(AMBER);
        weston.process.stop();
        (0..2).for_each(|_| chain.show(AMBER));
        weston.process.signal(libc::SIGCONT);
        weston.screenshot();
        chain.show(tint(1));
        weston.expect(&tinted(1), 0);
    });
}

#[test]
fn three_fifo_windows_on_one_thread_each_get_every_vblank() {
    let run = virtual_clock().run(|_| {
        let weston = Weston::start();
        let windows = [(); 3].map(|()| weston.window());
        let gpu = Gpu::new();
        let surfaces = windows.each_ref().map(|window| gpu.surface(window));
        let mut chains = surfaces.each_ref().map(|surface| gpu.swapchain(&surface.info()));
        (0..12).for_each(|_| chains.iter_mut().for_each(|chain| chain.show(AMBER)));
    });
    for surface in 1..=3 {
        let intervals = intervals(&run.trace(), surface);
        assert!(intervals.len() == 11 && all_at(60.0, &intervals), "{intervals:?}");
    }
}

#[test]
fn a_window_blends_with_the_desktop_as_its_alpha_mode_says() {
    use vk::CompositeAlphaFlagsKHR as Alpha;
    Case::new().run(|_| {
        let weston = Weston::start_on([0, 0, 200]);
        let window = weston.window();
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        for (alpha, red, seen) in [
            (Alpha::PRE_MULTIPLIED, 100, [100, 0, 100, 255]),
            (Alpha::OPAQUE, 100, [100, 0, 0, 255]),
            (Alpha::POST_MULTIPLIED, 100, [50, 0, 100, 255]),
            (Alpha::INHERIT, 200, [200, 0, 0, 255]),
        ] {
            let mut chain = gpu.swapchain(&surface.info().composite_alpha(alpha));
            chain.show(&Pixels::solid(64, 48, [red, 0, 0, 128]));
            weston.expect(&Pixels::solid(64, 48, seen), 1);
        }
    });
}
