//! Acquiring images, and releasing them unpresented.

use ash::vk::{self, Handle};

use super::{Swapchain, SwapchainRef};
use crate::boundary::{Out, attempt, slice};
use crate::sync::FenceSignal;

impl Swapchain {
    fn signal(&self, image: u32, semaphore: vk::Semaphore, fence: vk::Fence) {
        let device = &self.device;
        self.settled.handle_acquire(image);
        let after = {
            let last = &mut self.last_presents.lock()[image as usize];
            last.take_if(|ticket| ticket.is_finished());
            // A shared image is the application's to use at any time.
            last.clone().filter(|_| !self.images.is_shared_image())
        };
        if !semaphore.is_null() {
            device.semaphores.signal(device, semaphore, self.id, after.clone());
        }
        if !fence.is_null() {
            device.fences.signal(fence, FenceSignal::Acquired { after });
        }
    }
}

pub extern "system" fn acquire(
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

pub extern "system" fn acquire2(
    device: vk::Device,
    info: &vk::AcquireNextImageInfoKHR<'_>,
    out: Out<'_, u32>,
) -> vk::Result {
    // SAFETY: the application's live swapchain.
    acquire(
        device,
        unsafe { SwapchainRef::new(info.swapchain) },
        info.timeout,
        info.semaphore,
        info.fence,
        out,
    )
}

pub extern "system" fn release(
    _device: vk::Device,
    info: &vk::ReleaseSwapchainImagesInfoEXT<'_>,
) -> vk::Result {
    // SAFETY: the application's live swapchain, its array and its count.
    let (swapchain, images) = unsafe {
        (SwapchainRef::new(info.swapchain), slice(info.p_image_indices, info.image_index_count))
    };
    swapchain.with(|engine, swapchain| engine.release_images(swapchain.id, images))
}
