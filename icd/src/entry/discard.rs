//! With `new-images` at `loud`, a swapchain's image also turns magenta wherever the application says
//! that its contents may be lost. A software renderer would otherwise keep them.

use ash::vk;

use crate::allocator::Callbacks;
use crate::boundary::{Out, attempt, guard, produce, slice};
use crate::chain::Chain;
use crate::objects::device::{DEVICES, Device};
use crate::objects::targets::{Discards, OWNERS, Part};

fn record(commands: vk::CommandBuffer, body: impl FnOnce(&Device)) {
    guard(|| {
        let owner = OWNERS.lock().get(&commands).copied();
        owner.and_then(|handle| DEVICES.get(handle).ok()).inspect(|device| body(device));
    });
}

/// Outside a render pass.
fn fill(device: &Device, commands: vk::CommandBuffer, parts: Vec<Part>) {
    let magenta = vk::ClearColorValue { float32: [1.0, 0.0, 1.0, 1.0] };
    let (all, flags) = (vk::PipelineStageFlags::ALL_COMMANDS, vk::DependencyFlags::empty());
    let writes = vk::AccessFlags::MEMORY_WRITE;
    let order = [vk::MemoryBarrier::default().src_access_mask(writes).dst_access_mask(writes)];
    for (image, range) in parts.into_iter().filter(|_| device.fills_discards()) {
        // SAFETY: the buffer is recording, and a software renderer heeds neither layouts nor usage.
        unsafe {
            device.raw.cmd_pipeline_barrier(commands, all, all, flags, &order, &[], &[]);
            device.raw.cmd_clear_color_image(
                commands,
                image,
                vk::ImageLayout::GENERAL,
                &magenta,
                &[range],
            );
            device.raw.cmd_pipeline_barrier(commands, all, all, flags, &order, &[], &[]);
        }
    }
}

pub unsafe extern "system" fn allocate_command_buffers(
    handle: vk::Device,
    info: &vk::CommandBufferAllocateInfo<'_>,
    out: *mut vk::CommandBuffer,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's own call, which fills its array.
        let made = unsafe {
            (device.raw.fp_v1_0().allocate_command_buffers)(handle, info, out).result()?;
            slice(out, info.command_buffer_count)
        };
        OWNERS.lock().extend(made.iter().map(|commands| (*commands, handle)));
        Ok(vk::Result::SUCCESS)
    })
}

fn after_barriers(
    device: &Device,
    commands: vk::CommandBuffer,
    changes: impl Iterator<Item = (Part, [vk::ImageLayout; 2])>,
) {
    let targets = device.targets.lock();
    let lost = changes.filter(|((image, _), [old, new])| {
        *old == vk::ImageLayout::UNDEFINED && old != new && targets.is_presentable(*image)
    });
    fill(device, commands, lost.map(|(part, _)| part).collect());
}

pub unsafe extern "system" fn cmd_pipeline_barrier(
    commands: vk::CommandBuffer,
    from: vk::PipelineStageFlags,
    to: vk::PipelineStageFlags,
    flags: vk::DependencyFlags,
    memory_count: u32,
    memory: *const vk::MemoryBarrier<'_>,
    buffer_count: u32,
    buffers: *const vk::BufferMemoryBarrier<'_>,
    image_count: u32,
    images: *const vk::ImageMemoryBarrier<'_>,
) {
    record(commands, |device| {
        // SAFETY: the application's arrays, and its own call.
        let images = unsafe {
            let (memory, buffers) = (slice(memory, memory_count), slice(buffers, buffer_count));
            let images = slice(images, image_count);
            device.raw.cmd_pipeline_barrier(commands, from, to, flags, memory, buffers, images);
            images
        };
        let changes = images
            .iter()
            .map(|it| ((it.image, it.subresource_range), [it.old_layout, it.new_layout]));
        after_barriers(device, commands, changes);
    });
}

pub extern "system" fn cmd_pipeline_barrier2(
    commands: vk::CommandBuffer,
    info: &vk::DependencyInfo<'_>,
) {
    record(commands, |device| {
        // SAFETY: the application's own call, and its array.
        let images = unsafe {
            device.raw.cmd_pipeline_barrier2(commands, info);
            slice(info.p_image_memory_barriers, info.image_memory_barrier_count)
        };
        let changes = images
            .iter()
            .map(|it| ((it.image, it.subresource_range), [it.old_layout, it.new_layout]));
        after_barriers(device, commands, changes);
    });
}

macro_rules! render_pass_creation {
    ($name:ident, $info:ty) => {
        pub extern "system" fn $name(
            handle: vk::Device,
            info: &$info,
            callbacks: Callbacks<'_>,
            out: Out<'_, vk::RenderPass>,
        ) -> vk::Result {
            produce(out, || {
                let device = DEVICES.get(handle)?;
                // SAFETY: the application's own call, and its array.
                let (pass, attachments) = unsafe {
                    (
                        device.raw.$name(info, callbacks)?,
                        slice(info.p_attachments, info.attachment_count),
                    )
                };
                // SAFETY: the application's arrays and their counts.
                let drawn: Vec<u32> = unsafe {
                    (slice(info.p_subpasses, info.subpass_count).iter())
                        .flat_map(|it| {
                            [it.p_color_attachments, it.p_resolve_attachments]
                                .map(|list| slice(list, it.color_attachment_count))
                        })
                        .flat_map(|list| list.iter().map(|it| it.attachment))
                        .collect()
                };
                let discards = (0..).zip(attachments).map(|(index, it)| {
                    let all = Discards::of(it.initial_layout, it.load_op, it.store_op);
                    // An attachment that no subpass uses is neither loaded nor stored.
                    let unused = Discards { by_layout: all.by_layout, ..Discards::default() };
                    if drawn.contains(&index) { all } else { unused }
                });
                device.targets.lock().passes.insert(pass, discards.collect());
                Ok(pass)
            })
        }
    };
}

render_pass_creation!(create_render_pass, vk::RenderPassCreateInfo<'_>);
render_pass_creation!(create_render_pass2, vk::RenderPassCreateInfo2<'_>);

/// The views that an imageless framebuffer gets.
fn given_views<'a>(info: &'a vk::RenderPassBeginInfo<'_>) -> Option<&'a [vk::ImageView]> {
    // SAFETY: the application's chain, and the array in it.
    unsafe {
        let given = Chain::new(info.p_next).find::<vk::RenderPassAttachmentBeginInfo>()?;
        Some(slice(given.p_attachments, given.attachment_count)).filter(|views| !views.is_empty())
    }
}

fn before_pass(device: &Device, commands: vk::CommandBuffer, info: &vk::RenderPassBeginInfo<'_>) {
    let mut targets = device.targets.lock();
    let listed = targets.framebuffers.get(&info.framebuffer).map(Vec::as_slice);
    let views = given_views(info).or(listed).unwrap_or_default().iter().copied();
    let discards = targets.passes.get(&info.render_pass).into_iter().flatten().copied();
    let attachments: Vec<_> = views.zip(discards).collect();
    fill(device, commands, targets.begin_pass(commands, info.render_area, attachments));
}

fn end_pass(commands: vk::CommandBuffer, end: impl FnOnce(&ash::Device)) {
    record(commands, |device| {
        end(&device.raw);
        fill(device, commands, device.targets.lock().end_pass(commands));
    });
}

pub extern "system" fn cmd_begin_render_pass(
    commands: vk::CommandBuffer,
    info: &vk::RenderPassBeginInfo<'_>,
    contents: vk::SubpassContents,
) {
    record(commands, |device| {
        before_pass(device, commands, info);
        // SAFETY: the application's own call.
        unsafe { device.raw.cmd_begin_render_pass(commands, info, contents) };
    });
}

pub extern "system" fn cmd_begin_render_pass2(
    commands: vk::CommandBuffer,
    info: &vk::RenderPassBeginInfo<'_>,
    subpass: &vk::SubpassBeginInfo<'_>,
) {
    record(commands, |device| {
        before_pass(device, commands, info);
        // SAFETY: the application's own call.
        unsafe { device.raw.cmd_begin_render_pass2(commands, info, subpass) };
    });
}

pub extern "system" fn cmd_begin_rendering(
    commands: vk::CommandBuffer,
    info: &vk::RenderingInfo<'_>,
) {
    record(commands, |device| {
        // SAFETY: the application's array and its count.
        let colours = unsafe { slice(info.p_color_attachments, info.color_attachment_count) };
        // No command may come between the parts of a pass that is suspended and resumed.
        let is_split =
            info.flags.intersects(vk::RenderingFlags::SUSPENDING | vk::RenderingFlags::RESUMING);
        let attachments = (colours.iter().filter(|_| !is_split))
            .map(|it| (it.image_view, Discards::of(it.image_layout, it.load_op, it.store_op)));
        fill(
            device,
            commands,
            device.targets.lock().begin_pass(commands, info.render_area, attachments),
        );
        // SAFETY: the application's own call.
        unsafe { device.raw.cmd_begin_rendering(commands, info) };
    });
}

pub extern "system" fn cmd_end_render_pass(commands: vk::CommandBuffer) {
    // SAFETY: the application's own call.
    end_pass(commands, |raw| unsafe { raw.cmd_end_render_pass(commands) });
}

pub extern "system" fn cmd_end_render_pass2(
    commands: vk::CommandBuffer,
    info: &vk::SubpassEndInfo<'_>,
) {
    // SAFETY: the application's own call.
    end_pass(commands, |raw| unsafe { raw.cmd_end_render_pass2(commands, info) });
}

pub extern "system" fn cmd_end_rendering(commands: vk::CommandBuffer) {
    // SAFETY: the application's own call.
    end_pass(commands, |raw| unsafe { raw.cmd_end_rendering(commands) });
}
