//! Takes the place of softbuffer's dependency `tiny-xlib`.
//!
//! That crate has a constructor which, whenever the driver is loaded, loads Xlib and exchanges the
//! process's X error handler for a moment. softbuffer needs nothing of it but this.

use std::ffi::c_void;

pub struct Display(*mut c_void);

impl Display {
    /// # Safety
    /// `display` is an Xlib `Display` that outlives the result.
    pub unsafe fn from_ptr(display: *mut c_void) -> Self {
        Self(display)
    }

    /// # Panics
    /// If libX11-xcb is not installed: softbuffer takes no other answer.
    pub fn as_raw_xcb_connection(&self) -> *mut c_void {
        type Get = unsafe extern "C" fn(*mut c_void) -> *mut c_void;
        // SAFETY: the library is safe to load, that is the function's type, and the display is
        // valid. The connection belongs to the display, not to the library.
        let connection = unsafe {
            libloading::Library::new("libX11-xcb.so.1")
                .and_then(|library| Ok(library.get::<Get>(b"XGetXCBConnection\0")?(self.0)))
        };
        connection.expect("libX11-xcb is needed to draw to an Xlib window")
    }
}
