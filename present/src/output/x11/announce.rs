//! The events that a window manager causes when it restores a window.

use x11rb::connection::Connection;
use x11rb::protocol::xproto::{self, ConfigureNotifyEvent, ConnectionExt, EventMask};
use x11rb::xcb_ffi::XCBConnection;

use super::wait::{Answer, answer, ask_geometry};
use crate::output::shared::Failure;

pub(super) fn as_restored(
    connection: &XCBConnection,
    window: u32,
    give_up: impl Fn() -> bool,
) -> Result<(), Failure> {
    let Answer::Reply(geometry) = ask_geometry(connection, window, &give_up)? else {
        return Ok(());
    };
    // A ConfigureNotify that a client sends gives the position on the root window.
    let asked = connection.translate_coordinates(window, geometry.root, 0, 0)?;
    let Answer::Reply(position) = answer(connection, asked, give_up)? else { return Ok(()) };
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
    connection.send_event(false, window, EventMask::STRUCTURE_NOTIFY, configured)?.ignore_error();
    connection.clear_area(true, window, 0, 0, 0, 0)?.ignore_error();
    Ok(connection.flush()?)
}
