//! Wayland surfaces.
//!
//! softbuffer waits without a timeout for the compositor to release a buffer, and nothing can end
//! that wait. A new softbuffer surface has two buffers that need no release, so each is used for
//! two frames. A `wl_display.sync` after each frame bounds what is in flight instead.

use std::ffi::{c_int, c_void};
use std::io::ErrorKind;
use std::os::fd::RawFd;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ash::vk;
use parking_lot::Mutex;
use raw_window_handle::{WaylandDisplayHandle, WaylandWindowHandle};
use wayland_backend::client::{Backend, WaylandError};
use wayland_client::protocol::wl_callback::{self, WlCallback};
use wayland_client::{Connection, Dispatch, EventQueue, QueueHandle};

use super::shared::{self, Context, Failure, Handles, Look, Surface, contain};
use super::{Lost, Output, WindowKey, system};
use crate::log;
use crate::pixels::Picture;

/// How long the compositor may take over a frame before later ones no longer wait for it.
const PATIENCE: Duration = Duration::from_millis(900);
/// Each frame that a stalled compositor has yet to read holds a buffer, so further ones are skipped.
const MOST_UNANSWERED: u32 = 8;
/// How often a wait looks whether it has been interrupted.
const WAIT_SLICE: Duration = Duration::from_millis(20);
/// A pool's size is an `i32`, which softbuffer rounds up to a power of two.
const MAX_PIXELS: u64 = 1 << 28;

/// # Safety
/// `display` is a `wl_display` and `surface` one of its `wl_surface`s. Both stay valid while the
/// output's methods are called.
pub unsafe fn open_wayland(
    display: *mut c_void,
    surface: *mut c_void,
) -> Result<Arc<dyn Output>, Lost> {
    let (Some(display), Some(surface)) = (NonNull::new(display), NonNull::new(surface)) else {
        return Err(Lost("the wl_display or the wl_surface is null".into()));
    };
    type GetFd = unsafe extern "C" fn(NonNull<c_void>) -> c_int;
    // SAFETY: that is the function's type, and the caller vouches for the display.
    let socket = unsafe {
        system::function::<GetFd>("libwayland-client.so.0", c"wl_display_get_fd")?(display)
    };
    let raw = (WaylandDisplayHandle::new(display), WaylandWindowHandle::new(surface));
    let output = WaylandOutput {
        // SAFETY: the caller vouches for both, and `drop` forgets whatever was made from them.
        handles: unsafe { Handles::new(raw.0.into(), raw.1.into()) },
        display: display.as_ptr().expose_provenance(),
        surface: surface.addr().get(),
        socket,
        session: Mutex::new(None),
        interrupted: AtomicBool::new(false),
        broken: AtomicBool::new(false),
        warned: AtomicBool::new(false),
    };
    // vkcube never reads its connection before its first present. It counts on a round trip of the
    // driver's to bring in its window's first configure event, as Mesa's does.
    let reached = output.prepare();
    output.close();
    reached?;
    Ok(Arc::new(output))
}

struct WaylandOutput {
    handles: Handles,
    display: usize,
    surface: usize,
    socket: RawFd,
    session: Mutex<Option<Session>>,
    interrupted: AtomicBool,
    /// The connection has reported an error.
    broken: AtomicBool,
    warned: AtomicBool,
}

/// All that lives on the application's connection.
struct Session {
    /// The softbuffer surface whose buffer is on screen.
    current: Option<Surface>,
    /// Whether its second buffer is still unused.
    has_spare: bool,
    shown: Option<Look>,
    context: Option<Context>,
    pings: Pings,
    queue: EventQueue<Pings>,
    connection: Connection,
}

#[derive(Default)]
struct Pings {
    unanswered: u32,
    /// They were waited for in vain, and are not waited for again until one is answered.
    are_overdue: bool,
}

impl Dispatch<WlCallback, ()> for Pings {
    fn event(
        pings: &mut Self,
        _: &WlCallback,
        _: wl_callback::Event,
        (): &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        *pings = Self { unanswered: pings.unanswered.saturating_sub(1), are_overdue: false };
    }
}

impl Session {
    fn send_ping(&mut self) {
        self.connection.display().sync(&self.queue.handle(), ());
        self.pings.unanswered += 1;
    }

    /// Making a context waits for the compositor; a commit does not.
    fn can_commit(&self) -> bool {
        self.pings.unanswered < if self.context.is_some() { MOST_UNANSWERED } else { 1 }
    }

    /// Sends what is buffered, and takes in what arrives within `timeout`.
    fn exchange(&mut self, socket: RawFd, timeout: Duration) -> Result<(), Failure> {
        unless_would_block(self.connection.flush())?;
        if let Some(reading) = self.connection.prepare_read()
            && system::poll([socket], timeout)[0].readable
        {
            unless_would_block(reading.read().map(drop))?;
        }
        self.queue.dispatch_pending(&mut self.pings)?;
        self.connection.backend().last_error().map_or(Ok(()), |error| Err(error.into()))
    }

    fn commit(
        &mut self,
        handles: Handles,
        picture: &Picture<'_>,
        damage: &[vk::Rect2D],
    ) -> Result<(), Failure> {
        let mut fresh = None;
        let surface = match &mut self.current {
            Some(surface) if std::mem::take(&mut self.has_spare) => surface,
            _ => {
                // Two buffers, and libwayland's copy of each one's descriptor.
                system::spare_descriptors(4)?;
                let context = match &self.context {
                    Some(context) => context,
                    None => self.context.insert(Context::new(handles)?),
                };
                fresh.insert(Surface::new(context, handles)?)
            }
        };
        shared::resize(surface, picture.placement.target)?;
        let mut buffer = surface.buffer_mut()?;
        system::populate(&mut buffer)?;
        // The buffer is new, so damage saves work only for the compositor.
        picture.draw(&mut buffer, &[]);
        buffer.present_with_damage(&shared::rectangles(&picture.damaged_areas(damage)))?;
        if fresh.is_some() {
            (self.current, self.has_spare) = (fresh, true);
        }
        self.send_ping();
        Ok(unless_would_block(self.connection.flush())?)
    }
}

fn unless_would_block(outcome: Result<(), WaylandError>) -> Result<(), WaylandError> {
    match outcome {
        Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock => Ok(()),
        other => other,
    }
}

impl WaylandOutput {
    fn warn_of_skipping(&self, cause: impl std::fmt::Display) {
        if !self.warned.swap(true, Ordering::Relaxed) {
            log!(Warn, "frames are not reaching the Wayland surface: {cause}");
        }
    }

    fn start_session(&self) -> Session {
        let display = std::ptr::with_exposed_provenance_mut(self.display);
        // SAFETY: the display is valid during this call, and `drop` never drops a backend.
        let connection =
            Connection::from_backend(unsafe { Backend::from_foreign_display(display) });
        let mut session = Session {
            current: None,
            has_spare: false,
            shown: None,
            context: None,
            pings: Pings::default(),
            queue: connection.new_event_queue(),
            connection,
        };
        // Making a context waits for the compositor, so it has to show first that it is awake.
        session.send_ping();
        session
    }

    /// The session, once the compositor has caught up with it or has had its time to.
    fn caught_up<'a>(&self, session: &'a mut Option<Session>) -> Result<&'a mut Session, Lost> {
        self.poll_extent()?;
        let waited = contain(move || {
            let session = session.get_or_insert_with(|| self.start_session());
            let deadline = Instant::now() + PATIENCE;
            while session.pings.unanswered > 0 {
                session.pings.are_overdue |=
                    self.interrupted.load(Ordering::Relaxed) || Instant::now() >= deadline;
                let overdue = session.pings.are_overdue;
                session.exchange(self.socket, if overdue { Duration::ZERO } else { WAIT_SLICE })?;
                if session.pings.are_overdue {
                    break;
                }
            }
            Ok(session)
        });
        waited.map_err(|error| {
            self.broken.store(true, Ordering::Relaxed);
            Lost(format!("the connection to the Wayland compositor failed: {error}"))
        })
    }
}

impl Output for WaylandOutput {
    fn key(&self) -> WindowKey {
        WindowKey { server: self.display as u64, window: self.surface as u64 }
    }

    fn query_extent(&self) -> Result<Option<vk::Extent2D>, Lost> {
        // Applications such as vkcube never read the socket themselves. They count on a driver's
        // round trips to bring the configure event that they must answer before the first frame.
        if self.session.try_lock().is_some_and(|session| session.is_none()) {
            self.caught_up(&mut None)?;
        }
        self.poll_extent()
    }

    fn poll_extent(&self) -> Result<Option<vk::Extent2D>, Lost> {
        if self.broken.load(Ordering::Relaxed) || system::hung_up(self.socket) {
            return Err(Lost("the connection to the Wayland compositor is closed".into()));
        }
        Ok(None)
    }

    fn has_alpha(&self) -> bool {
        false
    }

    fn monitor_extent(&self) -> Option<vk::Extent2D> {
        None
    }

    fn resize(&self, _: vk::Extent2D) -> bool {
        false
    }

    fn blits_inside_present(&self) -> bool {
        true
    }

    fn prepare(&self) -> Result<(), Lost> {
        self.caught_up(&mut self.session.lock()).map(drop)
    }

    fn blit(&self, picture: &Picture<'_>, damage: &[vk::Rect2D]) -> Result<bool, Lost> {
        let mut session = self.session.lock();
        let previous = session.as_mut().and_then(|session| session.shown.take());
        let session = self.caught_up(&mut session)?;
        if !session.can_commit() {
            self.warn_of_skipping("the compositor does not answer");
            return Ok(false);
        }
        let target = picture.placement.target;
        if !(1..=MAX_PIXELS).contains(&(u64::from(target.width) * u64::from(target.height))) {
            return Ok(false);
        }
        let look = Some(Look::of(picture));
        let damage = if previous == look { damage } else { &[] };
        if let Err(error) = contain(|| session.commit(self.handles, picture, damage)) {
            self.poll_extent()?;
            self.warn_of_skipping(error);
            return Ok(false);
        }
        session.shown = look;
        Ok(true)
    }

    fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    fn close(&self) {
        if let Some(session) = self.session.lock().take() {
            let _ = contain(|| {
                let connection = session.connection.clone();
                drop(session);
                if system::hung_up(self.socket) { Ok(()) } else { Ok(connection.flush()?) }
            });
        }
        self.interrupted.store(false, Ordering::Relaxed);
    }
}

impl Drop for WaylandOutput {
    fn drop(&mut self) {
        // Without a `close`, the display may be gone, and leaking is all that is safe.
        std::mem::forget(self.session.get_mut().take());
    }
}
