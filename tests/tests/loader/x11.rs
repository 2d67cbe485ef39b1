//! X11 windows: their pixels, and what happens to them.

use x11rb::connection::Connection;
use x11rb::protocol::Event as XEvent;
use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt, EventMask};

use crate::support::*;

fn shared_segments() -> usize {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    maps.lines().filter(|line| line.contains("softbuffer")).count()
}

#[test]
fn a_winit_clients_pixels_are_right_in_every_format_and_at_odd_sizes() {
    let x = Xvfb::start();
    for case in Case::on_each_path() {
        let mut client = case.on_x11(&x).spawn(example("winit_client"), &[]);
        let mut asked = 0;
        for format in FORMATS {
            for (width, height) in [(333, 77), (1, 1), (7, 129)] {
                let clear = Pixels::solid(width, height, cleared(format, AMBER));
                for (paint, expected) in
                    [("clear", clear), ("pattern", Pixels::pattern(width, height))]
                {
                    let request = format!("{format:?} {width} {height} {paint}");
                    client.tell(&request);
                    let window = client.until(&request, |run| {
                        run.stdout()
                            .split_inclusive('\n')
                            .nth(asked)?
                            .strip_suffix('\n')?
                            .parse()
                            .ok()
                    });
                    asked += 1;
                    eventually(|| {
                        let compared = x.pixels(window).compare(&expected, tolerance(format));
                        compared
                            .map_err(|wrong| format!("{request}: {wrong}\n{}", client.run.report()))
                    });
                }
            }
        }
        assert_eq!(client.finish().stderr(), "");
    }
}

#[test]
fn both_depths_and_both_libraries_work_with_and_without_shared_memory() {
    for (case, start, shared) in [
        (Case::new(), Xvfb::start as fn() -> Xvfb, true),
        (Case::new(), Xvfb::without_shm, false),
        (Case::new().set("shm", "off"), Xvfb::start, false),
    ] {
        case.run(|_| {
            let x = start();
            let gpu = Gpu::new();
            let pattern = Pixels::pattern(101, 37);
            for (api, depth) in [(Api::Xcb, 24), (Api::Xcb, 32), (Api::Xlib, 24), (Api::Xlib, 32)] {
                let window = x.window_with(api, depth, 101, 37);
                let surface = gpu.surface(&window);
                let mut chain = gpu.swapchain(&surface.info());
                for picture in [&pattern, &pattern.mirrored()] {
                    chain.show(picture);
                    window.expect(picture, 0);
                }
                assert_eq!(shared_segments() > 0, shared);
            }
        });
    }
}

#[test]
fn a_4k_frame_arrives_without_shared_memory() {
    Case::new().run(|_| {
        let x = Xvfb::start_with(extent(3840, 2160), &["-extension", "MIT-SHM"]);
        let window = x.window(3840, 2160);
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info().min_image_count(2));
        let pattern = Pixels::pattern(3840, 2160);
        chain.show(&pattern);
        window.expect(&pattern, 0);
    });
}

#[test]
fn the_window_ends_on_the_newest_frame_in_every_mode() {
    for case in Case::on_each_path() {
        case.set("refresh", "240").run(|_| {
            let x = Xvfb::start();
            let gpu = Gpu::new();
            for mode in MODES {
                let window = x.window(64, 48);
                let surface = gpu.surface(&window);
                let mut chain = gpu.swapchain(&surface.info().present_mode(mode));
                (1..=20).for_each(|frame| chain.show(tint(frame)));
                window.expect(&tinted(20), 0);
            }
        });
    }
}

#[test]
fn a_resize_makes_the_swapchain_out_of_date_until_it_is_recreated() {
    for api in [Api::Xcb, Api::Xlib] {
        Case::new().run(|_| {
            let x = Xvfb::start();
            let window = x.window_with(api, 24, 64, 48);
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            let mut old = gpu.swapchain(&surface.info().min_image_count(4));
            old.show(AMBER);
            let held = drawn(&old, AMBER);
            x.resize(window.id, 91, 33);
            assert_eq!(old.first_complaint(), Code::ERROR_OUT_OF_DATE_KHR);
            assert_eq!(old.present(held), Code::ERROR_OUT_OF_DATE_KHR);
            window.resize(64, 48);
            assert_eq!(old.try_acquire(0), Err(Code::ERROR_OUT_OF_DATE_KHR), "it stays");

            window.resize(91, 33);
            assert_eq!(surface.capabilities().unwrap().current_extent, extent(91, 33));
            let mut new = gpu.swapchain(&surface.info().old_swapchain(old.handle));
            new.show(&Pixels::pattern(91, 33));
            window.expect(&Pixels::pattern(91, 33), 0);
        });
    }
}

#[test]
fn a_setting_makes_a_resize_suboptimal_and_the_picture_is_scaled() {
    Case::new().set("resize", "suboptimal").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        chain.show(AMBER);
        window.resize(192, 24);
        assert_eq!(chain.first_complaint(), Code::SUBOPTIMAL_KHR);
        let (index, suboptimal) = chain.try_acquire(LONG).unwrap();
        assert!(suboptimal);
        chain.draw(index, &Pixels::quadrants(64, 48));
        assert_eq!(chain.present(index), Code::SUBOPTIMAL_KHR);
        eventually(|| {
            crate::composition::corners_match(&window.pixels(), &Pixels::quadrants(192, 24))
        });
        gpu.swapchain(&surface.info().old_swapchain(chain.handle)).show(AMBER);
    });
}

#[test]
fn an_extent_that_lost_a_race_with_a_resize_is_out_of_date_at_once() {
    Case::new().run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&window);
        let stale = surface.info();
        window.resize(80, 80);
        assert_eq!(gpu.swapchain(&stale).frame(AMBER), Code::ERROR_OUT_OF_DATE_KHR);
    });
}

#[test]
fn a_destroyed_window_or_a_dead_server_loses_the_surface() {
    for api in [Api::Xcb, Api::Xlib] {
        for kill_server in [false, true] {
            Case::new().run(|_| {
                let (mut x, other) = (Xvfb::start(), Xvfb::start());
                let window = x.window_with(api, 24, 64, 48);
                let gpu = Setup::new().unvalidated().gpu();
                let surface = gpu.surface(&window);
                let info = surface.info();
                let mut chain = gpu.swapchain(&info);
                chain.show(AMBER);
                if kill_server {
                    x.process.kill()
                } else {
                    window.destroy()
                }
                let lost = Code::ERROR_SURFACE_LOST_KHR;
                assert_eq!(chain.first_complaint(), lost);
                assert_eq!(chain.try_acquire(0), Err(lost));
                assert_eq!(surface.capabilities().err(), Some(lost));
                drop(chain);
                assert_eq!(gpu.try_swapchain(&info).err(), Some(lost));

                let window = other.window(64, 48);
                let surface = gpu.surface(&window);
                gpu.swapchain(&surface.info()).show(tint(1));
                window.expect(&tinted(1), 0);
            });
        }
    }
}

#[test]
fn a_dead_server_raises_no_sigpipe() {
    Case::new().set("shm", "off").run(|_| {
        // Rust ignores the signal; C programs die of it.
        unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
        let mut x = Xvfb::start();
        let window = std::mem::ManuallyDrop::new(x.window(640, 480));
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&*window);
        let mut chain = gpu.swapchain(&surface.info().present_mode(Mode::IMMEDIATE));
        (0..5).for_each(|_| chain.show(AMBER));
        x.process.kill();
        assert_eq!(chain.first_complaint(), Code::ERROR_SURFACE_LOST_KHR);
    });
}

#[test]
fn an_unmapped_window_keeps_making_progress() {
    Case::new().set("refresh", "240").run(|_| {
        let x = Xvfb::start();
        let gpu = Gpu::new();
        for mode in MODES {
            let window = x.window(64, 48);
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().present_mode(mode));
            window.set_mapped(false);
            (0..12).for_each(|_| chain.show(AMBER));
            window.set_mapped(true);
            chain.show(tint(1));
            window.expect(&tinted(1), 0);
        }
    });
}

#[test]
fn the_applications_events_stay_its_own() {
    Case::new().set("resize", "suboptimal").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let connection = &window.connection;
        let listen = ChangeWindowAttributesAux::new().event_mask(EventMask::STRUCTURE_NOTIFY);
        connection.change_window_attributes(window.id, &listen).unwrap().check().unwrap();
        {
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info());
            chain.show(AMBER);
            window.resize(80, 80);
            assert_eq!(chain.first_complaint(), Code::SUBOPTIMAL_KHR);
            window.destroy();
            wait_until("the surface is lost", || {
                chain.frame(AMBER) == Code::ERROR_SURFACE_LOST_KHR
            });
        }
        connection.get_input_focus().unwrap().reply().unwrap();
        let events: Vec<_> = std::iter::from_fn(|| connection.poll_for_event().unwrap()).collect();
        assert!(
            matches!(
                events[..],
                [XEvent::ConfigureNotify(_), XEvent::UnmapNotify(_), XEvent::DestroyNotify(_)]
            ),
            "{events:?}"
        );
    });
}
