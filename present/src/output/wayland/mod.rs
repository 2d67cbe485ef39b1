//! Wayland surfaces.
//!
//! The buffers are our own: softbuffer's have no alpha, and it waits for their release with no
//! timeout. It needs the same `wl_shm` and `memfd` as we do, so it would be no fallback either.

mod buffers;
mod session;

use std::ffi::{c_int, c_void};
use std::os::fd::RawFd;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use ash::vk;
use parking_lot::Mutex;

use super::shared::{Failure, Look, contain};
use super::{Lost, Output, Pages, WindowKey, remap, system};
use crate::log;
use crate::pixels::Picture;
use session::Session;

/// A pool's size in bytes is an `i32`.
const MAX_PIXELS: u64 = (1 << 29) - 1;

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
    let output = WaylandOutput {
        display: display.as_ptr().expose_provenance(),
        surface: surface.as_ptr().expose_provenance(),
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
    display: usize,
    surface: usize,
    socket: RawFd,
    session: Mutex<Option<Session>>,
    interrupted: AtomicBool,
    /// The connection has reported an error.
    broken: AtomicBool,
    warned: AtomicBool,
}

impl WaylandOutput {
    fn warn_of_skipping(&self, cause: impl std::fmt::Display) {
        if !self.warned.swap(true, Ordering::Relaxed) {
            log!(Warn, "frames are not reaching the Wayland surface: {cause}");
        }
    }

    fn on_connection<T>(&self, step: impl FnOnce() -> Result<T, Failure>) -> Result<T, Lost> {
        contain(step).map_err(|error| {
            self.broken.store(true, Ordering::Relaxed);
            Lost(format!("the connection to the Wayland compositor failed: {error}"))
        })
    }

    /// The session, once the compositor has caught up with it or has had its time to.
    fn caught_up<'a>(&self, session: &'a mut Option<Session>) -> Result<&'a mut Session, Lost> {
        self.poll_extent()?;
        self.on_connection(move || {
            let session = session.get_or_insert_with(|| {
                let [display, surface] =
                    [self.display, self.surface].map(std::ptr::with_exposed_provenance_mut);
                // SAFETY: both are valid during each call, and `drop` never drops a session.
                unsafe { Session::start(display, surface, self.socket) }
            });
            session.catch_up(&self.interrupted)?;
            Ok(session)
        })
    }

    fn commit(
        &self,
        picture: &Picture<'_>,
        pages: Option<&Arc<Pages>>,
        damage: &[vk::Rect2D],
    ) -> Result<bool, Lost> {
        let mut session = self.session.lock();
        let previous = session.as_mut().and_then(|session| session.shown.take());
        let session = self.caught_up(&mut session)?;
        if !self.on_connection(|| session.make_ready(&self.interrupted))? {
            self.warn_of_skipping("the compositor does not answer");
            return Ok(false);
        }
        let target = picture.placement.target;
        if !(1..=MAX_PIXELS).contains(&(u64::from(target.width) * u64::from(target.height))) {
            return Ok(false);
        }
        let look = Some(Look::of(picture));
        let damage = if previous == look { damage } else { &[] };
        if let Err(error) = contain(|| session.commit(picture, pages, damage)) {
            self.poll_extent()?;
            self.warn_of_skipping(error);
            return Ok(false);
        }
        session.shown = look;
        Ok(true)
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
        true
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
        self.commit(picture, None, damage)
    }

    fn takes_pages(&self) -> bool {
        true
    }

    fn blit_directly(
        &self,
        picture: &Picture<'_>,
        pages: &Arc<Pages>,
        damage: &[vk::Rect2D],
    ) -> Result<bool, Lost> {
        self.commit(picture, Some(pages), damage)
    }

    fn await_pages(&self, pages: &Pages, patience: Duration) {
        if let Some(session) = self.session.lock().as_mut().filter(|_| self.poll_extent().is_ok()) {
            // The next call reports a broken connection.
            let _ = self.on_connection(|| session.await_pages(pages, patience));
        }
    }

    fn take_back(&self, pages: &Arc<Pages>) {
        log!(Debug, "the compositor keeps a buffer, so an image moves out of its memory");
        if let Some(session) = self.session.lock().as_mut() {
            session.take_back(pages);
        }
        if pages.is_lent() {
            remap::unshare(pages);
        }
    }

    fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    fn close(&self) {
        if let Some(session) = self.session.lock().take() {
            let _ = contain(|| session.end());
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
