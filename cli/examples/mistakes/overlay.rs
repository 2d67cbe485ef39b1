//! A render pass that draws nothing, with its views and framebuffers.

use ash::prelude::VkResult;
use ash::vk::{
    self, AccessFlags as Access, AttachmentLoadOp as Load, AttachmentStoreOp as Store,
    PipelineStageFlags as Stage,
};

use crate::{Mistake, Options};

pub struct Overlay<'a> {
    options: &'a Options,
    device: &'a ash::Device,
    pass: vk::RenderPass,
    extent: vk::Extent2D,
    targets: Vec<(vk::ImageView, vk::Framebuffer)>,
}

impl<'a> Overlay<'a> {
    /// It takes each image as a transfer left it, and leaves it ready for another.
    pub fn new(
        options: &'a Options,
        device: &'a ash::Device,
        swapchain: &vk::SwapchainCreateInfoKHR<'_>,
        images: &[vk::Image],
    ) -> VkResult<Self> {
        let (format, extent) = (swapchain.image_format, swapchain.image_extent);
        let attachments = [vk::AttachmentDescription::default()
            .format(format)
            .samples(vk::SampleCountFlags::TYPE_1)
            .load_op(if options.makes(Mistake::LoadsNothing) {
                Load::DONT_CARE
            } else {
                Load::LOAD
            })
            .store_op(if options.makes(Mistake::StoresNothing) {
                Store::DONT_CARE
            } else {
                Store::STORE
            })
            .initial_layout(vk::ImageLayout::TRANSFER_DST_OPTIMAL)
            .final_layout(vk::ImageLayout::TRANSFER_DST_OPTIMAL)];
        let colours =
            [vk::AttachmentReference::default().layout(vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL)];
        let subpasses = [vk::SubpassDescription::default().color_attachments(&colours)];
        let (outside, copying) = (Stage::TRANSFER, Access::TRANSFER_WRITE);
        let inside = Stage::COLOR_ATTACHMENT_OUTPUT;
        let drawing = Access::COLOR_ATTACHMENT_READ | Access::COLOR_ATTACHMENT_WRITE;
        let order = vk::SubpassDependency::default();
        let before = order
            .src_stage_mask(outside)
            .src_access_mask(copying)
            .dst_stage_mask(inside)
            .dst_access_mask(drawing);
        let after = order
            .src_stage_mask(inside)
            .src_access_mask(drawing)
            .dst_stage_mask(outside)
            .dst_access_mask(copying);
        let dependencies =
            [before.src_subpass(vk::SUBPASS_EXTERNAL), after.dst_subpass(vk::SUBPASS_EXTERNAL)];
        let info = vk::RenderPassCreateInfo::default()
            .attachments(&attachments)
            .subpasses(&subpasses)
            .dependencies(&dependencies);
        // SAFETY: the create info outlives the call.
        let pass = unsafe { device.create_render_pass(&info, None) }?;
        let mut overlay = Self { options, device, pass, extent, targets: Vec::new() };
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .level_count(1)
            .layer_count(1);
        let view = vk::ImageViewCreateInfo::default()
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(format)
            .subresource_range(range);
        let framebuffer = vk::FramebufferCreateInfo::default()
            .render_pass(pass)
            .width(extent.width)
            .height(extent.height)
            .layers(1);
        for image in images {
            // SAFETY: the image is alive, and has this format and size.
            overlay.targets.push(unsafe {
                let view = device.create_image_view(&view.image(*image), None)?;
                (view, device.create_framebuffer(&framebuffer.attachments(&[view]), None)?)
            });
        }
        Ok(overlay)
    }

    pub fn begin_info(&self, index: u32) -> vk::RenderPassBeginInfo<'static> {
        let (_, framebuffer) = self.targets[index as usize];
        vk::RenderPassBeginInfo::default()
            .render_pass(self.pass)
            .framebuffer(framebuffer)
            .render_area(self.extent.into())
    }
}

impl Drop for Overlay<'_> {
    fn drop(&mut self) {
        // SAFETY: its swapchain has waited for the device.
        unsafe {
            for &(view, framebuffer) in &self.targets {
                self.device.destroy_framebuffer(framebuffer, None);
                if !self.options.makes(Mistake::LeaksViews) {
                    self.device.destroy_image_view(view, None);
                }
            }
            self.device.destroy_render_pass(self.pass, None);
        }
    }
}
