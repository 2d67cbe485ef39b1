//! The events that a window manager causes when it restores a window.

use x11rb::errors::ReplyError;
use x11rb::protocol::xproto::{self, ConfigureNotifyEvent, ConnectionExt, EventMask};
use x11rb::xcb_ffi::XCBConnection;

pub(super) fn as_restored(connection: &XCBConnection, window: u32) -> Result<(), ReplyError> {
    let geometry = connection.get_geometry(window)?.reply()?;
    // A ConfigureNotify that a client sends gives the position on the root window.
    let position = connection.translate_coordinates(window, geometry.root, 0, 0)?.reply()?;
    let configured = ConfigureNotifyEvent {
        response_type: xproto::CONFIGURE_NOTIFY_EVENT,
        event: window,
        window,
        x: position.dst_x,
        y: position.dst_y,
        width: geometry.width,
        height: geometry.height,
        border_width: geometry.border_width,
        ..Default::default()
    };
    connection.send_event(false, window, EventMask::STRUCTURE_NOTIFY, configured)?.check()?;
    connection.clear_area(true, window, 0, 0, 0, 0)?.check()
}
