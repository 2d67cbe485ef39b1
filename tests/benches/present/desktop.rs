//! Windows, and the server's own count of the frames that reach the first of them.

use std::ffi::CString;
use std::time::Duration;

use softswap_tests::{Gpu, Surface, Xvfb, extent, vk};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::damage::{ConnectionExt as _, ReportLevel};
use x11rb::protocol::xproto::{ConnectionExt as _, CreateWindowAux, WindowClass};
use x11rb::xcb_ffi::XCBConnection;

/// Lets the last blit of one turn finish before the next contender's begins.
pub const SETTLE: Duration = Duration::from_millis(30);

/// Counts the frames that reach a window, through XDamage.
pub struct Arrivals {
    height: u16,
}

impl Arrivals {
    pub fn watch(connection: &impl Connection, window: u32) -> Self {
        connection.damage_query_version(1, 1).unwrap().reply().unwrap();
        let damage = connection.generate_id().unwrap();
        connection
            .damage_create(damage, window, ReportLevel::RAW_RECTANGLES)
            .unwrap()
            .check()
            .unwrap();
        Self { height: connection.get_geometry(window).unwrap().reply().unwrap().height }
    }

    /// Since the last call. A frame may come in strips, so only those on the bottom row count.
    pub fn take(&self, connection: &impl Connection) -> usize {
        connection.get_input_focus().unwrap().reply().unwrap();
        let events = std::iter::from_fn(|| connection.poll_for_event().unwrap());
        let is_last_strip = |event: &Event| matches!(event, Event::DamageNotify(it) if it.area.y as u16 + it.area.height == self.height);
        events.filter(is_last_strip).count()
    }

    /// As [`Self::take`], once all that are `due` have come, or no more do.
    pub fn settle(&self, connection: &impl Connection, due: usize) -> usize {
        let mut count = self.take(connection);
        loop {
            std::thread::sleep(SETTLE);
            let late = self.take(connection);
            count += late;
            if late == 0 || count >= due {
                return count;
            }
        }
    }
}

pub struct Desktop {
    pub connection: XCBConnection,
    pub windows: Vec<u32>,
    arrivals: Arrivals,
    /// Its own, since a window that another covers receives nothing.
    _server: Xvfb,
}

impl Desktop {
    pub fn open((width, height): (u32, u32), count: u32) -> Self {
        let server = Xvfb::start_with(extent(width.max(640), height.max(640)), &[]);
        let display = CString::new(server.display.as_str()).unwrap();
        let connection = XCBConnection::connect(Some(&display)).unwrap().0;
        let (root, width, height) = (connection.setup().roots[0].root, width as u16, height as u16);
        let window = |index: u32| {
            let id = connection.generate_id().unwrap();
            let (x, y) = ((index % 10) as i16 * width as i16, (index / 10) as i16 * height as i16);
            let plain = CreateWindowAux::new();
            connection
                .create_window(
                    24,
                    id,
                    root,
                    x,
                    y,
                    width,
                    height,
                    0,
                    WindowClass::INPUT_OUTPUT,
                    0,
                    &plain,
                )
                .unwrap();
            connection.map_window(id).unwrap().check().unwrap();
            id
        };
        let windows: Vec<u32> = (0..count).map(window).collect();
        let arrivals = Arrivals::watch(&connection, windows[0]);
        Self { connection, windows, arrivals, _server: server }
    }

    /// Since the last call.
    pub fn frames_received(&self) -> usize {
        self.arrivals.take(&self.connection)
    }

    pub fn settle(&self, due: usize) -> usize {
        self.arrivals.settle(&self.connection, due)
    }

    pub fn surface<'a>(&self, gpu: &'a Gpu, index: usize) -> Surface<'a> {
        let info = vk::XcbSurfaceCreateInfoKHR::default()
            .connection(self.connection.get_raw_xcb_connection());
        let functions = ash::khr::xcb_surface::Instance::new(&gpu.entry, &gpu.instance);
        // SAFETY: the desktop outlives its surfaces.
        let handle =
            unsafe { functions.create_xcb_surface(&info.window(self.windows[index]), None) };
        Surface { instance: gpu, handle: handle.unwrap() }
    }
}
