//! An instance's virtual displays, their modes, and surfaces on them. Plane n belongs to display n.

pub mod control;
pub mod query;

use std::ffi::CString;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use parking_lot::Mutex;
use softswap_present::engine::{Destination, Display, DisplayMode, Plane, SurfaceKind};
use softswap_present::log;
use softswap_present::pixels::Alpha;
use softswap_present::time::Refresh;

use crate::allocator::Callbacks;
use crate::boundary::{Out, attempt, produce};
use crate::instance::Instance;
use crate::physical::PHYSICAL_DEVICES;
use crate::surface;

/// Every rotation and mirroring.
const TRANSFORMS: vk::SurfaceTransformFlagsKHR = vk::SurfaceTransformFlagsKHR::from_raw(0xff);

/// Handles are addresses, so that no other driver's can equal one; they are only ever compared.
pub struct Displays {
    all: Vec<(Arc<Display>, CString)>,
    /// Display n's own mode is mode n. Those that the application creates follow.
    modes: Mutex<Vec<Arc<Mode>>>,
}

#[derive(Clone, Copy, PartialEq)]
struct Mode {
    display: usize,
    mode: DisplayMode,
}

fn handle_of<H: Handle, T>(object: &Arc<T>) -> H {
    H::from_raw(Arc::as_ptr(object) as u64)
}

fn invalid(message: &str) -> vk::Result {
    log!(Error, "{message}");
    vk::Result::ERROR_INITIALIZATION_FAILED
}

impl Displays {
    pub fn new(displays: Vec<Arc<Display>>) -> Self {
        let own_mode = |(display, own): (usize, &Arc<Display>)| {
            Arc::new(Mode {
                display,
                mode: DisplayMode { extent: own.spec.extent, refresh: own.spec.refresh },
            })
        };
        let modes = Mutex::new(displays.iter().enumerate().map(own_mode).collect());
        let name =
            |number: usize| CString::new(format!("softswap display {number}")).unwrap_or_default();
        Self { all: displays.into_iter().zip((1..).map(name)).collect(), modes }
    }

    fn index_of(&self, handle: vk::DisplayKHR) -> VkResult<usize> {
        let found = self.all.iter().position(|(display, _)| handle == handle_of(display));
        found.ok_or_else(|| {
            invalid(
                "a VkDisplayKHR is not one of this instance's: take it from the list of displays",
            )
        })
    }

    pub fn get(&self, handle: vk::DisplayKHR) -> VkResult<&Arc<Display>> {
        Ok(&self.all[self.index_of(handle)?].0)
    }

    fn mode(&self, handle: vk::DisplayModeKHR) -> Option<Mode> {
        self.modes.lock().iter().find(|mode| handle == handle_of(mode)).map(|mode| **mode)
    }
}

pub extern "system" fn create_mode(
    handle: vk::PhysicalDevice,
    display: vk::DisplayKHR,
    info: &vk::DisplayModeCreateInfoKHR<'_>,
    _callbacks: Callbacks<'_>,
    out: Out<'_, vk::DisplayModeKHR>,
) -> vk::Result {
    produce(out, || {
        let physical = PHYSICAL_DEVICES.get(handle)?;
        let displays = &physical.instance.displays;
        let display = displays.index_of(display)?;
        let vk::Extent2D { width, height } = displays.all[display].0.spec.extent;
        let vk::DisplayModeParametersKHR { visible_region: extent, refresh_rate: millihertz } =
            info.parameters;
        let (slowest, fastest) = (Refresh::MIN.millihertz, Refresh::MAX.millihertz);
        if !(1..=width).contains(&extent.width) || !(1..=height).contains(&extent.height) {
            return Err(invalid(&format!(
                "a display mode's visibleRegion must be from 1x1 to the display's {width}x{height}"
            )));
        } else if !(slowest..=fastest).contains(&millihertz) {
            return Err(invalid(&format!(
                "a display mode's refreshRate must be from {slowest} to {fastest} millihertz"
            )));
        }
        let wanted =
            Mode { display, mode: DisplayMode { extent, refresh: Refresh { millihertz } } };
        let mut modes = displays.modes.lock();
        // Modes cannot be destroyed, so equal ones are shared.
        let index = modes.iter().position(|mode| **mode == wanted).unwrap_or_else(|| {
            modes.push(Arc::new(wanted));
            modes.len() - 1
        });
        Ok(handle_of(&modes[index]))
    })
}

pub extern "system" fn release(handle: vk::PhysicalDevice, display: vk::DisplayKHR) -> vk::Result {
    attempt(|| {
        PHYSICAL_DEVICES.get(handle)?.instance.displays.get(display)?.release();
        Ok(vk::Result::SUCCESS)
    })
}

pub extern "system" fn create_surface(
    handle: vk::Instance,
    info: &vk::DisplaySurfaceCreateInfoKHR<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::SurfaceKHR>,
) -> vk::Result {
    surface::create(handle, callbacks, out, SurfaceKind::Display, |instance| {
        destination(instance, info)
    })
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
