//! Win32 windows, each with a thread that runs its message loop.

use std::ptr::{null, null_mut};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;

use ash::prelude::VkResult;
use ash::{khr, vk};
use parking_lot::{Mutex, MutexGuard};
use windows_sys::Win32::Foundation::{HWND, RECT};
use windows_sys::Win32::Graphics::Gdi::*;
use windows_sys::Win32::UI::WindowsAndMessaging::*;
use windows_sys::w;

use crate::{Instance, Pixels, Target, eventually};

pub struct Desktop;

impl Desktop {
    pub const SCREEN: vk::Extent2D = crate::extent(1280, 1024);

    pub fn start() -> Self {
        Self
    }

    /// A visible window with no frame.
    pub fn window(&self, width: u32, height: u32) -> Window {
        self.window_with(WS_POPUP, width, height)
    }

    pub fn window_with(&self, style: WINDOW_STYLE, width: u32, height: u32) -> Window {
        self.window_with_extended(style, 0, width, height)
    }

    pub fn window_with_extended(
        &self,
        style: WINDOW_STYLE,
        extended: WINDOW_EX_STYLE,
        width: u32,
        height: u32,
    ) -> Window {
        let (made, handle) = mpsc::channel();
        let shared = Arc::new(Loop::default());
        let own = shared.clone();
        let thread = std::thread::spawn(move || {
            made.send(create(style, extended, width, height) as vk::HWND).unwrap();
            own.run();
        });
        Window { handle: handle.recv().unwrap(), shared, thread: Some(thread) }
    }
}

fn create(style: WINDOW_STYLE, extended: WINDOW_EX_STYLE, width: u32, height: u32) -> HWND {
    let name = w!("softswap-test");
    let class =
        WNDCLASSW { lpfnWndProc: Some(procedure), lpszClassName: name, ..Default::default() };
    let mut outer = RECT { left: 0, top: 0, right: width as i32, bottom: height as i32 };
    // SAFETY: the name is static. A second registration fails and does no harm.
    let window = unsafe {
        RegisterClassW(&class);
        AdjustWindowRect(&mut outer, style, 0);
        let (width, height) = (outer.right - outer.left, outer.bottom - outer.top);
        let (style, none) = (style | WS_VISIBLE, null_mut());
        CreateWindowExW(extended, name, name, style, 0, 0, width, height, none, none, none, null())
    };
    assert!(!window.is_null(), "CreateWindowExW: {}", std::io::Error::last_os_error());
    window
}

extern "system" fn procedure(window: HWND, message: u32, first: usize, second: isize) -> isize {
    // SAFETY: the message is passed on as it came.
    unsafe {
        if message == WM_DESTROY {
            PostQuitMessage(0);
        }
        DefWindowProcW(window, message, first, second)
    }
}

#[derive(Default)]
struct Loop {
    /// Held while a message is handled.
    turn: Mutex<()>,
    posted: Mutex<Vec<(u32, usize, isize)>>,
}

impl Loop {
    fn run(&self) {
        let mut message = MSG::default();
        while message.message != WM_QUIT {
            let turn = self.turn.lock();
            // SAFETY: a place for the message, which is then passed on as it came.
            unsafe {
                if PeekMessageW(&mut message, null_mut(), 0, 0, PM_REMOVE) != 0 {
                    self.posted.lock().push((message.message, message.wParam, message.lParam));
                    TranslateMessage(&message);
                    DispatchMessageW(&message);
                } else {
                    drop(turn);
                    WaitMessage();
                }
            }
        }
    }
}

/// What the window's client area shows.
pub fn read_pixels(window: vk::HWND) -> Pixels {
    let (window, mut area) = (window as HWND, RECT::default());
    // SAFETY: each object is freed after its last use, and `data` is as large as the header says.
    unsafe {
        assert_ne!(GetClientRect(window, &mut area), 0, "the window is gone");
        let (width, height) = (area.right, area.bottom);
        let source = GetDC(window);
        let (copy, bitmap) =
            (CreateCompatibleDC(source), CreateCompatibleBitmap(source, width, height));
        let before = SelectObject(copy, bitmap);
        BitBlt(copy, 0, 0, width, height, source, 0, 0, SRCCOPY);
        SelectObject(copy, before);
        let mut info = BITMAPINFO::default();
        let header = &mut info.bmiHeader;
        (header.biSize, header.biPlanes, header.biBitCount) = (size_of_val(header) as u32, 1, 32);
        (header.biWidth, header.biHeight) = (width, -height);
        let mut data = vec![[0_u8; 4]; (width * height) as usize];
        GetDIBits(
            copy,
            bitmap,
            0,
            height as u32,
            data.as_mut_ptr().cast(),
            &mut info,
            DIB_RGB_COLORS,
        );
        DeleteObject(bitmap);
        DeleteDC(copy);
        ReleaseDC(window, source);
        let data = data.into_iter().map(|[b, g, r, _]| [r, g, b, 255]).collect();
        Pixels { width: width as u32, height: height as u32, data }
    }
}

pub struct Window {
    pub handle: vk::HWND,
    shared: Arc<Loop>,
    thread: Option<JoinHandle<()>>,
}

impl Window {
    pub fn raw(&self) -> HWND {
        self.handle as HWND
    }

    pub fn pixels(&self) -> Pixels {
        read_pixels(self.handle)
    }

    /// Waits until the window shows this picture.
    #[track_caller]
    pub fn expect(&self, picture: &Pixels, tolerance: u8) {
        eventually(|| self.pixels().compare(picture, tolerance));
    }

    /// Gives the whole window this size, with its frame if it has one.
    pub fn resize(&self, width: u32, height: u32) {
        let flags = SWP_NOMOVE | SWP_NOZORDER | SWP_NOACTIVATE;
        // SAFETY: it takes no pointer.
        unsafe { SetWindowPos(self.raw(), null_mut(), 0, 0, width as i32, height as i32, flags) };
    }

    /// As the user would, with one of the `SC_` commands.
    pub fn command(&self, command: u32) {
        // SAFETY: the message carries only a number.
        unsafe { SendMessageW(self.raw(), WM_SYSCOMMAND, command as usize, 0) };
    }

    pub fn is_minimised(&self) -> bool {
        // SAFETY: it takes no pointer.
        unsafe { IsIconic(self.raw()) != 0 }
    }

    /// Waits until it has handled all that it has been asked so far.
    pub fn catch_up(&self) {
        let mark = (WM_APP, self.messages().len(), 0);
        // SAFETY: the message carries only numbers.
        unsafe { PostMessageW(self.raw(), mark.0, mark.1, mark.2) };
        crate::wait_until("the window has caught up", || self.messages().contains(&mark));
    }

    /// No message is handled while the guard lives.
    pub fn stop_loop(&self) -> MutexGuard<'_, ()> {
        self.shared.turn.lock()
    }

    /// Each message that the loop has taken from its queue, with its parameters.
    pub fn messages(&self) -> Vec<(u32, usize, isize)> {
        self.shared.posted.lock().clone()
    }

    pub fn destroy(&self) {
        // SAFETY: the message carries nothing.
        unsafe { SendMessageW(self.raw(), WM_CLOSE, 0, 0) };
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        self.destroy();
        self.thread.take().map(JoinHandle::join);
    }
}

impl Target for Window {
    fn create_surface(
        &self,
        Instance { entry, instance, .. }: &Instance,
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) -> VkResult<vk::SurfaceKHR> {
        // SAFETY: it takes no pointer.
        let module = unsafe { GetWindowLongPtrW(self.raw(), GWLP_HINSTANCE) };
        let info = vk::Win32SurfaceCreateInfoKHR::default().hinstance(module).hwnd(self.handle);
        // SAFETY: a target outlives its surface.
        unsafe {
            khr::win32_surface::Instance::new(entry, instance)
                .create_win32_surface(&info, allocator)
        }
    }
}
