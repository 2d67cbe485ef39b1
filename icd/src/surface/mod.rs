//! Making and destroying surfaces.

mod offer;
pub mod query;

use std::ffi::c_void;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use softswap_present::engine::{Destination, SurfaceId, SurfaceKind};
use softswap_present::log;
use softswap_present::output::{self, Lost, Output};

pub use offer::{ALL_GRAVITIES, ALL_SCALINGS, Offer, usage_allowed_by};

use crate::allocator::Callbacks;
use crate::boundary::{Out, guard, produce};
use crate::instance::{INSTANCES, Instance};
use crate::physical::PHYSICAL_DEVICES;

/// What a VkSurfaceKHR points to.
struct Surface {
    id: SurfaceId,
}

impl Instance {
    /// `None` for a handle that is not one of this instance's surfaces.
    pub fn surface(&self, handle: vk::SurfaceKHR) -> Option<SurfaceId> {
        let surfaces = self.surfaces.lock();
        // SAFETY: a listed handle points to a live `Surface`, and stays listed under the lock.
        surfaces.contains(&handle).then(|| unsafe { (*(handle.as_raw() as *const Surface)).id })
    }
}

pub fn create(
    handle: vk::Instance,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::SurfaceKHR>,
    kind: SurfaceKind,
    destination: impl FnOnce(&Instance) -> VkResult<Destination>,
) -> vk::Result {
    produce(out, || {
        let instance = INSTANCES.get(handle)?;
        let memory = instance.allocator.or_given(callbacks).reserve()?;
        let id = instance.engine.create_surface(kind, destination(&instance)?)?;
        let surface = vk::SurfaceKHR::from_raw(memory.fill(Surface { id }));
        instance.surfaces.lock().insert(surface);
        Ok(surface)
    })
}

/// Surface creation cannot return SURFACE_LOST, so a window that does not open is lost from birth.
fn window(opened: Result<Arc<dyn Output>, Lost>) -> VkResult<Destination> {
    Ok(opened.map_or_else(
        |cause| {
            log!(Warn, "a new surface is lost already: {cause}");
            Destination::Lost
        },
        Destination::Window,
    ))
}

pub extern "system" fn create_xcb(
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

pub extern "system" fn create_xlib(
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

pub extern "system" fn create_wayland(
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

pub extern "system" fn create_headless(
    handle: vk::Instance,
    _info: &vk::HeadlessSurfaceCreateInfoEXT<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::SurfaceKHR>,
) -> vk::Result {
    create(handle, callbacks, out, SurfaceKind::Headless, |_| Ok(Destination::Nowhere))
}

pub extern "system" fn destroy(
    handle: vk::Instance,
    surface: vk::SurfaceKHR,
    callbacks: Callbacks<'_>,
) {
    guard(|| {
        let Some(instance) =
            INSTANCES.get(handle).ok().filter(|instance| instance.surfaces.lock().remove(&surface))
        else {
            return;
        };
        if let Some(Surface { id }) =
            // SAFETY: it was listed, so `create` made it, and it is listed no more.
            unsafe { instance.allocator.or_given(callbacks).take(surface.as_raw()) }
        {
            instance.engine.destroy_surface(id);
        }
    });
}

/// Stops the threads of surfaces that the application has not destroyed. Their memory stays, since
/// their allocators may be gone.
pub fn end_leftovers(instance: &Instance) {
    let handles = instance.surfaces.lock().clone();
    handles
        .into_iter()
        .filter_map(|handle| instance.surface(handle))
        .for_each(|id| instance.engine.destroy_surface(id));
}

fn presentation_support(
    handle: vk::PhysicalDevice,
    family: u32,
    visual_is_supported: impl FnOnce() -> bool,
) -> vk::Bool32 {
    guard(|| {
        (PHYSICAL_DEVICES.get(handle).is_ok_and(|physical| physical.can_present(family))
            && visual_is_supported())
        .into()
    })
}

pub extern "system" fn xcb_support(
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

pub extern "system" fn xlib_support(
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

pub extern "system" fn wayland_support(
    handle: vk::PhysicalDevice,
    family: u32,
    _display: *mut c_void,
) -> vk::Bool32 {
    presentation_support(handle, family, || true)
}
