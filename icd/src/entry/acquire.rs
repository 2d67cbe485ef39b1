//! Acquiring images, and releasing them unpresented.

use ash::vk;

use crate::boundary::{Out, attempt, slice};
use crate::objects::swapchain::object::SwapchainRef;

pub extern "system" fn acquire_next_image(
    _device: vk::Device,
    swapchain: SwapchainRef,
    timeout: u64,
    semaphore: vk::Semaphore,
    fence: vk::Fence,
    out: Out<'_, u32>,
) -> vk::Result {
    attempt(|| {
        let swapchain = swapchain.get()?;
        let back = |image| swapchain.images.memory(image).map(drop);
        let acquired = swapchain.device.engine().acquire(swapchain.id, timeout, back);
        let (image, status) = acquired.map_err(|error| swapchain.device.observe(error))?;
        swapchain.signal(image, semaphore, fence);
        out.write(image);
        Ok(status)
    })
}

pub extern "system" fn acquire_next_image2(
    device: vk::Device,
    info: &vk::AcquireNextImageInfoKHR<'_>,
    out: Out<'_, u32>,
) -> vk::Result {
    // SAFETY: the application's live swapchain.
    acquire_next_image(
        device,
        unsafe { SwapchainRef::new(info.swapchain) },
        info.timeout,
        info.semaphore,
        info.fence,
        out,
    )
}

pub extern "system" fn release_swapchain_images(
    _device: vk::Device,
    info: &vk::ReleaseSwapchainImagesInfoEXT<'_>,
) -> vk::Result {
    // SAFETY: the application's live swapchain, its array and its count.
    let (swapchain, images) = unsafe {
        (SwapchainRef::new(info.swapchain), slice(info.p_image_indices, info.image_index_count))
    };
    swapchain.with(|engine, swapchain| engine.release_images(swapchain.id, images))
}
