//! The manager's thread: what it knows, and its loop.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;
use parking_lot::Mutex;
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::damage::ConnectionExt as _;
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ChangeWindowAttributesAux, ConnectionExt, CreateWindowAux, EventMask, PropMode,
    Timestamp, Window, WindowClass,
};
use x11rb::rust_connection::RustConnection;
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{COPY_DEPTH_FROM_PARENT, COPY_FROM_PARENT, CURRENT_TIME, NONE};

use super::atoms::Atoms;
use super::client::Client;
use crate::desktop::Sight;
use crate::os::desktop::SCREEN;

pub struct State {
    pub x: Arc<RustConnection>,
    pub root: Window,
    pub atoms: Atoms,
    /// Owns the selections, and has the focus while no client has.
    pub own_window: Window,
    /// In the order in which they were mapped.
    pub clients: Vec<Client>,
    pub focused: Option<Window>,
    pub sight: Arc<Mutex<Sight>>,
    /// Events that came while it was waiting for another.
    backlog: VecDeque<Event>,
}

impl State {
    pub fn take_over(
        x: Arc<RustConnection>,
        root: Window,
        sight: Arc<Mutex<Sight>>,
    ) -> Result<Self> {
        let atoms = Atoms::new(&*x)?.reply()?;
        x.damage_query_version(1, 1)?.reply()?;
        let redirected = EventMask::SUBSTRUCTURE_REDIRECT | EventMask::SUBSTRUCTURE_NOTIFY;
        x.change_window_attributes(root, &ChangeWindowAttributesAux::new().event_mask(redirected))?
            .check()?;
        let (clients, backlog) = (Vec::new(), VecDeque::new());
        let mut state =
            Self { x, root, atoms, own_window: NONE, clients, focused: None, sight, backlog };
        let listening = CreateWindowAux::new().event_mask(EventMask::PROPERTY_CHANGE);
        state.own_window = state.show_own_window((-1, -1), (1, 1), listening)?;
        state.announce()?;
        state.x.sync()?;
        Ok(state)
    }

    pub fn show_own_window(
        &self,
        (left, top): (i16, i16),
        (width, height): (u16, u16),
        values: CreateWindowAux,
    ) -> Result<Window> {
        let (window, values) = (self.x.generate_id()?, values.override_redirect(1));
        let (depth, class) = (COPY_DEPTH_FROM_PARENT, WindowClass::INPUT_OUTPUT);
        self.x.create_window(
            depth,
            window,
            self.root,
            left,
            top,
            width,
            height,
            0,
            class,
            COPY_FROM_PARENT,
            &values,
        )?;
        self.x.map_window(window)?;
        Ok(window)
    }

    fn announce(&self) -> Result<()> {
        let Self { root, own_window, ref atoms, .. } = *self;
        let (width, height) = (SCREEN.0.into(), SCREEN.1.into());
        for window in [root, own_window] {
            self.set(window, atoms._NET_SUPPORTING_WM_CHECK, AtomEnum::WINDOW, &[own_window])?;
        }
        let (name, text) = (atoms._NET_WM_NAME, atoms.UTF8_STRING);
        self.x.change_property8(PropMode::REPLACE, own_window, name, text, b"softswap")?;
        self.set(root, atoms._NET_SUPPORTED, AtomEnum::ATOM, &atoms.supported())?;
        for (name, numbers) in [
            (atoms._NET_NUMBER_OF_DESKTOPS, &[1][..]),
            (atoms._NET_CURRENT_DESKTOP, &[0]),
            (atoms._NET_DESKTOP_GEOMETRY, &[width, height]),
            (atoms._NET_DESKTOP_VIEWPORT, &[0, 0]),
            (atoms._NET_WORKAREA, &[0, 0, width, height]),
        ] {
            self.set(root, name, AtomEnum::CARDINAL, numbers)?;
        }
        for selection in [atoms.WM_S0, atoms._SOFTSWAP_DESKTOP] {
            self.x.set_selection_owner(own_window, selection, CURRENT_TIME)?;
        }
        Ok(())
    }

    /// Returns when the server has gone.
    pub fn serve(mut self) {
        while let Ok(event) = self.backlog.pop_front().map_or_else(|| self.x.wait_for_event(), Ok) {
            // A client may destroy its window at any moment, which fails whatever we then ask.
            let _ = self.handle(&event);
            let _ = self.x.flush();
        }
    }

    /// The server's time, which only an event can tell.
    pub fn now(&mut self) -> Result<Timestamp> {
        self.set(self.own_window, self.atoms._SOFTSWAP_TIME, AtomEnum::CARDINAL, &[])?;
        self.x.sync()?;
        while let Some(event) = self.x.poll_for_event()? {
            match event {
                Event::PropertyNotify(news) if news.atom == self.atoms._SOFTSWAP_TIME => {
                    return Ok(news.time);
                }
                other => self.backlog.push_back(other),
            }
        }
        Ok(CURRENT_TIME)
    }

    pub fn set(
        &self,
        window: Window,
        name: Atom,
        kind: impl Into<Atom>,
        values: &[u32],
    ) -> Result<()> {
        self.x.change_property32(PropMode::REPLACE, window, name, kind, values)?;
        Ok(())
    }

    pub fn atom_list(&self, window: Window, name: Atom) -> Result<Vec<Atom>> {
        let reply = self.x.get_property(false, window, name, AtomEnum::ATOM, 0, 64)?.reply()?;
        Ok(reply.value32().into_iter().flatten().collect())
    }

    pub fn place_of(&self, window: Window) -> Option<usize> {
        self.clients.iter().position(|client| client.window == window)
    }
}
