//! What the window outputs have in common.

use std::error::Error;
use std::num::NonZeroU32;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::vk;
use raw_window_handle::{
    DisplayHandle, HandleError, HasDisplayHandle, HasWindowHandle, RawDisplayHandle,
    RawWindowHandle, WindowHandle,
};
use smallvec::SmallVec;

use crate::pixels::{Area, Picture, Placement};

/// Why a step failed. The output then finds out whether the window is lost.
pub(super) type Failure = Box<dyn Error>;

pub(super) type Context = softbuffer::Context<Handles>;
pub(super) type Surface = softbuffer::Surface<Handles, Handles>;

/// A connection and a window on it, for softbuffer.
#[derive(Clone, Copy)]
pub(super) struct Handles(RawDisplayHandle, RawWindowHandle);

// SAFETY: libxcb, libwayland and GDI may be called from any thread.
unsafe impl Send for Handles {}
// SAFETY: as above.
unsafe impl Sync for Handles {}

impl Handles {
    /// # Safety
    /// Both stay valid for as long as anything made from them is used or dropped.
    pub unsafe fn new(display: RawDisplayHandle, window: RawWindowHandle) -> Self {
        Self(display, window)
    }
}

impl HasDisplayHandle for Handles {
    fn display_handle(&self) -> Result<DisplayHandle<'_>, HandleError> {
        // SAFETY: promised to `new`.
        Ok(unsafe { DisplayHandle::borrow_raw(self.0) })
    }
}

impl HasWindowHandle for Handles {
    fn window_handle(&self) -> Result<WindowHandle<'_>, HandleError> {
        // SAFETY: promised to `new`.
        Ok(unsafe { WindowHandle::borrow_raw(self.1) })
    }
}

/// Turns a panic into a failure: softbuffer panics on several errors of the system.
pub(super) fn contain<T>(step: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(step)).unwrap_or_else(|_| Err("a library panicked".into()))
}

pub(super) fn resize(surface: &mut Surface, extent: vk::Extent2D) -> Result<(), Failure> {
    Ok(surface.resize(extent.width.try_into()?, extent.height.try_into()?)?)
}

pub(super) fn rectangles(areas: &[Area]) -> SmallVec<[softbuffer::Rect; 16]> {
    let convert = |area: &Area| {
        let (width, height) = (NonZeroU32::new(area.width)?, NonZeroU32::new(area.height)?);
        Some(softbuffer::Rect { x: area.x, y: area.y, width, height })
    };
    areas.iter().filter_map(convert).collect()
}

/// All that decides a window's pixels, apart from the source's bytes. Damage is enough only if the
/// previous picture was sent, and had the same look.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Look(Placement, vk::Extent2D, vk::Format, vk::ColorSpaceKHR);

impl Look {
    pub fn of(Picture { source, placement }: &Picture<'_>) -> Self {
        Self(*placement, source.extent, source.format, source.color_space)
    }
}
