//! Where on its surface a frame lands.

use ash::vk;

use super::{Details, Surface, SurfaceKind, Swapchain};
use crate::pixels::{Alpha, Orientation, Placement};

/// VkSwapchainPresentScalingCreateInfoKHR, with a behaviour that is not zero.
#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    pub behaviour: vk::PresentScalingFlagsEXT,
    pub gravity_x: vk::PresentGravityFlagsEXT,
    pub gravity_y: vk::PresentGravityFlagsEXT,
}

impl Scaling {
    fn fit(self, image: vk::Extent2D, target: vk::Extent2D) -> vk::Rect2D {
        let extent = match self.behaviour {
            vk::PresentScalingFlagsEXT::ONE_TO_ONE => image,
            vk::PresentScalingFlagsEXT::ASPECT_RATIO_STRETCH => vk::Extent2D {
                width: scale(image.width, target.height, image.height).min(target.width),
                height: scale(image.height, target.width, image.width).min(target.height),
            },
            _ => target,
        };
        let x = gravitate(self.gravity_x, extent.width, target.width);
        let y = gravitate(self.gravity_y, extent.height, target.height);
        vk::Rect2D { offset: vk::Offset2D { x, y }, extent }
    }
}

/// `length * to / from`, rounded, and at least a pixel.
fn scale(length: u32, to: u32, from: u32) -> u32 {
    let scaled = (u64::from(length) * u64::from(to) + u64::from(from / 2)) / u64::from(from.max(1));
    scaled.clamp(1, u32::MAX.into()) as u32
}

/// With no gravity given, pictures stay at the top left, as X11's windows do.
fn gravitate(gravity: vk::PresentGravityFlagsEXT, length: u32, room: u32) -> i32 {
    let spare = room as i32 - length as i32;
    match gravity {
        vk::PresentGravityFlagsEXT::MAX => spare,
        vk::PresentGravityFlagsEXT::CENTERED => spare / 2,
        _ => 0,
    }
}

impl Swapchain {
    pub fn placement(&self, surface: &Surface, details: &Details) -> Placement {
        let config = &self.config;
        // The viewer turns with the device, so all that shows is the undoing of preTransform.
        let mut orientation = Orientation::from_vk(config.pre_transform).inverse();
        let mut target = surface
            .conditions
            .visible_extent
            .filter(|extent| extent.width > 0 && extent.height > 0);
        let mut alpha = match config.alpha {
            vk::CompositeAlphaFlagsKHR::PRE_MULTIPLIED => Alpha::Premultiplied,
            vk::CompositeAlphaFlagsKHR::POST_MULTIPLIED => Alpha::Straight,
            // An X11 window's depth says that it blends. A Wayland surface has nothing to inherit.
            vk::CompositeAlphaFlagsKHR::INHERIT
                if surface.kind != SurfaceKind::Wayland
                    && surface.output.as_ref().is_some_and(|output| output.has_alpha()) =>
            {
                Alpha::Premultiplied
            }
            _ => Alpha::Opaque,
        };
        if let Some(plane) = &surface.plane {
            orientation = orientation.then(Orientation::from_vk(plane.transform));
            target = Some(plane.mode.extent);
            alpha = if plane.display.is_powered() { plane.alpha } else { Alpha::Global(0.0) };
        }
        let image = orientation.apply_extent(config.extent);
        let target = target.unwrap_or(image);
        let (src, dst) = match details.display_rects.filter(|_| surface.plane.is_some()) {
            Some(rects) => rects,
            None => (
                config.extent.into(),
                config.scaling.map_or(target.into(), |how| how.fit(image, target)),
            ),
        };
        Placement { target, src, orientation, dst, alpha }
    }
}

#[cfg(test)]
mod tests {
    use ash::vk::{PresentGravityFlagsEXT as Gravity, PresentScalingFlagsEXT as Behaviour};

    use super::*;

    fn fit(behaviour: Behaviour, gravity: Gravity, width: u32, height: u32) -> [i32; 4] {
        let scaling = Scaling { behaviour, gravity_x: gravity, gravity_y: gravity };
        let rect =
            scaling.fit(vk::Extent2D { width, height }, vk::Extent2D { width: 100, height: 60 });
        [rect.offset.x, rect.offset.y, rect.extent.width as i32, rect.extent.height as i32]
    }

    #[test]
    fn each_scaling_places_the_picture_by_its_gravity() {
        assert_eq!(fit(Behaviour::ONE_TO_ONE, Gravity::MAX, 40, 80), [60, -20, 40, 80]);
        assert_eq!(fit(Behaviour::ONE_TO_ONE, Gravity::CENTERED, 40, 80), [30, -10, 40, 80]);
        assert_eq!(
            fit(Behaviour::ASPECT_RATIO_STRETCH, Gravity::CENTERED, 40, 80),
            [35, 0, 30, 60]
        );
        assert_eq!(fit(Behaviour::ASPECT_RATIO_STRETCH, Gravity::MAX, 50, 10), [0, 40, 100, 20]);
        assert_eq!(fit(Behaviour::STRETCH, Gravity::MAX, 50, 10), [0, 0, 100, 60]);
    }
}
