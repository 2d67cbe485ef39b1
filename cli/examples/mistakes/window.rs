//! An X11 window that knows its size.

use std::time::Instant;

use anyhow::{Context, Result};
use ash::vk;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{ConnectionExt, CreateWindowAux, EventMask, WindowClass};
use x11rb::xcb_ffi::XCBConnection;

pub const FIRST_SIZE: vk::Extent2D = vk::Extent2D { width: 160, height: 120 };

pub struct Window {
    pub connection: XCBConnection,
    pub id: u32,
    pub size: vk::Extent2D,
    /// When the size last changed, until the swapchain follows.
    pub resized_at: Option<Instant>,
}

impl Window {
    pub fn open() -> Result<Self> {
        let (connection, screen) = XCBConnection::connect(None).context("no X display")?;
        let (id, root) = (connection.generate_id()?, connection.setup().roots[screen].root);
        let (width, height) = (FIRST_SIZE.width as u16, FIRST_SIZE.height as u16);
        let events = CreateWindowAux::new().event_mask(EventMask::STRUCTURE_NOTIFY);
        let class = WindowClass::INPUT_OUTPUT;
        connection
            .create_window(0, id, root, 0, 0, width, height, 0, class, 0, &events)?
            .check()?;
        connection.map_window(id)?.check()?;
        Ok(Self { connection, id, size: FIRST_SIZE, resized_at: None })
    }

    pub fn handle_events(&mut self) {
        while let Ok(Some(event)) = self.connection.poll_for_event() {
            if let Event::ConfigureNotify(news) = event {
                let size = vk::Extent2D { width: news.width.into(), height: news.height.into() };
                if std::mem::replace(&mut self.size, size) != size {
                    self.resized_at = Some(Instant::now());
                }
            }
        }
    }
}
