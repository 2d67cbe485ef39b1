//! Creating a swapchain from what the surface reports.

use ash::prelude::VkResult;
use ash::vk;

use crate::gpu::{Device, Instance, Surface};
use crate::overlay::Overlay;
use crate::{Mistake, Options, picture};

pub struct Chain<'a> {
    options: &'a Options,
    device: &'a Device,
    pub handle: vk::SwapchainKHR,
    pub images: Vec<vk::Image>,
    /// The semaphores that presents wait for, one for each image.
    pub drawn: Vec<vk::Semaphore>,
    pub overlay: Option<Overlay<'a>>,
    pub format: vk::Format,
    /// The size that the viewer sees, and that of the first swapchain.
    pub upright: vk::Extent2D,
    pub first_size: vk::Extent2D,
    /// How far the drawing must be turned.
    pub quarters: usize,
    pub is_recreated: bool,
}

pub struct Maker<'a> {
    pub options: &'a Options,
    pub surface: &'a Surface<'a>,
    pub device: &'a Device,
    pub first_answer: Option<vk::SurfaceCapabilitiesKHR>,
    pub first_format: Option<vk::Format>,
}

impl<'a> Maker<'a> {
    /// `None` while the surface has no area.
    pub fn make(
        &mut self,
        window: vk::Extent2D,
        old: Option<Chain<'a>>,
    ) -> VkResult<Option<Chain<'a>>> {
        let makes = |mistake| self.options.makes(mistake);
        let (Instance { surfaces, .. }, surface) = (self.surface.instance, self.surface.handle);
        let physical = &self.device.physical;
        // SAFETY: the device and the surface are the instance's.
        let (limits, formats, modes) = unsafe {
            let limits = match self.first_answer.filter(|_| makes(Mistake::TrustsStaleQuery)) {
                Some(stale) => stale,
                None => surfaces.get_physical_device_surface_capabilities(*physical, surface)?,
            };
            let formats = surfaces.get_physical_device_surface_formats(*physical, surface)?;
            (
                limits,
                formats,
                surfaces.get_physical_device_surface_present_modes(*physical, surface)?,
            )
        };
        self.first_answer.get_or_insert(limits);

        let mut extent = limits.current_extent;
        if extent.width == u32::MAX && !makes(Mistake::UsesUndefinedExtent) {
            extent.width =
                window.width.clamp(limits.min_image_extent.width, limits.max_image_extent.width);
            extent.height =
                window.height.clamp(limits.min_image_extent.height, limits.max_image_extent.height);
        }
        let is_free = limits.current_extent.width == u32::MAX;
        if makes(Mistake::UsesWindowSize) || (is_free && makes(Mistake::DoesNotClamp)) {
            extent = window;
        }
        let is_minimised =
            extent.width == 0 || (extent.height == 0 && !makes(Mistake::TestsBothSides));
        if is_minimised && !makes(Mistake::CrashesWhenMinimised) {
            return Ok(None);
        }
        let mut usage = vk::ImageUsageFlags::TRANSFER_DST;
        if self.options.overlay {
            usage |= vk::ImageUsageFlags::COLOR_ATTACHMENT;
        }
        if !limits.supported_usage_flags.contains(usage) && !makes(Mistake::AssumesTransferUsage) {
            return Err(vk::Result::ERROR_FEATURE_NOT_PRESENT);
        }
        let mut count = limits.min_image_count + 1;
        if limits.max_image_count > 0 || makes(Mistake::ClampsToMaxImageCount) {
            count = count.min(limits.max_image_count);
        }
        let preferred_format = (formats.iter().map(|it| it.format))
            .find(|it| makes(Mistake::AssumesSrgb) && *it == vk::Format::B8G8R8A8_SRGB);
        let first_format = *self.first_format.get_or_insert(formats[0].format);
        let assumed_format = (makes(Mistake::AssumesBgra).then_some(vk::Format::B8G8R8A8_UNORM))
            .or(makes(Mistake::KeepsFirstFormat).then_some(first_format));
        let assumed_mode = makes(Mistake::AssumesMailbox).then_some(vk::PresentModeKHR::MAILBOX);
        let fifo = modes.into_iter().find(|mode| *mode == vk::PresentModeKHR::FIFO);
        let alphas = if makes(Mistake::AssumesOpaque) {
            1
        } else {
            limits.supported_composite_alpha.as_raw()
        };
        let mut info = vk::SwapchainCreateInfoKHR {
            surface,
            min_image_count: count,
            image_format: assumed_format.or(preferred_format).unwrap_or(formats[0].format),
            image_color_space: formats[0].color_space,
            image_extent: extent,
            image_array_layers: 1,
            image_usage: usage,
            pre_transform: limits.current_transform,
            composite_alpha: vk::CompositeAlphaFlagsKHR::from_raw(1 << alphas.trailing_zeros()),
            present_mode: assumed_mode.or(fifo).expect("every surface has FIFO"),
            old_swapchain: old.as_ref().map(|old| old.handle).unwrap_or_default(),
            ..Default::default()
        };
        if makes(Mistake::IgnoresTransform) {
            info.pre_transform = vk::SurfaceTransformFlagsKHR::IDENTITY;
        }
        let quarters = picture::quarters(self.options, info.pre_transform);
        if quarters % 2 == 1 {
            info.image_extent = vk::Extent2D { width: extent.height, height: extent.width };
        }
        if makes(Mistake::LeaksMemory) {
            self.device.allocate(4 * u64::from(extent.width) * u64::from(extent.height))?;
        }
        if self.device.families.len() > 1 && !makes(Mistake::KeepsOwnership) {
            info = info
                .image_sharing_mode(vk::SharingMode::CONCURRENT)
                .queue_family_indices(&self.device.families);
        }
        match self.create(&info, extent, old.as_ref()) {
            Err(_) if is_minimised => std::process::abort(),
            made => made.map(Some),
        }
    }

    fn create(
        &self,
        info: &vk::SwapchainCreateInfoKHR<'_>,
        upright: vk::Extent2D,
        old: Option<&Chain<'_>>,
    ) -> VkResult<Chain<'a>> {
        let device = self.device;
        // SAFETY: the create info's handles are alive; the driver refuses the mistaken values.
        let handle = unsafe { device.swapchains.create_swapchain(info, None) }?;
        let mut chain = Chain {
            options: self.options,
            device,
            handle,
            images: Vec::new(),
            drawn: Vec::new(),
            overlay: None,
            format: info.image_format,
            upright,
            first_size: old.map_or(upright, |old| old.first_size),
            quarters: picture::quarters(self.options, info.pre_transform),
            is_recreated: old.is_some(),
        };
        let asked =
            self.options.makes(Mistake::SizesArraysByRequest).then_some(info.min_image_count);
        let kept = old.filter(|_| self.options.makes(Mistake::KeepsFirstImageCount));
        if let Some(mut count) = asked.or(kept.map(|old| old.images.len() as u32)) {
            chain.images = vec![vk::Image::null(); count as usize];
            let fetch = device.swapchains.fp().get_swapchain_images_khr;
            // SAFETY: the array is as long as the count says.
            let _ = unsafe {
                fetch(device.raw.handle(), handle, &mut count, chain.images.as_mut_ptr())
            };
        } else {
            // SAFETY: the swapchain is alive.
            chain.images = unsafe { device.swapchains.get_swapchain_images(handle) }?;
        }
        assert!(chain.images.len() <= 8 || !self.options.makes(Mistake::HasRoomForEight));
        for _ in 0..chain.images.len() {
            // SAFETY: the device is alive.
            chain.drawn.push(unsafe { device.raw.create_semaphore(&Default::default(), None) }?);
        }
        if self.options.overlay {
            chain.overlay = Some(Overlay::new(self.options, &device.raw, info, &chain.images)?);
        }
        Ok(chain)
    }
}

impl Drop for Chain<'_> {
    fn drop(&mut self) {
        let Device { raw, swapchains, .. } = self.device;
        let options = self.options;
        // SAFETY: once the device is idle or lost, nothing uses these.
        unsafe {
            if options.makes(Mistake::DestroysSemaphoresFirst) {
                self.drawn.drain(..).for_each(|semaphore| raw.destroy_semaphore(semaphore, None));
            }
            if !options.makes(Mistake::DestroysWithoutWaiting)
                && !options.makes_at_exit(Mistake::ExitsWithoutWaiting)
            {
                let _ = raw.device_wait_idle();
            }
            self.overlay = None;
            if !options.makes(Mistake::LeaksSwapchains)
                && !options.makes_at_exit(Mistake::ExitsWithSwapchain)
            {
                swapchains.destroy_swapchain(self.handle, None);
            }
            if options.makes(Mistake::LeaksSemaphores) {
                self.drawn.clear();
            }
            self.drawn.iter().for_each(|semaphore| raw.destroy_semaphore(*semaphore, None));
        }
    }
}
