//! What the driver and the command have the manager do in a user's place.
//!
//! An order is a ClientMessage of type `_SOFTSWAP_DESKTOP` to that selection's owner, with a
//! surface's window and the data `[serial, action, a, b, 0]`. The answer is the property
//! `_SOFTSWAP_DONE` on that window: `[serial, 1]`, or `[serial, 0]` unless it was done in full.

use anyhow::Result;
use x11rb::NONE;
use x11rb::protocol::damage::ConnectionExt as _;
use x11rb::protocol::xproto::{
    AtomEnum, ConfigureWindowAux, ConnectionExt, EXPOSE_EVENT, EventMask, ExposeEvent, MapState,
    Window,
};

use super::hints::{self, Size};
use super::state::State;
use crate::desktop::coax::Nudge;

#[derive(Clone, Copy)]
pub enum Order {
    Minimise,
    Hide,
    Restore,
    /// Only asks, and only a window that takes such requests.
    Close,
    /// The size is that of the surface's window, which may lie within the top-level one.
    Resize(Size),
    /// For every window in sight. It gets no answer.
    Nudge(Nudge),
}

impl Order {
    fn read([_, action, a, b, _]: [u32; 5]) -> Option<Self> {
        let side = |length: u32| length.min(u16::MAX.into()) as i32;
        Some(match action {
            1 => Self::Minimise,
            2 => Self::Hide,
            3 => Self::Restore,
            4 => Self::Resize((side(a), side(b))),
            5 => Self::Nudge(Nudge::Expose),
            6 => Self::Nudge(Nudge::Resize),
            7 => Self::Close,
            _ => return None,
        })
    }

    pub fn message_for(nudge: Nudge) -> [u32; 5] {
        [0, if nudge == Nudge::Expose { 5 } else { 6 }, 0, 0, 0]
    }
}

impl State {
    pub fn obey(&mut self, window: Window, data: [u32; 5]) -> Result<()> {
        let is_done = match Order::read(data) {
            Some(Order::Nudge(nudge)) => return self.nudge_all(nudge),
            Some(order) => self.carry_out(order, window).unwrap_or(false),
            None => false,
        };
        // The server takes requests in order, so this follows all that was done.
        self.set(window, self.atoms._SOFTSWAP_DONE, AtomEnum::CARDINAL, &[data[0], is_done.into()])
    }

    fn carry_out(&mut self, order: Order, window: Window) -> Result<bool> {
        let Some(place) = self.holder_of(window)? else { return Ok(false) };
        match order {
            Order::Minimise => self.minimise(place)?,
            Order::Hide => self.hide(place)?,
            Order::Restore => self.restore(place)?,
            Order::Close => return self.ask_to_close(self.clients[place].window),
            Order::Resize(size) => return self.resize(place, window, size),
            Order::Nudge(_) => return Ok(false),
        }
        Ok(true)
    }

    fn ask_to_close(&mut self, window: Window) -> Result<bool> {
        let listens = self.has_protocol(window, self.atoms.WM_DELETE_WINDOW);
        if listens {
            self.send_protocol(window, self.atoms.WM_DELETE_WINDOW)?;
        }
        Ok(listens)
    }

    /// The client that `window` is, or lies within.
    fn holder_of(&self, mut window: Window) -> Result<Option<usize>> {
        while window != NONE && self.place_of(window).is_none() {
            window = self.x.query_tree(window)?.reply()?.parent;
        }
        Ok(self.place_of(window))
    }

    fn size_of(&self, window: Window) -> Result<Size> {
        let found = self.x.get_geometry(window)?.reply()?;
        Ok((found.width.into(), found.height.into()))
    }

    /// Says whether the hints allowed just that size.
    fn resize(&mut self, place: usize, inner: Window, size: Size) -> Result<bool> {
        let window = self.clients[place].window;
        let (whole, part) = (self.size_of(window)?, self.size_of(inner)?);
        let wanted = (whole.0 + size.0 - part.0, whole.1 + size.1 - part.1);
        let allowed = hints::constrain(&self.size_hints(window), wanted);
        Ok(self.give_size(place, allowed)? && allowed == wanted)
    }

    /// A window that fills the screen has no edge to pull.
    fn give_size(&self, place: usize, (width, height): Size) -> Result<bool> {
        let client = &self.clients[place];
        if client.usual_place.is_none() {
            let size = ConfigureWindowAux::new().width(width as u32).height(height as u32);
            for window in client.cover.into_iter().chain([client.window]) {
                self.x.configure_window(window, &size)?;
            }
        }
        Ok(client.usual_place.is_none())
    }

    fn nudge_all(&mut self, nudge: Nudge) -> Result<()> {
        self.sight.lock().is_nudging = false;
        let (mut drawn_on, mut missed_pings) = (Vec::new(), 0);
        for place in 0..self.clients.len() {
            let client = &mut self.clients[place];
            drawn_on.extend(std::mem::take(&mut client.was_drawn_on).then_some(client.is_dialog));
            missed_pings = missed_pings.max(client.missed_pings);
            if client.is_in_sight() {
                // One window that has just gone is no reason to leave out the others.
                let _ = self.nudge(place, nudge);
            }
        }
        let mut sight = self.sight.lock();
        if !drawn_on.is_empty() {
            sight.drawings += 1;
            sight.only_in_dialogs = drawn_on.iter().all(|is_dialog| *is_dialog);
        }
        sight.missed_pings = missed_pings;
        Ok(())
    }

    fn nudge(&mut self, place: usize, nudge: Nudge) -> Result<()> {
        let client = &mut self.clients[place];
        let window = client.window;
        self.x.damage_subtract(client.damage, NONE, NONE)?;
        if nudge == Nudge::Resize {
            client.has_grown = !client.has_grown;
            let grows = client.has_grown;
            let size = hints::neighbour(&self.size_hints(window), self.size_of(window)?, grows);
            return self.give_size(place, size).map(drop);
        }
        if self.has_protocol(window, self.atoms._NET_WM_PING) {
            self.clients[place].missed_pings += 1;
            self.send_protocol(window, self.atoms._NET_WM_PING)?;
        }
        self.expose(window)
    }

    /// By sending the events: a true exposure would paint the background, which looks like drawing.
    fn expose(&self, top: Window) -> Result<()> {
        let mut left = vec![top];
        while let Some(window) = left.pop() {
            if self.x.get_window_attributes(window)?.reply()?.map_state == MapState::VIEWABLE {
                let (width, height) = self.size_of(window).map(|it| (it.0 as u16, it.1 as u16))?;
                let response_type = EXPOSE_EVENT;
                let news =
                    ExposeEvent { response_type, window, width, height, ..Default::default() };
                self.x.send_event(false, window, EventMask::EXPOSURE, news)?;
                left.extend(self.x.query_tree(window)?.reply()?.children);
            }
        }
        Ok(())
    }
}
