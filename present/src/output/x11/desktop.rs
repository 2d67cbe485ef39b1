//! Asking the window manager of the command's private display to act for a user. No other window
//! manager is asked, so that events leave a real desktop alone.
//!
//! It owns the selection `_SOFTSWAP_DESKTOP`, and takes client messages of that type whose data are
//! a serial number, an action and two arguments. It answers in the window's property
//! `_SOFTSWAP_DONE`: the serial number, and whether it did all that was asked.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use x11rb::protocol::xproto::{AtomEnum, ClientMessageEvent, ConnectionExt, EventMask};
use x11rb::xcb_ffi::XCBConnection;

use super::wait::{after, reply};
use crate::output::shared::Failure;
use crate::output::{Confirmation, Errand};

const PATIENCE: Duration = Duration::from_secs(2);

/// `None` where the display has no such window manager, or this is no errand for it.
pub(super) fn ask(
    connection: &XCBConnection,
    window: u32,
    errand: Errand,
) -> Result<Option<Confirmation>, Failure> {
    static SERIALS: AtomicU32 = AtomicU32::new(1);
    let [action, first, second] = match errand {
        Errand::Minimise => [1, 0, 0],
        Errand::Hide => [2, 0, 0],
        Errand::Restore => [3, 0, 0],
        Errand::Resize(extent) => [4, extent.width, extent.height],
        Errand::Close => [7, 0, 0],
        Errand::Press(_) | Errand::Release(_) => return Ok(None),
    };
    let too_late = after(PATIENCE);
    let atom = |name: &[u8]| {
        Ok::<_, Failure>(reply(connection, connection.intern_atom(false, name)?, &too_late)?.atom)
    };
    let (desktop, done) = (atom(b"_SOFTSWAP_DESKTOP")?, atom(b"_SOFTSWAP_DONE")?);
    let manager = reply(connection, connection.get_selection_owner(desktop)?, &too_late)?.owner;
    if manager == x11rb::NONE {
        return Ok(None);
    }
    // Another process may have asked about this window before.
    let serial = SERIALS.fetch_add(1, Ordering::Relaxed) ^ (std::process::id() << 16);
    let message = ClientMessageEvent::new(32, window, desktop, [serial, action, first, second, 0]);
    connection.send_event(false, manager, EventMask::NO_EVENT, message)?.ignore_error();
    while !too_late() {
        let asked = connection.get_property(false, window, done, AtomEnum::CARDINAL, 0, 2)?;
        let property = reply(connection, asked, &too_late)?;
        match property.value32().map(Vec::from_iter).as_deref() {
            Some(&[answered, 0]) if answered == serial => return Ok(Some(Confirmation::Limited)),
            Some(&[answered, _]) if answered == serial => return Ok(Some(Confirmation::Confirmed)),
            _ => std::thread::sleep(Duration::from_millis(1)),
        }
    }
    Ok(Some(Confirmation::Unconfirmed))
}
