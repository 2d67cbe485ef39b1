//! The application's window: what it is like, and what a user could do to it.

use std::num::NonZeroIsize;
use std::ptr::null_mut;

use ash::vk;
use raw_window_handle::{Win32WindowHandle, WindowsDisplayHandle};
use windows_sys::Win32::Foundation::{HWND, RECT};
use windows_sys::Win32::Graphics::Gdi::{
    GdiFlush, GetMonitorInfoW, HMONITOR, MONITOR_DEFAULTTONEAREST, MONITORINFO, MonitorFromWindow,
};
use windows_sys::Win32::UI::HiDpi::{GetWindowDpiAwarenessContext, SetThreadDpiAwarenessContext};
use windows_sys::Win32::UI::WindowsAndMessaging::{
    GA_ROOT, GWL_EXSTYLE, GWL_STYLE, GetAncestor, GetClientRect, GetWindowInfo, GetWindowLongW,
    GetWindowThreadProcessId, IsHungAppWindow, IsIconic, IsWindowVisible, PostMessageW,
    SW_MINIMIZE, SW_RESTORE, SWP_ASYNCWINDOWPOS, SWP_NOACTIVATE, SWP_NOMOVE, SWP_NOZORDER,
    SetWindowPos, ShowWindowAsync, WINDOWINFO, WS_CAPTION, WS_EX_NOREDIRECTIONBITMAP, WS_MINIMIZE,
    WS_THICKFRAME,
};

use crate::output::Lost;
use crate::output::shared::Handles;

/// Windows checks a window's handle at each call, so a stale one is only an error.
#[derive(Clone, Copy)]
pub(super) struct Window(NonZeroIsize);

impl Window {
    pub fn new(handle: vk::HWND) -> Result<Self, Lost> {
        let window = Self(NonZeroIsize::new(handle).ok_or_else(|| Lost("hwnd is null".into()))?);
        window.extent().map(|_| window)
    }

    pub fn number(self) -> u64 {
        self.0.get() as u64
    }

    pub fn handles(self) -> Handles {
        // SAFETY: there is no display, and a stale window is only an error.
        unsafe {
            Handles::new(WindowsDisplayHandle::new().into(), Win32WindowHandle::new(self.0).into())
        }
    }

    /// The client area's size. `None` while the window is minimised, or either side is 0: Vulkan
    /// allows a Win32 surface no side of 0 unless both are.
    pub fn extent(self) -> Result<Option<vk::Extent2D>, Lost> {
        let mut area = RECT::default();
        // SAFETY: a place for the answer.
        if self.in_own_pixels(|| unsafe { GetClientRect(self.raw(), &mut area) }) == 0 {
            return Err(Lost(format!("there is no window {:#x}", self.0)));
        }
        // SAFETY: it takes no pointer.
        let is_minimised = unsafe { IsIconic(self.raw()) } != 0;
        Ok(Some(extent_of(area)).filter(|it| !is_minimised && it.width > 0 && it.height > 0))
    }

    /// The thread that handles its messages, if that is one of this process's.
    pub fn thread(self) -> Option<u32> {
        let mut process = 0;
        // SAFETY: a place for the answer.
        let thread = unsafe { GetWindowThreadProcessId(self.raw(), &mut process) };
        (process == std::process::id()).then_some(thread)
    }

    /// The monitor `named`, or else the window's.
    pub fn monitor(self, named: Option<vk::HMONITOR>) -> Option<(u64, vk::Extent2D)> {
        let describe = |monitor: HMONITOR| {
            let mut info =
                MONITORINFO { cbSize: size_of::<MONITORINFO>() as u32, ..Default::default() };
            // SAFETY: a place for the answer, which says how large it is.
            let found = self.in_own_pixels(|| unsafe { GetMonitorInfoW(monitor, &mut info) });
            (found != 0).then_some((monitor as u64, extent_of(info.rcMonitor)))
        };
        // SAFETY: it takes no pointer.
        let own = || describe(unsafe { MonitorFromWindow(self.raw(), MONITOR_DEFAULTTONEAREST) });
        named.map_or_else(own, |named| describe(named as HMONITOR))
    }

    /// Whether it has a frame that cannot be dragged.
    pub fn has_fixed_size(self) -> bool {
        // SAFETY: it takes no pointer.
        let style = unsafe { GetWindowLongW(self.root(), GWL_STYLE) } as u32;
        style & (WS_CAPTION | WS_THICKFRAME) == WS_CAPTION
    }

    /// Whether the desktop keeps a bitmap of it, which is all that GDI can draw on.
    pub fn shows_blits(self) -> bool {
        // SAFETY: it takes no pointer.
        let style = unsafe { GetWindowLongW(self.root(), GWL_EXSTYLE) } as u32;
        style & WS_EX_NOREDIRECTIONBITMAP == 0
    }

    /// Asks the outermost window for the size that gives this one `to`.
    pub fn resize(self, to: vk::Extent2D) -> bool {
        let post = move || {
            let Some([across, down]) = self.margins() else { return false };
            let (width, height) = (to.width as i32 + across, to.height as i32 + down);
            let flags = SWP_ASYNCWINDOWPOS | SWP_NOACTIVATE | SWP_NOMOVE | SWP_NOZORDER;
            // SAFETY: it takes no pointer.
            unsafe { SetWindowPos(self.root(), null_mut(), 0, 0, width, height, flags) != 0 }
        };
        self.is_answering() && from_another_thread(move || self.in_own_pixels(post))
    }

    /// By how much the outermost window is wider and taller than this one's client area.
    fn margins(self) -> Option<[i32; 2]> {
        let describe = |window| {
            let mut info =
                WINDOWINFO { cbSize: size_of::<WINDOWINFO>() as u32, ..Default::default() };
            // SAFETY: a place for the answer, which says how large it is.
            (unsafe { GetWindowInfo(window, &mut info) } != 0).then_some(info)
        };
        // One answer serves for both if it can: the last step of a drag may land between two.
        let (root, own) = (self.root(), describe(self.raw())?);
        let outermost = if root == self.raw() { own } else { describe(root)? };
        let (outer, inner) = (extent_of(outermost.rcWindow), extent_of(own.rcClient));
        let margins = [(outer.width, inner.width), (outer.height, inner.height)];
        (outermost.dwStyle & WS_MINIMIZE == 0)
            .then(|| margins.map(|(outer, inner)| outer as i32 - inner as i32))
    }

    pub fn minimise(self) -> bool {
        // SAFETY: it takes no pointer.
        let is_shown = unsafe { IsWindowVisible(self.root()) } != 0;
        is_shown && self.is_answering() && self.show(SW_MINIMIZE)
    }

    pub fn restore(self) -> bool {
        self.show(SW_RESTORE)
    }

    pub fn post(self, message: u32, first: usize, second: u32) -> bool {
        // SAFETY: messages of keys and buttons carry only numbers.
        unsafe { PostMessageW(self.raw(), message, first, second as isize) != 0 }
    }

    fn show(self, command: i32) -> bool {
        // What it returns differs between versions, and says nothing of what will happen.
        from_another_thread(move || {
            // SAFETY: it takes no pointer.
            unsafe { ShowWindowAsync(self.root(), command) };
            self.extent().is_ok()
        })
    }

    fn is_answering(self) -> bool {
        // SAFETY: it takes no pointer.
        unsafe { IsHungAppWindow(self.root()) == 0 }
    }

    fn raw(self) -> HWND {
        self.0.get() as HWND
    }

    fn root(self) -> HWND {
        // SAFETY: it takes no pointer.
        unsafe { GetAncestor(self.raw(), GA_ROOT) }
    }

    /// Windows scales sizes for the thread that asks, whose awareness of DPI may not be the window's.
    fn in_own_pixels<T>(self, step: impl FnOnce() -> T) -> T {
        // SAFETY: a context is only a number, and a null one is refused.
        let before =
            unsafe { SetThreadDpiAwarenessContext(GetWindowDpiAwarenessContext(self.raw())) };
        let answer = step();
        // SAFETY: as above.
        unsafe { SetThreadDpiAwarenessContext(before) };
        answer
    }
}

/// On the window's own thread a request is carried out at once, which would run the application's
/// window procedure in the middle of its call to us.
fn from_another_thread(request: impl FnOnce() -> bool + Send) -> bool {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, request);
        thread.is_ok_and(|thread| thread.join().unwrap_or(false))
    })
}

/// GDI may hold back this thread's drawing, and would read the buffer while it is next written.
pub(super) fn finish_drawing() {
    // SAFETY: it has no precondition.
    unsafe { GdiFlush() };
}

fn extent_of(area: RECT) -> vk::Extent2D {
    let side = |from: i32, to: i32| (to - from).max(0) as u32;
    vk::Extent2D { width: side(area.left, area.right), height: side(area.top, area.bottom) }
}
