//! The window manager of the private Xvfb.
//!
//! It draws no frames and leaves each window where it asks to be. Toolkits get what ICCCM and EWMH
//! promise them, and the driver has it minimise, hide and resize windows as a user would.

mod atoms;
mod client;
mod hints;
mod orders;
mod requests;
mod state;

use std::sync::Arc;
use std::thread::JoinHandle;

use anyhow::Result;
use parking_lot::Mutex;
use softswap_settings::time::Refresh;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{Atom, ClientMessageEvent, ConnectionExt, EventMask, Window};
use x11rb::rust_connection::RustConnection;

use self::orders::Order;
use self::state::State;
use super::screen;
use crate::desktop::Sight;
use crate::desktop::coax::Nudge;

pub struct Manager {
    x: Arc<RustConnection>,
    /// The window and the type of the messages that reach the thread.
    address: (Window, Atom),
    sight: Arc<Mutex<Sight>>,
    thread: Option<JoinHandle<()>>,
}

impl Manager {
    /// Its thread ends with the server, which must be stopped before this is dropped.
    pub fn start(display: &str, refresh: Refresh) -> Result<Self> {
        let (x, screen) = RustConnection::connect(Some(display))?;
        let (root, x) = (x.setup().roots[screen].root, Arc::new(x));
        if let Err(error) = screen::set_rate(&*x, root, refresh) {
            say!("warning: this Xvfb's screen can have no refresh rate: {error}");
        }
        let sight = Arc::<Mutex<Sight>>::default();
        let state = State::take_over(x.clone(), root, sight.clone())?;
        let address = (state.own_window, state.atoms._SOFTSWAP_DESKTOP);
        let thread = std::thread::Builder::new().spawn(move || state.serve())?;
        Ok(Self { x, address, sight, thread: Some(thread) })
    }

    /// It waits for no answer, since the application may have grabbed the server.
    pub fn nudge(&self, nudge: Nudge) {
        // A grabbed server reads nothing, so more of them would fill the socket.
        if std::mem::replace(&mut self.sight.lock().is_nudging, true) {
            return;
        }
        let (window, kind) = self.address;
        let message = ClientMessageEvent::new(32, window, kind, Order::message_for(nudge));
        let _ = self.x.send_event(false, window, EventMask::NO_EVENT, message);
        let _ = self.x.flush();
    }

    pub fn sight(&self) -> Sight {
        *self.sight.lock()
    }

    /// Makes ready for another application.
    pub fn forget(&self) {
        *self.sight.lock() = Sight::default();
    }
}

impl Drop for Manager {
    fn drop(&mut self) {
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
