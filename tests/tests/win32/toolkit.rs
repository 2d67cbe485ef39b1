//! A winit and ash client that draws when it is asked to, on its window's own thread.

use std::time::{Duration, Instant};

use raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use softswap_tests::*;
use winit::dpi::PhysicalSize;
use winit::event::{Event as Heard, WindowEvent};
use winit::event_loop::EventLoop;
use winit::platform::pump_events::EventLoopExtPumpEvents;
use winit::platform::windows::EventLoopBuilderExtWindows;
use winit::window::Window;

use crate::desktop_lines;

/// Draws until it has shown a frame at the last of `sizes`, which are those that winit must report.
#[expect(
    deprecated,
    reason = "the closure can borrow a swapchain, which a handler's fields could not"
)]
fn follow(sizes: &[(u32, u32)]) {
    let mut events = EventLoop::builder().with_any_thread(true).build().unwrap();
    let attributes = Window::default_attributes().with_inner_size(PhysicalSize::new(200, 100));
    let window = events.create_window(attributes).unwrap();
    events.pump_events(Some(Duration::ZERO), |_, _| {});
    let gpu = Gpu::new();
    let (display, native) = (window.display_handle().unwrap(), window.window_handle().unwrap());
    let handle = unsafe {
        ash_window::create_surface(
            &gpu.entry,
            &gpu.instance,
            display.as_raw(),
            native.as_raw(),
            None,
        )
    };
    let surface = Surface { instance: &gpu, handle: handle.unwrap() };
    let (mut chain, mut heard, mut shown) = (None::<Swapchain<'_>>, vec![(200, 100)], None);
    let began = Instant::now();
    while heard != sizes || shown != sizes.last().copied() {
        assert!(began.elapsed() < 2 * PATIENCE, "heard {heard:?}, and showed {shown:?}");
        window.request_redraw();
        events.pump_events(Some(Duration::from_millis(5)), |event, _| match event {
            Heard::WindowEvent { event: WindowEvent::Resized(size), .. } => {
                heard.push(size.into());
                heard.dedup();
                shown = None;
            }
            Heard::WindowEvent { event: WindowEvent::RedrawRequested, .. } => {
                let vk::Extent2D { width, height } = surface.info().image_extent;
                if height == 0 {
                    return;
                }
                let current = chain.get_or_insert_with(|| gpu.swapchain(&surface.info()));
                match current.frame(&Pixels::pattern(current.extent.width, current.extent.height)) {
                    vk::Result::SUCCESS => shown = Some((width, height)),
                    _ => chain = None,
                }
            }
            _ => {}
        });
    }
    // On the virtual clock the last frame is shown only now.
    drop(chain);
    let (width, height) = shown.unwrap();
    let hwnd = u64::from(window.id()) as vk::HWND;
    eventually(|| win32::read_pixels(hwnd).compare(&Pixels::pattern(width, height), 0));
}

#[test]
fn the_toolkit_hears_of_a_resize_on_either_clock_and_its_window_gets_the_new_picture() {
    for clock in ["real", "virtual"] {
        let case = Case::new().set("clock", clock).set("events", "resize=333x177@3");
        let run = case.run(|_| follow(&[(200, 100), (333, 177)]));
        assert_eq!(desktop_lines(&run), ["resize confirmed"]);
        assert_eq!(run.trace().of(Event::Misuse).count(), 0, "{}", run.report());
    }
}

#[test]
fn the_toolkit_hears_of_a_minimise_and_draws_again_after_it() {
    let case = Case::new().set("events", "minimise=300ms@3");
    let run = case.run(|_| follow(&[(200, 100), (0, 0), (200, 100)]));
    assert_eq!(desktop_lines(&run), ["minimise confirmed", "restore confirmed"]);
}
