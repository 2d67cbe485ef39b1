//! The desktop, and local sockets.

use windows_sys::Win32::UI::WindowsAndMessaging::{GetSystemMetrics, SM_CXSCREEN, SM_CYSCREEN};
use winit::error::EventLoopError;
use winit::event_loop::EventLoop;
use winit::platform::windows::EventLoopBuilderExtWindows;

pub use super::pipes::{LocalListener, LocalStream, has_hung_up, socket_path, stop_listening};
use crate::display::Probe;

pub const SERVERS: &[(&str, Probe)] = &[];

pub fn built_in() -> Option<String> {
    // SAFETY: it takes no pointer.
    let [width, height] = [SM_CXSCREEN, SM_CYSCREEN].map(|side| unsafe { GetSystemMetrics(side) });
    Some(format!("the Windows desktop, {width}x{height}"))
}

pub fn missing_packages() -> Vec<&'static str> {
    Vec::new()
}

/// An event loop for the calling thread, which need not be the main one.
pub fn event_loop<T>() -> Result<EventLoop<T>, EventLoopError> {
    EventLoop::with_user_event().with_any_thread(true).build()
}
