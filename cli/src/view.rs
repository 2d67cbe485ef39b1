//! `--view`: a window for each surface that has none of its own.

use std::collections::HashMap;
use std::io::{self, BufReader};
use std::net::Shutdown;
use std::num::NonZeroU32;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use ash::vk;
use parking_lot::Mutex;
use softswap_present::output::ViewFrame;
use softswap_present::pixels::{Alpha, Picture, Placement, Source};
use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop, EventLoopProxy};
use winit::window::{Window, WindowId};

use crate::display;
use crate::os::displays::{LocalListener, LocalStream, event_loop};

/// One surface's connection.
struct Feed {
    number: usize,
    title: String,
    socket: LocalStream,
    /// The newest picture, and whether its window has yet to hear of it.
    newest: Mutex<(ViewFrame, bool)>,
}

enum Notice {
    Picture(Arc<Feed>),
    Ended(usize),
}

/// Serves `socket` on threads of its own until the process ends.
pub fn start(socket: &Path) -> Result<()> {
    display::check_window_libraries()?;
    let listener =
        LocalListener::bind(socket).with_context(|| format!("cannot create {socket:?}"))?;
    let (ready, opened) = crossbeam_channel::bounded(1);
    std::thread::spawn(move || {
        let events = event_loop();
        let _ = ready.send(events.as_ref().map(EventLoop::create_proxy).map_err(|e| e.to_string()));
        if let Ok(Err(error)) = events.map(|events| events.run_app(&mut Viewer::default())) {
            say!("warning: the view has ended: {error}");
        }
    });
    let proxy = opened.recv()?.map_err(|cause| anyhow!("cannot open the display: {cause}"))?;
    std::thread::spawn(move || {
        for (number, socket) in listener.incoming().map_while(Result::ok).enumerate() {
            let proxy = proxy.clone();
            std::thread::spawn(move || {
                let _ = receive(number, socket, &proxy);
                let _ = proxy.send_event(Notice::Ended(number));
            });
        }
    });
    Ok(())
}

fn receive(number: usize, socket: LocalStream, viewer: &EventLoopProxy<Notice>) -> io::Result<()> {
    let mut input = BufReader::new(socket.try_clone()?);
    let title = ViewFrame::receive_title(&mut input)?;
    let feed = Arc::new(Feed { number, title, socket, newest: Mutex::default() });
    let mut frame = ViewFrame::default();
    loop {
        frame.receive(&mut input)?;
        let told;
        (frame, told) = std::mem::replace(&mut *feed.newest.lock(), (frame, true));
        if !told && viewer.send_event(Notice::Picture(feed.clone())).is_err() {
            return Ok(());
        }
    }
}

#[derive(Default)]
struct Viewer {
    /// By feed; `None` once the user has closed the window.
    panes: HashMap<usize, Option<Pane>>,
}

struct Pane {
    feed: Arc<Feed>,
    surface: softbuffer::Surface<Rc<Window>, Rc<Window>>,
    /// The picture's size when the window was last fitted to it.
    extent: vk::Extent2D,
}

fn soft(error: softbuffer::SoftBufferError) -> anyhow::Error {
    anyhow!("{error}")
}

/// `extent`, scaled to fill `room` in one direction.
fn fit(extent: vk::Extent2D, room: PhysicalSize<u32>) -> vk::Extent2D {
    let ratio = |room, side| f64::from(room) / f64::from(side);
    let scale = ratio(room.width, extent.width).min(ratio(room.height, extent.height));
    let scaled = |side| (f64::from(side) * scale).round().max(1.0) as u32;
    vk::Extent2D { width: scaled(extent.width), height: scaled(extent.height) }
}

/// The picture's own size, unless the monitor is smaller.
fn window_size(extent: vk::Extent2D, events: &ActiveEventLoop) -> PhysicalSize<u32> {
    let monitor = events.available_monitors().next().map(|monitor| monitor.size());
    let too_small =
        |room: &PhysicalSize<u32>| room.width < extent.width || room.height < extent.height;
    let size = monitor
        .filter(|room| room.width > 1 && too_small(room))
        .map_or(extent, |room| fit(extent, room));
    PhysicalSize::new(size.width, size.height)
}

impl Pane {
    fn open(feed: Arc<Feed>, events: &ActiveEventLoop) -> Result<Self> {
        let extent = feed.newest.lock().0.extent;
        let attributes = Window::default_attributes()
            .with_title(format!("softswap: {}", feed.title))
            .with_inner_size(window_size(extent, events));
        let window = Rc::new(events.create_window(attributes)?);
        let context = softbuffer::Context::new(window.clone()).map_err(soft)?;
        let surface = softbuffer::Surface::new(&context, window).map_err(soft)?;
        Ok(Self { feed, surface, extent })
    }

    fn draw(&mut self, events: &ActiveEventLoop) -> Result<()> {
        let window = self.surface.window().clone();
        let (frame, told) = &mut *self.feed.newest.lock();
        *told = false;
        if std::mem::replace(&mut self.extent, frame.extent) != frame.extent {
            let _ = window.request_inner_size(window_size(frame.extent, events));
        }
        let room = window.inner_size();
        let (Some(width), Some(height)) =
            (NonZeroU32::new(room.width), NonZeroU32::new(room.height))
        else {
            return Ok(());
        };
        let source = Source {
            bytes: bytemuck::cast_slice(&frame.pixels),
            row_pitch: frame.extent.width as usize * size_of::<u32>(),
            extent: frame.extent,
            format: vk::Format::B8G8R8A8_UNORM,
            color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR,
        };
        let extent = fit(frame.extent, room);
        let margin = |room: u32, side| (room.saturating_sub(side) / 2) as i32;
        let offset = vk::Offset2D {
            x: margin(room.width, extent.width),
            y: margin(room.height, extent.height),
        };
        let placement = Placement {
            target: vk::Extent2D { width: room.width, height: room.height },
            dst: vk::Rect2D { offset, extent },
            ..Placement::whole(frame.extent, Alpha::Opaque)
        };
        self.surface.resize(width, height).map_err(soft)?;
        let mut buffer = self.surface.buffer_mut().map_err(soft)?;
        Picture { source, placement }.draw(&mut buffer, &[]);
        window.pre_present_notify();
        buffer.present().map_err(soft)
    }
}

impl Drop for Pane {
    /// Tells the driver to stop sending; the application carries on.
    fn drop(&mut self) {
        let _ = self.feed.socket.shutdown(Shutdown::Both);
    }
}

impl ApplicationHandler<Notice> for Viewer {
    fn resumed(&mut self, _: &ActiveEventLoop) {}

    fn user_event(&mut self, events: &ActiveEventLoop, notice: Notice) {
        match notice {
            Notice::Ended(number) => drop(self.panes.remove(&number)),
            Notice::Picture(feed) => {
                let pane = self.panes.entry(feed.number).or_insert_with(|| {
                    let opened = Pane::open(feed, events);
                    opened.inspect_err(|error| say!("warning: no window to view: {error:#}")).ok()
                });
                pane.iter().for_each(|pane| pane.surface.window().request_redraw());
            }
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, id: WindowId, event: WindowEvent) {
        let has_window = |pane: &Pane| pane.surface.window().id() == id;
        let slot = self.panes.values_mut().find(|slot| slot.as_ref().is_some_and(has_window));
        let Some(slot) = slot else { return };
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => *slot = None,
            WindowEvent::RedrawRequested => {
                if let Some(Err(error)) = slot.as_mut().map(|pane| pane.draw(events)) {
                    say!("warning: a view has ended: {error:#}");
                    *slot = None;
                }
            }
            _ => {}
        }
    }
}
