//! Keys and clicks, through XTEST, since toolkits pass over the events that a client sends.

use std::time::Duration;

use ash::vk;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{self, ConnectionExt, InputFocus};
use x11rb::protocol::xtest;
use x11rb::xcb_ffi::XCBConnection;

use super::wait::{after, reply};
use crate::events::Keystroke;
use crate::output::Input;
use crate::output::shared::Failure;

const PATIENCE: Duration = Duration::from_secs(1);
const SHIFT: u32 = 0xffe1;

struct Hand<'a, F> {
    connection: &'a XCBConnection,
    too_late: F,
    root: u32,
}

/// Nothing goes down unless it will reach this window: the display may be somebody's desktop.
pub(super) fn fake(
    connection: &XCBConnection,
    window: u32,
    input: Input,
    down: bool,
) -> Result<(), Failure> {
    let too_late = after(PATIENCE);
    let root = reply(connection, connection.get_geometry(window)?, &too_late)?.root;
    let hand = Hand { connection, too_late, root };
    match input {
        Input::Keys(keys) if down => {
            let keycodes = hand.keycodes(keys)?;
            hand.focus(window)?;
            keycodes
                .into_iter()
                .try_for_each(|key| hand.send(xproto::KEY_PRESS_EVENT, key, 0, 0))?;
        }
        Input::Keys(keys) => (hand.keycodes(keys)?.into_iter().rev())
            .try_for_each(|key| hand.send(xproto::KEY_RELEASE_EVENT, key, 0, 0))?,
        Input::Button(place) if down => {
            hand.point(window, place)?;
            hand.send(xproto::BUTTON_PRESS_EVENT, 1, 0, 0)?;
        }
        Input::Button(_) => hand.send(xproto::BUTTON_RELEASE_EVENT, 1, 0, 0)?,
    }
    reply(connection, connection.get_input_focus()?, &hand.too_late).map(drop)
}

impl<F: Fn() -> bool> Hand<'_, F> {
    fn send(&self, kind: u8, detail: u8, x: i16, y: i16) -> Result<(), Failure> {
        xtest::fake_input(self.connection, kind, detail, x11rb::CURRENT_TIME, self.root, x, y, 0)?
            .ignore_error();
        Ok(())
    }

    /// The ancestor that is a child of the root.
    fn outermost(&self, mut window: u32) -> Result<u32, Failure> {
        loop {
            match reply(self.connection, self.connection.query_tree(window)?, &self.too_late)?
                .parent
            {
                parent if parent == self.root || parent == x11rb::NONE => return Ok(window),
                parent => window = parent,
            }
        }
    }

    fn focus(&self, window: u32) -> Result<(), Failure> {
        let has_focus = || {
            let focus =
                reply(self.connection, self.connection.get_input_focus()?, &self.too_late)?.focus;
            let is_window = focus > u32::from(InputFocus::POINTER_ROOT);
            Ok::<_, Failure>(is_window && self.outermost(focus)? == self.outermost(window)?)
        };
        if !has_focus()? {
            self.connection
                .set_input_focus(InputFocus::POINTER_ROOT, window, x11rb::CURRENT_TIME)?
                .ignore_error();
        }
        if has_focus()? { Ok(()) } else { Err("the window does not take the focus".into()) }
    }

    fn point(&self, window: u32, place: vk::Offset2D) -> Result<(), Failure> {
        let asked = self.connection.translate_coordinates(
            window,
            self.root,
            place.x.try_into()?,
            place.y.try_into()?,
        )?;
        let on_root = reply(self.connection, asked, &self.too_late)?;
        if on_root.child != self.outermost(window)? {
            return Err("that place is outside the window, or covered".into());
        }
        self.send(xproto::MOTION_NOTIFY_EVENT, 0, on_root.dst_x, on_root.dst_y)
    }

    /// With Shift before a key whose symbol needs it.
    fn keycodes(&self, keys: Keystroke) -> Result<Vec<u8>, Failure> {
        let (first, last) =
            (self.connection.setup().min_keycode, self.connection.setup().max_keycode);
        let asked = self.connection.get_keyboard_mapping(first, last - first + 1)?;
        let mapping = reply(self.connection, asked, &self.too_late)?;
        let find = |keysym: u32, level: usize| {
            let each_key = mapping.keysyms.chunks(mapping.keysyms_per_keycode.max(1).into());
            (first..=last)
                .zip(each_key)
                .find(|(_, symbols)| symbols.get(level) == Some(&keysym))
                .map(|key| key.0)
        };
        let mut keycodes = Vec::new();
        for keysym in keys.keysyms() {
            match (find(keysym, 0), find(SHIFT, 0).zip(find(keysym, 1))) {
                (Some(plain), _) => keycodes.push(plain),
                (None, Some((shift, shifted))) => keycodes.extend([shift, shifted]),
                (None, None) => return Err("the keyboard has no such key".into()),
            }
        }
        Ok(keycodes)
    }
}
