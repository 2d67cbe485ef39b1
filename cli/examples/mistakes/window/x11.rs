//! An X11 window that knows its size.

use std::ffi::CStr;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use ash::prelude::VkResult;
use ash::{khr, vk};
use x11rb::connection::Connection;
use x11rb::properties::WmSizeHints;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ClientMessageEvent, ConnectionExt, CreateGCAux, CreateWindowAux, EventMask,
    GcontextWrapper, PropMode, Rectangle, WindowClass,
};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;

use super::FIRST_SIZE;
use crate::{Cause, Options};

pub struct Window {
    connection: XCBConnection,
    id: u32,
    root: u32,
    delete: u32,
    pub size: vk::Extent2D,
    /// When the size last changed, until the swapchain follows.
    pub resized_at: Option<Instant>,
    pub needs_frame: bool,
}

impl Window {
    pub const EXTENSION: &CStr = khr::xcb_surface::NAME;

    pub fn open(options: &Options) -> Result<Self> {
        let (connection, screen) = XCBConnection::connect(None).context("no X display")?;
        let (id, root) = (connection.generate_id()?, connection.setup().roots[screen].root);
        let (width, height) = (FIRST_SIZE.width as u16, FIRST_SIZE.height as u16);
        let heard = EventMask::STRUCTURE_NOTIFY | EventMask::EXPOSURE | EventMask::KEY_PRESS;
        let (events, class) = (CreateWindowAux::new().event_mask(heard), WindowClass::INPUT_OUTPUT);
        connection
            .create_window(0, id, root, 0, 0, width, height, 0, class, 0, &events)?
            .check()?;
        connection.map_window(id)?.check()?;
        while !matches!(connection.wait_for_event()?, Event::MapNotify(_)) {}
        let atom = |name: &[u8]| anyhow::Ok(connection.intern_atom(false, name)?.reply()?.atom);
        let delete = atom(b"WM_DELETE_WINDOW")?;
        // As late as RetroArch gives them.
        let set = |name: &[u8], kind: AtomEnum, values: &[u32]| {
            connection.change_property32(PropMode::REPLACE, id, atom(name)?, kind, values)?;
            anyhow::Ok(())
        };
        if options.toolkit {
            set(b"WM_PROTOCOLS", AtomEnum::ATOM, &[atom(b"_NET_WM_PING")?, delete])?;
            set(b"_NET_WM_PID", AtomEnum::CARDINAL, &[std::process::id()])?;
        } else if options.closable {
            set(b"WM_PROTOCOLS", AtomEnum::ATOM, &[delete])?;
        }
        if options.fixed_size {
            let size = Some((width.into(), height.into()));
            WmSizeHints { min_size: size, max_size: size, ..WmSizeHints::new() }
                .set_normal_hints(&connection, id)?;
        }
        connection.sync()?;
        Ok(Self {
            connection,
            id,
            root,
            delete,
            size: FIRST_SIZE,
            resized_at: None,
            needs_frame: true,
        })
    }

    /// # Safety
    /// The instance must have [`Self::EXTENSION`], and the window must outlive the surface.
    pub unsafe fn create_surface(
        &self,
        entry: &ash::Entry,
        instance: &ash::Instance,
    ) -> VkResult<vk::SurfaceKHR> {
        let info = vk::XcbSurfaceCreateInfoKHR::default()
            .connection(self.connection.get_raw_xcb_connection())
            .window(self.id);
        // SAFETY: the caller's promise.
        unsafe { khr::xcb_surface::Instance::new(entry, instance).create_xcb_surface(&info, None) }
    }

    pub fn handle_events(&mut self, options: &Options) {
        while let Ok(Some(event)) = self.connection.poll_for_event() {
            match event {
                Event::ConfigureNotify(news) => {
                    let size =
                        vk::Extent2D { width: news.width.into(), height: news.height.into() };
                    if std::mem::replace(&mut self.size, size) != size {
                        self.resized_at = Some(Instant::now());
                        self.needs_frame = true;
                    }
                }
                Event::Expose(_) => self.needs_frame |= options.draw_on == Some(Cause::Exposure),
                Event::KeyPress(_) => options.has_had_key.set(true),
                Event::ClientMessage(message) if message.data.as_data32()[0] == self.delete => {
                    options.is_closed.set(true);
                }
                Event::ClientMessage(ping) => {
                    let pong = ClientMessageEvent { window: self.root, ..ping };
                    let to = EventMask::SUBSTRUCTURE_NOTIFY | EventMask::SUBSTRUCTURE_REDIRECT;
                    let _ = self.connection.send_event(false, self.root, to, pong);
                    let _ = self.connection.flush();
                }
                _ => {}
            }
        }
    }

    /// One frame without Vulkan.
    pub fn paint(&mut self, options: &Options) -> Result<()> {
        self.handle_events(options);
        let pen = GcontextWrapper::create_gc(&self.connection, self.id, &CreateGCAux::new())?;
        let square = Rectangle { x: 0, y: 0, width: 50, height: 50 };
        self.connection.poly_fill_rectangle(self.id, pen.gcontext(), &[square])?.check()?;
        std::thread::sleep(Duration::from_millis(16));
        Ok(())
    }
}
