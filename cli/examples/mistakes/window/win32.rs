//! A Win32 window that knows its size.

use std::cell::RefCell;
use std::ffi::CStr;
use std::ptr::{null, null_mut};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use ash::prelude::VkResult;
use ash::{khr, vk};
use windows_sys::Win32::Foundation::{HWND, LPARAM, LRESULT, RECT, WPARAM};
use windows_sys::Win32::Graphics::Gdi::{GetDC, PatBlt, ReleaseDC, WHITENESS};
use windows_sys::Win32::System::LibraryLoader::GetModuleHandleW;
use windows_sys::Win32::UI::WindowsAndMessaging::*;
use windows_sys::core::w;

use super::FIRST_SIZE;
use crate::{Cause, Options};

thread_local! {
    /// The messages that the window's procedure has had, each with its second parameter.
    static HEARD: RefCell<Vec<(u32, LPARAM)>> = RefCell::default();
}

pub struct Window {
    handle: HWND,
    pub size: vk::Extent2D,
    /// When the size last changed, until the swapchain follows.
    pub resized_at: Option<Instant>,
    pub needs_frame: bool,
}

extern "system" fn hear(window: HWND, message: u32, first: WPARAM, second: LPARAM) -> LRESULT {
    HEARD.with_borrow_mut(|heard| heard.push((message, second)));
    // SAFETY: the parameters are as Windows gave them.
    unsafe { DefWindowProcW(window, message, first, second) }
}

impl Window {
    pub const EXTENSION: &CStr = khr::win32_surface::NAME;

    pub fn open(options: &Options) -> Result<Self> {
        let fixed = if options.fixed_size { WS_THICKFRAME | WS_MAXIMIZEBOX } else { 0 };
        let (style, name) = (WS_OVERLAPPEDWINDOW & !fixed | WS_VISIBLE, w!("mistakes"));
        let (right, bottom) = (FIRST_SIZE.width as i32, FIRST_SIZE.height as i32);
        let mut outer = RECT { left: 0, top: 0, right, bottom };
        // SAFETY: each pointer outlives its call, or is null where that is allowed.
        let handle = unsafe {
            let program = GetModuleHandleW(null());
            RegisterClassW(&WNDCLASSW {
                lpfnWndProc: Some(hear),
                hInstance: program,
                lpszClassName: name,
                ..Default::default()
            });
            AdjustWindowRect(&mut outer, style, 0);
            let (width, height) = (outer.right - outer.left, outer.bottom - outer.top);
            CreateWindowExW(
                0,
                name,
                name,
                style,
                0,
                0,
                width,
                height,
                null_mut(),
                null_mut(),
                program,
                null(),
            )
        };
        ensure!(!handle.is_null(), "no window: {}", std::io::Error::last_os_error());
        Ok(Self { handle, size: FIRST_SIZE, resized_at: None, needs_frame: true })
    }

    /// # Safety
    /// The instance must have [`Self::EXTENSION`], and the window must outlive the surface.
    pub unsafe fn create_surface(
        &self,
        entry: &ash::Entry,
        instance: &ash::Instance,
    ) -> VkResult<vk::SurfaceKHR> {
        // SAFETY: the caller's promise.
        unsafe {
            let info = vk::Win32SurfaceCreateInfoKHR::default()
                .hinstance(GetModuleHandleW(null()) as vk::HINSTANCE)
                .hwnd(self.handle as vk::HWND);
            khr::win32_surface::Instance::new(entry, instance).create_win32_surface(&info, None)
        }
    }

    /// As a toolkit, it sleeps while the window is minimised.
    pub fn handle_events(&mut self, options: &Options) {
        let mut message = MSG::default();
        // SAFETY: there is a place for the message.
        unsafe {
            loop {
                if PeekMessageW(&mut message, null_mut(), 0, 0, PM_REMOVE) != 0 {
                    DispatchMessageW(&message);
                } else if !options.toolkit || IsIconic(self.handle) == 0 || WaitMessage() == 0 {
                    break;
                }
            }
        }
        for (message, sides) in HEARD.take() {
            match message {
                WM_SIZE => {
                    let size =
                        vk::Extent2D { width: sides as u32 & 0xffff, height: sides as u32 >> 16 };
                    if std::mem::replace(&mut self.size, size) != size {
                        self.resized_at = Some(Instant::now());
                        self.needs_frame = true;
                    }
                }
                WM_PAINT => self.needs_frame |= options.draw_on == Some(Cause::Exposure),
                WM_KEYDOWN => options.has_had_key.set(true),
                _ => {}
            }
        }
    }

    /// One frame without Vulkan.
    pub fn paint(&mut self, options: &Options) -> Result<()> {
        self.handle_events(options);
        // SAFETY: the context is released after its one use.
        unsafe {
            let context = GetDC(self.handle);
            PatBlt(context, 0, 0, 50, 50, WHITENESS);
            ReleaseDC(self.handle, context);
        }
        std::thread::sleep(Duration::from_millis(16));
        Ok(())
    }
}
