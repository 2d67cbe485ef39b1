//! X11 windows, through xcb or Xlib.

mod address;
mod announce;
mod canvas;
mod desktop;
mod grab;
mod input;
mod output;
mod painter;
mod segments;
mod server;
mod wait;
mod window;

use std::ffi::{c_int, c_ulong, c_void};
use std::sync::{Arc, LazyLock};

use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ImageOrder, Setup, VisualClass, Visualtype};
use x11rb::xcb_ffi::{XCBConnection, load_libxcb};

use super::{Lost, Output, system};
use output::X11Output;

const LIBXCB: &str = "libxcb.so.1";

/// `shm` allows MIT-SHM.
///
/// # Safety
/// `connection` is an `xcb_connection_t` that stays valid while the output's methods are called.
pub unsafe fn open_xcb(
    connection: *mut c_void,
    window: u32,
    shm: bool,
) -> Result<Arc<dyn Output>, Lost> {
    // SAFETY: passed on from the caller.
    let application = unsafe { wrap(connection, false) }?;
    Ok(Arc::new(X11Output::open(application, window, shm)?))
}

/// # Safety
/// `display` is an Xlib `Display` that stays valid while the output's methods are called.
pub unsafe fn open_xlib(
    display: *mut c_void,
    window: c_ulong,
    shm: bool,
) -> Result<Arc<dyn Output>, Lost> {
    // SAFETY: passed on from the caller.
    unsafe { open_xcb(connection_of(display)?, window as u32, shm) }
}

/// Whether windows of this visual can be presented to.
///
/// # Safety
/// `connection` is a valid `xcb_connection_t`.
pub unsafe fn xcb_visual_supported(connection: *mut c_void, visual: u32) -> bool {
    // SAFETY: passed on from the caller.
    unsafe { wrap(connection, false) }.is_ok_and(|it| visual_supported(it.setup(), visual))
}

/// # Safety
/// `display` is a valid Xlib `Display`.
pub unsafe fn xlib_visual_supported(display: *mut c_void, visual: c_ulong) -> bool {
    // SAFETY: passed on from the caller.
    unsafe { connection_of(display).is_ok_and(|it| xcb_visual_supported(it, visual as u32)) }
}

/// This is the only call into Xlib, so its error handlers never run on our account. No XFlush is
/// needed: libxcb has Xlib send its own buffer before any request of ours.
///
/// # Safety
/// `display` is null or a valid Xlib `Display`.
unsafe fn connection_of(display: *mut c_void) -> Result<*mut c_void, Lost> {
    type Get = unsafe extern "C" fn(*mut c_void) -> *mut c_void;
    if display.is_null() {
        return Err(Lost("the Xlib display is null".into()));
    }
    // SAFETY: that is the function's type, and the caller vouches for the display.
    Ok(unsafe { system::function::<Get>("libX11-xcb.so.1", c"XGetXCBConnection")?(display) })
}

/// # Safety
/// `raw` is null or an `xcb_connection_t` that is valid whenever the result is used.
unsafe fn wrap(raw: *mut c_void, owned: bool) -> Result<XCBConnection, Lost> {
    type HasError = unsafe extern "C" fn(*mut c_void) -> c_int;
    // SAFETY: that is the function's type.
    let has_error = unsafe { system::function::<HasError>(LIBXCB, c"xcb_connection_has_error") }?;
    load_libxcb().map_err(|error| Lost(error.to_string()))?;
    // SAFETY: the caller vouches for the connection. One that has failed has no setup to read.
    if raw.is_null() || unsafe { has_error(raw) } != 0 {
        return Err(connection_closed());
    }
    // SAFETY: as above. An owned connection is handed over only once its setup has been read.
    let read = |owned| unsafe { XCBConnection::from_raw_xcb_connection(raw, owned) };
    let connection = if owned { read(false).and_then(|_| read(true)) } else { read(false) };
    connection.map_err(|error| Lost(format!("the X server's setup is unreadable: {error}")))
}

/// Sends what libxcb has buffered, and what Xlib has. Taking the socket makes Xlib give up its
/// buffer, which `xcb_flush` does not, and costs the server nothing when there is none. Returns the
/// number of the last request.
fn flush_all(connection: &XCBConnection) -> u64 {
    type GiveBack = extern "C" fn(*mut c_void);
    type Take = unsafe extern "C" fn(*mut c_void, GiveBack, *mut c_void, c_int, *mut u64) -> c_int;
    extern "C" fn nothing_was_written(_: *mut c_void) {}
    static TAKE: LazyLock<Result<Take, Lost>> = LazyLock::new(|| {
        // SAFETY: that is the function's type.
        unsafe { system::function(LIBXCB, c"xcb_take_socket") }
    });
    let mut last = 0;
    // Taking it lets go of libxcb's lock while it writes, and Xlib must not come in between.
    let _ = connection.flush();
    if let Ok(take) = &*TAKE {
        let raw = connection.get_raw_xcb_connection();
        // SAFETY: the connection is valid, and the callback stays so: we are never unloaded.
        unsafe { take(raw, nothing_was_written, std::ptr::null_mut(), 0, &mut last) };
    }
    last
}

fn connection_closed() -> Lost {
    Lost("the connection to the X server is closed".into())
}

/// Whether the visual's pixels are `0xAARRGGBB` in our byte order.
fn visual_supported(setup: &Setup, id: u32) -> bool {
    let little = cfg!(target_endian = "little");
    let order = if little { ImageOrder::LSB_FIRST } else { ImageOrder::MSB_FIRST };
    let is_padded = |depth: u8| {
        setup.pixmap_formats.iter().any(|it| it.depth == depth && it.bits_per_pixel == 32)
    };
    let is_rgb = |visual: &Visualtype| {
        matches!(visual.class, VisualClass::TRUE_COLOR | VisualClass::DIRECT_COLOR)
            && (visual.red_mask, visual.green_mask, visual.blue_mask) == (0xFF_0000, 0xFF00, 0xFF)
    };
    setup.image_byte_order == order
        && (setup.roots.iter().flat_map(|screen| &screen.allowed_depths))
            .filter(|group| matches!(group.depth, 24 | 32) && is_padded(group.depth))
            .flat_map(|group| &group.visuals)
            .any(|visual| visual.visual_id == id && is_rgb(visual))
}
