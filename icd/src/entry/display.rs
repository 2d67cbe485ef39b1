//! Displays, their modes and their planes.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use softswap_present::engine::DisplayMode;
use softswap_present::time::Refresh;

use crate::allocator::Callbacks;
use crate::boundary::{Out, OutArray, attempt, produce};
use crate::objects::display::{Displays, Mode, handle_of, invalid};
use crate::objects::physical::PHYSICAL_DEVICES;

fn ask(
    handle: vk::PhysicalDevice,
    answer: impl FnOnce(&Displays) -> VkResult<vk::Result>,
) -> vk::Result {
    attempt(|| answer(&PHYSICAL_DEVICES.get(handle)?.instance.displays))
}

pub extern "system" fn get_physical_device_display_properties(
    handle: vk::PhysicalDevice,
    count: &mut u32,
    out: OutArray<vk::DisplayPropertiesKHR<'static>>,
) -> vk::Result {
    ask(handle, |displays| Ok(out.fill(count, &displays.properties())))
}

pub extern "system" fn get_physical_device_display_properties2(
    handle: vk::PhysicalDevice,
    count: &mut u32,
    out: OutArray<vk::DisplayProperties2KHR<'static>>,
) -> vk::Result {
    ask(handle, |displays| {
        Ok(out.update(count, &displays.properties(), |place, display| {
            place.display_properties = *display
        }))
    })
}

pub extern "system" fn get_physical_device_display_plane_properties(
    handle: vk::PhysicalDevice,
    count: &mut u32,
    out: OutArray<vk::DisplayPlanePropertiesKHR>,
) -> vk::Result {
    ask(handle, |displays| Ok(out.fill(count, &displays.planes())))
}

pub extern "system" fn get_physical_device_display_plane_properties2(
    handle: vk::PhysicalDevice,
    count: &mut u32,
    out: OutArray<vk::DisplayPlaneProperties2KHR<'_>>,
) -> vk::Result {
    ask(handle, |displays| {
        Ok(out.update(count, &displays.planes(), |place, plane| {
            place.display_plane_properties = *plane
        }))
    })
}

pub extern "system" fn get_display_plane_supported_displays(
    handle: vk::PhysicalDevice,
    plane: u32,
    count: &mut u32,
    out: OutArray<vk::DisplayKHR>,
) -> vk::Result {
    ask(
        handle,
        |displays| Ok(out.fill(count, displays.display_of_plane(plane as usize).as_slice())),
    )
}

pub extern "system" fn get_display_mode_properties(
    handle: vk::PhysicalDevice,
    display: vk::DisplayKHR,
    count: &mut u32,
    out: OutArray<vk::DisplayModePropertiesKHR>,
) -> vk::Result {
    ask(handle, |displays| Ok(out.fill(count, &displays.built_in_modes(display)?)))
}

pub extern "system" fn get_display_mode_properties2(
    handle: vk::PhysicalDevice,
    display: vk::DisplayKHR,
    count: &mut u32,
    out: OutArray<vk::DisplayModeProperties2KHR<'_>>,
) -> vk::Result {
    ask(handle, |displays| {
        Ok(out.update(count, &displays.built_in_modes(display)?, |place, mode| {
            place.display_mode_properties = *mode
        }))
    })
}

/// Any part of an image can be scaled to any part of the mode.
fn capabilities_of(
    handle: vk::PhysicalDevice,
    mode: vk::DisplayModeKHR,
) -> VkResult<vk::DisplayPlaneCapabilitiesKHR> {
    let physical = PHYSICAL_DEVICES.get(handle)?;
    let mode = physical
        .instance
        .displays
        .mode(mode)
        .ok_or_else(|| invalid("a VkDisplayModeKHR is not one of this instance's"))?;
    let side = physical.properties.limits.max_image_dimension2_d;
    let (largest_image, one_pixel) =
        (vk::Extent2D { width: side, height: side }, vk::Extent2D { width: 1, height: 1 });
    let last_pixel = |extent: vk::Extent2D| vk::Offset2D {
        x: extent.width as i32 - 1,
        y: extent.height as i32 - 1,
    };
    Ok(vk::DisplayPlaneCapabilitiesKHR {
        supported_alpha: vk::DisplayPlaneAlphaFlagsKHR::from_raw(0b1111),
        max_src_position: last_pixel(largest_image),
        min_src_extent: one_pixel,
        max_src_extent: largest_image,
        max_dst_position: last_pixel(mode.mode.extent),
        min_dst_extent: one_pixel,
        max_dst_extent: mode.mode.extent,
        ..Default::default()
    })
}

pub extern "system" fn get_display_plane_capabilities(
    handle: vk::PhysicalDevice,
    mode: vk::DisplayModeKHR,
    _plane: u32,
    out: Out<'_, vk::DisplayPlaneCapabilitiesKHR>,
) -> vk::Result {
    produce(out, || capabilities_of(handle, mode))
}

pub extern "system" fn get_display_plane_capabilities2(
    handle: vk::PhysicalDevice,
    info: &vk::DisplayPlaneInfo2KHR<'_>,
    out: &mut vk::DisplayPlaneCapabilities2KHR<'_>,
) -> vk::Result {
    attempt(|| {
        out.capabilities = capabilities_of(handle, info.mode)?;
        Ok(vk::Result::SUCCESS)
    })
}

pub extern "system" fn create_display_mode(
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

pub extern "system" fn release_display(
    handle: vk::PhysicalDevice,
    display: vk::DisplayKHR,
) -> vk::Result {
    attempt(|| {
        PHYSICAL_DEVICES.get(handle)?.instance.displays.get(display)?.release();
        Ok(vk::Result::SUCCESS)
    })
}
