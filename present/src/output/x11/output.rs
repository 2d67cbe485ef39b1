//! One X11 window as an output.

use std::os::fd::AsRawFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use ash::vk;
use parking_lot::{Mutex, MutexGuard};
use x11rb::connection::{Connection, RequestConnection};
use x11rb::cookie::{Cookie, VoidCookie};
use x11rb::errors::ConnectionError;
use x11rb::protocol::shm;
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt};
use x11rb::x11_utils::TryParse;
use x11rb::xcb_ffi::XCBConnection;

use super::address::server_identity;
use super::canvas::Canvas;
use super::server::{Line, Server};
use super::wait::{Answer, after, answer, ask_geometry, with_watchdog};
use super::window::Window;
use super::{connection_closed, visual_supported};
use crate::log;
use crate::output::shared::{Failure, contain};
use crate::output::system;
use crate::output::{Lost, Output, WindowKey};
use crate::pixels::Picture;
use crate::thread::NoSigpipe;

/// How long a window manager may take over a resize, and the server over the last blit.
const PATIENCE: Duration = Duration::from_secs(1);
/// How long a server that is suspected of being stuck has to show that it is not.
const GRACE: Duration = Duration::from_millis(200);
/// Coordinates are 16-bit and signed.
const MAX_SIDE: u32 = i16::MAX as u32;

pub(super) struct X11Output {
    /// Every request on it is a checked one, so no error of ours reaches its event queue.
    application: XCBConnection,
    /// `None` if the server takes no connection of ours.
    server: Option<Arc<Server>>,
    identity: u64,
    window: Arc<Window>,
    screen: Option<vk::Extent2D>,
    shm: bool,
    painter: Mutex<Painter>,
    interrupted: AtomicBool,
}

#[derive(Default)]
struct Painter {
    /// Dropped before the line that it uses.
    canvas: Option<Canvas>,
    route: Route,
    shm_failed: bool,
    warned: bool,
}

/// The connection that blits take.
#[derive(Clone, Default)]
enum Route {
    #[default]
    Undecided,
    Own(Arc<Line>),
    Application,
}

impl Route {
    fn turn(&self) -> Option<MutexGuard<'_, ()>> {
        match self {
            Self::Own(line) => Some(line.turn()),
            Self::Undecided | Self::Application => None,
        }
    }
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
        let server = Server::behind(&application, identity).filter(|it| it.watch(&window).is_ok());
        if server.is_none() {
            log!(Info, "window {id:#x} is served through the application's own X connection");
            window.set_size(geometry.width, geometry.height);
        }
        let (painter, interrupted) = Default::default();
        Ok(Self { application, server, identity, window, screen, shm, painter, interrupted })
    }

    fn interrupted(&self) -> bool {
        self.interrupted.load(Ordering::SeqCst)
    }

    fn connection<'a>(&'a self, route: &'a Route) -> Result<&'a XCBConnection, Failure> {
        match route {
            Route::Own(line) => line.connection(),
            Route::Undecided | Route::Application => Ok(&self.application),
        }
    }

    /// A round trip on the application's connection, which cannot be cut. It also brings the size,
    /// where no events do. False if it was given up.
    fn application_answers(&self, give_up: impl Fn() -> bool) -> Result<bool, Failure> {
        match ask_geometry(&self.application, self.window.id, give_up)? {
            Answer::Reply(geometry) if self.server.is_none() => {
                self.window.set_size(geometry.width, geometry.height);
            }
            Answer::Reply(_) => {}
            Answer::Refused => {
                self.window.set_destroyed();
                return Err(no_window(self.window.id).into());
            }
            Answer::GivenUp => return Ok(false),
        }
        Ok(true)
    }

    /// Runs a step that talks to the server, and says whether it succeeded. If it fails, it is run
    /// again in a lesser way: on a new line, without MIT-SHM, or on the application's connection.
    fn attempt(
        &self,
        painter: &mut Painter,
        step: impl Fn(&mut Painter, &XCBConnection) -> Result<(), Failure>,
    ) -> Result<bool, Lost> {
        let _quiet = NoSigpipe::new();
        loop {
            self.poll_extent()?;
            if self.interrupted() {
                return Ok(false);
            }
            if let Route::Undecided = painter.route {
                let line = self.server.as_ref().and_then(|server| server.line().ok());
                painter.route = line.map_or(Route::Application, Route::Own);
            }
            let route = painter.route.clone();
            let outcome = contain(|| {
                let borrowed = matches!(route, Route::Application);
                if borrowed && !self.application_answers(|| self.interrupted())? {
                    return Ok(false);
                }
                step(painter, self.connection(&route)?).map(|()| true)
            });
            let error = match outcome {
                Ok(done) => return Ok(done),
                Err(error) => error,
            };
            self.release_canvas(painter);
            let connected = self.connection(&route).is_ok_and(|it| it.has_error().is_none());
            match route {
                Route::Own(line) if line.was_cut() => painter.route = Route::Undecided,
                Route::Own(_) if !connected => painter.route = Route::Application,
                _ => {
                    self.poll_extent()?;
                    if !self.shm || std::mem::replace(&mut painter.shm_failed, true) {
                        if !std::mem::replace(&mut painter.warned, true) {
                            log!(Warn, "frames are not reaching the window: {error}");
                        }
                        return Ok(false);
                    }
                    log!(Info, "drawing without MIT-SHM: {error}");
                }
            }
        }
    }

    fn paint(
        &self,
        painter: &mut Painter,
        connection: &XCBConnection,
        picture: &Picture<'_>,
        damage: &[vk::Rect2D],
    ) -> Result<(), Failure> {
        let target = picture.placement.target;
        let turn = painter.route.turn();
        if let Some(old) = painter.canvas.take_if(|canvas| !canvas.suits(target)) {
            old.release(connection)?;
        }
        let canvas = match &mut painter.canvas {
            Some(canvas) => canvas,
            empty => {
                let shm = self.shm
                    && !painter.shm_failed
                    && connection.extension_information(shm::X11_EXTENSION_NAME)?.is_some();
                let make = if shm { Canvas::shared } else { Canvas::wire };
                empty.insert(make(connection, &self.window, target)?)
            }
        };
        canvas.wait(connection)?;
        drop(turn);
        // Without events, any part of the window may have been uncovered.
        let exposed = self.window.take_exposed() || self.server.is_none();
        canvas.blit(connection, &self.window, picture, damage, exposed)
    }

    /// Waits for the last blit, but not for long.
    fn release_canvas(&self, painter: &mut Painter) {
        let Some(canvas) = painter.canvas.take() else { return };
        let patience = if self.interrupted() { GRACE } else { PATIENCE };
        let release = |canvas: Canvas| {
            let _turn = painter.route.turn();
            let _ = contain(|| canvas.release(self.connection(&painter.route)?));
        };
        if let (Route::Own(_), Some(server)) = (&painter.route, &self.server) {
            return with_watchdog(patience, || server.cut_line(), || release(canvas));
        }
        match self.application_answers(after(patience)) {
            // Dropping it would wait for the server.
            Ok(false) => std::mem::forget(canvas),
            _ => release(canvas),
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
        match &self.server {
            Some(server) if self.poll_extent()? != size => server.catch_up(&self.window),
            Some(_) => {}
            None => self.window.set_size(geometry.width, geometry.height),
        }
        Ok(size)
    }

    fn poll_extent(&self) -> Result<Option<vk::Extent2D>, Lost> {
        let listening = self.server.as_ref().is_none_or(|server| server.take_events());
        if !listening
            || self.application.has_error().is_some()
            || system::hung_up(self.application.as_raw_fd())
        {
            return Err(connection_closed());
        }
        self.window.extent().map(Some).ok_or_else(|| no_window(self.window.id))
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
        let ask = || self.application.configure_window(self.window.id, &change);
        if !fits(extent) || ask().map(VoidCookie::ignore_error).is_err() {
            return false;
        }
        // A window manager gets the request first, and may take its time or refuse.
        let too_late = after(PATIENCE);
        loop {
            match self.query_extent() {
                Ok(now) if now == Some(extent) => return true,
                Ok(_) if !too_late() => thread::sleep(Duration::from_millis(2)),
                _ => return false,
            }
        }
    }

    fn announce(&self) {
        let _quiet = NoSigpipe::new();
        let _ = super::announce::as_restored(
            &self.application,
            self.window.id,
            super::wait::after(PATIENCE),
        );
    }

    fn blits_inside_present(&self) -> bool {
        false
    }

    fn prepare(&self) -> Result<(), Lost> {
        let wait = |painter: &mut Painter, connection: &XCBConnection| {
            let _turn = painter.route.turn();
            painter.canvas.as_mut().map_or(Ok(()), |canvas| canvas.wait(connection))
        };
        self.attempt(&mut self.painter.lock(), wait).map(drop)
    }

    fn blit(&self, picture: &Picture<'_>, damage: &[vk::Rect2D]) -> Result<bool, Lost> {
        let mut painter = self.painter.lock();
        let sent = fits(picture.placement.target)
            && self.attempt(&mut painter, |painter, connection| {
                self.paint(painter, connection, picture, damage)
            })?;
        if let Some(canvas) = painter.canvas.as_mut().filter(|_| !sent) {
            canvas.invalidate();
        }
        Ok(sent)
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
        let mut painter = self.painter.lock();
        self.release_canvas(&mut painter);
        *painter = Painter { warned: painter.warned, ..Painter::default() };
        self.interrupted.store(false, Ordering::SeqCst);
    }
}

impl Drop for X11Output {
    fn drop(&mut self) {
        let painter = self.painter.get_mut();
        let ours = self.server.as_ref().is_some_and(|server| !server.inherited());
        if ours && matches!(painter.route, Route::Own(_)) {
            self.close();
        } else {
            // The connection is another's, and may be closed by now.
            std::mem::forget(painter.canvas.take());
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
