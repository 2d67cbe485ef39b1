//! What an application asks of a swapchain.

use ash::vk;
use softswap_present::engine::{Scaling, is_shared_mode};
use softswap_present::pixels::Orientation;

use crate::boundary::slice;
use crate::chain::Chain;
use crate::objects::offer::Offer;

/// A create info with its chain and its arrays unpacked.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub info: &'a vk::SwapchainCreateInfoKHR<'a>,
    /// Empty unless sharing is CONCURRENT, since the pointer may be anything otherwise.
    pub families: &'a [u32],
    pub view_formats: &'a [vk::Format],
    pub modes: Option<&'a [vk::PresentModeKHR]>,
    pub barrier: bool,
    pub controls_full_screen: bool,
    pub chain: Chain<'a>,
}

impl<'a> Request<'a> {
    /// # Safety
    /// The create info's chain is valid, and each array that it uses is null or as long as it says.
    pub unsafe fn new(info: &'a vk::SwapchainCreateInfoKHR<'a>) -> Self {
        let is_concurrent = info.image_sharing_mode == vk::SharingMode::CONCURRENT;
        // SAFETY: the caller's promise.
        let (chain, families, view_formats, modes) = unsafe {
            let chain = Chain::new(info.p_next);
            let (formats, modes) = (
                chain.find::<vk::ImageFormatListCreateInfo>(),
                chain.find::<vk::SwapchainPresentModesCreateInfoEXT>(),
            );
            (
                chain,
                if is_concurrent {
                    slice(info.p_queue_family_indices, info.queue_family_index_count)
                } else {
                    &[]
                },
                formats.map_or(&[][..], |list| slice(list.p_view_formats, list.view_format_count)),
                modes.map(|list| slice(list.p_present_modes, list.present_mode_count)),
            )
        };
        let barrier = chain
            .find::<vk::SwapchainPresentBarrierCreateInfoNV>()
            .is_some_and(|asked| asked.present_barrier_enable != vk::FALSE);
        let full_screen = chain
            .find::<vk::SurfaceFullScreenExclusiveInfoEXT>()
            .map(|asked| asked.full_screen_exclusive);
        let controls_full_screen =
            full_screen == Some(vk::FullScreenExclusiveEXT::APPLICATION_CONTROLLED);
        Self { info, families, view_formats, modes, barrier, controls_full_screen, chain }
    }

    /// `imageExtent`, and the same as it is shown: Android's recipe for a quarter turn swaps the sides.
    pub fn extents(&self) -> [vk::Extent2D; 2] {
        let extent = self.info.image_extent;
        [extent, Orientation::from_vk(self.info.pre_transform).apply_extent(extent)]
    }

    pub fn full_screen_monitor(&self) -> Option<vk::HMONITOR> {
        self.chain.find::<vk::SurfaceFullScreenExclusiveWin32InfoEXT>().map(|asked| asked.hmonitor)
    }

    pub fn scaling(&self) -> Option<Scaling> {
        let asked = self
            .chain
            .find::<vk::SwapchainPresentScalingCreateInfoEXT>()
            .filter(|asked| !asked.scaling_behavior.is_empty())?;
        Some(Scaling {
            behaviour: asked.scaling_behavior,
            gravity_x: asked.present_gravity_x,
            gravity_y: asked.present_gravity_y,
        })
    }

    /// The most images that any of its modes needs.
    pub fn min_images(&self, offer: &Offer<'_>) -> u32 {
        let modes = self.modes.unwrap_or(std::slice::from_ref(&self.info.present_mode));
        modes.iter().map(|mode| offer.min_images(Some(*mode))).max().unwrap_or(1)
    }

    /// The field in which two create infos differ, of those that describe the images.
    pub fn first_difference(&self, other: &Self) -> Option<&'static str> {
        let (ours, theirs) = (self.info, other.info);
        let same = [
            ("flags", equivalent_info(ours).flags == equivalent_info(theirs).flags),
            ("minImageCount", ours.min_image_count == theirs.min_image_count),
            (
                "imageFormat",
                ours.image_format == theirs.image_format && self.view_formats == other.view_formats,
            ),
            ("imageColorSpace", ours.image_color_space == theirs.image_color_space),
            ("imageExtent", ours.image_extent == theirs.image_extent),
            ("imageArrayLayers", ours.image_array_layers == theirs.image_array_layers),
            ("imageUsage", ours.image_usage == theirs.image_usage),
            (
                "imageSharingMode",
                ours.image_sharing_mode == theirs.image_sharing_mode
                    && self.families == other.families,
            ),
            (
                "presentMode",
                is_shared_mode(ours.present_mode) == is_shared_mode(theirs.present_mode),
            ),
        ];
        same.into_iter().find(|(_, is_same)| !is_same).map(|(field, _)| field)
    }
}

/// The specification's equivalent VkImageCreateInfo, but for its pointers.
pub fn equivalent_info(info: &vk::SwapchainCreateInfoKHR<'_>) -> vk::ImageCreateInfo<'static> {
    use vk::{ImageCreateFlags as Image, SwapchainCreateFlagsKHR as Swapchain};
    let implied = [
        (Swapchain::MUTABLE_FORMAT, Image::MUTABLE_FORMAT | Image::EXTENDED_USAGE),
        (Swapchain::SPLIT_INSTANCE_BIND_REGIONS, Image::SPLIT_INSTANCE_BIND_REGIONS),
    ];
    let flags = implied
        .into_iter()
        .filter(|(given, _)| info.flags.contains(*given))
        .fold(Image::empty(), |all, (_, flags)| all | flags);
    vk::ImageCreateInfo::default()
        .flags(flags)
        .image_type(vk::ImageType::TYPE_2D)
        .format(info.image_format)
        .extent(info.image_extent.into())
        .mip_levels(1)
        .array_layers(info.image_array_layers)
        .samples(vk::SampleCountFlags::TYPE_1)
        .tiling(vk::ImageTiling::OPTIMAL)
        .usage(info.image_usage)
        .sharing_mode(info.image_sharing_mode)
        .initial_layout(vk::ImageLayout::UNDEFINED)
}
