//! A Win32 surface follows its window, and leaves the window's messages alone.

use std::ptr::{null, null_mut};

use ash::khr;
use softswap_tests::vk::Result as Code;
use softswap_tests::win32::Desktop;
use softswap_tests::*;
use windows_sys::Win32::Graphics::Gdi::{GetUpdateRect, InvalidateRect};
use windows_sys::Win32::System::Performance::QueryPerformanceCounter;
use windows_sys::Win32::UI::WindowsAndMessaging::*;

#[test]
fn only_the_surfaces_of_this_system_are_offered() {
    Case::new().run(|_| unsafe {
        let gpu = Gpu::new();
        let offered = gpu.entry.enumerate_instance_extension_properties(None).unwrap();
        let offers = |name| offered.iter().any(|it| it.extension_name_as_c_str() == Ok(name));
        let names = [
            khr::win32_surface::NAME,
            khr::xcb_surface::NAME,
            khr::xlib_surface::NAME,
            khr::wayland_surface::NAME,
        ];
        assert_eq!(names.map(offers), [true, false, false, false]);
        let functions = khr::win32_surface::Instance::new(&gpu.entry, &gpu.instance);
        assert!(functions.get_physical_device_win32_presentation_support(gpu.physical, 0));
    });
}

#[test]
fn each_mode_brings_exact_pixels_to_the_window_on_each_path() {
    for case in Case::on_each_path() {
        case.run(|_| {
            let window = Desktop.window_with(WS_OVERLAPPEDWINDOW, 333, 77);
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            for (turn, mode) in (0..).zip(MODES) {
                let picture = Pixels::pattern(333, 77).map(|[r, g, b, a]| [r ^ turn, g, b, a]);
                let mut chain = gpu.swapchain(&surface.info().present_mode(mode));
                chain.show(AMBER);
                chain.show(&picture);
                window.expect(&picture, 0);
            }
        });
    }
}

#[test]
fn a_minimised_window_has_no_size_until_it_is_restored() {
    Case::new().run(|_| {
        let window = Desktop.window_with(WS_OVERLAPPEDWINDOW, 200, 100);
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let extents = || {
            let found = surface.capabilities().unwrap();
            [found.min_image_extent, found.current_extent, found.max_image_extent]
        };
        let mut chain = gpu.swapchain(&surface.info());
        chain.show(AMBER);
        window.command(SC_MINIMIZE);
        assert_eq!(extents(), [extent(0, 0); 3]);
        assert_eq!(chain.frame(AMBER), Code::ERROR_OUT_OF_DATE_KHR);
        window.command(SC_RESTORE);
        assert_eq!(extents(), [extent(200, 100); 3]);
        let picture = Pixels::pattern(200, 100);
        let mut next = gpu.swapchain(&surface.info().old_swapchain(chain.handle));
        next.show(&picture);
        window.expect(&picture, 0);
    });
}

#[test]
fn a_window_that_is_only_its_title_bar_has_no_width_either() {
    Case::new().run(|_| {
        let (window, gpu) = (Desktop.window_with(WS_OVERLAPPEDWINDOW, 200, 100), Gpu::new());
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        chain.show(AMBER);
        window.resize(200, 1);
        assert_eq!(surface.capabilities().unwrap().current_extent, extent(0, 0));
        assert_eq!(chain.frame(AMBER), Code::ERROR_OUT_OF_DATE_KHR);
    });
}

#[test]
fn a_window_that_cannot_show_a_blit_is_warned_of() {
    for style in [0, WS_EX_NOREDIRECTIONBITMAP] {
        let run = Case::new().run(|_| {
            let (window, gpu) = (Desktop.window_with_extended(WS_POPUP, style, 64, 48), Gpu::new());
            gpu.surface(&window);
        });
        let is_warned = run.stderr().contains("without WS_EX_NOREDIRECTIONBITMAP");
        assert_eq!(is_warned, style != 0, "{}", run.report());
    }
}

/// With this many, the engine first offers each frame to the thread that serves windows together.
#[test]
fn each_of_many_windows_gets_its_own_frames() {
    Case::new().run(|_| {
        let (windows, gpu) = ([(); 9].map(|()| Desktop.window(64, 48)), Gpu::new());
        let surfaces = windows.each_ref().map(|window| gpu.surface(window));
        let mut chains = surfaces.each_ref().map(|surface| gpu.swapchain(&surface.info()));
        for (index, (window, chain)) in (0..).zip(windows.iter().zip(&mut chains)) {
            let picture = Pixels::solid(64, 48, [index, 20, 30, 255]);
            chain.show(AMBER);
            chain.show(&picture);
            window.expect(&picture, 0);
        }
    });
}

#[test]
fn a_resize_outdates_the_swapchain() {
    Case::new().run(|_| {
        let (window, gpu) = (Desktop.window(64, 48), Gpu::new());
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        chain.show(AMBER);
        window.resize(101, 33);
        assert_eq!(chain.frame(AMBER), Code::ERROR_OUT_OF_DATE_KHR);
        let picture = Pixels::pattern(101, 33);
        let mut next = gpu.swapchain(&surface.info().old_swapchain(chain.handle));
        next.show(&picture);
        window.expect(&picture, 0);
    });
}

#[test]
fn a_destroyed_window_is_lost_and_so_is_a_new_surface_for_it() {
    Case::new().run(|_| {
        let (window, gpu) = (Desktop.window(64, 48), Gpu::new());
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        (0..3).for_each(|_| chain.show(AMBER));
        window.destroy();
        assert_eq!(chain.frame(AMBER), Code::ERROR_SURFACE_LOST_KHR);
        for surface in [&surface, &gpu.surface(&window)] {
            assert_eq!(surface.capabilities().err(), Some(Code::ERROR_SURFACE_LOST_KHR));
        }
    });
}

#[test]
fn nothing_waits_for_a_message_loop_that_stands_still_or_takes_its_paint_message() {
    Case::new().set("events", "resize=80x60@2").run(|_| {
        let (window, gpu) = (Desktop.window(64, 48), Gpu::new());
        let stopped = window.stop_loop();
        unsafe { InvalidateRect(window.raw(), null(), 0) };
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        let picture = Pixels::pattern(64, 48);
        (0..10).for_each(|_| _ = chain.frame(&picture));
        window.expect(&picture, 0);
        drop(chain);
        let is_owed_paint = unsafe { GetUpdateRect(window.raw(), null_mut(), 0) } != 0;
        assert!(is_owed_paint, "a blit has validated the window");
        drop(stopped);
        wait_until("it is resized", || surface.info().image_extent == extent(80, 60));
    });
}

#[test]
fn the_hosts_clock_is_the_performance_counter() {
    Case::new().run(|_| unsafe {
        let gpu = Setup::new().device_extensions(&[ash::ext::calibrated_timestamps::NAME]).gpu();
        let counter = vk::TimeDomainKHR::QUERY_PERFORMANCE_COUNTER;
        let domains = ash::ext::calibrated_timestamps::Instance::new(&gpu.entry, &gpu.instance)
            .get_physical_device_calibrateable_time_domains(gpu.physical)
            .unwrap();
        assert!(domains.contains(&counter));
        assert!(!domains.contains(&vk::TimeDomainKHR::CLOCK_MONOTONIC));
        let (mut before, mut after) = (0, 0);
        let info = vk::CalibratedTimestampInfoKHR::default().time_domain(counter);
        QueryPerformanceCounter(&mut before);
        let functions = ash::ext::calibrated_timestamps::Device::new(&gpu.instance, &gpu.device);
        let (times, _) = functions.get_calibrated_timestamps(&[info]).unwrap();
        QueryPerformanceCounter(&mut after);
        assert!((before..=after).contains(&(times[0] as i64)));
    });
}
