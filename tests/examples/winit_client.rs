//! A winit and ash client that shows what it is told to, under the validation layer.
//!
//! Each line of standard input is `FORMAT WIDTH HEIGHT clear|pattern`, such as
//! `B8G8R8A8_SRGB 333 77 clear`. The client presents that in a new window and prints its X11 id.

use ash::prelude::VkResult;
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use softswap_tests::{AMBER, FORMATS, Gpu, Instance, Paint, Pixels, Target, vk};
use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowId};

struct WinitWindow(Window);

impl Target for WinitWindow {
    fn create_surface(
        &self,
        Instance { entry, instance, .. }: &Instance,
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) -> VkResult<vk::SurfaceKHR> {
        let display = self.0.display_handle().unwrap().as_raw();
        let window = self.0.window_handle().unwrap().as_raw();
        // SAFETY: a target outlives its surface.
        unsafe { ash_window::create_surface(entry, instance, display, window, allocator) }
    }
}

struct Client;

impl ApplicationHandler for Client {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let gpu = Gpu::new();
        let mut lines = std::io::stdin().lines().map(Result::unwrap).peekable();
        while let Some(line) = lines.next() {
            let [format, width, height, paint] = line.split(' ').collect::<Vec<_>>()[..] else {
                panic!("expected FORMAT WIDTH HEIGHT clear|pattern, not {line:?}");
            };
            let format = FORMATS.into_iter().find(|known| format!("{known:?}") == format).unwrap();
            let pattern = Pixels::pattern(width.parse().unwrap(), height.parse().unwrap());
            let size = PhysicalSize::new(pattern.width, pattern.height);
            let attributes = Window::default_attributes().with_inner_size(size);
            let window = WinitWindow(event_loop.create_window(attributes).unwrap());
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().image_format(format));
            chain.show(if paint == "clear" { Paint::Clear(AMBER) } else { (&pattern).into() });
            println!("{}", u64::from(window.0.id()));
            // The window stays until the next line, or the end of the input.
            lines.peek();
        }
        event_loop.exit();
    }

    fn window_event(&mut self, _: &ActiveEventLoop, _: WindowId, _: WindowEvent) {}
}

fn main() {
    let event_loop = EventLoop::new().expect("a display server");
    event_loop.run_app(&mut Client).expect("the event loop");
}
