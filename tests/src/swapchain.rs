//! A swapchain, driven a frame or a step at a time.

use ash::prelude::VkResult;
use ash::vk;

use crate::paint::Brush;
use crate::{Gpu, Owned, Paint};

pub const FOREVER: u64 = u64::MAX;

pub const MODES: [vk::PresentModeKHR; 4] = [
    vk::PresentModeKHR::IMMEDIATE,
    vk::PresentModeKHR::MAILBOX,
    vk::PresentModeKHR::FIFO,
    vk::PresentModeKHR::FIFO_RELAXED,
];

/// The code behind ash's "is it suboptimal".
pub fn code(result: VkResult<bool>) -> vk::Result {
    match result {
        Ok(false) => vk::Result::SUCCESS,
        Ok(true) => vk::Result::SUBOPTIMAL_KHR,
        Err(code) => code,
    }
}

pub struct Swapchain<'a> {
    pub gpu: &'a Gpu,
    pub handle: vk::SwapchainKHR,
    pub images: Vec<vk::Image>,
    pub format: vk::Format,
    pub extent: vk::Extent2D,
    /// The layout that drawing leaves an image in.
    pub layout: vk::ImageLayout,
    /// For each image, what drawing signals and presenting waits for.
    pub drawn: Vec<Owned<'a, vk::Semaphore>>,
    acquired: Owned<'a, vk::Semaphore>,
}

impl Gpu {
    #[track_caller]
    pub fn swapchain(&self, info: &vk::SwapchainCreateInfoKHR<'_>) -> Swapchain<'_> {
        self.try_swapchain(info).expect("vkCreateSwapchainKHR")
    }

    pub fn try_swapchain(&self, info: &vk::SwapchainCreateInfoKHR<'_>) -> VkResult<Swapchain<'_>> {
        // SAFETY: `info` borrows all that it points to.
        let handle = unsafe { self.swapchains.create_swapchain(info, None) }?;
        Ok(Swapchain::adopt(self, handle, info))
    }
}

impl<'a> Swapchain<'a> {
    pub fn adopt(
        gpu: &'a Gpu,
        handle: vk::SwapchainKHR,
        info: &vk::SwapchainCreateInfoKHR<'_>,
    ) -> Self {
        // SAFETY: the swapchain is this device's.
        let images = unsafe { gpu.swapchains.get_swapchain_images(handle) }.unwrap();
        let layout = match info.present_mode {
            vk::PresentModeKHR::SHARED_DEMAND_REFRESH
            | vk::PresentModeKHR::SHARED_CONTINUOUS_REFRESH => vk::ImageLayout::SHARED_PRESENT_KHR,
            _ => vk::ImageLayout::PRESENT_SRC_KHR,
        };
        let (drawn, acquired) = (images.iter().map(|_| gpu.semaphore()).collect(), gpu.semaphore());
        let (format, extent) = (info.image_format, info.image_extent);
        Self { gpu, handle, images, format, extent, layout, drawn, acquired }
    }

    /// The bare call: the index, and whether the swapchain is suboptimal.
    pub fn acquire_with(
        &self,
        timeout: u64,
        semaphore: vk::Semaphore,
        fence: vk::Fence,
    ) -> VkResult<(u32, bool)> {
        // SAFETY: all the handles are this device's.
        unsafe { self.gpu.swapchains.acquire_next_image(self.handle, timeout, semaphore, fence) }
    }

    /// Acquires with a fence, and waits for that.
    pub fn try_acquire(&self, timeout: u64) -> VkResult<(u32, bool)> {
        let fence = self.gpu.fence();
        let acquired = self.acquire_with(timeout, vk::Semaphore::null(), *fence)?;
        self.gpu.wait(*fence, FOREVER)?;
        Ok(acquired)
    }

    /// An acquire that must give VK_SUCCESS. Its timeout is finite, which is valid however many
    /// images are held.
    #[track_caller]
    pub fn acquire(&self) -> u32 {
        let timeout = crate::PATIENCE.as_nanos() as u64;
        let (index, suboptimal) = self.try_acquire(timeout).expect("vkAcquireNextImageKHR");
        assert!(!suboptimal, "the acquire is suboptimal");
        index
    }

    /// Paints an acquired image, signals its `drawn` semaphore, and waits until that is done.
    #[track_caller]
    pub fn draw<'p>(&self, index: u32, paint: impl Into<Paint<'p>>) {
        let signals = [*self.drawn[index as usize]];
        self.paint(self.images[index as usize], paint, &[], &signals).expect("drawing");
    }

    /// Paints any image like this swapchain's, between any semaphores, and waits until that is done.
    pub fn paint<'p>(
        &self,
        image: vk::Image,
        paint: impl Into<Paint<'p>>,
        waits: &[vk::Semaphore],
        signals: &[vk::Semaphore],
    ) -> VkResult<()> {
        let gpu = self.gpu;
        let brush = Brush::new(gpu, paint.into(), self.format, self.extent);
        let painted = vk::ImageLayout::TRANSFER_DST_OPTIMAL;
        let work = gpu.submit(0, waits, signals, |commands| {
            brush.record(gpu, commands, image);
            gpu.barrier(commands, Gpu::transition(image, painted, self.layout));
        });
        work.map(drop)
    }

    /// Presents an image that has been drawn.
    pub fn present(&self, index: u32) -> vk::Result {
        self.present_with(index, vk::PresentInfoKHR::default())
    }

    /// `extras` carries a `pNext` chain or `pResults`; the rest is filled in here.
    pub fn present_with(&self, index: u32, extras: vk::PresentInfoKHR<'_>) -> vk::Result {
        let (waits, handles, indices) = ([*self.drawn[index as usize]], [self.handle], [index]);
        let info = extras.wait_semaphores(&waits).swapchains(&handles).image_indices(&indices);
        self.gpu.present(&info)
    }

    /// Acquires with a semaphore, draws and presents. Gives the acquire's code unless that is
    /// VK_SUCCESS or the present failed.
    pub fn frame<'p>(&mut self, paint: impl Into<Paint<'p>>) -> vk::Result {
        self.frame_with(paint, vk::PresentInfoKHR::default())
    }

    pub fn frame_with<'p>(
        &mut self,
        paint: impl Into<Paint<'p>>,
        extras: vk::PresentInfoKHR<'_>,
    ) -> vk::Result {
        let steps = || {
            let (index, suboptimal) =
                self.acquire_with(FOREVER, *self.acquired, vk::Fence::null())?;
            let (image, drawn) = (self.images[index as usize], *self.drawn[index as usize]);
            self.paint(image, paint, &[*self.acquired], &[drawn])?;
            self.present_with(index, extras).result().map(|()| suboptimal)
        };
        code(steps())
    }

    /// A frame that must give VK_SUCCESS.
    #[track_caller]
    pub fn show<'p>(&mut self, paint: impl Into<Paint<'p>>) {
        assert_eq!(self.frame(paint), vk::Result::SUCCESS);
    }

    /// Presents frames until one gives another code than VK_SUCCESS.
    #[track_caller]
    pub fn first_complaint(&mut self) -> vk::Result {
        crate::eventually(|| {
            self.frame(crate::AMBER).result().err().ok_or("every frame succeeds".to_owned())
        })
    }
}

impl Drop for Swapchain<'_> {
    fn drop(&mut self) {
        // A lost device has nothing to wait for.
        let _ = self.gpu.wait_idle();
        // SAFETY: no work uses the images any more.
        unsafe { self.gpu.swapchains.destroy_swapchain(self.handle, None) };
    }
}
