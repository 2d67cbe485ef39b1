//! What clients ask of the manager, and what the server tells it.

use anyhow::Result;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    AtomEnum, ClientMessageEvent, ConfigureRequestEvent, ConfigureWindowAux, ConnectionExt,
    UnmapNotifyEvent,
};

use super::client::ICONIC;
use super::state::State;

/// Set in the type of an event that a client sent.
const SENT: u8 = 0x80;
/// What a _NET_WM_STATE message may ask, besides toggling.
const REMOVE: u32 = 0;
const ADD: u32 = 1;

impl State {
    pub fn handle(&mut self, event: &Event) -> Result<()> {
        match event {
            Event::MapRequest(request) => match self.place_of(request.window) {
                Some(place) => self.restore(place),
                None => self.manage(request.window),
            },
            Event::ConfigureRequest(request) => self.configure(request),
            Event::UnmapNotify(news) => self.handle_unmap(news),
            Event::DestroyNotify(news) => {
                self.place_of(news.window).map_or(Ok(()), |place| self.release(place))
            }
            Event::ClientMessage(message) if message.format == 32 => self.handle_message(message),
            Event::PropertyNotify(news) => {
                self.notice_property(news.atom);
                Ok(())
            }
            Event::DamageNotify(news) => {
                let drawn = self.clients.iter_mut().filter(|client| client.damage == news.damage);
                drawn.for_each(|client| client.was_drawn_on = true);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// A client may give its window any size: the hints bind the user.
    fn configure(&self, request: &ConfigureRequestEvent) -> Result<()> {
        let client = self.place_of(request.window).map(|place| &self.clients[place]);
        let mut wanted = ConfigureWindowAux::from_configure_request(request);
        if client.is_some_and(|client| client.usual_place.is_some()) {
            wanted = wanted.x(None).y(None).width(None).height(None);
        }
        if client.is_some_and(|client| client.cover.is_some()) {
            wanted = wanted.sibling(None).stack_mode(None);
        }
        self.x.configure_window(request.window, &wanted)?;
        self.tell_geometry(request.window)
    }

    fn handle_unmap(&mut self, news: &UnmapNotifyEvent) -> Result<()> {
        let Some(place) = self.place_of(news.window) else { return Ok(()) };
        let client = &mut self.clients[place];
        if client.own_unmaps > 0 && news.response_type & SENT == 0 {
            client.own_unmaps -= 1;
            return Ok(());
        }
        // It may have withdrawn the window before we got round to mapping it.
        if news.response_type & SENT != 0 && !client.is_iconic {
            self.x.unmap_window(news.window)?;
        }
        self.release(place)
    }

    fn handle_message(&mut self, message: &ClientMessageEvent) -> Result<()> {
        let (atoms, kind, data) = (self.atoms, message.type_, message.data.as_data32());
        if kind == atoms._SOFTSWAP_DESKTOP {
            return self.obey(message.window, data);
        }
        if kind == atoms._NET_REQUEST_FRAME_EXTENTS {
            return self.set(message.window, atoms._NET_FRAME_EXTENTS, AtomEnum::CARDINAL, &[0; 4]);
        }
        let is_pong = kind == atoms.WM_PROTOCOLS && data[0] == atoms._NET_WM_PING;
        let Some(place) = self.place_of(if is_pong { data[2] } else { message.window }) else {
            return Ok(());
        };
        if is_pong {
            self.clients[place].missed_pings = 0;
        } else if kind == atoms.WM_CHANGE_STATE && data[0] == ICONIC {
            self.minimise(place)?;
        } else if kind == atoms._NET_ACTIVE_WINDOW && self.clients[place].cover.is_none() {
            self.restore(place)?;
        } else if kind == atoms._NET_WM_STATE {
            self.change_states(place, data[0], [data[1], data[2]])?;
        }
        Ok(())
    }

    fn change_states(&mut self, place: usize, action: u32, states: [u32; 2]) -> Result<()> {
        for state in states {
            let is_its_choice = self.is_clients_choice(state);
            let held = &mut self.clients[place].states;
            let adds = action == ADD || (action != REMOVE && !held.contains(&state));
            held.retain(|other| *other != state);
            held.extend((adds && is_its_choice).then_some(state));
        }
        self.publish(place)?;
        self.fit_to_states(place)
    }
}
