//! Surfaces of X11 and Wayland.

use std::ffi::c_void;

use ash::vk;
use softswap_present::engine::SurfaceKind;
use softswap_present::output;

use super::{create, presentation_support, window};
use crate::allocator::Callbacks;
use crate::boundary::Out;

pub extern "system" fn create_xcb_surface(
    handle: vk::Instance,
    info: &vk::XcbSurfaceCreateInfoKHR<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::SurfaceKHR>,
) -> vk::Result {
    create(handle, callbacks, out, SurfaceKind::Xcb, |instance| {
        // SAFETY: the application keeps the connection alive while it uses the surface.
        window(unsafe {
            output::open_xcb(info.connection, info.window, instance.engine.settings().shm)
        })
    })
}

pub extern "system" fn create_xlib_surface(
    handle: vk::Instance,
    info: &vk::XlibSurfaceCreateInfoKHR<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::SurfaceKHR>,
) -> vk::Result {
    create(handle, callbacks, out, SurfaceKind::Xlib, |instance| {
        // SAFETY: the application keeps the display alive while it uses the surface.
        window(unsafe {
            output::open_xlib(info.dpy.cast(), info.window, instance.engine.settings().shm)
        })
    })
}

pub extern "system" fn create_wayland_surface(
    handle: vk::Instance,
    info: &vk::WaylandSurfaceCreateInfoKHR<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::SurfaceKHR>,
) -> vk::Result {
    create(handle, callbacks, out, SurfaceKind::Wayland, |_| {
        // SAFETY: the application keeps both alive while it uses the surface.
        window(unsafe { output::open_wayland(info.display, info.surface) })
    })
}

pub extern "system" fn get_physical_device_xcb_presentation_support(
    handle: vk::PhysicalDevice,
    family: u32,
    connection: *mut c_void,
    visual: vk::xcb_visualid_t,
) -> vk::Bool32 {
    // SAFETY: the application's live connection.
    presentation_support(handle, family, || unsafe {
        output::xcb_visual_supported(connection, visual)
    })
}

pub extern "system" fn get_physical_device_xlib_presentation_support(
    handle: vk::PhysicalDevice,
    family: u32,
    display: *mut c_void,
    visual: std::ffi::c_ulong,
) -> vk::Bool32 {
    // SAFETY: the application's live display.
    presentation_support(handle, family, || unsafe {
        output::xlib_visual_supported(display, visual)
    })
}

pub extern "system" fn get_physical_device_wayland_presentation_support(
    handle: vk::PhysicalDevice,
    family: u32,
    _display: *mut c_void,
) -> vk::Bool32 {
    presentation_support(handle, family, || true)
}
