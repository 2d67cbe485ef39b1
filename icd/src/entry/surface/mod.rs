//! Making and destroying surfaces.

#[cfg(target_os = "linux")]
pub mod linux;
#[cfg(windows)]
pub mod windows;

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use softswap_present::engine::{Destination, Plane, SurfaceKind};
use softswap_present::log;
use softswap_present::output::{Lost, Output};
use softswap_present::pixels::Alpha;

use crate::allocator::Callbacks;
use crate::boundary::{Out, guard, produce};
use crate::objects::display::{Mode, TRANSFORMS, invalid};
use crate::objects::instance::{INSTANCES, Instance, Surface};
use crate::objects::physical::PHYSICAL_DEVICES;

fn create(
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

pub extern "system" fn create_headless_surface(
    handle: vk::Instance,
    _info: &vk::HeadlessSurfaceCreateInfoEXT<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::SurfaceKHR>,
) -> vk::Result {
    create(handle, callbacks, out, SurfaceKind::Headless, |_| Ok(Destination::Nowhere))
}

pub extern "system" fn destroy_surface(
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
            instance.engine.check_surface_unused(id);
            instance.engine.destroy_surface(id);
        }
    });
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

pub extern "system" fn create_display_plane_surface(
    handle: vk::Instance,
    info: &vk::DisplaySurfaceCreateInfoKHR<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::SurfaceKHR>,
) -> vk::Result {
    create(handle, callbacks, out, SurfaceKind::Display, |instance| destination(instance, info))
}

fn destination(
    instance: &Instance,
    info: &vk::DisplaySurfaceCreateInfoKHR<'_>,
) -> VkResult<Destination> {
    // The loader asks every driver for a surface, also when the mode is another driver's.
    let Some(Mode { display, mode }) = instance.displays.mode(info.display_mode) else {
        return Ok(Destination::Lost);
    };
    let wrong = |what: &str| Err(invalid(&format!("VkDisplaySurfaceCreateInfoKHR: {what}")));
    let alpha = match info.alpha_mode {
        vk::DisplayPlaneAlphaFlagsKHR::OPAQUE => Alpha::Opaque,
        vk::DisplayPlaneAlphaFlagsKHR::PER_PIXEL => Alpha::Straight,
        vk::DisplayPlaneAlphaFlagsKHR::PER_PIXEL_PREMULTIPLIED => Alpha::Premultiplied,
        vk::DisplayPlaneAlphaFlagsKHR::GLOBAL if (0.0..=1.0).contains(&info.global_alpha) => {
            Alpha::Global(info.global_alpha)
        }
        vk::DisplayPlaneAlphaFlagsKHR::GLOBAL => return wrong("globalAlpha must be from 0 to 1"),
        _ => return wrong("alphaMode must be one of the plane's supportedAlpha"),
    };
    if info.plane_index as usize != display {
        wrong(&format!("planeIndex must be {display}, the one plane of the mode's display"))
    } else if !info.transform.as_raw().is_power_of_two() || !TRANSFORMS.contains(info.transform) {
        wrong("transform must be one of the display's supportedTransforms")
    } else {
        let display = instance.displays.all[display].0.clone();
        Ok(Destination::Plane(Plane {
            display,
            mode,
            image_extent: info.image_extent,
            transform: info.transform,
            alpha,
        }))
    }
}
