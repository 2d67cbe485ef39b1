//! A window that knows its size, made with no toolkit.

#[cfg_attr(unix, path = "x11.rs")]
#[cfg_attr(windows, path = "win32.rs")]
mod system;

use ash::vk;

pub use self::system::Window;

pub const FIRST_SIZE: vk::Extent2D = vk::Extent2D { width: 160, height: 120 };
