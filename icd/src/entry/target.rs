//! Views and framebuffers, which are followed to tell of a leak and to fill what is discarded.

use ash::vk;

use crate::allocator::Callbacks;
use crate::boundary::{Out, guard, produce, slice};
use crate::objects::device::DEVICES;

pub extern "system" fn create_image_view(
    handle: vk::Device,
    info: &vk::ImageViewCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::ImageView>,
) -> vk::Result {
    produce(out, || {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's own call.
        let view = unsafe { device.raw.create_image_view(info, callbacks) }?;
        let mut targets = device.targets.lock();
        if targets.is_presentable(info.image) {
            targets.views.insert(view, (info.image, info.subresource_range));
        }
        Ok(view)
    })
}

pub extern "system" fn destroy_image_view(
    handle: vk::Device,
    view: vk::ImageView,
    callbacks: Callbacks<'_>,
) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        device.targets.lock().views.remove(&view);
        // SAFETY: the application's own call.
        unsafe { device.raw.destroy_image_view(view, callbacks) };
    });
}

pub extern "system" fn create_framebuffer(
    handle: vk::Device,
    info: &vk::FramebufferCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::Framebuffer>,
) -> vk::Result {
    produce(out, || {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's own call.
        let framebuffer = unsafe { device.raw.create_framebuffer(info, callbacks) }?;
        if !info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS) {
            // SAFETY: the application's array and its count.
            let views = unsafe { slice(info.p_attachments, info.attachment_count) };
            let mut targets = device.targets.lock();
            if views.iter().any(|view| targets.views.contains_key(view)) {
                targets.framebuffers.insert(framebuffer, views.to_vec());
            }
        }
        Ok(framebuffer)
    })
}

pub extern "system" fn destroy_framebuffer(
    handle: vk::Device,
    framebuffer: vk::Framebuffer,
    callbacks: Callbacks<'_>,
) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        device.targets.lock().framebuffers.remove(&framebuffer);
        // SAFETY: the application's own call.
        unsafe { device.raw.destroy_framebuffer(framebuffer, callbacks) };
    });
}
