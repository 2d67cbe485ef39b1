//! The sizes that a window passes through between two of our looks at it.
//!
//! The application hears of each by `WM_SIZE`, and may fairly ask for a swapchain of that size. A
//! hook on the window's thread overhears the same messages, and changes none.

use std::collections::VecDeque;
use std::ptr::null_mut;
use std::sync::{Arc, Weak};

use ash::vk;
use parking_lot::Mutex;
use windows_sys::Win32::Foundation::{LPARAM, LRESULT, WPARAM};
use windows_sys::Win32::UI::WindowsAndMessaging::{
    CWPSTRUCT, CallNextHookEx, HHOOK, SIZE_MINIMIZED, SetWindowsHookExW, UnhookWindowsHookEx,
    WH_CALLWNDPROC, WM_SIZE,
};

use super::window::Window;

/// Far more than a drag passes through between two queries.
const MOST_KEPT: usize = 1024;

/// A hook's procedure is given no pointer of ours.
static HISTORIES: Mutex<Vec<Weak<History>>> = Mutex::new(Vec::new());

pub(super) struct History {
    window: Window,
    heard: Mutex<Heard>,
    /// Shared by a thread's windows. `None` for another process's.
    hook: Option<Arc<Hook>>,
}

#[derive(Default)]
struct Heard {
    extents: VecDeque<vk::Extent2D>,
    minimisations: u64,
}

impl History {
    pub fn begin(window: Window) -> Arc<Self> {
        let (thread, mut all) = (window.thread(), HISTORIES.lock());
        all.retain(|history| history.strong_count() > 0);
        let mut hooks = all.iter().filter_map(|history| history.upgrade()?.hook.clone());
        let hook = hooks.find(|hook| Some(hook.thread) == thread).or_else(|| Hook::set(thread?));
        let history = Arc::new(Self { window, heard: Mutex::default(), hook });
        all.push(Arc::downgrade(&history));
        history
    }

    pub fn take_extents(&self) -> Vec<vk::Extent2D> {
        self.heard.lock().extents.drain(..).collect()
    }

    pub fn minimisations(&self) -> u64 {
        self.heard.lock().minimisations
    }

    fn hear_size(&self, kind: WPARAM, sides: u32) {
        let extent = vk::Extent2D { width: sides & 0xffff, height: sides >> 16 };
        let mut heard = self.heard.lock();
        if kind == SIZE_MINIMIZED as WPARAM {
            heard.minimisations += 1;
        } else if extent.width > 0 && extent.height > 0 {
            if heard.extents.len() == MOST_KEPT {
                heard.extents.pop_front();
            }
            heard.extents.push_back(extent);
        }
    }
}

/// Windows also removes it when the thread that set it ends.
struct Hook {
    thread: u32,
    handle: usize,
}

impl Hook {
    fn set(thread: u32) -> Option<Arc<Self>> {
        // SAFETY: the procedure is in this library, which is never unloaded.
        let hook = unsafe { SetWindowsHookExW(WH_CALLWNDPROC, Some(overhear), null_mut(), thread) };
        (!hook.is_null()).then(|| Arc::new(Self { thread, handle: hook as usize }))
    }
}

impl Drop for Hook {
    fn drop(&mut self) {
        // SAFETY: it takes no pointer, and a stale handle is only an error.
        unsafe { UnhookWindowsHookEx(self.handle as HHOOK) };
    }
}

unsafe extern "system" fn overhear(code: i32, first: WPARAM, second: LPARAM) -> LRESULT {
    // SAFETY: with a code that is not negative, this kind of hook is given the message.
    let message = (code >= 0).then(|| unsafe { *(second as *const CWPSTRUCT) });
    if let Some(message) = message.filter(|it| it.message == WM_SIZE) {
        let all = HISTORIES.lock();
        (all.iter().filter_map(Weak::upgrade))
            .filter(|history| history.window.number() == message.hwnd as u64)
            .for_each(|history| history.hear_size(message.wParam, message.lParam as u32));
    }
    // SAFETY: the parameters are as Windows gave them.
    unsafe { CallNextHookEx(null_mut(), code, first, second) }
}
