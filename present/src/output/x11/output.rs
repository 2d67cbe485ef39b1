//! One X11 window as an output.

use std::os::fd::AsRawFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use ash::vk;
use parking_lot::Mutex;
use x11rb::connection::Connection;
use x11rb::cookie::{Cookie, VoidCookie};
use x11rb::errors::ConnectionError;
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt};
use x11rb::x11_utils::TryParse;
use x11rb::xcb_ffi::XCBConnection;

use super::address::server_identity;
use super::grab::{self, GrabWatch};
use super::painter::{Blit, Buffers, Painter};
use super::server::{Line, Server};
use super::wait::{Answer, after, answer, ask_geometry, with_watchdog};
use super::window::Window;
use super::{connection_closed, flush_all, visual_supported, wrap};
use crate::log;
use crate::os::NoSigpipe;
use crate::output::shared::{Failure, contain};
use crate::output::system;
use crate::output::{Confirmation, Errand, Lost, Output, Pages, WindowKey};
use crate::pixels::Picture;

/// How long a window manager may take over a resize, and the server over the last blit.
const PATIENCE: Duration = Duration::from_secs(1);
/// How long a server that is suspected of being stuck has to show that it is not.
const GRACE: Duration = Duration::from_millis(200);
/// How often a blitter that waits out the application's grab looks whether it is over.
const GRAB_POLL: Duration = Duration::from_millis(5);
/// Coordinates are 16-bit and signed.
const MAX_SIDE: u32 = i16::MAX as u32;

pub(super) struct X11Output {
    /// Every request on it is a checked one, so no error of ours reaches its event queue.
    application: XCBConnection,
    /// `None` if the server takes no connections of ours, so that all goes through the application's.
    server: Option<Arc<Server>>,
    grab: Mutex<GrabWatch>,
    detour: Mutex<Option<Arc<Self>>>,
    identity: u64,
    window: Arc<Window>,
    screen: Option<vk::Extent2D>,
    shm: bool,
    painter: Mutex<Painter>,
    interrupted: AtomicBool,
}

impl X11Output {
    pub fn open(application: XCBConnection, id: u32, shm: bool) -> Result<Self, Lost> {
        let _quiet = NoSigpipe::new();
        let geometry = patiently(&application, id, application.get_geometry(id))?;
        let visual = patiently(&application, id, application.get_window_attributes(id))?.visual;
        if !visual_supported(application.setup(), visual) {
            return Err(Lost(format!(
                "window {id:#x} has a {}-bit visual that cannot be presented to; use a 24- or \
                 32-bit TrueColor one (for Xvfb: -screen 0 1920x1080x24)",
                geometry.depth
            )));
        }
        let screen = application.setup().roots.iter().find(|screen| screen.root == geometry.root);
        let screen = screen.map(|it| extent(it.width_in_pixels, it.height_in_pixels));

        let identity = server_identity(&application);
        let window = Arc::new(Window::new(id, geometry.depth));
        let server = Server::behind(&application, identity)
            .filter(|server| server.watch(&window).is_ok() && server.has_line());
        if server.is_none() {
            log!(Info, "window {id:#x} is served through the application's own X connection");
            window.set_size(geometry.width, geometry.height);
        }
        let (grab, detour, painter, interrupted) = Default::default();
        Ok(Self {
            application,
            server,
            grab,
            detour,
            identity,
            window,
            screen,
            shm,
            painter,
            interrupted,
        })
    }

    /// The same window, served through the application's connection.
    fn without_server(&self) -> Result<Self, Lost> {
        // SAFETY: it is used only when this one's is.
        let application = unsafe { wrap(self.application.get_raw_xcb_connection(), false) }?;
        let (server, grab, detour, painter, interrupted) = Default::default();
        let (identity, window, screen, shm) =
            (self.identity, self.window.clone(), self.screen, self.shm);
        Ok(Self {
            application,
            server,
            grab,
            detour,
            identity,
            window,
            screen,
            shm,
            painter,
            interrupted,
        })
    }

    fn interrupted(&self) -> bool {
        self.interrupted.load(Ordering::SeqCst)
    }

    fn is_grabbed(&self) -> bool {
        self.server.as_ref().is_some_and(|server| self.grab.lock().is_grabbed(server.listener()))
    }

    /// For blits.
    fn connection<'a>(&'a self, line: Option<&'a Line>) -> Result<&'a XCBConnection, Failure> {
        line.map_or(Ok(&self.application), Line::connection)
    }

    /// For requests about the window, which a thread of ours may make.
    fn errand_connection(&self) -> &XCBConnection {
        self.server.as_ref().map_or(&self.application, |server| server.listener())
    }

    /// A round trip on the application's connection, which cannot be cut. It also brings the size,
    /// since no events do. False if it was given up.
    fn application_answers(&self, give_up: impl Fn() -> bool) -> Result<bool, Failure> {
        match ask_geometry(&self.application, self.window.id, give_up)? {
            Answer::Reply(geometry) => self.window.set_size(geometry.width, geometry.height),
            Answer::Refused => {
                self.window.set_destroyed();
                return Err(no_window(self.window.id).into());
            }
            Answer::GivenUp => return Ok(false),
        }
        Ok(true)
    }

    /// Runs a step that talks to the server, and says whether it succeeded. If it fails, it is run
    /// again in a lesser way: on a new line, or without MIT-SHM.
    fn attempt(
        &self,
        painter: &mut Painter,
        step: impl Fn(&mut Painter, &XCBConnection) -> Result<(), Failure>,
    ) -> Result<bool, Lost> {
        let _quiet = NoSigpipe::new();
        loop {
            self.last_extent()?;
            if self.interrupted() || self.is_grabbed() {
                return Ok(false);
            }
            let outcome = contain(|| {
                match &self.server {
                    Some(server) if painter.line.is_none() => painter.line = Some(server.line()?),
                    Some(_) => {}
                    None => {
                        let too_late = after(PATIENCE);
                        if !self.application_answers(|| self.interrupted() || too_late())? {
                            return Ok(false);
                        }
                    }
                }
                let line = painter.line.clone();
                step(painter, self.connection(line.as_deref())?).map(|()| true)
            });
            let error = match outcome {
                Ok(done) => return Ok(done),
                Err(error) => error,
            };
            self.release_buffers(painter);
            let line = painter.line.take();
            if line.as_ref().is_some_and(|line| line.was_cut()) {
                continue;
            }
            self.last_extent()?;
            let is_connected = self.server.is_none() || line.is_some_and(|line| line.usable());
            if !is_connected || !self.shm || std::mem::replace(&mut painter.shm_failed, true) {
                if !std::mem::replace(&mut painter.warned, true) {
                    log!(Warn, "frames are not reaching the window: {error}");
                }
                return Ok(false);
            }
            log!(Info, "drawing without MIT-SHM: {error}");
        }
    }

    fn paint(
        &self,
        picture: &Picture<'_>,
        pages: Option<&Arc<Pages>>,
        damage: &[vk::Rect2D],
    ) -> Result<bool, Lost> {
        let blit = Blit { picture, pages, damage, allows_shm: self.shm };
        let mut painter = self.painter.lock();
        let sent = fits(picture.placement.target)
            && self.attempt(&mut painter, |painter, connection| {
                let painted = contain(|| painter.paint(connection, &self.window, &blit));
                pages.inspect(|pages| painter.buffers.segments.end_loan(pages));
                painted
            })?;
        if !sent {
            painter.buffers.invalidate();
        }
        Ok(sent)
    }

    /// Waits for the last blit, but not for long.
    fn release_buffers(&self, painter: &mut Painter) {
        let buffers = std::mem::take(&mut painter.buffers);
        if buffers.is_empty() {
            return;
        }
        let patience = if self.interrupted() { GRACE } else { PATIENCE };
        let release = |buffers: Buffers| {
            let _turn = painter.line.as_deref().map(Line::turn);
            let _ = contain(|| buffers.release(self.connection(painter.line.as_deref())?));
        };
        if let Some(server) = &self.server {
            return with_watchdog(patience, || server.cut_line(), || release(buffers));
        }
        match self.application_answers(after(patience)) {
            Ok(false) => std::mem::forget(buffers),
            _ => release(buffers),
        }
    }
}

impl Output for X11Output {
    fn key(&self) -> WindowKey {
        WindowKey { server: self.identity, window: self.window.id.into() }
    }

    fn query_extent(&self) -> Result<Option<vk::Extent2D>, Lost> {
        let _quiet = NoSigpipe::new();
        self.poll_extent()?;
        let (application, id) = (&self.application, self.window.id);
        let geometry = patiently(application, id, application.get_geometry(id))
            .inspect_err(|_| self.window.set_destroyed())?;
        let size = Some(extent(geometry.width, geometry.height));
        // What is polled from now on must not be older than this answer.
        let is_heard = |server: &Arc<Server>| {
            self.last_extent().is_ok_and(|heard| heard == size)
                || (!self.is_grabbed() && server.catch_up(&self.window))
        };
        if !self.server.as_ref().is_some_and(is_heard) {
            self.window.set_size(geometry.width, geometry.height);
        }
        Ok(size)
    }

    fn poll_extent(&self) -> Result<Option<vk::Extent2D>, Lost> {
        if self.application.has_error().is_some() || system::hung_up(self.application.as_raw_fd()) {
            return Err(connection_closed());
        }
        self.last_extent()
    }

    fn last_extent(&self) -> Result<Option<vk::Extent2D>, Lost> {
        let is_connected = match &self.server {
            Some(server) => server.take_events(),
            None => self.application.has_error().is_none(),
        };
        if !is_connected {
            return Err(connection_closed());
        }
        self.window.extent().map(Some).ok_or_else(|| no_window(self.window.id))
    }

    fn take_past_extents(&self) -> Vec<vk::Extent2D> {
        self.window.take_past_extents()
    }

    fn flush_application(&self) -> bool {
        let _quiet = NoSigpipe::new();
        let (application, last_request) = (&self.application, flush_all(&self.application));
        let is_new = |server: &&Arc<Server>| server.mark_followed(application, last_request);
        self.server.as_ref().filter(is_new).is_some_and(|server| {
            let is_grabbed = grab::follow(&self.grab, server.listener(), application);
            // Our own questions are no news either.
            server.mark_followed(application, flush_all(application).min(last_request + 1));
            is_grabbed
        })
    }

    fn detour(&self) -> Option<Arc<dyn Output>> {
        let _quiet = NoSigpipe::new();
        let server = self.server.as_ref()?;
        let mut detour = self.detour.lock();
        if !self.grab.lock().investigate(server.listener(), &self.application) {
            detour.take().inspect(|detour| detour.close());
        } else if detour.is_none() {
            log!(Info, "the application has grabbed the X server, so frames take its connection");
            // A blit that waits for the server holds an image.
            server.cut_line();
            *detour = self.without_server().ok().map(Arc::new);
        }
        Some(detour.clone()?)
    }

    fn has_alpha(&self) -> bool {
        self.window.depth == 32
    }

    fn monitor_extent(&self) -> Option<vk::Extent2D> {
        self.screen
    }

    fn resize(&self, extent: vk::Extent2D) -> bool {
        let _quiet = NoSigpipe::new();
        let change = ConfigureWindowAux::new().width(extent.width).height(extent.height);
        let (connection, id) = (self.errand_connection(), self.window.id);
        let ask = || connection.configure_window(id, &change);
        if !fits(extent) || ask().map(VoidCookie::ignore_error).is_err() {
            return false;
        }
        // A window manager gets the request first, and may take its time or refuse.
        let too_late = after(PATIENCE);
        while let Ok(Answer::Reply(now)) = ask_geometry(connection, id, &too_late) {
            if self.server.is_none() {
                self.window.set_size(now.width, now.height);
            }
            if self::extent(now.width, now.height) == extent {
                return true;
            } else if too_late() {
                break;
            }
            thread::sleep(Duration::from_millis(2));
        }
        false
    }

    fn announce(&self) {
        let _quiet = NoSigpipe::new();
        let _ =
            super::announce::as_restored(self.errand_connection(), self.window.id, after(PATIENCE));
    }

    fn carry_out(&self, errand: Errand) -> Confirmation {
        let _quiet = NoSigpipe::new();
        let (connection, id) = (self.errand_connection(), self.window.id);
        let fake = |input, down| {
            let faked = super::input::fake(connection, id, input, down);
            faked.inspect_err(|error| log!(Warn, "window {id:#x} gets no input: {error}")).is_ok()
        };
        if let Ok(Some(confirmation)) = super::desktop::ask(connection, id, errand) {
            if self.server.is_none() {
                let _ = self.application_answers(after(PATIENCE));
            }
            return confirmation;
        }
        let is_done = match errand {
            Errand::Resize(extent) => self.resize(extent),
            Errand::Press(input) => fake(input, true),
            Errand::Release(input) => fake(input, false),
            Errand::Minimise | Errand::Hide | Errand::Close => false,
            // Toolkits that stop drawing at 0x0 start again only when they hear from the window.
            Errand::Restore => {
                self.announce();
                false
            }
        };
        if is_done { Confirmation::Confirmed } else { Confirmation::Unconfirmed }
    }

    fn blits_inside_present(&self) -> bool {
        self.server.is_none()
    }

    fn prepare(&self) -> Result<(), Lost> {
        self.attempt(&mut self.painter.lock(), Painter::wait)?;
        while self.is_grabbed() && !self.interrupted() {
            thread::sleep(GRAB_POLL);
        }
        Ok(())
    }

    fn blit(&self, picture: &Picture<'_>, damage: &[vk::Rect2D]) -> Result<bool, Lost> {
        self.paint(picture, None, damage)
    }

    // The threads that call these two block all signals, so a dead server raises no SIGPIPE.
    fn blit_in_batch(&self, picture: &Picture<'_>, damage: &[vk::Rect2D]) -> bool {
        // Damage is enough only if no event says that the window was uncovered.
        if !damage.is_empty() && self.last_extent().is_err() {
            return false;
        }
        let painter = self.painter.try_lock().filter(|_| !self.interrupted() && !self.is_grabbed());
        painter.is_some_and(|mut painter| {
            contain(|| painter.paint_in_batch(&self.window, picture, damage)).unwrap_or(false)
        })
    }

    fn finish_batch(&self, deadline: Instant) -> bool {
        contain(|| self.painter.lock().finish_batch(deadline)).unwrap_or(false)
    }

    fn takes_pages(&self) -> bool {
        self.shm && self.server.is_some()
    }

    fn blit_directly(
        &self,
        picture: &Picture<'_>,
        pages: &Arc<Pages>,
        damage: &[vk::Rect2D],
    ) -> Result<bool, Lost> {
        let is_usable = self.takes_pages() && picture.needs_no_drawing(self.has_alpha());
        self.paint(picture, is_usable.then_some(pages), damage)
    }

    fn interrupt(&self) {
        self.interrupted.store(true, Ordering::SeqCst);
        // Other surfaces share the line, so it is cut only if this one stays busy.
        if let Some(server) = &self.server
            && self.painter.try_lock_for(GRACE).is_none()
        {
            server.cut_line();
        }
    }

    fn close(&self) {
        let _quiet = NoSigpipe::new();
        self.detour.lock().take().inspect(|detour| detour.close());
        let mut painter = self.painter.lock();
        self.release_buffers(&mut painter);
        *painter = Painter { warned: painter.warned, ..Painter::default() };
        self.interrupted.store(false, Ordering::SeqCst);
    }
}

impl Drop for X11Output {
    fn drop(&mut self) {
        // The application's connection may be closed by now, and a parent process's is not ours.
        self.detour.get_mut().take();
        match self.server.as_ref().filter(|server| !server.inherited()) {
            Some(server) => {
                self.grab.get_mut().abandon(server.listener());
                self.close();
            }
            None => std::mem::forget(std::mem::take(&mut self.painter.get_mut().buffers)),
        }
    }
}

fn extent(width: u16, height: u16) -> vk::Extent2D {
    vk::Extent2D { width: width.into(), height: height.into() }
}

fn fits(extent: vk::Extent2D) -> bool {
    [extent.width, extent.height].iter().all(|side| (1..=MAX_SIDE).contains(side))
}

fn no_window(id: u32) -> Lost {
    Lost(format!("window {id:#x} does not exist"))
}

/// The reply to a request about window `id`, however long it takes.
fn patiently<R: TryParse>(
    connection: &XCBConnection,
    id: u32,
    request: Result<Cookie<'_, XCBConnection, R>, ConnectionError>,
) -> Result<R, Lost> {
    match request.ok().and_then(|cookie| answer(connection, cookie, || false).ok()) {
        Some(Answer::Reply(reply)) => Ok(reply),
        Some(_) => Err(no_window(id)),
        None => Err(connection_closed()),
    }
}
