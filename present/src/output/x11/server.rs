//! Our own two connections to an X server, shared by all of its surfaces.
//!
//! One only listens for what happens to windows, so it is never behind a blit. The other, the
//! [`Line`], carries the blits, and is cut to get threads out of waiting for a stopped server.

use std::collections::HashMap;
use std::mem::ManuallyDrop;
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, Weak};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{
    self, ChangeWindowAttributesAux, ConfigureNotifyEvent, ConnectionExt, DestroyNotifyEvent,
    EventMask, ExposeEvent, PixmapWrapper,
};
use x11rb::x11_utils::TryParse;
use x11rb::xcb_ffi::XCBConnection;

use super::address::Address;
use super::wait::{Answer, after, answer, ask_geometry, shut_down, with_watchdog};
use super::window::Window;
use crate::log;
use crate::output::shared::Failure;

/// While the application has the server grabbed, no other connection is ever answered.
const GRAB_PATIENCE: Duration = Duration::from_secs(3);
const EVENT_PATIENCE: Duration = Duration::from_millis(500);

static SERVERS: Mutex<Vec<Weak<Server>>> = Mutex::new(Vec::new());

pub(super) struct Server {
    identity: u64,
    address: Address,
    listener: Own,
    windows: Mutex<Vec<Weak<Window>>>,
    line: Mutex<Option<Arc<Line>>>,
    /// The last request that a present has waited for, on each connection of the application's.
    followed: Mutex<HashMap<RawFd, u64>>,
}

impl Server {
    /// The server that the application is connected to, if it lets us in.
    pub fn behind(application: &XCBConnection, identity: u64) -> Option<Arc<Self>> {
        let known: Vec<_> = SERVERS.lock().iter().filter_map(Weak::upgrade).collect();
        let usable = |server: &Arc<Self>| {
            server.identity == identity && !server.inherited() && server.take_events()
        };
        if let Some(server) = known.into_iter().find(usable) {
            return Some(server);
        }
        let peer = Address::of_peer(application.as_raw_fd());
        let mut addresses = peer.into_iter().chain(Address::from_environment());
        let server = Arc::new(addresses.find_map(|address| {
            Self::connect(address, application, identity)
                .inspect_err(|error| log!(Debug, "no second connection to the X server: {error}"))
                .ok()
        })?);
        SERVERS.lock().push(Arc::downgrade(&server));
        Some(server)
    }

    fn connect(
        address: Address,
        application: &XCBConnection,
        identity: u64,
    ) -> Result<Self, Failure> {
        let socket = address.connect()?;
        let open = || {
            let listener = Own::new(address.handshake(socket.try_clone()?)?);
            prove_same_server(&listener.connection, application)?;
            Ok::<_, Failure>(listener)
        };
        let listener = with_watchdog(GRAB_PATIENCE, || shut_down(&socket), open)?;
        let (windows, line, followed) = Default::default();
        Ok(Self { identity, address, listener, windows, line, followed })
    }

    /// Whether it belongs to the process that this one was forked from.
    pub fn inherited(&self) -> bool {
        self.listener.inherited()
    }

    /// Keeps `window` up to date for as long as it lives.
    pub fn watch(&self, window: &Arc<Window>) -> Result<(), Failure> {
        let listener = &self.listener.connection;
        let events = EventMask::STRUCTURE_NOTIFY | EventMask::EXPOSURE;
        let selection = ChangeWindowAttributesAux::new().event_mask(events);
        listener.change_window_attributes(window.id, &selection)?.ignore_error();
        let size = || match ask_geometry(listener, window.id, after(GRAB_PATIENCE))? {
            Answer::Reply(geometry) => Ok::<_, Failure>((geometry.width, geometry.height)),
            Answer::Refused | Answer::GivenUp => Err("the window cannot be watched".into()),
        };
        size()?;
        // What has come so far may be about an earlier window with the same number.
        self.take_events();
        let mut windows = self.windows.lock();
        windows.retain(|window| window.strong_count() > 0);
        windows.push(Arc::downgrade(window));
        drop(windows);

        let (width, height) = size()?;
        window.set_first_size(width, height);
        self.take_events();
        Ok(())
    }

    /// Says whether that request is a new one.
    pub fn mark_followed(&self, application: &XCBConnection, request: u64) -> bool {
        self.followed.lock().insert(application.as_raw_fd(), request) != Some(request)
    }

    /// For requests that are small and rare.
    pub fn listener(&self) -> &XCBConnection {
        &self.listener.connection
    }

    /// Waits for the events of all that the server has done so far. False if they did not come.
    pub fn catch_up(&self, window: &Window) -> bool {
        let answer = ask_geometry(self.listener(), window.id, after(EVENT_PATIENCE));
        self.take_events() && !matches!(answer, Ok(Answer::GivenUp))
    }

    /// Whether a line for blits can be had. Waits for the server if there is none yet.
    pub fn has_line(&self) -> bool {
        self.line().is_ok_and(|line| {
            line.own.get().is_some()
                || with_watchdog(GRAB_PATIENCE, || self.cut_line(), || line.connection().is_ok())
        })
    }

    /// Applies the events that have arrived, without waiting. False if the connection is closed.
    pub fn take_events(&self) -> bool {
        let windows = self.windows.lock();
        loop {
            match self.listener.connection.poll_for_raw_event() {
                Ok(Some(event)) => _ = apply(&event, &windows),
                Ok(None) => return true,
                Err(_) => return false,
            }
        }
    }

    /// The line for blits, newly connected if the last was cut. Does not wait.
    pub fn line(&self) -> Result<Arc<Line>, Failure> {
        let mut current = self.line.lock();
        if let Some(line) = current.as_ref().filter(|line| line.usable()) {
            return Ok(line.clone());
        }
        let (socket, address) = (self.address.connect()?, self.address.clone());
        let (cut, own, turn, batched, answered) = Default::default();
        let line = Line { address, socket, cut, own, turn, batched, answered };
        Ok(current.insert(Arc::new(line)).clone())
    }

    /// Ends every wait on the line.
    pub fn cut_line(&self) {
        if let Some(line) = self.line.lock().take().filter(|_| !self.inherited()) {
            line.cut.store(true, Ordering::SeqCst);
            shut_down(&line.socket);
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if !self.inherited() {
            // Nothing may be left on the heap when the driver is unloaded.
            let mut servers = SERVERS.lock();
            servers.retain(|server| server.strong_count() > 0);
            servers.shrink_to_fit();
        }
    }
}

/// Events that clients sent have another first byte, and are passed over with the rest.
fn apply(event: &[u8], windows: &[Weak<Window>]) -> Option<()> {
    let each = |id: u32| windows.iter().filter_map(Weak::upgrade).filter(move |it| it.id == id);
    match *event.first()? {
        xproto::CONFIGURE_NOTIFY_EVENT => {
            let (event, _) = ConfigureNotifyEvent::try_parse(event).ok()?;
            each(event.window).for_each(|window| window.set_size(event.width, event.height));
        }
        xproto::DESTROY_NOTIFY_EVENT => {
            let (event, _) = DestroyNotifyEvent::try_parse(event).ok()?;
            each(event.window).for_each(|window| window.set_destroyed());
        }
        xproto::EXPOSE_EVENT => {
            let (event, _) = ExposeEvent::try_parse(event).ok()?;
            each(event.window).for_each(|window| window.set_exposed());
        }
        _ => {}
    }
    Some(())
}

/// Window numbers repeat from server to server, so this makes a pixmap of a random size through
/// one connection and looks for it through the other.
fn prove_same_server(ours: &XCBConnection, theirs: &XCBConnection) -> Result<(), Failure> {
    let root = ours.setup().roots.first().ok_or("the server has no screen")?.root;
    let size = (fastrand::u16(1..=512), fastrand::u16(1..=512));
    let (pixmap, made) =
        PixmapWrapper::create_pixmap_and_get_cookie(ours, 1, root, size.0, size.1)?;
    made.check()?;
    match ask_geometry(theirs, pixmap.pixmap(), after(GRAB_PATIENCE))? {
        Answer::Reply(seen) if (seen.depth, (seen.width, seen.height)) == (1, size) => Ok(()),
        _ => Err("the address leads to another server".into()),
    }
}

pub(super) struct Line {
    address: Address,
    /// libxcb has a duplicate, so this can be shut down even during the handshake.
    socket: OwnedFd,
    cut: AtomicBool,
    own: OnceLock<Result<Own, String>>,
    turn: Mutex<()>,
    /// How many blits have gone in batches, and how many of those the server has finished.
    batched: AtomicU64,
    answered: AtomicU64,
}

impl Line {
    /// The first call waits for the server.
    pub fn connection(&self) -> Result<&XCBConnection, Failure> {
        let open = || Ok::<_, Failure>(Own::new(self.address.handshake(self.socket.try_clone()?)?));
        match self.own.get_or_init(|| open().map_err(|error| error.to_string())) {
            Ok(own) => Ok(&own.connection),
            Err(error) => Err(error.as_str().into()),
        }
    }

    /// To be held over anything that may wait for a reply.
    pub fn turn(&self) -> MutexGuard<'_, ()> {
        self.turn.lock()
    }

    pub fn try_turn(&self) -> Option<MutexGuard<'_, ()>> {
        self.turn.try_lock()
    }

    /// Numbers a blit that has just been queued.
    pub fn count_batched(&self) -> u64 {
        self.batched.fetch_add(1, Ordering::SeqCst) + 1
    }

    /// Whether the server has finished that blit by `deadline`. One round trip serves a whole batch.
    pub fn finish_batched(&self, number: u64, deadline: Instant) -> Result<bool, Failure> {
        if self.answered.load(Ordering::SeqCst) < number {
            let (connection, last) = (self.connection()?, self.batched.load(Ordering::SeqCst));
            let too_late = || Instant::now() >= deadline;
            if too_late() {
                connection.flush()?;
            } else if let Answer::Reply(_) =
                answer(connection, connection.get_input_focus()?, too_late)?
            {
                self.answered.fetch_max(last, Ordering::SeqCst);
            }
        }
        Ok(self.answered.load(Ordering::SeqCst) >= number)
    }

    pub fn was_cut(&self) -> bool {
        self.cut.load(Ordering::SeqCst)
    }

    pub fn usable(&self) -> bool {
        self.own
            .get()
            .is_none_or(|own| own.as_ref().is_ok_and(|it| it.connection.has_error().is_none()))
    }
}

/// A connection that we opened.
struct Own {
    connection: ManuallyDrop<XCBConnection>,
    process: u32,
}

impl Own {
    fn new(connection: XCBConnection) -> Self {
        Self { connection: ManuallyDrop::new(connection), process: std::process::id() }
    }

    /// A forked child shares the socket with its parent, and must leave it alone.
    fn inherited(&self) -> bool {
        self.process != std::process::id()
    }
}

impl Drop for Own {
    fn drop(&mut self) {
        if !self.inherited() {
            // SAFETY: the field is not used again.
            unsafe { ManuallyDrop::drop(&mut self.connection) };
        }
    }
}
