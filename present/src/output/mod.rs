//! Native windows, behind one trait.

mod pages;
#[cfg(target_os = "linux")]
mod remap;
mod shared;
#[cfg(target_os = "linux")]
mod system;
mod view;
#[cfg(target_os = "linux")]
mod wayland;
#[cfg(windows)]
mod win32;
#[cfg(target_os = "linux")]
mod x11;

use std::sync::Arc;
use std::time::{Duration, Instant};

use ash::vk;

use crate::events::Keystroke;
use crate::pixels::Picture;
pub use pages::Pages;
pub use view::{ViewFrame, open_view};
#[cfg(target_os = "linux")]
pub use wayland::open_wayland;
#[cfg(windows)]
pub use win32::open_win32;
#[cfg(target_os = "linux")]
pub use x11::{open_xcb, open_xlib, xcb_visual_supported, xlib_visual_supported};

/// The window or its connection is gone for good.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Lost(pub String);

/// Equal for two outputs exactly when they name the same native window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WindowKey {
    pub server: u64,
    pub window: u64,
}

/// Something that a user could do to a window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Errand {
    Resize(vk::Extent2D),
    Minimise,
    Hide,
    Restore,
    Close,
    Press(Input),
    Release(Input),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Keys(Keystroke),
    /// The first button, at this place in the window.
    Button(vk::Offset2D),
}

/// Whether the window's toolkit has heard what Vulkan is going to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Confirmation {
    Confirmed,
    /// The window manager did only what the window allows.
    Limited,
    Unconfirmed,
}

/// A place to show pictures. `prepare`, the blits and `close` are called by one thread at a time; the
/// rest by any thread, meanwhile too.
///
/// The application may close its connection between any two of its calls. So `query_extent`,
/// `poll_extent`, `flush_application` and `detour`, which use it, are for its own threads alone, as
/// is all of an output that `blits_inside_present`. Dropping one does not touch that connection.
pub trait Output: Send + Sync {
    fn key(&self) -> WindowKey;

    /// The window's size, after every request that the application has made so far. `None` where
    /// the picture decides the size. May wait for the server.
    fn query_extent(&self) -> Result<Option<vk::Extent2D>, Lost>;

    /// The size as last heard. Called at each acquire and present, so it never waits, never
    /// allocates, and costs a few microseconds at most.
    fn poll_extent(&self) -> Result<Option<vk::Extent2D>, Lost>;

    /// `poll_extent` for threads of ours.
    fn last_extent(&self) -> Result<Option<vk::Extent2D>, Lost> {
        self.poll_extent()
    }

    /// The sizes that the window has taken since the last call, however briefly.
    fn take_past_extents(&self) -> Vec<vk::Extent2D> {
        Vec::new()
    }

    /// Sends the requests that the application has buffered, and gives the server a moment to carry
    /// them out, so that no later blit overtakes them. True if they call for a `detour`.
    fn flush_application(&self) -> bool {
        false
    }

    /// Asked again and again while blits are stalled, and never waits. If the application itself
    /// holds them up, this is an output that `blits_inside_present` and gets past. For as long as
    /// there is one, `blit` sends nothing and `prepare` waits.
    fn detour(&self) -> Option<Arc<dyn Output>> {
        None
    }

    /// Whether the window blends with what is behind it.
    fn has_alpha(&self) -> bool;

    /// The size of the screen that holds the window, if known.
    fn monitor_extent(&self) -> Option<vk::Extent2D>;

    /// Where monitors have handles: that of the one `named`, or else of the window's, and its size.
    fn find_monitor(&self, _named: Option<vk::HMONITOR>) -> Option<(u64, vk::Extent2D)> {
        None
    }

    /// Resizes the real window, and waits briefly until it has happened. False if it did not.
    fn resize(&self, extent: vk::Extent2D) -> bool;

    /// Tells the window's toolkit that it is back in sight, where the window system has a way.
    fn announce(&self) {}

    /// Does it to the real window if that can be done, and waits briefly until it has happened.
    fn carry_out(&self, _errand: Errand) -> Confirmation {
        Confirmation::Unconfirmed
    }

    /// Whether `blit` may be called only from inside vkQueuePresentKHR. If so, `prepare` and `blit`
    /// give up within a second when the server does not answer.
    fn blits_inside_present(&self) -> bool;

    /// Waits until the server has finished with the last blit.
    fn prepare(&self) -> Result<(), Lost>;

    /// Shows a picture, and says whether it was sent. `damage`, in the source's pixels, is all that
    /// differs from the last picture passed; empty means everything.
    fn blit(&self, picture: &Picture<'_>, damage: &[vk::Rect2D]) -> Result<bool, Lost>;

    /// `blit` for one of many windows that are served together. It does not wait, and does nothing
    /// unless that is sure to work. If true, `finish_batch` or `prepare` must follow.
    fn blit_in_batch(&self, _picture: &Picture<'_>, _damage: &[vk::Rect2D]) -> bool {
        false
    }

    /// Sends the batch, and says whether the server has finished with this window's part by `deadline`.
    fn finish_batch(&self, _deadline: Instant) -> bool {
        false
    }

    /// Whether it is worth giving images [`Pages`] for `blit_directly`.
    fn takes_pages(&self) -> bool {
        false
    }

    /// `blit` for a picture that lies at the start of `pages`. If it needs no drawing, the server may
    /// read it there. Only an output that `blits_inside_present` may leave them lent.
    fn blit_directly(
        &self,
        picture: &Picture<'_>,
        _pages: &Arc<Pages>,
        damage: &[vk::Rect2D],
    ) -> Result<bool, Lost> {
        self.blit(picture, damage)
    }

    /// Hears which pages the server has given back. Waits for these for up to `patience`, but only
    /// until the server has dealt with all that it was sent.
    fn await_pages(&self, _pages: &Pages, _patience: Duration) {}

    /// Ends a loan at the cost of a copy, which leaves the server the old memory.
    fn take_back(&self, _pages: &Arc<Pages>) {}

    /// Makes a `prepare` or `blit` that waits for a stuck server return soon, without an error.
    /// Lasts until `close`.
    fn interrupt(&self);

    /// The surface's last swapchain is gone: frees buffers and all that lives on the application's
    /// connection, without waiting long. A later `prepare` starts afresh.
    fn close(&self);
}
