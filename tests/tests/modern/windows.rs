//! Events and frame limits go on across the surfaces of one window.

use crate::support::*;

/// As SDL 3's GPU API does it: a new surface with every swapchain.
fn draw_on_fresh_surfaces(gpu: &Gpu, window: &Window, frames: u64) {
    let mut drawn = 0;
    while drawn < frames {
        let surface = gpu.surface(window);
        let mut chain = gpu.swapchain(&surface.info());
        drawn += (0..4.min(frames - drawn))
            .take_while(|_| chain.frame(AMBER) == Code::SUCCESS)
            .count() as u64;
    }
}

#[test]
fn an_event_fires_once_for_each_window_and_frames_keep_their_surfaces_numbers() {
    let run = Case::new()
        .set("clock", "virtual")
        .set("events", "out-of-date@3,out-of-date@10")
        .run(|_| {
            let x = Xvfb::start();
            let gpu = Gpu::new();
            for window in &[x.window(8, 8), x.window(8, 8)] {
                draw_on_fresh_surfaces(&gpu, window, 12);
            }
        });
    let trace = run.trace();
    let fired: Vec<_> =
        trace.of(Event::Event).map(|line| (line.surface.unwrap(), line.frame.unwrap())).collect();
    assert_eq!(fired, [(1, 3), (3, 4), (5, 3), (7, 4)]);
    let made = trace
        .of(Event::SurfaceCreate)
        .map(|line| (line.window.unwrap(), line.earlier_frames.unwrap()));
    assert_eq!(
        Vec::from_iter(made),
        [(1, 0), (1, 2), (1, 6), (1, 9), (2, 0), (2, 2), (2, 6), (2, 9)]
    );
}

#[test]
fn a_change_of_the_monitor_outlasts_the_surface() {
    let run = Case::new().set("clock", "virtual").set("events", "refresh=100@2").run(|_| {
        let x = Xvfb::start();
        draw_on_fresh_surfaces(&Gpu::new(), &x.window(8, 8), 8);
    });
    let periods: Vec<_> =
        run.trace().of(Event::Create).map(|line| line.period_ns.unwrap()).collect();
    assert_eq!(periods, [16_666_667, 10_000_000]);
}

#[cfg(unix)]
#[test]
fn the_frame_limit_is_reached_across_surfaces() {
    let run = Case::new().set("clock", "virtual").set("hold-after", "10").run_to_any_end(|run| {
        std::thread::scope(|threads| {
            threads.spawn(|| {
                run.wait_for(Event::Held, 2);
                unsafe { libc::_exit(40) }
            });
            let x = Xvfb::start();
            draw_on_fresh_surfaces(&Gpu::new(), &x.window(8, 8), 20);
        });
    });
    assert_eq!(run.status().code(), Some(40));
    assert_eq!(run.trace().of(Event::Present).count(), 10);
}

#[cfg(unix)]
#[test]
fn no_built_in_profile_gives_a_size_to_a_surface_whose_toolkit_could_not_hear_of_it() {
    for profile in softswap_present::profile::built_in_names() {
        Case::new().set("profile", profile).run(|_| {
            let weston = Weston::start();
            let gpu = Setup::new().unvalidated().gpu();
            for target in [&weston.window() as &dyn Target, &Headless] {
                assert_eq!(
                    gpu.surface(target).capabilities().unwrap().current_extent.width,
                    u32::MAX
                );
            }
        });
    }
}

#[test]
fn the_device_takes_the_type_that_it_is_given_and_still_reads_frames_in_place() {
    let case = Case::new().set("profile", "device-type=integrated").set("device-type", "discrete");
    let run = case.set("log", "debug").capture("1").run(|_| {
        let gpu = Gpu::new();
        let mut second = vk::PhysicalDeviceProperties2::default();
        unsafe { gpu.instance.get_physical_device_properties2(gpu.physical, &mut second) };
        assert_eq!(second.properties.device_type, vk::PhysicalDeviceType::DISCRETE_GPU);
        gpu.swapchain(&gpu.surface(&Headless).info()).show(AMBER);
    });
    assert!(run.stderr().contains("frames are read in place"));
}
