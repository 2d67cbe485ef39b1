//! Win32 windows.
//!
//! Nothing here sends the window a message and waits for the answer, so a blit goes on while the
//! application's message loop stands still.

mod history;
mod input;
mod window;

use std::sync::Arc;

use ash::vk;
use parking_lot::Mutex;

use super::shared::{self, Context, Failure, Look, Surface};
use super::{Confirmation, Errand, Lost, Output, WindowKey};
use crate::log;
use crate::pixels::Picture;
use history::History;
use window::Window;

pub fn open_win32(handle: vk::HWND) -> Result<Arc<dyn Output>, Lost> {
    let window = Window::new(handle)?;
    if !window.shows_blits() {
        log!(
            Warn,
            "no frame will show in this window: create it without WS_EX_NOREDIRECTIONBITMAP"
        );
    }
    let history = History::begin(window);
    Ok(Arc::new(Win32 { window, history, canvas: Mutex::default(), staged: Mutex::default() }))
}

struct Win32 {
    window: Window,
    history: Arc<History>,
    canvas: Mutex<Option<Canvas>>,
    staged: Mutex<Option<StagedMinimise>>,
}

struct Canvas {
    surface: Surface,
    drawn: Option<Look>,
}

/// While an event keeps the window minimised, the profile says what Vulkan reports. So the engine
/// goes on hearing of the size from before.
struct StagedMinimise {
    extent: vk::Extent2D,
    /// The window's count of minimisations when this one was posted, until it is seen to happen.
    awaited: Option<u64>,
    is_ending: bool,
}

impl Win32 {
    fn draw(&self, picture: &Picture<'_>, damage: &[vk::Rect2D]) -> Result<(), Failure> {
        let mut place = self.canvas.lock();
        // After a failure the next blit starts afresh.
        let Canvas { mut surface, drawn } = match place.take() {
            Some(canvas) => canvas,
            None => {
                let handles = self.window.handles();
                Canvas { surface: Surface::new(&Context::new(handles)?, handles)?, drawn: None }
            }
        };
        let look = Some(Look::of(picture));
        shared::resize(&mut surface, picture.placement.target)?;
        let mut buffer = surface.buffer_mut()?;
        picture.draw(&mut buffer, if drawn == look { damage } else { &[] });
        // Everything is sent, since only the application hears when a part has been painted over.
        buffer.present_with_damage(&shared::rectangles(&picture.damaged_areas(&[])))?;
        window::finish_drawing();
        *place = Some(Canvas { surface, drawn: look });
        Ok(())
    }

    fn minimise(&self) -> bool {
        let Ok(Some(extent)) = self.poll_extent() else { return false };
        let mut staged = self.staged.lock();
        let awaited = Some(self.history.minimisations());
        *staged =
            self.window.minimise().then_some(StagedMinimise { extent, awaited, is_ending: false });
        staged.is_some()
    }

    fn restore(&self) -> bool {
        let mut staged = self.staged.lock();
        let Some(staged) = staged.as_mut().filter(|staged| !staged.is_ending) else { return false };
        staged.is_ending = true;
        self.window.restore()
    }
}

impl Output for Win32 {
    fn key(&self) -> WindowKey {
        WindowKey { server: 0, window: self.window.number() }
    }

    fn query_extent(&self) -> Result<Option<vk::Extent2D>, Lost> {
        self.poll_extent()
    }

    fn poll_extent(&self) -> Result<Option<vk::Extent2D>, Lost> {
        let mut place = self.staged.lock();
        // In this order, so that a minimisation in between does not pass for one that is over.
        let (minimisations, real) = (self.history.minimisations(), self.window.extent()?);
        let Some(staged) = place.as_mut() else { return Ok(Some(real.unwrap_or_default())) };
        staged.awaited.take_if(|before| real.is_none() || minimisations > *before);
        let extent = real.unwrap_or(staged.extent);
        // The event may end before the window's thread has heard that it began.
        place.take_if(|staged| staged.is_ending && staged.awaited.is_none() && real.is_some());
        Ok(Some(extent))
    }

    fn take_past_extents(&self) -> Vec<vk::Extent2D> {
        self.history.take_extents()
    }

    fn has_alpha(&self) -> bool {
        false
    }

    fn monitor_extent(&self) -> Option<vk::Extent2D> {
        self.find_monitor(None).map(|(_, extent)| extent)
    }

    fn find_monitor(&self, named: Option<vk::HMONITOR>) -> Option<(u64, vk::Extent2D)> {
        self.window.monitor(named)
    }

    fn resize(&self, extent: vk::Extent2D) -> bool {
        !self.window.has_fixed_size() && self.window.resize(extent)
    }

    /// It is only posted: the application's thread may be waiting for us. But a window changes as its
    /// procedure hears of it, so Vulkan is never ahead of the toolkit with a size.
    fn carry_out(&self, errand: Errand) -> Confirmation {
        let is_posted = match errand {
            Errand::Resize(_) if self.window.has_fixed_size() => return Confirmation::Limited,
            Errand::Resize(extent) => self.window.resize(extent),
            Errand::Minimise => self.minimise(),
            Errand::Restore => self.restore(),
            // A window is not told that it is covered.
            Errand::Hide => false,
            // Only the private display's windows are closed, never one on a user's own desktop.
            Errand::Close => {
                log!(Warn, "the close event has no Windows form: it needs a private desktop");
                false
            }
            Errand::Press(input) => input::post(&self.window, input, true),
            Errand::Release(input) => input::post(&self.window, input, false),
        };
        if is_posted { Confirmation::Confirmed } else { Confirmation::Unconfirmed }
    }

    fn blits_inside_present(&self) -> bool {
        false
    }

    fn prepare(&self) -> Result<(), Lost> {
        Ok(())
    }

    fn blit(&self, picture: &Picture<'_>, damage: &[vk::Rect2D]) -> Result<bool, Lost> {
        let target = picture.placement.target;
        if self.window.extent()?.is_none() || target.width == 0 || target.height == 0 {
            self.close();
            return Ok(false);
        }
        let drawn = shared::contain(|| self.draw(picture, damage));
        // softbuffer does not report a blit that failed.
        self.window.extent()?;
        Ok(drawn
            .inspect_err(|cause| log!(Warn, "a frame did not reach its window: {cause}"))
            .is_ok())
    }

    fn interrupt(&self) {}

    fn close(&self) {
        *self.canvas.lock() = None;
    }
}
