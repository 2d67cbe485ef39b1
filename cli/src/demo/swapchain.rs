//! The demo's swapchain, and the drawing of one frame.

use std::rc::Rc;

use ash::prelude::VkResult;
use ash::vk;

use super::gpu::Gpu;
use super::scene::{BACKGROUND, Scene};

/// Finite, so that the keys work even while no image is released.
const ACQUIRE_TIMEOUT_NS: u64 = 1_000_000_000;

pub struct Swapchain {
    gpu: Rc<Gpu>,
    handle: vk::SwapchainKHR,
    extent: vk::Extent2D,
    /// FIFO where the surface lacks the mode that was asked for.
    pub mode: vk::PresentModeKHR,
    pass: vk::RenderPass,
    targets: Vec<Target>,
}

#[derive(Default)]
struct Target {
    view: vk::ImageView,
    framebuffer: vk::Framebuffer,
    /// One for each image: only acquiring it again proves that its present has waited.
    drawn: vk::Semaphore,
}

impl Swapchain {
    /// `None` while the surface has no area. Takes `old` once it is retired.
    pub fn new(
        gpu: &Rc<Gpu>,
        window: vk::Extent2D,
        wanted: vk::PresentModeKHR,
        old: &mut Option<Self>,
    ) -> VkResult<Option<Self>> {
        let (calls, surface) = (&gpu.surface.calls, gpu.surface.handle);
        // SAFETY: the device and the surface belong to one live instance.
        let (limits, formats, modes) = unsafe {
            (
                calls.get_physical_device_surface_capabilities(gpu.physical, surface)?,
                calls.get_physical_device_surface_formats(gpu.physical, surface)?,
                calls.get_physical_device_surface_present_modes(gpu.physical, surface)?,
            )
        };
        let (least, most) = (limits.min_image_extent, limits.max_image_extent);
        let extent = match limits.current_extent.width {
            u32::MAX => vk::Extent2D {
                width: window.width.max(least.width).min(most.width),
                height: window.height.max(least.height).min(most.height),
            },
            _ => limits.current_extent,
        };
        if extent.width == 0 || extent.height == 0 {
            return Ok(None);
        }
        let plain = [vk::Format::B8G8R8A8_UNORM, vk::Format::R8G8B8A8_UNORM];
        let format = (formats.iter().find(|offer| plain.contains(&offer.format)))
            .or(formats.first())
            .ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)?;
        // Later modes need extensions that the demo does not enable.
        let is_core = wanted.as_raw() <= vk::PresentModeKHR::FIFO_RELAXED.as_raw();
        let mode =
            if is_core && modes.contains(&wanted) { wanted } else { vk::PresentModeKHR::FIFO };
        let most_images = Some(limits.max_image_count).filter(|count| *count > 0);
        let first_alpha = 1 << limits.supported_composite_alpha.as_raw().trailing_zeros();
        let sharing = match gpu.families.len() {
            1 => vk::SharingMode::EXCLUSIVE,
            _ => vk::SharingMode::CONCURRENT,
        };
        let old = old.take();
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface)
            .min_image_count(most_images.unwrap_or(3).min(3).max(limits.min_image_count))
            .image_format(format.format)
            .image_color_space(format.color_space)
            .image_extent(extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .image_sharing_mode(sharing)
            .queue_family_indices(&gpu.families)
            .pre_transform(limits.current_transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(first_alpha))
            .present_mode(mode)
            .clipped(true)
            .old_swapchain(old.as_ref().map(|old| old.handle).unwrap_or_default());
        // SAFETY: every value was taken from what the surface reports.
        let handle = unsafe { gpu.swapchains.create_swapchain(&info, None) }?;
        let (pass, targets) = Default::default();
        let mut swapchain = Self { gpu: gpu.clone(), handle, extent, mode, pass, targets };
        swapchain.pass = render_pass(&gpu.device, format.format)?;
        // SAFETY: the swapchain was just created.
        for image in unsafe { gpu.swapchains.get_swapchain_images(handle) }? {
            swapchain.add_target(image, format.format)?;
        }
        Ok(Some(swapchain))
    }

    fn add_target(&mut self, image: vk::Image, format: vk::Format) -> VkResult<()> {
        let device = &self.gpu.device;
        let whole = vk::ImageSubresourceRange::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .level_count(1)
            .layer_count(1);
        let view = vk::ImageViewCreateInfo::default()
            .image(image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(format)
            .subresource_range(whole);
        let framebuffer = vk::FramebufferCreateInfo::default()
            .render_pass(self.pass)
            .width(self.extent.width)
            .height(self.extent.height)
            .layers(1);
        let target = self.targets.push_mut(Target::default());
        // SAFETY: the image and the pass are alive, and `drop` destroys whatever is made.
        unsafe {
            target.view = device.create_image_view(&view, None)?;
            target.framebuffer =
                device.create_framebuffer(&framebuffer.attachments(&[target.view]), None)?;
            target.drawn = device.create_semaphore(&Default::default(), None)?;
        }
        Ok(())
    }

    /// Acquires, calls `scene`, draws and presents. Says whether the swapchain is suboptimal.
    pub fn show(&self, scene: impl FnOnce() -> Scene) -> VkResult<bool> {
        let gpu = &*self.gpu;
        // SAFETY: the last frame's fence has shown that the semaphore is free.
        let (index, suboptimal) = unsafe {
            let no_fence = vk::Fence::null();
            gpu.swapchains.acquire_next_image(
                self.handle,
                ACQUIRE_TIMEOUT_NS,
                gpu.acquired,
                no_fence,
            )
        }?;
        let target = &self.targets[index as usize];
        self.record(target, &scene())?;
        let (acquired, commands, drawn) = ([gpu.acquired], [gpu.commands], [target.drawn]);
        let submit = vk::SubmitInfo::default()
            .wait_semaphores(&acquired)
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT])
            .command_buffers(&commands)
            .signal_semaphores(&drawn);
        let (handles, indices) = ([self.handle], [index]);
        let present = vk::PresentInfoKHR::default()
            .wait_semaphores(&drawn)
            .swapchains(&handles)
            .image_indices(&indices);
        // SAFETY: the image is ours, the fence is unsignalled, and one thread uses the queues.
        unsafe {
            gpu.device.queue_submit(gpu.draw_queue, &[submit], gpu.finished)?;
            let presented = gpu.swapchains.queue_present(gpu.present_queue, &present);
            gpu.device.wait_for_fences(&[gpu.finished], true, u64::MAX)?;
            gpu.device.reset_fences(&[gpu.finished])?;
            Ok(presented? || suboptimal)
        }
    }

    fn record(&self, target: &Target, scene: &Scene) -> VkResult<()> {
        let (device, commands) = (&self.gpu.device, self.gpu.commands);
        let value = |float32| vk::ClearValue { color: vk::ClearColorValue { float32 } };
        let background = [value(BACKGROUND)];
        let pass = vk::RenderPassBeginInfo::default()
            .render_pass(self.pass)
            .framebuffer(target.framebuffer)
            .render_area(self.extent.into())
            .clear_values(&background);
        // SAFETY: the buffer's last use has finished, and the scene keeps inside the extent.
        unsafe {
            device.begin_command_buffer(commands, &Default::default())?;
            device.cmd_begin_render_pass(commands, &pass, vk::SubpassContents::INLINE);
            for fill in scene.fills(self.extent) {
                let paint = vk::ClearAttachment::default()
                    .aspect_mask(vk::ImageAspectFlags::COLOR)
                    .clear_value(value(fill.colour));
                let one_layer = vk::ClearRect::default().layer_count(1);
                let rects: Vec<_> = fill.rects.iter().map(|rect| one_layer.rect(*rect)).collect();
                device.cmd_clear_attachments(commands, &[paint], &rects);
            }
            device.cmd_end_render_pass(commands);
            device.end_command_buffer(commands)
        }
    }
}

fn render_pass(device: &ash::Device, format: vk::Format) -> VkResult<vk::RenderPass> {
    let attachments = [vk::AttachmentDescription::default()
        .format(format)
        .samples(vk::SampleCountFlags::TYPE_1)
        .load_op(vk::AttachmentLoadOp::CLEAR)
        .stencil_load_op(vk::AttachmentLoadOp::DONT_CARE)
        .final_layout(vk::ImageLayout::PRESENT_SRC_KHR)];
    let colour =
        [vk::AttachmentReference::default().layout(vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL)];
    let subpasses = [vk::SubpassDescription::default().color_attachments(&colour)];
    let after_acquire = [vk::SubpassDependency::default()
        .src_subpass(vk::SUBPASS_EXTERNAL)
        .src_stage_mask(vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT)
        .dst_stage_mask(vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT)
        .dst_access_mask(vk::AccessFlags::COLOR_ATTACHMENT_WRITE)];
    let info = vk::RenderPassCreateInfo::default()
        .attachments(&attachments)
        .subpasses(&subpasses)
        .dependencies(&after_acquire);
    // SAFETY: the create info and its arrays outlive the call.
    unsafe { device.create_render_pass(&info, None) }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        let device = &self.gpu.device;
        // SAFETY: the device is idle or lost, and null handles may be destroyed.
        unsafe {
            let _ = device.device_wait_idle();
            for target in &self.targets {
                device.destroy_framebuffer(target.framebuffer, None);
                device.destroy_image_view(target.view, None);
            }
            device.destroy_render_pass(self.pass, None);
            self.gpu.swapchains.destroy_swapchain(self.handle, None);
            self.targets.iter().for_each(|target| device.destroy_semaphore(target.drawn, None));
        }
    }
}
