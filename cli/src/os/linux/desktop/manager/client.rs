//! One top-level window, and its moves between ICCCM's states.

use anyhow::Result;
use x11rb::connection::Connection;
use x11rb::properties::{WmHints, WmHintsState, WmSizeHints};
use x11rb::protocol::damage::{ConnectionExt as _, Damage, ReportLevel};
use x11rb::protocol::xproto::{
    Atom, AtomEnum, CONFIGURE_NOTIFY_EVENT, ChangeWindowAttributesAux, ClientMessageEvent,
    ConfigureNotifyEvent, ConfigureWindowAux, ConnectionExt, CreateWindowAux, EventMask,
    InputFocus, StackMode, Window,
};
use x11rb::{CURRENT_TIME, NONE};

use super::state::State;
use crate::os::desktop::SCREEN;

/// The values of WM_STATE.
const WITHDRAWN: u32 = 0;
const NORMAL: u32 = 1;
pub const ICONIC: u32 = 3;

#[derive(Default)]
pub struct Client {
    pub window: Window,
    pub is_dialog: bool,
    pub is_iconic: bool,
    /// The window of ours that hides it.
    pub cover: Option<Window>,
    /// Unmappings of ours that have yet to be reported. Any other is the client's withdrawal.
    pub own_unmaps: u32,
    /// The members of _NET_WM_STATE that it has asked for.
    pub states: Vec<Atom>,
    /// Where it was before it filled the screen.
    pub usual_place: Option<ConfigureWindowAux>,
    pub damage: Damage,
    /// Since the last exposure.
    pub was_drawn_on: bool,
    pub missed_pings: u32,
    /// Whether the last nudge made it larger.
    pub has_grown: bool,
}

impl Client {
    pub fn is_in_sight(&self) -> bool {
        !self.is_iconic && self.cover.is_none()
    }
}

impl State {
    pub fn manage(&mut self, window: Window) -> Result<()> {
        let atoms = self.atoms;
        let mut states = self.atom_list(window, atoms._NET_WM_STATE)?;
        states.retain(|state| self.is_clients_choice(*state));
        // Some toolkits give their hints only once the window is up.
        let heard = ChangeWindowAttributesAux::new().event_mask(EventMask::PROPERTY_CHANGE);
        self.x.change_window_attributes(window, &heard)?;
        let properties = self.x.list_properties(window)?.reply()?.atoms;
        properties.iter().for_each(|name| self.notice_property(*name));
        let types = self.atom_list(window, atoms._NET_WM_WINDOW_TYPE)?;
        let is_dialog = types.contains(&atoms._NET_WM_WINDOW_TYPE_DIALOG)
            || properties.contains(&AtomEnum::WM_TRANSIENT_FOR.into());
        let starts_iconic =
            matches!(self.wm_hints(window).initial_state, Some(WmHintsState::Iconic));

        let (damage, place) = (self.x.generate_id()?, self.clients.len());
        self.x.damage_create(damage, window, ReportLevel::NON_EMPTY)?;
        self.clients.push(Client {
            window,
            is_dialog,
            is_iconic: true,
            states,
            damage,
            ..Client::default()
        });
        self.list_clients()?;
        self.set(window, atoms._NET_FRAME_EXTENTS, AtomEnum::CARDINAL, &[0; 4])?;
        self.set(window, atoms._NET_WM_DESKTOP, AtomEnum::CARDINAL, &[0])?;
        self.fit_to_states(place)?;
        self.tell_geometry(window)?;
        if starts_iconic { self.publish(place) } else { self.restore(place) }
    }

    pub fn notice_property(&self, name: Atom) {
        let hints = [AtomEnum::WM_HINTS, AtomEnum::WM_NORMAL_HINTS].map(Atom::from);
        let mut sight = self.sight.lock();
        sight.has_toolkit |= hints.contains(&name) || name == self.atoms.WM_PROTOCOLS;
        sight.has_hints |= hints.contains(&name) || name == self.atoms._NET_WM_PID;
    }

    /// For a window that its client has withdrawn or destroyed.
    pub fn release(&mut self, place: usize) -> Result<()> {
        let Client { window, cover, damage, .. } = self.clients.remove(place);
        cover.map(|cover| self.x.destroy_window(cover)).transpose()?;
        self.x.damage_destroy(damage)?;
        self.x.delete_property(window, self.atoms._NET_WM_STATE)?;
        self.set(window, self.atoms.WM_STATE, self.atoms.WM_STATE, &[WITHDRAWN, NONE])?;
        self.list_clients()?;
        self.take_focus_from(window)
    }

    pub fn minimise(&mut self, place: usize) -> Result<()> {
        let client = &mut self.clients[place];
        let window = client.window;
        if !std::mem::replace(&mut client.is_iconic, true) {
            client.own_unmaps += 1;
            self.take_focus_from(window)?;
            // Toolkits read the state when they hear of the unmapping.
            self.publish(place)?;
            self.x.unmap_window(window)?;
        }
        Ok(())
    }

    /// Puts another window in front of it, which takes the focus.
    pub fn hide(&mut self, place: usize) -> Result<()> {
        let window = self.clients[place].window;
        if self.clients[place].cover.is_none() {
            let found = self.x.get_geometry(window)?.reply()?;
            let whole = |side: u16| side.saturating_add(found.border_width.saturating_mul(2));
            let (size, black) = ((whole(found.width), whole(found.height)), CreateWindowAux::new());
            let cover =
                self.show_own_window((found.x, found.y), size, black.background_pixel(0))?;
            self.clients[place].cover = Some(cover);
        }
        self.take_focus_from(window)
    }

    /// Brings it into sight, in front and with the focus. The server then exposes it.
    pub fn restore(&mut self, place: usize) -> Result<()> {
        let client = &mut self.clients[place];
        let window = client.window;
        client.is_iconic = false;
        client.cover.take().map(|cover| self.x.destroy_window(cover)).transpose()?;
        self.publish(place)?;
        self.x.configure_window(window, &ConfigureWindowAux::new().stack_mode(StackMode::ABOVE))?;
        self.x.map_window(window)?;
        self.focus(Some(window))
    }

    fn take_focus_from(&mut self, window: Window) -> Result<()> {
        if self.focused != Some(window) {
            return Ok(());
        }
        let heir = self.clients.iter().rfind(|client| client.is_in_sight());
        self.focus(heir.map(|client| client.window))
    }

    /// In whichever of ICCCM's four ways the window takes input.
    fn focus(&mut self, window: Option<Window>) -> Result<()> {
        let target = window.unwrap_or(self.own_window);
        let takes_input = self.wm_hints(target).input != Some(false);
        let is_told = self.has_protocol(target, self.atoms.WM_TAKE_FOCUS);
        if !takes_input && !is_told {
            return Ok(());
        }
        if takes_input {
            self.x.set_input_focus(InputFocus::POINTER_ROOT, target, CURRENT_TIME)?;
        }
        if is_told {
            self.send_protocol(target, self.atoms.WM_TAKE_FOCUS)?;
        }
        let before = std::mem::replace(&mut self.focused, window);
        let active = [window.unwrap_or(NONE)];
        self.set(self.root, self.atoms._NET_ACTIVE_WINDOW, AtomEnum::WINDOW, &active)?;
        let changed = [before, window].into_iter().flatten().filter_map(|it| self.place_of(it));
        changed.into_iter().try_for_each(|place| self.publish(place))
    }

    pub fn has_protocol(&self, window: Window, protocol: Atom) -> bool {
        self.atom_list(window, self.atoms.WM_PROTOCOLS).is_ok_and(|all| all.contains(&protocol))
    }

    pub fn send_protocol(&mut self, window: Window, protocol: Atom) -> Result<()> {
        let data = [protocol, self.now()?, window, 0, 0];
        let message = ClientMessageEvent::new(32, window, self.atoms.WM_PROTOCOLS, data);
        self.x.send_event(false, window, EventMask::NO_EVENT, message)?;
        Ok(())
    }

    /// The other states are the manager's to set.
    pub fn is_clients_choice(&self, state: Atom) -> bool {
        ![NONE, self.atoms._NET_WM_STATE_HIDDEN, self.atoms._NET_WM_STATE_FOCUSED].contains(&state)
    }

    /// Writes its state where toolkits read it.
    pub fn publish(&self, place: usize) -> Result<()> {
        let (Client { window, is_iconic, states, .. }, atoms) = (&self.clients[place], &self.atoms);
        let mut states = states.clone();
        states.extend(is_iconic.then_some(atoms._NET_WM_STATE_HIDDEN));
        states.extend((self.focused == Some(*window)).then_some(atoms._NET_WM_STATE_FOCUSED));
        let state = if *is_iconic { ICONIC } else { NORMAL };
        self.set(*window, atoms.WM_STATE, atoms.WM_STATE, &[state, NONE])?;
        self.set(*window, atoms._NET_WM_STATE, AtomEnum::ATOM, &states)
    }

    /// Makes it fill the screen, or go back, as its states say.
    pub fn fit_to_states(&mut self, place: usize) -> Result<()> {
        let (client, atoms) = (&mut self.clients[place], &self.atoms);
        let has = |state| client.states.contains(&state);
        let fills = has(atoms._NET_WM_STATE_FULLSCREEN)
            || (has(atoms._NET_WM_STATE_MAXIMIZED_HORZ) && has(atoms._NET_WM_STATE_MAXIMIZED_VERT));
        let area = |left: i16, top: i16, (width, height): (u16, u16)| {
            let corner = ConfigureWindowAux::new().x(i32::from(left)).y(i32::from(top));
            corner.width(u32::from(width)).height(u32::from(height))
        };
        let wanted = match (fills, client.usual_place) {
            (true, None) => {
                let found = self.x.get_geometry(client.window)?.reply()?;
                client.usual_place = Some(area(found.x, found.y, (found.width, found.height)));
                area(0, 0, SCREEN)
            }
            (false, Some(usual)) => {
                client.usual_place = None;
                usual
            }
            _ => return Ok(()),
        };
        self.x.configure_window(client.window, &wanted)?;
        Ok(())
    }

    /// The answer that a client waits for, even if its request changed nothing (ICCCM 4.1.5).
    pub fn tell_geometry(&self, window: Window) -> Result<()> {
        let found = self.x.get_geometry(window)?.reply()?;
        let news = ConfigureNotifyEvent {
            response_type: CONFIGURE_NOTIFY_EVENT,
            event: window,
            window,
            x: found.x,
            y: found.y,
            width: found.width,
            height: found.height,
            border_width: found.border_width,
            ..ConfigureNotifyEvent::default()
        };
        self.x.send_event(false, window, EventMask::STRUCTURE_NOTIFY, news)?;
        Ok(())
    }

    pub fn size_hints(&self, window: Window) -> WmSizeHints {
        let read = || WmSizeHints::get_normal_hints(&*self.x, window).ok()?.reply().ok()?;
        read().unwrap_or_default()
    }

    fn wm_hints(&self, window: Window) -> WmHints {
        let read = || WmHints::get(&*self.x, window).ok()?.reply().ok()?;
        read().unwrap_or_default()
    }

    fn list_clients(&self) -> Result<()> {
        let windows: Vec<Window> = self.clients.iter().map(|client| client.window).collect();
        self.set(self.root, self.atoms._NET_CLIENT_LIST, AtomEnum::WINDOW, &windows)
    }
}
