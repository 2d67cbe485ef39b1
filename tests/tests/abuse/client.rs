//! A correct application that keeps frames in flight, and allocates nothing for a frame.

use ash::prelude::VkResult;

use crate::support::*;

const IN_FLIGHT: usize = 3;

pub struct Client<'a> {
    gpu: &'a Gpu,
    surface: &'a Surface<'a>,
    pub mode: Mode,
    /// For a surface that has no size of its own.
    pub size: vk::Extent2D,
    pub recreations: u64,
    frames: Option<Frames<'a>>,
}

/// A swapchain, with the commands that clear each of its images.
struct Frames<'a> {
    /// First, since dropping it waits for the work that uses the rest.
    chain: Swapchain<'a>,
    commands: Vec<vk::CommandBuffer>,
    _pool: Owned<'a, vk::CommandPool>,
    slots: [(Owned<'a, vk::Semaphore>, Owned<'a, vk::Fence>); IN_FLIGHT],
    submitted: usize,
}

impl<'a> Client<'a> {
    pub fn new(gpu: &'a Gpu, surface: &'a Surface<'a>, mode: Mode) -> Self {
        Self { gpu, surface, mode, size: extent(64, 48), recreations: 0, frames: None }
    }

    pub fn recreate(&mut self) -> VkResult<()> {
        let old = self.frames.take();
        let current = self.surface.capabilities()?.current_extent;
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(self.surface.handle)
            .min_image_count(3)
            .image_format(vk::Format::B8G8R8A8_UNORM)
            .image_extent(if current.width == u32::MAX { self.size } else { current })
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_DST)
            .pre_transform(vk::SurfaceTransformFlagsKHR::IDENTITY)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
            .present_mode(self.mode)
            .old_swapchain(old.as_ref().map(|old| old.chain.handle).unwrap_or_default());
        self.frames = Some(Frames::new(self.gpu.try_swapchain(&info)?)?);
        self.recreations += 1;
        Ok(())
    }

    /// One try at a frame. A swapchain that is missing or out of date is made anew.
    pub fn frame(&mut self) -> VkResult<()> {
        match self.frames.as_mut().map(Frames::present) {
            None | Some(Err(Code::ERROR_OUT_OF_DATE_KHR | Code::SUBOPTIMAL_KHR)) => self.recreate(),
            Some(result) => result,
        }
    }

    pub fn try_frames(&mut self, count: u64) -> VkResult<()> {
        (0..count).try_for_each(|_| self.frame())
    }

    #[track_caller]
    pub fn frames(&mut self, count: u64) {
        self.try_frames(count).unwrap();
    }
}

impl<'a> Frames<'a> {
    fn new(chain: Swapchain<'a>) -> VkResult<Self> {
        let (gpu, device) = (chain.gpu, &chain.gpu.device);
        let pool = unsafe { device.create_command_pool(&Default::default(), None) }?;
        let pool = gpu.own(pool, ash::Device::destroy_command_pool);
        let info = vk::CommandBufferAllocateInfo::default().command_pool(*pool);
        let info = info.command_buffer_count(chain.images.len() as u32);
        let commands = unsafe { device.allocate_command_buffers(&info) }?;
        for (&commands, &image) in commands.iter().zip(&chain.images) {
            let layout = vk::ImageLayout::TRANSFER_DST_OPTIMAL;
            let barrier = Gpu::transition(image, vk::ImageLayout::UNDEFINED, layout);
            let (colour, range) =
                (vk::ClearColorValue { float32: AMBER }, barrier.subresource_range);
            let usage = vk::CommandBufferUsageFlags::SIMULTANEOUS_USE;
            unsafe {
                device.begin_command_buffer(
                    commands,
                    &vk::CommandBufferBeginInfo::default().flags(usage),
                )?;
                gpu.barrier(commands, barrier);
                device.cmd_clear_color_image(commands, image, layout, &colour, &[range]);
                gpu.barrier(commands, Gpu::transition(image, layout, chain.layout));
                device.end_command_buffer(commands)?;
            }
        }
        let slots = std::array::from_fn(|_| (gpu.semaphore(), gpu.fence()));
        Ok(Self { chain, commands, _pool: pool, slots, submitted: 0 })
    }

    fn present(&mut self) -> VkResult<()> {
        let gpu = self.chain.gpu;
        let (acquired, done) = &self.slots[self.submitted % IN_FLIGHT];
        if self.submitted >= IN_FLIGHT {
            gpu.wait(**done, FOREVER)?;
        }
        let (index, _) = self.chain.acquire_with(FOREVER, **acquired, vk::Fence::null())?;
        let (waits, signals) = ([**acquired], [*self.chain.drawn[index as usize]]);
        let submit = vk::SubmitInfo::default()
            .wait_semaphores(&waits)
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS])
            .command_buffers(&self.commands[index as usize..][..1])
            .signal_semaphores(&signals);
        unsafe {
            gpu.device.reset_fences(&[**done])?;
            gpu.device.queue_submit(*gpu.queue(0), &[submit], **done)?;
        }
        self.submitted += 1;
        self.chain.present(index).result()
    }
}
