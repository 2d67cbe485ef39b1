//! An instance's virtual displays and their modes. Plane n belongs to display n.

use std::ffi::CString;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use parking_lot::Mutex;
use softswap_present::engine::{Display, DisplayMode};
use softswap_present::log;

/// Every rotation and mirroring.
pub const TRANSFORMS: vk::SurfaceTransformFlagsKHR = vk::SurfaceTransformFlagsKHR::from_raw(0xff);

/// Handles are addresses, so that no other driver's can equal one; they are only ever compared.
pub struct Displays {
    pub all: Vec<(Arc<Display>, CString)>,
    /// Display n's own mode is mode n. Those that the application creates follow.
    pub modes: Mutex<Vec<Arc<Mode>>>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Mode {
    pub display: usize,
    pub mode: DisplayMode,
}

pub fn handle_of<H: Handle, T>(object: &Arc<T>) -> H {
    H::from_raw(Arc::as_ptr(object) as u64)
}

/// Sizes in millimetres are made up, for 96 pixels to the inch.
fn millimetres(pixels: u32) -> u32 {
    (pixels * 254).div_ceil(960)
}

pub fn invalid(message: &str) -> vk::Result {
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

    pub fn index_of(&self, handle: vk::DisplayKHR) -> VkResult<usize> {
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

    pub fn mode(&self, handle: vk::DisplayModeKHR) -> Option<Mode> {
        self.modes.lock().iter().find(|mode| handle == handle_of(mode)).map(|mode| **mode)
    }

    pub fn properties(&self) -> Vec<vk::DisplayPropertiesKHR<'static>> {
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

    pub fn display_of_plane(&self, plane: usize) -> Option<vk::DisplayKHR> {
        self.all
            .get(plane)
            .filter(|(display, _)| display.is_plugged())
            .map(|(display, _)| handle_of(display))
    }

    pub fn planes(&self) -> Vec<vk::DisplayPlanePropertiesKHR> {
        let plane = |plane| {
            vk::DisplayPlanePropertiesKHR::default()
                .current_display(self.display_of_plane(plane).unwrap_or_default())
        };
        (0..self.all.len()).map(plane).collect()
    }

    pub fn built_in_modes(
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
