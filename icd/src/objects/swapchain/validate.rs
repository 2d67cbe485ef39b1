//! The valid-usage rules of VkSwapchainCreateInfoKHR.

use std::ffi::CStr;

use ash::{khr, vk};
use softswap_present::engine::is_shared_mode;
use softswap_present::{names, pixels, vk_next};

use crate::objects::device::Device;
use crate::objects::features;
use crate::objects::offer::{Offer, usage_allowed_by};
use crate::objects::swapchain::request::{Request, equivalent_info};

/// A field that breaks a rule, and the rest of a sentence that begins with its name.
pub struct Breach {
    pub field: &'static str,
    pub message: String,
}

pub type Verdict = Result<(), Breach>;

macro_rules! require {
    ($holds:expr, $field:literal, $($message:tt)+) => {
        if !$holds {
            return Err(Breach { field: $field, message: format!($($message)+) });
        }
    };
}
pub(super) use require;

impl Request<'_> {
    /// The first rule that each part of the request breaks.
    pub fn breaches(
        &self,
        device: &Device,
        offer: &Offer<'_>,
        extent_was_right: bool,
    ) -> Vec<Breach> {
        let surface = offer.capabilities(None);
        let unless_news = |breach| if offer.lists.is_news { Ok(()) } else { Err(breach) };
        let mut verdicts = vec![
            check_support(offer),
            self.check_flags(device),
            // The lists may have changed since the application could last know of them.
            self.check_modes(device, offer).or_else(unless_news),
            self.check_count(offer, &surface),
            self.check_format(offer).or_else(unless_news),
            self.check_view_formats(),
            self.check_scaling(device),
            self.check_extent(offer, &surface, extent_was_right),
            self.check_layers(&surface),
        ];
        // The renderer must not be asked about a format that does not exist.
        if pixels::bytes_per_pixel(self.info.image_format).is_some() {
            verdicts.push(self.check_usage(offer, &surface));
        }
        verdicts.extend([
            self.check_sharing(offer),
            self.check_transform(&surface),
            self.check_alpha(&surface),
            self.check_counters(offer),
            self.check_control(offer),
        ]);
        verdicts.into_iter().filter_map(Result::err).collect()
    }

    /// Breaches that do no harm here, and that the Khronos conformance suite commits itself.
    pub fn harmless_breach(&self, device: &Device) -> Option<Breach> {
        let mode = self.info.present_mode;
        let (name, is_shared) = (names::mode_name(mode), is_shared_mode(mode));
        if is_shared && self.info.min_image_count != 1 {
            return Some(Breach {
                field: "minImageCount",
                message: format!("must be 1 for {name}; one image is made"),
            });
        }
        let needs: &[&CStr] = match mode {
            vk_next::PRESENT_MODE_FIFO_LATEST_READY => features::LATEST_READY,
            _ if is_shared => &[khr::shared_presentable_image::NAME],
            _ => return None,
        };
        (!device.has_any(needs)).then(|| Breach {
            field: "presentMode",
            message: format!("is {name}: enable {:?}", needs[0]),
        })
    }

    fn check_flags(&self, device: &Device) -> Verdict {
        use vk::SwapchainCreateFlagsKHR as Flags;
        let needs: [(Flags, &[&CStr]); 5] = [
            (Flags::MUTABLE_FORMAT, &[khr::swapchain_mutable_format::NAME]),
            (Flags::DEFERRED_MEMORY_ALLOCATION_EXT, features::MAINTENANCE),
            (vk_next::SWAPCHAIN_PRESENT_ID_2, features::PRESENT_ID_2),
            (vk_next::SWAPCHAIN_PRESENT_WAIT_2, features::PRESENT_WAIT_2),
            (vk_next::SWAPCHAIN_PRESENT_TIMING, features::PRESENT_TIMING),
        ];
        let mut rest = self.info.flags;
        for (flag, extensions) in needs {
            require!(
                !rest.contains(flag) || device.has_any(extensions),
                "flags",
                "has {flag:?}: enable {:?}",
                extensions[0]
            );
            rest &= !flag;
        }
        let split = Flags::SPLIT_INSTANCE_BIND_REGIONS;
        require!(
            !rest.contains(split) || device.group_size > 1,
            "flags",
            "has {split:?}, which needs several physical devices"
        );
        require!(
            split.contains(rest),
            "flags",
            "has {:?}, which this surface does not support",
            rest & !split
        );
        let group_modes =
            self.chain.find::<vk::DeviceGroupSwapchainCreateInfoKHR>().map(|group| group.modes);
        require!(
            group_modes.is_none_or(|modes| modes == vk::DeviceGroupPresentModeFlagsKHR::LOCAL),
            "modes",
            "of VkDeviceGroupSwapchainCreateInfoKHR must be LOCAL"
        );
        Ok(())
    }

    fn check_modes(&self, device: &Device, offer: &Offer<'_>) -> Verdict {
        let (mode, offered) = (self.info.present_mode, offer.modes());
        let listed = |modes: &[vk::PresentModeKHR]| {
            modes.iter().map(|mode| names::mode_name(*mode)).collect::<Vec<_>>().join(", ")
        };
        require!(
            offered.contains(&mode),
            "presentMode",
            "is {mode:?}: choose among the surface's ({})",
            listed(&offered)
        );
        let Some(modes) = self.modes else { return Ok(()) };
        let compatible = offer.compatible_modes(mode);
        require!(
            device.has_any(features::MAINTENANCE),
            "pPresentModes",
            "needs VK_KHR_swapchain_maintenance1 enabled"
        );
        require!(modes.contains(&mode), "pPresentModes", "must include presentMode");
        require!(
            modes.iter().all(|mode| compatible.contains(mode)),
            "pPresentModes",
            "must be among {}",
            listed(&compatible)
        );
        Ok(())
    }

    fn check_count(&self, offer: &Offer<'_>, surface: &vk::SurfaceCapabilitiesKHR) -> Verdict {
        let (count, most) = (self.info.min_image_count, surface.max_image_count);
        let least = if is_shared_mode(self.info.present_mode) {
            1
        } else {
            surface.min_image_count.min(self.min_images(offer))
        };
        require!(
            count >= least,
            "minImageCount",
            "is {count}: ask for at least {least} (a maxImageCount of 0 means no limit)"
        );
        require!(
            most == 0 || count <= most,
            "minImageCount",
            "is {count}: ask for at most maxImageCount, {most}"
        );
        Ok(())
    }

    fn check_format(&self, offer: &Offer<'_>) -> Verdict {
        let (format, color_space, offered) =
            (self.info.image_format, self.info.image_color_space, offer.formats());
        require!(
            offered.iter().any(|pair| pair.format == format),
            "imageFormat",
            "is {format:?}, which the surface does not list: choose from vkGetPhysicalDeviceSurfaceFormatsKHR"
        );
        require!(
            offered.contains(&vk::SurfaceFormatKHR { format, color_space }),
            "imageColorSpace",
            "is {color_space:?}, which the surface does not list with {format:?}"
        );
        Ok(())
    }

    pub fn check_view_formats(&self) -> Verdict {
        let format = self.info.image_format;
        if self.info.flags.contains(vk::SwapchainCreateFlagsKHR::MUTABLE_FORMAT) {
            require!(
                self.view_formats.contains(&format),
                "pViewFormats",
                "must include imageFormat, since flags has MUTABLE_FORMAT"
            );
        } else {
            require!(
                self.view_formats.len() <= 1,
                "viewFormatCount",
                "must be 0 or 1 unless flags has MUTABLE_FORMAT"
            );
        }
        for view in self.view_formats {
            require!(
                size_class(*view) == size_class(format),
                "pViewFormats",
                "has {view:?}, which is not compatible with {format:?}"
            );
        }
        Ok(())
    }

    fn check_scaling(&self, device: &Device) -> Verdict {
        let Some(asked) = self.chain.find::<vk::SwapchainPresentScalingCreateInfoEXT>() else {
            return Ok(());
        };
        let profile = &device.engine().settings().profile;
        let (behaviour, x, y) =
            (asked.scaling_behavior, asked.present_gravity_x, asked.present_gravity_y);
        let is_gravity = |gravity: vk::PresentGravityFlagsEXT| {
            gravity.as_raw().count_ones() <= 1 && profile.gravities.contains(gravity)
        };
        require!(
            behaviour.as_raw().count_ones() <= 1 && profile.scalings.contains(behaviour),
            "scalingBehavior",
            "must be 0 or one of the surface's supportedPresentScaling"
        );
        require!(is_gravity(x), "presentGravityX", "must be 0 or one of the surface's gravities");
        require!(is_gravity(y), "presentGravityY", "must be 0 or one of the surface's gravities");
        require!(
            x.is_empty() == y.is_empty(),
            "presentGravityX",
            "and presentGravityY must both be 0, or neither"
        );
        require!(
            (behaviour.is_empty() && x.is_empty()) || device.has_any(features::MAINTENANCE),
            "scalingBehavior",
            "and gravity need VK_KHR_swapchain_maintenance1 enabled"
        );
        Ok(())
    }

    fn check_extent(
        &self,
        offer: &Offer<'_>,
        surface: &vk::SurfaceCapabilitiesKHR,
        was_right: bool,
    ) -> Verdict {
        let vk::Extent2D { width, height } = self.info.image_extent;
        require!(
            width > 0 && height > 0,
            "imageExtent",
            "is {width}x{height}: while a side of the surface is 0, wait for it to have a size"
        );
        require!(
            width != u32::MAX && height != u32::MAX,
            "imageExtent",
            "is 0xFFFFFFFF, which as currentExtent means that the application chooses the size"
        );
        // No application can avoid a resize between its query and this call. Its swapchain is then
        // made, and is out of date.
        let (least, most) = if self.scaling().is_some() || offer.view.extent_is_news || was_right {
            offer.scaled_extents()
        } else {
            (surface.min_image_extent, surface.max_image_extent)
        };
        let is_within = |extent: vk::Extent2D| {
            (least.width..=most.width).contains(&extent.width)
                && (least.height..=most.height).contains(&extent.height)
        };
        require!(
            self.extents().into_iter().any(is_within),
            "imageExtent",
            "is {width}x{height}: the surface takes from {}x{} to {}x{}",
            least.width,
            least.height,
            most.width,
            most.height
        );
        Ok(())
    }

    fn check_layers(&self, surface: &vk::SurfaceCapabilitiesKHR) -> Verdict {
        let (layers, most) = (self.info.image_array_layers, surface.max_image_array_layers);
        require!(
            (1..=most).contains(&layers),
            "imageArrayLayers",
            "is {layers}: the surface takes from 1 to {most}"
        );
        Ok(())
    }

    fn check_usage(&self, offer: &Offer<'_>, surface: &vk::SurfaceCapabilitiesKHR) -> Verdict {
        let (usage, format, supported) =
            (self.info.image_usage, self.info.image_format, surface.supported_usage_flags);
        require!(!usage.is_empty(), "imageUsage", "must not be 0");
        require!(
            supported.contains(usage),
            "imageUsage",
            "has {:?}: the surface supports {supported:?}",
            usage & !supported
        );
        let is_mutable = self.info.flags.contains(vk::SwapchainCreateFlagsKHR::MUTABLE_FORMAT);
        let views = if is_mutable && self.check_view_formats().is_ok() {
            self.view_formats
        } else {
            &[format]
        };
        let allowed = views
            .iter()
            .fold(Default::default(), |all, view| all | offer.physical.format_features(*view));
        let unusable = usage & !usage_allowed_by(allowed);
        require!(
            unusable.is_empty(),
            "imageUsage",
            "has {unusable:?}, which the renderer does not support for {format:?}"
        );
        let limits = offer
            .physical
            .image_limits(&equivalent_info(self.info).usage(vk::ImageUsageFlags::COLOR_ATTACHMENT));
        let extent = self.info.image_extent;
        require!(
            limits.is_ok_and(|limits| extent.width <= limits.max_extent.width
                && extent.height <= limits.max_extent.height),
            "imageExtent",
            "is more than the renderer supports for {format:?} with these flags"
        );
        Ok(())
    }

    fn check_sharing(&self, offer: &Offer<'_>) -> Verdict {
        let (mode, families, known) =
            (self.info.image_sharing_mode, self.families, offer.physical.families.len());
        if mode == vk::SharingMode::EXCLUSIVE {
            return Ok(());
        }
        require!(
            mode == vk::SharingMode::CONCURRENT,
            "imageSharingMode",
            "must be EXCLUSIVE or CONCURRENT"
        );
        require!(
            self.info.queue_family_index_count > 1,
            "queueFamilyIndexCount",
            "must be more than 1 for CONCURRENT sharing"
        );
        require!(
            !families.is_empty(),
            "pQueueFamilyIndices",
            "must not be null for CONCURRENT sharing"
        );
        for (place, family) in families.iter().enumerate() {
            require!(
                (*family as usize) < known,
                "pQueueFamilyIndices",
                "has {family}, and the device has {known} families"
            );
            require!(
                !families[..place].contains(family),
                "pQueueFamilyIndices",
                "has {family} twice: use EXCLUSIVE for one family"
            );
        }
        Ok(())
    }

    pub fn check_transform(&self, surface: &vk::SurfaceCapabilitiesKHR) -> Verdict {
        let (transform, transforms) = (self.info.pre_transform, surface.supported_transforms);
        require!(
            transform.as_raw().is_power_of_two() && transforms.contains(transform),
            "preTransform",
            "is {transform:?}: choose one of {transforms:?}"
        );
        Ok(())
    }

    pub fn check_alpha(&self, surface: &vk::SurfaceCapabilitiesKHR) -> Verdict {
        let (alpha, alphas) = (self.info.composite_alpha, surface.supported_composite_alpha);
        require!(
            alpha.as_raw().is_power_of_two() && alphas.contains(alpha),
            "compositeAlpha",
            "is {alpha:?}: choose one of {alphas:?}"
        );
        Ok(())
    }

    fn check_counters(&self, offer: &Offer<'_>) -> Verdict {
        let counters = self
            .chain
            .find::<vk::SwapchainCounterCreateInfoEXT>()
            .map(|asked| asked.surface_counters);
        require!(
            offer.counters().contains(counters.unwrap_or_default()),
            "surfaceCounters",
            "has a counter that the surface lacks"
        );
        Ok(())
    }

    /// An application that asks for either counts on getting it, so there is no mend.
    pub fn check_control(&self, offer: &Offer<'_>) -> Verdict {
        require!(
            !self.barrier || offer.supports_barrier(),
            "presentBarrierEnable",
            "is set, and the surface has no present barrier"
        );
        require!(
            !self.controls_full_screen || offer.supports_full_screen(),
            "fullScreenExclusive",
            "is APPLICATION_CONTROLLED, and the surface has no exclusive full screen"
        );
        Ok(())
    }
}

fn check_support(offer: &Offer<'_>) -> Verdict {
    require!(
        offer.physical.is_able_to_present(),
        "surface",
        "is not supported by this device: choose one for which vkGetPhysicalDeviceSurfaceSupportKHR says so"
    );
    Ok(())
}

/// The format's compatibility class in bits, for the four classes that presentable images have.
fn size_class(format: vk::Format) -> Option<u32> {
    match format.as_raw() {
        1 | 9..=15 => Some(8),
        2..=8
        | 16..=22
        | 70..=76
        | 1_000_156_007
        | 1_000_156_017
        | 1_000_340_000
        | 1_000_340_001
        | 1_000_470_000 => Some(16),
        37..=69
        | 77..=83
        | 98..=100
        | 122
        | 123
        | 1_000_156_008
        | 1_000_156_018
        | 1_000_464_000 => Some(32),
        91..=97 | 101..=103 | 110..=112 => Some(64),
        _ => None,
    }
}
