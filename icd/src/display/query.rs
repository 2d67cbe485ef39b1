//! Queries about displays, modes and planes.

use ash::prelude::VkResult;
use ash::vk;

use super::{Displays, TRANSFORMS, handle_of, invalid};
use crate::boundary::{Out, OutArray, attempt, produce};
use crate::physical::PHYSICAL_DEVICES;

/// Sizes in millimetres are made up, for 96 pixels to the inch.
fn millimetres(pixels: u32) -> u32 {
    (pixels * 254).div_ceil(960)
}

impl Displays {
    fn properties(&self) -> Vec<vk::DisplayPropertiesKHR<'static>> {
        let plugged = self.all.iter().filter(|(display, _)| display.is_plugged());
        plugged
            .map(|(display, name)| {
                let resolution = display.spec.extent;
                vk::DisplayPropertiesKHR {
                    display: handle_of(display),
                    display_name: name.as_ptr(),
                    physical_dimensions: vk::Extent2D {
                        width: millimetres(resolution.width),
                        height: millimetres(resolution.height),
                    },
                    physical_resolution: resolution,
                    supported_transforms: TRANSFORMS,
                    ..Default::default()
                }
            })
            .collect()
    }

    fn display_of_plane(&self, plane: usize) -> Option<vk::DisplayKHR> {
        self.all
            .get(plane)
            .filter(|(display, _)| display.is_plugged())
            .map(|(display, _)| handle_of(display))
    }

    fn planes(&self) -> Vec<vk::DisplayPlanePropertiesKHR> {
        let plane = |plane| {
            vk::DisplayPlanePropertiesKHR::default()
                .current_display(self.display_of_plane(plane).unwrap_or_default())
        };
        (0..self.all.len()).map(plane).collect()
    }

    fn built_in_modes(
        &self,
        display: vk::DisplayKHR,
    ) -> VkResult<[vk::DisplayModePropertiesKHR; 1]> {
        let own = &self.modes.lock()[self.index_of(display)?];
        let parameters = vk::DisplayModeParametersKHR {
            visible_region: own.mode.extent,
            refresh_rate: own.mode.refresh.millihertz,
        };
        Ok([vk::DisplayModePropertiesKHR { display_mode: handle_of(own), parameters }])
    }
}

fn ask(
    handle: vk::PhysicalDevice,
    answer: impl FnOnce(&Displays) -> VkResult<vk::Result>,
) -> vk::Result {
    attempt(|| answer(&PHYSICAL_DEVICES.get(handle)?.instance.displays))
}

pub extern "system" fn displays(
    handle: vk::PhysicalDevice,
    count: &mut u32,
    out: OutArray<vk::DisplayPropertiesKHR<'static>>,
) -> vk::Result {
    ask(handle, |displays| Ok(out.fill(count, &displays.properties())))
}

pub extern "system" fn displays2(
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

pub extern "system" fn planes(
    handle: vk::PhysicalDevice,
    count: &mut u32,
    out: OutArray<vk::DisplayPlanePropertiesKHR>,
) -> vk::Result {
    ask(handle, |displays| Ok(out.fill(count, &displays.planes())))
}

pub extern "system" fn planes2(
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

pub extern "system" fn plane_displays(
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

pub extern "system" fn modes(
    handle: vk::PhysicalDevice,
    display: vk::DisplayKHR,
    count: &mut u32,
    out: OutArray<vk::DisplayModePropertiesKHR>,
) -> vk::Result {
    ask(handle, |displays| Ok(out.fill(count, &displays.built_in_modes(display)?)))
}

pub extern "system" fn modes2(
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

pub extern "system" fn plane_capabilities(
    handle: vk::PhysicalDevice,
    mode: vk::DisplayModeKHR,
    _plane: u32,
    out: Out<'_, vk::DisplayPlaneCapabilitiesKHR>,
) -> vk::Result {
    produce(out, || capabilities_of(handle, mode))
}

pub extern "system" fn plane_capabilities2(
    handle: vk::PhysicalDevice,
    info: &vk::DisplayPlaneInfo2KHR<'_>,
    out: &mut vk::DisplayPlaneCapabilities2KHR<'_>,
) -> vk::Result {
    attempt(|| {
        out.capabilities = capabilities_of(handle, info.mode)?;
        Ok(vk::Result::SUCCESS)
    })
}
