//! A private X server and windows on it.

use std::ffi::CString;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicI16, Ordering};

use ash::prelude::VkResult;
use ash::{khr, vk};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{self, ConnectionExt};
use x11rb::rust_connection::RustConnection;
use x11rb::xcb_ffi::XCBConnection;

use crate::{Instance, Pixels, Process, Target, eventually};

/// The library that a window's owner uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Api {
    Xcb,
    Xlib,
}

pub struct Xvfb {
    /// Such as `:1`.
    pub display: String,
    /// Looks at windows from outside, so that looking never flushes the application's connection.
    pub observer: Arc<RustConnection>,
    pub process: Process,
    next_left: AtomicI16,
}

impl Xvfb {
    pub const SCREEN: vk::Extent2D = crate::extent(1280, 1024);

    pub fn start() -> Self {
        Self::start_with(Self::SCREEN, &[])
    }

    pub fn without_shm() -> Self {
        Self::start_with(Self::SCREEN, &["-extension", "MIT-SHM"])
    }

    pub fn start_with(screen: vk::Extent2D, arguments: &[&str]) -> Self {
        let screen = format!("{}x{}x24", screen.width, screen.height);
        let mut command = Command::new("Xvfb");
        command.args(["-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", &screen]);
        // GLX loads a whole OpenGL driver, which is most of the server's start-up time.
        command.args(["-extension", "GLX"]).args(arguments);
        let mut process = Process::spawn(command.stdout(Stdio::piped()).stderr(Stdio::null()));
        let mut number = String::new();
        BufReader::new(process.child.stdout.as_mut().unwrap()).read_line(&mut number).unwrap();
        assert!(!number.is_empty(), "Xvfb did not start: {command:?}");
        let display = format!(":{}", number.trim());
        let observer = Arc::new(RustConnection::connect(Some(&display)).unwrap().0);
        Self { display, observer, process, next_left: AtomicI16::new(0) }
    }

    /// A mapped 24-bit XCB window.
    pub fn window(&self, width: u32, height: u32) -> Window {
        self.window_with(Api::Xcb, 24, width, height)
    }

    /// Each window has a connection of its own, and stands to the right of the one before.
    pub fn window_with(&self, api: Api, depth: u8, width: u32, height: u32) -> Window {
        let name = CString::new(self.display.as_str()).unwrap();
        let (connection, xlib) = match api {
            Api::Xcb => (XCBConnection::connect(Some(&name)).unwrap().0, None),
            Api::Xlib => open_xlib(&name),
        };
        let screen = &connection.setup().roots[0];
        let visuals = screen.allowed_depths.iter().find(|offer| offer.depth == depth).unwrap();
        let visual = visuals.visuals[0].visual_id;
        let [id, colormap] = [(); 2].map(|()| connection.generate_id().unwrap());
        connection
            .create_colormap(xproto::ColormapAlloc::NONE, colormap, screen.root, visual)
            .unwrap();
        let values = xproto::CreateWindowAux::new().colormap(colormap).border_pixel(0);
        let left = self.next_left.fetch_add(width as i16, Ordering::Relaxed);
        let (width, height, class) =
            (width as u16, height as u16, xproto::WindowClass::INPUT_OUTPUT);
        connection
            .create_window(
                depth,
                id,
                screen.root,
                left,
                0,
                width,
                height,
                0,
                class,
                visual,
                &values,
            )
            .unwrap();
        connection.map_window(id).unwrap().check().unwrap();
        Window { id, visual, connection, xlib, observer: self.observer.clone() }
    }

    /// Waits for another program's top-level window.
    pub fn find_window(&self) -> u32 {
        let observer = &self.observer;
        eventually(|| {
            let tree =
                observer.query_tree(observer.setup().roots[0].root).unwrap().reply().unwrap();
            let is_viewable = |&id: &u32| {
                let attributes = observer.get_window_attributes(id).unwrap().reply();
                attributes.is_ok_and(|found| found.map_state == xproto::MapState::VIEWABLE)
            };
            tree.children.into_iter().find(is_viewable).ok_or("no window is mapped".to_owned())
        })
    }

    pub fn pixels(&self, window: u32) -> Pixels {
        read_pixels(&self.observer, window)
    }

    /// Resizes a window from outside, as a window manager does.
    pub fn resize(&self, window: u32, width: u32, height: u32) {
        let size = xproto::ConfigureWindowAux::new().width(width).height(height);
        self.observer.configure_window(window, &size).unwrap().check().unwrap();
    }
}

/// The display is never closed, since Xlib ends the process if its server has gone by then.
fn open_xlib(name: &CString) -> (XCBConnection, Option<usize>) {
    let xlib = Box::leak(Box::new(x11_dl::xlib::Xlib::open().expect("this test needs libx11-6")));
    let bridge = x11_dl::xlib_xcb::Xlib_xcb::open().expect("this test needs libx11-xcb1");
    // SAFETY: the display is checked, and it and its connection stay open for good.
    unsafe {
        (xlib.XInitThreads)();
        let display = (xlib.XOpenDisplay)(name.as_ptr());
        assert!(!display.is_null(), "XOpenDisplay failed");
        let raw = (bridge.XGetXCBConnection)(display);
        (XCBConnection::from_raw_xcb_connection(raw, false).unwrap(), Some(display as usize))
    }
}

fn read_pixels(observer: &RustConnection, window: u32) -> Pixels {
    let size = observer.get_geometry(window).unwrap().reply().unwrap();
    let format = xproto::ImageFormat::Z_PIXMAP;
    let request = observer.get_image(format, window, 0, 0, size.width, size.height, !0);
    let image = request.unwrap().reply().expect("the window is mapped and on the screen");
    let rgba = |&[b, g, r, a]: &[u8; 4]| [r, g, b, if image.depth == 32 { a } else { 255 }];
    let data = image.data.as_chunks().0.iter().map(rgba).collect();
    Pixels { width: size.width.into(), height: size.height.into(), data }
}

pub struct Window {
    pub id: u32,
    pub visual: u32,
    /// The application's connection.
    pub connection: XCBConnection,
    /// The address of the Xlib display that owns the connection.
    pub xlib: Option<usize>,
    observer: Arc<RustConnection>,
}

impl Window {
    pub fn pixels(&self) -> Pixels {
        read_pixels(&self.observer, self.id)
    }

    /// Waits until the window shows this picture.
    #[track_caller]
    pub fn expect(&self, picture: &Pixels, tolerance: u8) {
        eventually(|| self.pixels().compare(picture, tolerance));
    }

    pub fn resize(&self, width: u32, height: u32) {
        let size = xproto::ConfigureWindowAux::new().width(width).height(height);
        self.connection.configure_window(self.id, &size).unwrap().check().unwrap();
    }

    pub fn set_mapped(&self, mapped: bool) {
        let request = if mapped { xproto::map_window } else { xproto::unmap_window };
        request(&self.connection, self.id).unwrap().check().unwrap();
    }

    pub fn destroy(&self) {
        self.connection.destroy_window(self.id).unwrap().check().unwrap();
    }
}

impl Target for Window {
    fn create_surface(
        &self,
        Instance { entry, instance, .. }: &Instance,
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) -> VkResult<vk::SurfaceKHR> {
        if let Some(display) = self.xlib {
            let info = vk::XlibSurfaceCreateInfoKHR::default().dpy(display as _);
            let functions = khr::xlib_surface::Instance::new(entry, instance);
            // SAFETY: the display stays open.
            unsafe { functions.create_xlib_surface(&info.window(self.id.into()), allocator) }
        } else {
            let connection = self.connection.get_raw_xcb_connection();
            let info = vk::XcbSurfaceCreateInfoKHR::default().connection(connection);
            let functions = khr::xcb_surface::Instance::new(entry, instance);
            // SAFETY: a target outlives its surface.
            unsafe { functions.create_xcb_surface(&info.window(self.id), allocator) }
        }
    }
}
