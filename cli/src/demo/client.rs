//! The demo's own process: an ordinary Vulkan application, which `demo` and `doctor` run.

use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{Context, Result};
use ash::vk;
use softswap_settings::settings::Settings;
use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::{KeyEvent, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::{Window, WindowId};

use super::animation::Animation;
use super::gpu::{Gpu, Surface};
use crate::display;

const SIZE: vk::Extent2D = vk::Extent2D { width: 960, height: 540 };

#[derive(Debug, clap::Args)]
pub struct Args {
    #[arg(long)]
    headless: bool,
    /// Exit cleanly after this many frames
    #[arg(long, default_value_t = u64::MAX)]
    exit_after: u64,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let settings = Settings::from_variables(std::env::vars_os())?;
    // The setting picks the first mode; as an override it would defeat the keys.
    // SAFETY: the process has one thread so far.
    unsafe { std::env::set_var("SOFTSWAP_PRESENT_MODE", "default") };
    let outcome = match args.headless {
        true => run_headless(&settings, args.exit_after),
        false => run_in_window(settings, args.exit_after),
    };
    Ok(outcome.map_or_else(
        |error| {
            say!("error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    ))
}

fn run_headless(settings: &Settings, frames: u64) -> Result<()> {
    let mut animation = Animation::new(Gpu::new(Surface::new(None)?)?, SIZE, settings);
    while animation.frames < frames {
        animation.advance()?;
    }
    Ok(())
}

fn run_in_window(settings: Settings, frames: u64) -> Result<()> {
    display::check_window_libraries()?;
    let events = EventLoop::new().context("cannot open the display (try --headless)")?;
    events.set_control_flow(ControlFlow::Poll);
    let mut client = Client { settings, frames, open: None, title: String::new(), outcome: Ok(()) };
    events.run_app(&mut client)?;
    client.outcome
}

struct Client {
    settings: Settings,
    frames: u64,
    open: Option<(Animation, Arc<Window>)>,
    title: String,
    outcome: Result<()>,
}

fn extent(PhysicalSize { width, height }: PhysicalSize<u32>) -> vk::Extent2D {
    vk::Extent2D { width, height }
}

impl Client {
    fn advance(&mut self, events: &ActiveEventLoop) -> Result<()> {
        let Some((animation, window)) = &mut self.open else {
            let attributes = Window::default_attributes()
                .with_title("softswap demo")
                .with_inner_size(PhysicalSize::new(SIZE.width, SIZE.height));
            let window = Arc::new(events.create_window(attributes)?);
            let gpu = Gpu::new(Surface::new(Some(window.clone()))?)?;
            self.open =
                Some((Animation::new(gpu, extent(window.inner_size()), &self.settings), window));
            return Ok(());
        };
        animation.advance()?;
        let title = format!("softswap demo: {}", animation.state());
        if title != self.title {
            window.set_title(&title);
            self.title = title;
        }
        if animation.frames >= self.frames {
            events.exit();
        }
        Ok(())
    }
}

impl ApplicationHandler for Client {
    fn resumed(&mut self, _: &ActiveEventLoop) {}

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        if !events.exiting()
            && let Err(error) = self.advance(events)
        {
            self.outcome = Err(error);
            events.exit();
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some((animation, _)) = &mut self.open else { return };
        match event {
            WindowEvent::CloseRequested => events.exit(),
            WindowEvent::Resized(size) => animation.set_size(extent(size)),
            // winit makes up a second press for a key that is down when the focus arrives.
            WindowEvent::KeyboardInput {
                event: KeyEvent { logical_key, state, .. },
                is_synthetic: false,
                ..
            } if state.is_pressed() => match logical_key.as_ref() {
                Key::Character("1") => animation.set_mode(vk::PresentModeKHR::FIFO),
                Key::Character("2") => animation.set_mode(vk::PresentModeKHR::FIFO_RELAXED),
                Key::Character("3") => animation.set_mode(vk::PresentModeKHR::MAILBOX),
                Key::Character("4") => animation.set_mode(vk::PresentModeKHR::IMMEDIATE),
                Key::Named(NamedKey::ArrowUp) => animation.change_cost(1),
                Key::Named(NamedKey::ArrowDown) => animation.change_cost(-1),
                Key::Named(NamedKey::Escape) | Key::Character("q") => events.exit(),
                _ => {}
            },
            _ => {}
        }
    }

    /// The surface must go while the display's connection is still open.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.open = None;
    }
}
