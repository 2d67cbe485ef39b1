//! Images that the application makes over a swapchain's memory.

use ash::prelude::VkResult;
use ash::vk;

use crate::allocator::{self, Callbacks};
use crate::boundary::{attempt, slice};
use crate::chain::{Chain, ChainCopy};
use crate::objects::device::DEVICES;
use crate::objects::swapchain::object::{SwapchainRef, find_swapchain};

pub extern "system" fn create_image(
    handle: vk::Device,
    info: &vk::ImageCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: *mut vk::Image,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's chain.
        let chain = unsafe { Chain::new(info.p_next) };
        let kept = ChainCopy::without::<vk::ImageSwapchainCreateInfoKHR>(chain);
        let mut info = vk::ImageCreateInfo {
            p_next: kept.head(),
            sharing_mode: device.physical.renderer_sharing(info.sharing_mode),
            ..*info
        };
        // The renderer lays it out like the swapchain's own only if the usage is the same.
        let swapchain = chain
            .find::<vk::ImageSwapchainCreateInfoKHR>()
            .and_then(|of| find_swapchain(&device, of.swapchain));
        if let Some(swapchain) = swapchain {
            info.usage |= swapchain.images.usage();
        }
        let external = swapchain
            .and_then(|swapchain| swapchain.images.external_info())
            .filter(|_| chain.find::<vk::ExternalMemoryImageCreateInfo>().is_none())
            .map(|external| vk::ExternalMemoryImageCreateInfo { p_next: info.p_next, ..external });
        if let Some(external) = &external {
            info.p_next = std::ptr::from_ref(external).cast();
        }
        // SAFETY: the application's own call.
        Ok(unsafe {
            (device.raw.fp_v1_0().create_image)(handle, &info, allocator::raw(callbacks), out)
        })
    })
}

/// # Safety
/// `bind` is valid.
unsafe fn for_renderer<'a>(
    bind: &vk::BindImageMemoryInfo<'a>,
) -> VkResult<(vk::BindImageMemoryInfo<'a>, ChainCopy)> {
    // SAFETY: the caller's promise.
    let chain = unsafe { Chain::new(bind.p_next) };
    let kept = ChainCopy::without::<vk::BindImageMemorySwapchainInfoKHR>(chain);
    let mut bind = vk::BindImageMemoryInfo { p_next: kept.head(), ..*bind };
    if let Some(to) = chain.find::<vk::BindImageMemorySwapchainInfoKHR>() {
        // SAFETY: the caller's promise.
        let swapchain = unsafe { SwapchainRef::new(to.swapchain) }.get()?;
        bind = bind.memory(swapchain.images.memory(to.image_index)?).memory_offset(0);
    }
    Ok((bind, kept))
}

pub unsafe extern "system" fn bind_image_memory2(
    handle: vk::Device,
    count: u32,
    binds: *const vk::BindImageMemoryInfo<'_>,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's array and its count.
        let edited = unsafe { slice(binds, count).iter().map(|bind| for_renderer(bind)) };
        let (binds, _chains): (Vec<_>, Vec<_>) = edited.collect::<VkResult<_>>()?;
        // SAFETY: the application's own call, with chains that live until it returns.
        Ok(unsafe { (device.raw.fp_v1_1().bind_image_memory2)(handle, count, binds.as_ptr()) })
    })
}
