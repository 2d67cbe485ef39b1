//! What the application draws on its swapchains' images through, and where it discards them.

use std::collections::{BTreeMap, HashMap};

use ash::vk;
use parking_lot::Mutex;

use crate::objects::images::set::ImageSet;

/// Each command buffer's device. An entry outlasts its buffer, until the handle is used again.
pub static OWNERS: Mutex<BTreeMap<vk::CommandBuffer, vk::Device>> = Mutex::new(BTreeMap::new());

/// What a render pass says of an attachment's contents.
#[derive(Clone, Copy, Default)]
pub struct Discards {
    /// Its layout starts as undefined, which loses all of it.
    pub by_layout: bool,
    /// These two lose only the render area.
    pub on_load: bool,
    pub on_store: bool,
}

impl Discards {
    pub fn of(
        layout: vk::ImageLayout,
        load: vk::AttachmentLoadOp,
        store: vk::AttachmentStoreOp,
    ) -> Self {
        Self {
            by_layout: layout == vk::ImageLayout::UNDEFINED,
            on_load: load == vk::AttachmentLoadOp::DONT_CARE,
            on_store: store == vk::AttachmentStoreOp::DONT_CARE,
        }
    }
}

/// Views and framebuffers are listed only if they are of a swapchain's image, live or not.
#[derive(Default)]
pub struct Targets {
    /// With the size and the number of layers.
    images: HashMap<vk::Image, (vk::Extent2D, u32)>,
    pub views: HashMap<vk::ImageView, Part>,
    pub framebuffers: HashMap<vk::Framebuffer, Vec<vk::ImageView>>,
    /// For each attachment.
    pub passes: HashMap<vk::RenderPass, Vec<Discards>>,
    /// What each command buffer's open pass discards at its end.
    unstored: HashMap<vk::CommandBuffer, Vec<Part>>,
}

/// Some layers of an image.
pub type Part = (vk::Image, vk::ImageSubresourceRange);

impl Targets {
    pub fn add_images(&mut self, set: &ImageSet) {
        self.images
            .extend(set.handles().into_iter().map(|image| (image, (set.extent(), set.layers()))));
    }

    pub fn remove_images(&mut self, set: &ImageSet) {
        set.handles().iter().for_each(|image| _ = self.images.remove(image));
    }

    pub fn is_presentable(&self, image: vk::Image) -> bool {
        self.images.contains_key(&image)
    }

    /// Of views, and of framebuffers.
    pub fn counts(&self) -> (u64, u64) {
        (self.views.len() as u64, self.framebuffers.len() as u64)
    }

    /// What a pass over `area` wholly discards at its start. That of its end is kept for then.
    pub fn begin_pass(
        &mut self,
        commands: vk::CommandBuffer,
        area: vk::Rect2D,
        attachments: impl IntoIterator<Item = (vk::ImageView, Discards)>,
    ) -> Vec<Part> {
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for (view, discards) in attachments {
            let Some(&part) = self.views.get(&view) else { continue };
            let Some(&(extent, layers)) = self.images.get(&part.0) else { continue };
            // A pass may draw on only some of a view's layers.
            let is_whole = area == extent.into() && layers == 1;
            before.extend((discards.by_layout || (discards.on_load && is_whole)).then_some(part));
            after.extend((discards.on_store && is_whole).then_some(part));
        }
        self.unstored.insert(commands, after);
        before
    }

    pub fn end_pass(&mut self, commands: vk::CommandBuffer) -> Vec<Part> {
        self.unstored.remove(&commands).unwrap_or_default()
    }
}
