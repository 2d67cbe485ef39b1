//! Images that are drawn straight into the memory that a window's server reads.

use std::collections::BTreeSet;

use vk::CompositeAlphaFlagsKHR as Alpha;

use crate::support::*;

const FRAMES: u32 = 12;

fn both_ways() -> impl Iterator<Item = (Case, bool)> {
    let ways = |case: Case| {
        [("always", true), ("off", false)].map(|(direct, is_direct)| {
            (case.clone().set("direct", direct).set("log", "debug"), is_direct)
        })
    };
    Case::on_each_renderer().into_iter().map(|case| case.set("refresh", "1000")).flat_map(ways)
}

fn images_shared(run: &Run) -> usize {
    run.stderr().matches("is drawn straight into").count()
}

/// Differs from frame to frame, so that a stale buffer shows.
fn picture(frame: u32, width: u32, height: u32) -> Pixels {
    Pixels::pattern(width + FRAMES, height).crop(frame, 0, width, height)
}

/// The first pixel of each piece of memory that a server has been given, as red, green and blue.
fn first_pixels_of_servers() -> Vec<[u8; 3]> {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let is_shared = |line: &&str| line.contains("softbuffer") || line.contains("softswap-frame");
    let first_pixel = |line: &str| {
        let start = usize::from_str_radix(line.split('-').next().unwrap(), 16).unwrap();
        let [blue, green, red] = unsafe { (start as *const [u8; 3]).read_volatile() };
        [red, green, blue]
    };
    maps.lines().filter(is_shared).map(first_pixel).collect()
}

fn solid(red: u8) -> Pixels {
    Pixels::solid(64, 48, [red, 20, 30, 255])
}

#[test]
fn an_x11_window_of_any_width_and_depth_gets_each_frame() {
    for (case, is_direct) in both_ways() {
        case.run(|run| {
            let (x, gpu) = (Xvfb::start(), Gpu::new());
            // A 32-bit window shows the alpha that it is sent, so an opaque frame must be copied.
            for (width, height, depth, alpha, can_share) in [
                (1, 1, 24, Alpha::OPAQUE, true),
                (333, 77, 24, Alpha::OPAQUE, true),
                (7, 129, 32, Alpha::PRE_MULTIPLIED, true),
                (101, 37, 32, Alpha::OPAQUE, false),
            ] {
                let window = x.window_with(Api::Xcb, depth, width, height);
                let surface = gpu.surface(&window);
                let mut chain = gpu.swapchain(&surface.info().composite_alpha(alpha));
                let before = images_shared(run);
                for frame in 0..FRAMES {
                    let seen = picture(frame, width, height);
                    let unseen_alpha = if alpha == Alpha::OPAQUE { 9 } else { 255 };
                    chain.show(&seen.map(|[red, green, blue, _]| [red, green, blue, unseen_alpha]));
                    window.expect(&seen, 0);
                }
                assert_eq!(images_shared(run) > before, is_direct && can_share, "{width}x{height}");
            }
        });
    }
}

#[test]
fn a_wayland_window_of_an_odd_width_gets_each_frame_in_every_mode() {
    for (case, is_direct) in both_ways() {
        let run = case.run(|_| {
            let weston = Weston::start();
            let (window, gpu) = (weston.window(), Gpu::new());
            let surface = gpu.surface(&window);
            for (last, mode) in (FRAMES - 4..).zip(MODES) {
                let info = surface.info().image_extent(extent(133, 67)).present_mode(mode);
                let mut chain = gpu.swapchain(&info);
                (0..=last).for_each(|frame| chain.show(&picture(frame, 133, 67)));
                weston.expect(&picture(last, 133, 67), 0);
            }
        });
        assert_eq!(images_shared(&run) > 0, is_direct);
    }
}

#[test]
fn by_default_only_small_images_and_those_that_need_converting_are_copied() {
    Case::new().set("log", "debug").run(|run| {
        let (x, gpu) = (Xvfb::start(), Gpu::new());
        for (side, format, shared_so_far) in [
            (255, vk::Format::B8G8R8A8_UNORM, 0),
            (256, vk::Format::R8G8B8A8_UNORM, 0),
            (256, vk::Format::B8G8R8A8_SRGB, 1),
        ] {
            let window = x.window(side, side);
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().image_format(format));
            chain.show(&Pixels::pattern(side, side));
            window.expect(&Pixels::pattern(side, side), 0);
            assert_eq!(images_shared(run), shared_so_far);
        }
    });
}

#[test]
fn frames_are_scaled_while_the_window_has_another_size_and_exact_again_afterwards() {
    for (case, _) in both_ways() {
        case.set("resize", "suboptimal").run(|_| {
            let (x, gpu) = (Xvfb::start(), Gpu::new());
            let window = x.window(65, 48);
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info());
            for (frame, scale) in (0..).zip([1, 1, 1, 1, 2, 2, 1, 1, 2, 1]) {
                window.resize(65 * scale, 48);
                assert_eq!(surface.capabilities().unwrap().current_extent.width, 65 * scale);
                let drawn = picture(frame, 65, 48);
                assert!(chain.frame(&drawn).as_raw() >= 0);
                window.expect(&Pixels::from_fn(65 * scale, 48, |x, y| drawn.at(x / scale, y)), 0);
            }
        });
    }
}

/// Presents one frame to a stopped server, and then draws over the image that held it.
fn assert_stopped_server_keeps_its_frame(chain: &mut Swapchain<'_>, server: &mut Process) {
    server.stop();
    let lent = drawn(chain, &solid(200));
    assert_eq!(chain.present(lent), Code::SUCCESS);
    loop {
        let index = drawn(chain, &solid(100));
        chain.gpu.wait_idle().unwrap();
        assert_eq!(chain.present(index), Code::SUCCESS);
        if index == lent {
            break;
        }
    }
    assert!(first_pixels_of_servers().contains(&[200, 20, 30]));
    server.signal(libc::SIGCONT);
}

#[test]
fn a_stopped_x_server_keeps_the_frame_that_it_was_sent() {
    Case::new().set("direct", "always").set("refresh", "1000").run(|_| {
        let (mut x, gpu) = (Xvfb::start(), Gpu::new());
        let window = x.window(64, 48);
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        // A loaded server may be late with any frame, and its image then has no segment.
        wait_until("each image is in a segment", || {
            for red in 1..=3 {
                chain.show(&solid(red));
                window.expect(&solid(red), 0);
            }
            std::thread::sleep(std::time::Duration::from_millis(100));
            first_pixels_of_servers().len() == 2 * chain.images.len()
        });
        assert_stopped_server_keeps_its_frame(&mut chain, &mut x.process);
        chain.show(&solid(7));
        window.expect(&solid(7), 0);
    });
}

#[test]
fn a_stopped_compositor_keeps_the_frame_that_it_was_sent() {
    for case in [Case::new(), virtual_clock()] {
        case.set("direct", "always").run(|_| {
            let mut weston = Weston::start();
            let (window, gpu) = (weston.window(), Gpu::new());
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info());
            (1..=3).for_each(|red| chain.show(&solid(red)));
            assert_stopped_server_keeps_its_frame(&mut chain, &mut weston.process);
            weston.screenshot();
            chain.show(&solid(7));
            weston.expect(&solid(7), 0);
        });
    }
}

#[test]
fn wayland_frames_take_no_fresh_memory() {
    for (case, _) in both_ways() {
        let run = case.env("WAYLAND_DEBUG", "client").run(|_| {
            let weston = Weston::start();
            let (window, gpu) = (weston.window(), Gpu::new());
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().present_mode(Mode::MAILBOX));
            (0..100).for_each(|_| chain.show(AMBER));
        });
        let pools = run.stderr().matches(".create_pool").count();
        assert!((1..=11).contains(&pools), "{pools}");
    }
}

#[test]
fn the_virtual_clock_hands_out_the_same_images_either_way() {
    let order = |direct| {
        let run = virtual_clock().set("direct", direct).run(|_| {
            let weston = Weston::start();
            let (window, gpu) = (weston.window(), Gpu::new());
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().present_mode(Mode::MAILBOX));
            (0..40).for_each(|_| chain.show(AMBER));
        });
        Vec::from_iter(run.trace().of(Event::Acquire).map(|line| line.image.unwrap()))
    };
    let direct = order("always");
    assert_eq!(BTreeSet::from_iter(&direct).len(), 3);
    assert_eq!(direct, order("off"));
}

#[test]
fn the_extension_that_it_rests_on_shows_only_if_the_application_asks_for_it() {
    Case::new().run(|_| {
        let has_function = |gpu: Gpu| {
            let name = c"vkGetMemoryHostPointerPropertiesEXT".as_ptr();
            unsafe { gpu.instance.get_device_proc_addr(gpu.device.handle(), name) }.is_some()
        };
        assert!(!has_function(Gpu::new()));
        let asking = Setup::new().device_extensions(&[ash::ext::external_memory_host::NAME]);
        assert!(has_function(asking.gpu()));
    });
}
