//! What a frame shows: a ground, and a block in each of two corners.

use ash::vk::{self, SurfaceTransformFlagsKHR as Transform};

use crate::chain::Chain;
use crate::{Mistake, Options};

pub struct Picture {
    pub ground: Option<vk::ClearColorValue>,
    pub ink: vk::ClearColorValue,
    /// Opposite corners, in the image.
    pub blocks: Vec<[vk::Offset3D; 2]>,
    pub first_layout: vk::ImageLayout,
    pub last_layout: vk::ImageLayout,
    pub overlay: Option<vk::RenderPassBeginInfo<'static>>,
}

fn encoded(linear: f32) -> f32 {
    if linear <= 0.003_130_8 { linear * 12.92 } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}

impl Picture {
    pub fn of(options: &Options, chain: &Chain<'_>, index: u32, frame: u64) -> Self {
        let makes = |mistake| options.makes(mistake);
        let name = format!("{:?}", chain.format);
        let colour = |mut linear: [f32; 3]| {
            if makes(Mistake::AssumesChannelOrder) && name.starts_with('R') {
                linear.reverse();
            }
            let encodes = (!name.ends_with("SRGB") && !makes(Mistake::AssumesSrgb))
                || makes(Mistake::IgnoresSrgb);
            let [red, green, blue] = if encodes { linear.map(encoded) } else { linear };
            let alpha = if makes(Mistake::WritesNoAlpha) { 0.0 } else { 1.0 };
            vk::ClearColorValue { float32: [red, green, blue, alpha] }
        };
        let is_blank = chain.is_recreated && makes(Mistake::BlankAfterRecreation);
        let forgets = chain.is_recreated && makes(Mistake::ForgetsLayoutAfterRecreation);
        let fades = chain.is_recreated && makes(Mistake::LosesGroundColour);
        let keeps = frame >= 3 && makes(Mistake::DrawsGroundThrice);
        let discards = frame >= 3 && makes(Mistake::DiscardsGround);
        Self {
            ground: (!keeps && !discards)
                .then(|| colour([0.6, if fades { 0.6 } else { 0.2 }, 0.05])),
            first_layout: if keeps {
                vk::ImageLayout::PRESENT_SRC_KHR
            } else {
                vk::ImageLayout::UNDEFINED
            },
            overlay: chain.overlay.as_ref().map(|overlay| overlay.begin_info(index)),
            ink: colour([0.02, (frame % 60) as f32 / 60.0, 0.5]),
            blocks: if is_blank { Vec::new() } else { blocks(options, chain) },
            last_layout: if forgets {
                vk::ImageLayout::TRANSFER_DST_OPTIMAL
            } else {
                vk::ImageLayout::PRESENT_SRC_KHR
            },
        }
    }

    /// # Safety
    /// `commands` is recording, and nothing else is using the two images.
    pub unsafe fn record(
        &self,
        raw: &ash::Device,
        commands: vk::CommandBuffer,
        ink: vk::Image,
        image: vk::Image,
    ) {
        use vk::{AccessFlags as Access, ImageLayout as Layout, PipelineStageFlags as Stage};
        let aspect_mask = vk::ImageAspectFlags::COLOR;
        let range = vk::ImageSubresourceRange {
            aspect_mask,
            level_count: 1,
            layer_count: 1,
            ..Default::default()
        };
        let layer =
            vk::ImageSubresourceLayers { aspect_mask, layer_count: 1, ..Default::default() };
        let change = |image, from, to| {
            let barrier = vk::ImageMemoryBarrier::default()
                .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
                .src_access_mask(Access::TRANSFER_WRITE)
                .dst_access_mask(Access::TRANSFER_READ | Access::TRANSFER_WRITE)
                .subresource_range(range);
            let barriers = [barrier.image(image).old_layout(from).new_layout(to)];
            let (stage, none) = (Stage::TRANSFER, vk::DependencyFlags::empty());
            // SAFETY: the caller's promise.
            unsafe { raw.cmd_pipeline_barrier(commands, stage, stage, none, &[], &[], &barriers) };
        };
        let (source, target) = (Layout::TRANSFER_SRC_OPTIMAL, Layout::TRANSFER_DST_OPTIMAL);
        let clears =
            [(ink, Layout::UNDEFINED, Some(self.ink)), (image, self.first_layout, self.ground)];
        for (image, layout, colour) in clears {
            change(image, layout, target);
            // SAFETY: the caller's promise.
            colour.inspect(|it| unsafe {
                raw.cmd_clear_color_image(commands, image, target, it, &[range])
            });
        }
        change(ink, target, source);
        for corners in &self.blocks {
            let pixel = [vk::Offset3D::default(), vk::Offset3D { x: 1, y: 1, z: 1 }];
            let blit = vk::ImageBlit {
                src_subresource: layer,
                src_offsets: pixel,
                dst_subresource: layer,
                dst_offsets: *corners,
            };
            change(image, target, target);
            // SAFETY: the caller's promise, and the block lies within the image.
            unsafe {
                raw.cmd_blit_image(
                    commands,
                    ink,
                    source,
                    image,
                    target,
                    &[blit],
                    vk::Filter::NEAREST,
                )
            };
        }
        // SAFETY: the caller's promise, and the framebuffer is the image's.
        self.overlay.inspect(|info| unsafe {
            raw.cmd_begin_render_pass(commands, info, vk::SubpassContents::INLINE);
            raw.cmd_end_render_pass(commands);
        });
        change(image, target, self.last_layout);
    }
}

/// How many quarter turns the drawing needs for this preTransform.
pub fn quarters(options: &Options, transform: Transform) -> usize {
    let turns =
        [Transform::IDENTITY, Transform::ROTATE_90, Transform::ROTATE_180, Transform::ROTATE_270];
    let found = turns.into_iter().position(|turn| turn == transform);
    found.filter(|_| !options.makes(Mistake::DoesNotTurn)).unwrap_or(0)
}

fn blocks(options: &Options, chain: &Chain<'_>) -> Vec<[vk::Offset3D; 2]> {
    let sides = |extent: vk::Extent2D| (extent.width as i32, extent.height as i32);
    let stretches = options.makes(Mistake::StretchesFirstLayout);
    let keeps = stretches || options.makes(Mistake::KeepsFirstLayout);
    let (size, (width, height)) =
        (sides(chain.upright), sides(if keeps { chain.first_size } else { chain.upright }));
    let place = |(x, y): (i32, i32)| {
        let (x, y) = if stretches { (x * size.0 / width, y * size.1 / height) } else { (x, y) };
        let upright = ((x.clamp(0, size.0), y.clamp(0, size.1)), size);
        let turn = |((x, y), (width, height)): ((i32, i32), (i32, i32)), _| {
            ((height - y, x), (height, width))
        };
        (0..chain.quarters).fold(upright, turn).0
    };
    let corners =
        [[(0, 0), (70, 40)], [(width - 40, height - 40), (width, height)]].map(|it| it.map(place));
    let has_area = |[from, to]: &[(i32, i32); 2]| from.0 != to.0 && from.1 != to.1;
    let offset = |(x, y), z| vk::Offset3D { x, y, z };
    corners
        .into_iter()
        .skip(usize::from(chain.is_recreated && options.makes(Mistake::LosesBlock)))
        .filter(has_area)
        .map(|[from, to]| [offset(from, 0), offset(to, 1)])
        .collect()
}
