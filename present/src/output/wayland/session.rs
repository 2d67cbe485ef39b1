//! All that lives on the application's Wayland connection, in an event queue of our own.
//!
//! A `wl_display.sync` follows each frame, and its answer says that the compositor keeps up.

use std::ffi::c_void;
use std::io::ErrorKind;
use std::os::fd::RawFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ash::vk;
use wayland_backend::client::{Backend, ObjectId, WaylandError};
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_callback::WlCallback;
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_shm::WlShm;
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::protocol::wl_surface::{REQ_DAMAGE_BUFFER_SINCE, WlSurface};
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};

use super::buffers::{Buffers, Maker};
use crate::output::shared::{Failure, Look};
use crate::output::{Pages, system};
use crate::pixels::Picture;

/// How long the compositor may take over a frame before later ones no longer wait for it.
const PATIENCE: Duration = Duration::from_millis(900);
/// How often a wait looks whether it has been interrupted.
const WAIT_SLICE: Duration = Duration::from_millis(20);

pub(super) struct Session {
    pub shown: Option<Look>,
    surface: Option<WlSurface>,
    socket: RawFd,
    registry: Option<WlRegistry>,
    heard: Heard,
    queue: EventQueue<Heard>,
    connection: Connection,
}

/// What the compositor's events change.
#[derive(Default)]
pub(super) struct Heard {
    shm: Option<WlShm>,
    buffers: Buffers,
    unanswered_pings: u32,
    /// The compositor was waited for in vain, and is not waited for again until it answers.
    is_overdue: bool,
}

impl Session {
    /// # Safety
    /// `display` and its `surface` are valid whenever the session is used or dropped.
    pub unsafe fn start(display: *mut c_void, surface: *mut c_void, socket: RawFd) -> Self {
        // SAFETY: the caller's promise.
        let (backend, surface) = unsafe {
            (
                Backend::from_foreign_display(display.cast()),
                ObjectId::from_ptr(WlSurface::interface(), surface.cast()),
            )
        };
        let connection = Connection::from_backend(backend);
        let mut session = Self {
            shown: None,
            surface: surface.and_then(|id| WlSurface::from_id(&connection, id)).ok(),
            socket,
            registry: None,
            heard: Heard::default(),
            queue: connection.new_event_queue(),
            connection,
        };
        session.send_ping();
        session
    }

    fn send_ping(&mut self) {
        self.connection.display().sync(&self.queue.handle(), ());
        self.heard.unanswered_pings += 1;
    }

    /// Sends what is buffered, and takes in what arrives within `timeout`.
    fn exchange(&mut self, timeout: Duration) -> Result<(), Failure> {
        unless_would_block(self.connection.flush())?;
        if let Some(reading) = self.connection.prepare_read()
            && system::poll([self.socket], timeout)[0].readable
        {
            unless_would_block(reading.read().map(drop))?;
        }
        self.queue.dispatch_pending(&mut self.heard)?;
        self.connection.backend().last_error().map_or(Ok(()), |error| Err(error.into()))
    }

    fn wait_until(
        &mut self,
        interrupted: &AtomicBool,
        is_done: impl Fn(&Heard) -> bool,
    ) -> Result<bool, Failure> {
        let deadline = Instant::now() + PATIENCE;
        while !is_done(&self.heard) {
            self.heard.is_overdue |=
                interrupted.load(Ordering::Relaxed) || Instant::now() >= deadline;
            self.exchange(if self.heard.is_overdue { Duration::ZERO } else { WAIT_SLICE })?;
            if self.heard.is_overdue {
                break;
            }
        }
        Ok(is_done(&self.heard))
    }

    /// False if the compositor has had its time, and has not answered.
    pub fn catch_up(&mut self, interrupted: &AtomicBool) -> Result<bool, Failure> {
        self.wait_until(interrupted, |heard| heard.unanswered_pings == 0)
    }

    /// Whether a commit can follow without waiting.
    pub fn make_ready(&mut self, interrupted: &AtomicBool) -> Result<bool, Failure> {
        // Not before the first frame, since a compositor keeps a registry for good.
        if self.registry.is_none() {
            self.registry = Some(self.connection.display().get_registry(&self.queue.handle(), ()));
            self.send_ping();
        }
        if self.heard.shm.is_none() && !self.catch_up(interrupted)? {
            return Ok(false);
        }
        self.wait_until(interrupted, |heard| heard.buffers.has_room())
    }

    /// Waits for the release of `pages`, unless the compositor has dealt with every frame and kept them.
    pub fn await_pages(&mut self, pages: &Pages, patience: Duration) -> Result<(), Failure> {
        let deadline = Instant::now() + patience;
        let mut left = Duration::ZERO;
        loop {
            self.exchange(left)?;
            left = deadline.saturating_duration_since(Instant::now());
            let may_come = self.heard.unanswered_pings > 0 && !self.heard.is_overdue;
            if !pages.is_lent() || !may_come || left < Duration::from_millis(1) {
                return Ok(());
            }
        }
    }

    pub fn take_back(&mut self, pages: &Arc<Pages>) {
        if let Some(shm) = &self.heard.shm {
            self.heard.buffers.take_back(Maker { shm, queue: &self.queue.handle() }, pages);
        }
    }

    pub fn commit(
        &mut self,
        picture: &Picture<'_>,
        pages: Option<&Arc<Pages>>,
        damage: &[vk::Rect2D],
    ) -> Result<(), Failure> {
        let surface = self.surface.as_ref().ok_or("the surface is not a wl_surface")?;
        let shm = self.heard.shm.as_ref().ok_or("the compositor has no wl_shm")?;
        let maker = Maker { shm, queue: &self.queue.handle() };
        surface.attach(Some(self.heard.buffers.lend(maker, picture, pages)?), 0, 0);
        if surface.version() < REQ_DAMAGE_BUFFER_SINCE {
            surface.damage(0, 0, i32::MAX, i32::MAX);
        } else {
            for area in picture.damaged_areas(damage) {
                let [x, y, width, height] =
                    [area.x, area.y, area.width, area.height].map(u32::cast_signed);
                surface.damage_buffer(x, y, width, height);
            }
        }
        surface.commit();
        self.send_ping();
        Ok(unless_would_block(self.connection.flush())?)
    }

    pub fn end(self) -> Result<(), Failure> {
        let (connection, socket) = (self.connection.clone(), self.socket);
        drop(self);
        if system::hung_up(socket) { Ok(()) } else { Ok(connection.flush()?) }
    }
}

fn unless_would_block(outcome: Result<(), WaylandError>) -> Result<(), WaylandError> {
    match outcome {
        Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock => Ok(()),
        other => other,
    }
}

/// Says what an object's events do to what has been heard.
macro_rules! on_event {
    ($object:ty, |$heard:ident, $proxy:pat_param, $event:pat_param, $queue:pat_param| $body:expr) => {
        impl Dispatch<$object, ()> for Heard {
            fn event(
                $heard: &mut Self,
                $proxy: &$object,
                $event: <$object as Proxy>::Event,
                (): &(),
                _: &Connection,
                $queue: &QueueHandle<Self>,
            ) {
                $body
            }
        }
    };
}

on_event!(WlCallback, |heard, _, _, _| {
    heard.unanswered_pings = heard.unanswered_pings.saturating_sub(1);
    heard.is_overdue = false;
});
on_event!(WlBuffer, |heard, buffer, _, _| {
    heard.buffers.handle_release(buffer);
    heard.is_overdue = false;
});
on_event!(WlRegistry, |heard, registry, event, queue| {
    if let wl_registry::Event::Global { name, interface, .. } = event
        && interface == WlShm::interface().name
    {
        heard.shm = Some(registry.bind(name, 1, queue, ()));
    }
});
delegate_noop!(Heard: ignore WlShm);
delegate_noop!(Heard: WlShmPool);
