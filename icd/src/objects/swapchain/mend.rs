//! The swapchain that a request gets although it breaks rules. As in Mesa, what can be done is done
//! as asked, and what cannot is passed over. A valid request stays as it is.

use ash::vk::{self, SwapchainCreateFlagsKHR as Flags};
use softswap_present::engine::is_shared_mode;
use softswap_present::queue::Pacing;
use softswap_present::{names, pixels};

use crate::objects::device::Device;
use crate::objects::offer::Offer;
use crate::objects::swapchain::request::{Request, equivalent_info};
use crate::objects::swapchain::validate::{Breach, Verdict, require};

/// Where the profile sets no maximum, memory is taken to end here.
pub const MOST_IMAGES: u32 = 256;

/// Owns what the mended request points to.
pub struct Mended<'a> {
    asked: Request<'a>,
    info: vk::SwapchainCreateInfoKHR<'a>,
    families: Vec<u32>,
    modes: Option<Vec<vk::PresentModeKHR>>,
}

impl<'a> Mended<'a> {
    /// An error says why no swapchain can be made.
    pub fn new(mut asked: Request<'a>, device: &Device, offer: &Offer<'_>) -> Result<Self, Breach> {
        let (surface, mut info) = (offer.capabilities(None), *asked.info);
        if device.group_size == 1 {
            info.flags &= !Flags::SPLIT_INSTANCE_BIND_REGIONS;
        }
        info.image_array_layers = info.image_array_layers.max(1);
        if info.image_usage.is_empty() {
            info.image_usage = vk::ImageUsageFlags::COLOR_ATTACHMENT;
        }
        if !is_known(info.present_mode) {
            info.present_mode = vk::PresentModeKHR::FIFO;
        }
        if asked.check_transform(&surface).is_err() {
            info.pre_transform = vk::SurfaceTransformFlagsKHR::IDENTITY;
        }
        if asked.check_alpha(&surface).is_err() {
            info.composite_alpha = vk::CompositeAlphaFlagsKHR::OPAQUE;
        }
        if asked.check_view_formats().is_err() {
            asked.view_formats = &[];
        }

        let mut families = Vec::new();
        for family in asked.families {
            if (*family as usize) < offer.physical.families.len() && !families.contains(family) {
                families.push(*family);
            }
        }
        if families.len() < 2 {
            (info.image_sharing_mode, families) = (vk::SharingMode::EXCLUSIVE, Vec::new());
        }
        let compatible = offer.modes_within_reach(info.present_mode);
        let modes = asked.modes.map(|listed| {
            let kept =
                |mode: &vk::PresentModeKHR| *mode == info.present_mode || listed.contains(mode);
            compatible.into_iter().filter(kept).collect()
        });
        check_servable(&info, offer)?;
        asked.check_control(offer)?;
        Ok(Self { asked, info, families, modes })
    }

    pub fn request(&self) -> Request<'_> {
        Request {
            info: &self.info,
            families: &self.families,
            modes: self.modes.as_deref(),
            ..self.asked
        }
    }
}

fn is_known(mode: vk::PresentModeKHR) -> bool {
    mode == vk::PresentModeKHR::IMMEDIATE
        || is_shared_mode(mode)
        || Pacing::of(mode) != Pacing::Immediate
}

fn check_servable(info: &vk::SwapchainCreateInfoKHR<'_>, offer: &Offer<'_>) -> Verdict {
    let (format, mode, count) = (info.image_format, info.present_mode, info.min_image_count);
    require!(
        !is_shared_mode(mode) || offer.modes().contains(&mode),
        "presentMode",
        "is {}, which this surface cannot show",
        names::mode_name(mode)
    );
    require!(
        count <= MOST_IMAGES,
        "minImageCount",
        "is {count}, and there is room for {MOST_IMAGES}"
    );
    let drawable = equivalent_info(info).usage(vk::ImageUsageFlags::COLOR_ATTACHMENT);
    let limits = pixels::bytes_per_pixel(format).map(|_| offer.physical.image_limits(&drawable));
    let limits = limits.and_then(Result::ok).unwrap_or_default();
    let (most, vk::Extent2D { width, height }) = (limits.max_extent, info.image_extent);
    require!(most.width > 0, "imageFormat", "is {format:?}, which cannot be drawn to and shown");
    require!(
        (1..=most.width).contains(&width) && (1..=most.height).contains(&height),
        "imageExtent",
        "is {width}x{height}: the renderer takes from 1x1 to {}x{}",
        most.width,
        most.height
    );
    require!(
        info.image_array_layers <= limits.max_array_layers,
        "imageArrayLayers",
        "is more than the renderer's {}",
        limits.max_array_layers
    );
    Ok(())
}
