//! Events act on the real window.

use softswap_tests::win32::Desktop;
use softswap_tests::*;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::VK_LEFT;
use windows_sys::Win32::UI::WindowsAndMessaging::*;

use crate::desktop_lines;

#[test]
fn a_resize_gives_the_client_area_its_size_unless_the_frame_is_fixed() {
    for (style, size, outcome) in [
        (WS_OVERLAPPEDWINDOW, extent(301, 99), "resize confirmed"),
        (WS_CAPTION, extent(200, 100), "resize limited"),
    ] {
        let run = Case::new().set("events", "resize=301x99@2").run(|run| {
            let (window, gpu) = (Desktop.window_with(style, 200, 100), Gpu::new());
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info());
            (0..2).for_each(|_| _ = chain.frame(AMBER));
            wait_until("it is asked", || !desktop_lines(run).is_empty());
            wait_until("it has the size", || surface.info().image_extent == size);
            assert_eq!(window.pixels().width, size.width);
        });
        assert_eq!(desktop_lines(&run), [outcome]);
    }
}

#[test]
fn a_drag_ends_at_its_size_and_keeps_a_side_that_it_does_not_change() {
    Case::new().set("events", "drag=600x100:300ms@1").run(|_| {
        let (window, gpu) = (Desktop.window_with(WS_OVERLAPPEDWINDOW, 200, 100), Gpu::new());
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        _ = chain.frame(AMBER);
        wait_until("it has the size", || {
            let vk::Extent2D { width, height } = surface.info().image_extent;
            assert!((200..=600).contains(&width) && height == 100, "it is {width}x{height}");
            width == 600
        });
    });
}

#[test]
fn close_is_refused_by_name() {
    let run = Case::new().set("events", "close@1").run(|run| {
        let (window, gpu) = (Desktop.window(64, 48), Gpu::new());
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        chain.show(AMBER);
        wait_until("it is refused", || !desktop_lines(run).is_empty());
        assert_eq!(chain.frame(AMBER), vk::Result::SUCCESS);
    });
    assert_eq!(desktop_lines(&run), ["close unconfirmed"]);
    assert!(run.stderr().contains("close event has no Windows form"), "{}", run.report());
}

#[test]
fn the_window_is_minimised_and_restored_while_the_profile_says_what_vulkan_reports() {
    for (is_zero, size) in [(true, extent(0, 0)), (false, extent(200, 100))] {
        let case = Case::new().set("profile", format!("minimised-is-zero={is_zero}"));
        let run = case.set("events", "minimise=1h@2").run(|_| {
            let window = Desktop.window_with(WS_OVERLAPPEDWINDOW, 200, 100);
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info());
            (0..2).for_each(|_| _ = chain.frame(AMBER));
            wait_until("it is minimised", || window.is_minimised());
            assert_eq!(surface.info().image_extent, size);
            drop(chain);
            drop(surface);
            wait_until("it is restored", || !window.is_minimised());
        });
        assert_eq!(desktop_lines(&run), ["minimise confirmed", "restore confirmed"]);
    }
}

#[test]
fn a_minimise_that_the_window_hears_of_late_is_not_taken_for_the_users() {
    let case = Case::new().set("profile", "minimised-is-zero=false");
    case.set("events", "minimise=50ms@1").run(|run| {
        let (window, gpu) = (Desktop.window_with(WS_OVERLAPPEDWINDOW, 200, 100), Gpu::new());
        let stopped = window.stop_loop();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        _ = chain.frame(AMBER);
        wait_until("both are posted", || desktop_lines(run).len() == 2);
        drop(stopped);
        // It is taken from the queue after those two.
        unsafe { PostMessageW(window.raw(), WM_USER, 0, 0) };
        let keeps_size = || assert_eq!(surface.info().image_extent, extent(200, 100));
        while !window.messages().contains(&(WM_USER, 0, 0)) {
            keeps_size();
        }
        keeps_size();
        window.command(SC_MINIMIZE);
        assert_eq!(surface.info().image_extent, extent(0, 0));
    });
}

#[test]
fn a_key_and_a_click_are_posted_and_a_chord_is_refused() {
    let run = Case::new().set("events", "key=ctrl+q@1,key=left@1,click=20x10@1").run(|_| {
        let (window, gpu) = (Desktop.window(64, 48), Gpu::new());
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        chain.show(AMBER);
        let heard = |kinds: [u32; 2]| -> Vec<_> {
            window.messages().into_iter().filter(|it| kinds.contains(&it.0)).collect()
        };
        let (keys, buttons) = ([WM_KEYDOWN, WM_KEYUP], [WM_LBUTTONDOWN, WM_LBUTTONUP]);
        wait_until("both are let go", || heard(keys).len() + heard(buttons).len() == 4);
        let left = VK_LEFT.into();
        assert_eq!(heard(keys), [(WM_KEYDOWN, left, 0x014b_0001), (WM_KEYUP, left, 0xc14b_0001)]);
        assert_eq!(heard(buttons), [(WM_LBUTTONDOWN, 1, 0xa_0014), (WM_LBUTTONUP, 0, 0xa_0014)]);
    });
    assert_eq!(desktop_lines(&run), ["key unconfirmed", "key confirmed", "click confirmed"]);
    assert!(run.stderr().contains("only one key"), "{}", run.report());
}
