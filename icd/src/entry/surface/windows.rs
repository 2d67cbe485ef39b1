//! Surfaces of Win32.

use ash::vk;
use softswap_present::engine::SurfaceKind;
use softswap_present::output;

use super::{create, presentation_support, window};
use crate::allocator::Callbacks;
use crate::boundary::Out;

pub extern "system" fn create_win32_surface(
    handle: vk::Instance,
    info: &vk::Win32SurfaceCreateInfoKHR<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::SurfaceKHR>,
) -> vk::Result {
    create(handle, callbacks, out, SurfaceKind::Win32, |_| window(output::open_win32(info.hwnd)))
}

pub extern "system" fn get_physical_device_win32_presentation_support(
    handle: vk::PhysicalDevice,
    family: u32,
) -> vk::Bool32 {
    presentation_support(handle, family, || true)
}
