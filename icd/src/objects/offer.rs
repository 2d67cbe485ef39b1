//! What a surface offers: the profile's wishes, as far as the renderer and the output can meet them.
//! The queries report this, and creation is checked against it.

use ash::{ext, khr, nv, vk};
use softswap_present::engine::{Lists, SurfaceKind, SurfaceView, is_shared_mode};
use softswap_present::pixels::{self};
use softswap_present::profile::Profile;
use softswap_present::vk_next::PRESENT_MODE_FIFO_LATEST_READY;

use crate::objects::features;
use crate::objects::images::probe::reads_in_place;
use crate::objects::physical::Physical;

const UNDEFINED_EXTENT: vk::Extent2D = vk::Extent2D { width: u32::MAX, height: u32::MAX };

const ONE_PIXEL: vk::Extent2D = vk::Extent2D { width: 1, height: 1 };

pub struct Offer<'a> {
    pub physical: &'a Physical,
    pub view: SurfaceView,
    pub lists: Lists,
}

/// The usages that a format with these features allows.
pub fn usage_allowed_by(features: vk::FormatFeatureFlags) -> vk::ImageUsageFlags {
    use vk::{FormatFeatureFlags as Feature, ImageUsageFlags as Usage};
    let usages = [
        (Feature::COLOR_ATTACHMENT, Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT),
        (Feature::TRANSFER_SRC, Usage::TRANSFER_SRC),
        (Feature::TRANSFER_DST, Usage::TRANSFER_DST),
        (Feature::SAMPLED_IMAGE, Usage::SAMPLED),
        (Feature::STORAGE_IMAGE, Usage::STORAGE),
    ];
    usages
        .into_iter()
        .filter(|(needs, _)| features.contains(*needs))
        .fold(Usage::empty(), |all, (_, usage)| all | usage)
}

impl Offer<'_> {
    pub fn profile(&self) -> &Profile {
        &self.physical.instance.engine.settings().profile
    }

    pub fn formats(&self) -> Vec<vk::SurfaceFormatKHR> {
        let has_color_spaces =
            self.physical.instance.enabled.contains(&ext::swapchain_colorspace::NAME);
        let works = |offered: &vk::SurfaceFormatKHR| {
            pixels::bytes_per_pixel(offered.format).is_some()
                && (has_color_spaces || offered.color_space == vk::ColorSpaceKHR::SRGB_NONLINEAR)
                && self
                    .physical
                    .format_features(offered.format)
                    .contains(vk::FormatFeatureFlags::COLOR_ATTACHMENT)
        };
        let wanted = self.lists.formats.as_deref().or(self.profile().formats.as_deref());
        let mut formats: Vec<_> = wanted.into_iter().flatten().copied().filter(works).collect();
        // A surface must have some format, even if none of the profile's works.
        if formats.is_empty() {
            formats.extend(pixels::default_pairs().filter(works));
        }
        formats
    }

    pub fn modes(&self) -> Vec<vk::PresentModeKHR> {
        let shares = self.physical.offers(khr::shared_presentable_image::NAME);
        let works = |mode: &vk::PresentModeKHR| match *mode {
            PRESENT_MODE_FIFO_LATEST_READY => {
                features::offers_any(self.physical, features::LATEST_READY)
            }
            vk::PresentModeKHR::SHARED_DEMAND_REFRESH => shares,
            // Between presents we may neither commit to Wayland nor use a queue for a copy.
            vk::PresentModeKHR::SHARED_CONTINUOUS_REFRESH => {
                shares
                    && !self.view.shows_inside_present
                    && (!self.view.reads_pixels
                        || self
                            .formats()
                            .iter()
                            .all(|offered| reads_in_place(self.physical, offered.format)))
            }
            _ => true,
        };
        let wanted = self.lists.modes.as_deref().unwrap_or(&self.profile().modes);
        wanted.iter().copied().filter(works).collect()
    }

    /// The modes that a swapchain in `mode` can change to, beginning with `mode` itself.
    pub fn compatible_modes(&self, mode: vk::PresentModeKHR) -> Vec<vk::PresentModeKHR> {
        let mut modes = self.modes_within_reach(mode);
        if let Some(groups) = &self.profile().compatible_modes {
            modes.retain(|other| {
                *other == mode || groups.iter().any(|it| it.contains(&mode) && it.contains(other))
            });
        }
        modes
    }

    /// The same, as far as softswap could do it whatever the profile says.
    pub fn modes_within_reach(&self, mode: vk::PresentModeKHR) -> Vec<vk::PresentModeKHR> {
        let others = self
            .modes()
            .into_iter()
            .filter(|other| *other != mode && is_shared_mode(*other) == is_shared_mode(mode));
        std::iter::once(mode).chain(others).collect()
    }

    /// Unless a profile says more, those that work with the first format, which most applications take.
    pub fn usage(&self) -> vk::ImageUsageFlags {
        let mut each = self
            .formats()
            .into_iter()
            .map(|offered| usage_allowed_by(self.physical.format_features(offered.format)));
        match self.profile().usage {
            Some(wanted) => {
                each.fold(vk::ImageUsageFlags::empty(), |all, usage| all | usage) & wanted
            }
            None => each.next().unwrap_or(vk::ImageUsageFlags::COLOR_ATTACHMENT),
        }
    }

    pub fn min_images(&self, mode: Option<vk::PresentModeKHR>) -> u32 {
        let own =
            self.profile().min_images_by_mode.iter().find(|(listed, _)| Some(*listed) == mode);
        own.map_or(self.profile().min_images, |(_, count)| *count)
    }

    pub fn capabilities(&self, mode: Option<vk::PresentModeKHR>) -> vk::SurfaceCapabilitiesKHR {
        use vk::CompositeAlphaFlagsKHR as Alpha;
        let profile = self.profile();
        let (min_image_count, max_image_count) = if mode.is_some_and(is_shared_mode) {
            (1, 1)
        } else {
            (self.min_images(mode), profile.max_images)
        };
        let (min_image_extent, max_image_extent) = match self.view.extent {
            Some(extent) if self.view.extent_is_fixed => (extent, extent),
            _ => self.scaled_extents(),
        };
        let blending = if self.view.has_alpha {
            Alpha::PRE_MULTIPLIED | Alpha::POST_MULTIPLIED
        } else {
            Alpha::empty()
        };
        vk::SurfaceCapabilitiesKHR {
            min_image_count,
            max_image_count,
            current_extent: self.view.extent.unwrap_or(UNDEFINED_EXTENT),
            min_image_extent,
            max_image_extent,
            max_image_array_layers: profile.max_layers,
            supported_transforms: profile.transforms | self.view.transform,
            current_transform: self.view.transform,
            supported_composite_alpha: profile
                .alpha
                .unwrap_or(Alpha::OPAQUE | Alpha::INHERIT | blending),
            supported_usage_flags: self.usage(),
        }
    }

    /// The range of extents where the picture is scaled to the surface. It includes the current one.
    pub fn scaled_extents(&self) -> (vk::Extent2D, vk::Extent2D) {
        let limit = self
            .physical
            .properties
            .limits
            .max_image_dimension2_d
            .min(self.profile().max_extent.unwrap_or(u32::MAX));
        let current = self.view.extent.unwrap_or(ONE_PIXEL);
        (
            vk::Extent2D { width: current.width.min(1), height: current.height.min(1) },
            vk::Extent2D { width: current.width.max(limit), height: current.height.max(limit) },
        )
    }

    pub fn counters(&self) -> vk::SurfaceCounterFlagsEXT {
        if self.view.kind == SurfaceKind::Display {
            vk::SurfaceCounterFlagsEXT::VBLANK
        } else {
            Default::default()
        }
    }

    /// A present that waits for its own vblank would wait for ever for the other members' frames.
    pub fn supports_barrier(&self) -> bool {
        self.profile().present_barrier
            && self.physical.offers(nv::present_barrier::NAME)
            && !self.view.shows_inside_present
    }

    pub fn supports_full_screen(&self) -> bool {
        self.profile().full_screen_exclusive
            && self.physical.offers(ext::full_screen_exclusive::NAME)
    }
}
