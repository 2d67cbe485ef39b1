//! A swapchain's presentable images, and how their pixels reach the host.

use std::sync::{Arc, OnceLock};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;
use softswap_present::engine::{Images, is_shared_mode};
use softswap_present::log;
use softswap_present::output::Pages;
use softswap_present::pixels::{self, Source};
use softswap_present::settings::NewImages;

use crate::allocator::SYSTEM;
use crate::objects::images::import::{HOST, Importer};
use crate::objects::images::memory::{
    Allocation, Buffer, Image, record_commands, transition, whole_image,
};
use crate::objects::images::probe::{layouts_of, reads_in_place};
use crate::objects::physical::Physical;
use crate::objects::swapchain::request::{Request, equivalent_info};

enum Readback {
    /// No window and no capture looks at the pixels.
    Never,
    /// From the image's own memory, where each layer lies so.
    InPlace(Vec<vk::SubresourceLayout>),
    /// From a buffer that each present copies the image to.
    Copied,
}

struct Backing {
    memory: Allocation,
    copy: Option<Buffer>,
}

struct Presentable {
    image: Image,
    /// Empty until the image is first acquired, if allocation is deferred.
    backing: OnceLock<Backing>,
    /// The commands that copy it, for each queue family that has presented it.
    copies: Mutex<Vec<(u32, vk::CommandPool, vk::CommandBuffer)>>,
}

/// Shared by the swapchains that were created together.
pub struct ImageSet {
    device: Arc<ash::Device>,
    physical: Arc<Physical>,
    /// Without its pointers.
    info: vk::ImageCreateInfo<'static>,
    color_space: vk::ColorSpaceKHR,
    is_shared_image: bool,
    readback: Readback,
    /// Set if the images are in memory of our own, which their window can be given.
    importer: Option<Importer>,
    images: Vec<Presentable>,
}

impl ImageSet {
    pub fn new(
        device: &Arc<ash::Device>,
        physical: &Arc<Physical>,
        request: &Request<'_>,
        count: u32,
        reads_pixels: bool,
        importer: Option<Importer>,
    ) -> VkResult<Self> {
        let mut info = equivalent_info(request.info);
        info.sharing_mode = physical.renderer_sharing(info.sharing_mode);
        let (color_space, is_shared_image) =
            (request.info.image_color_space, is_shared_mode(request.info.present_mode));
        // A shared image is drawn on at any time, so there is no moment at which to move it.
        let importer = importer.filter(|_| {
            !is_shared_image
                && pixels::is_window_format(info.format, color_space)
                && reads_in_place(physical, info.format)
                && Importer::suits(physical, &info)
        });
        let mut set = Self {
            device: device.clone(),
            physical: physical.clone(),
            info,
            color_space,
            is_shared_image,
            importer,
            readback: Readback::Never,
            images: Vec::new(),
        };
        if reads_pixels {
            set.choose_readback(request)?;
        }
        while set.images.len() < count as usize {
            set.add_image(request)?;
        }
        if !request.info.flags.contains(vk::SwapchainCreateFlagsKHR::DEFERRED_MEMORY_ALLOCATION_EXT)
        {
            (0..count).try_for_each(|image| set.memory(image).map(drop))?;
        }
        Ok(set)
    }

    fn add_image(&mut self, request: &Request<'_>) -> VkResult<()> {
        let mut list = vk::ImageFormatListCreateInfo::default().view_formats(request.view_formats);
        let mut info: vk::ImageCreateInfo<'_> = self.info;
        if info.sharing_mode == vk::SharingMode::CONCURRENT {
            info = info.queue_family_indices(request.families);
        }
        if !request.view_formats.is_empty() {
            info = info.push_next(&mut list);
        }
        let mut external = self.external_info();
        if let Some(external) = &mut external {
            info = info.push_next(external);
        }
        let image = Image::new(&self.device, &info)?;
        self.images.push(Presentable { image, backing: OnceLock::new(), copies: Mutex::default() });
        Ok(())
    }

    fn choose_readback(&mut self, request: &Request<'_>) -> VkResult<()> {
        if reads_in_place(&self.physical, self.info.format) {
            self.add_image(request)?;
            let exclusive = self.info.sharing_mode(vk::SharingMode::EXCLUSIVE);
            if let Some(layouts) =
                layouts_of(&self.device, &self.physical, &exclusive, &self.images[0].image)?
            {
                log!(Debug, "frames are read in place");
                self.readback = Readback::InPlace(layouts);
                return Ok(());
            }
            self.images.clear();
        }
        log!(Debug, "frames are copied to a buffer");
        (self.readback, self.importer) = (Readback::Copied, None);
        self.info.usage |= vk::ImageUsageFlags::TRANSFER_SRC;
        Ok(())
    }

    /// What an image needs in its create info to be bound to the memory of these.
    pub fn external_info(&self) -> Option<vk::ExternalMemoryImageCreateInfo<'static>> {
        self.importer.map(|_| vk::ExternalMemoryImageCreateInfo::default().handle_types(HOST))
    }

    pub fn handles(&self) -> Vec<vk::Image> {
        self.images.iter().map(|presentable| presentable.image.raw).collect()
    }

    pub fn count(&self) -> u32 {
        self.images.len() as u32
    }

    /// With what the copy path adds.
    pub fn usage(&self) -> vk::ImageUsageFlags {
        self.info.usage
    }

    pub fn extent(&self) -> vk::Extent2D {
        vk::Extent2D { width: self.info.extent.width, height: self.info.extent.height }
    }

    pub fn layers(&self) -> u32 {
        self.info.array_layers
    }

    pub fn is_shared_image(&self) -> bool {
        self.is_shared_image
    }

    fn packed_row(&self) -> usize {
        self.info.extent.width as usize * pixels::bytes_per_pixel(self.info.format).unwrap_or(0)
    }

    /// Bytes that repeat through a new image. A GPU's memory may be out of the host's reach.
    fn first_contents(&self) -> Option<[u8; 8]> {
        let engine = &self.physical.instance.engine;
        match engine.settings().new_images {
            _ if !self.physical.is_software() || matches!(self.readback, Readback::Never) => None,
            NewImages::Auto => engine.is_virtual().then_some([0; 8]),
            NewImages::Zero => Some([0; 8]),
            NewImages::Loud => pixels::magenta(self.info.format),
        }
    }

    /// An image's memory, which is allocated now if that was deferred.
    pub fn memory(&self, image: u32) -> VkResult<vk::DeviceMemory> {
        let presentable = self.images.get(image as usize).ok_or(vk::Result::ERROR_UNKNOWN)?;
        if let Some(backing) = presentable.backing.get() {
            return Ok(backing.memory.raw);
        }
        // Swapchains that share the image may be asked for it at once.
        let _only_one = presentable.copies.lock();
        if presentable.backing.get().is_none() {
            let size = self.packed_row() as u64
                * u64::from(self.info.extent.height)
                * u64::from(self.info.array_layers);
            let copy = matches!(self.readback, Readback::Copied)
                .then(|| Buffer::new(&self.device, &self.physical, size))
                .transpose()?;
            let fill = self.first_contents();
            let mapped = matches!(self.readback, Readback::InPlace(_)) || fill.is_some();
            let mut memory = match self.importer {
                Some(importer) => presentable.image.import(&self.physical, importer)?,
                None => presentable.image.back(&self.physical, mapped)?,
            };
            if let Some((pixel, bytes)) = fill.zip(memory.bytes_mut()) {
                bytes.as_chunks_mut().0.fill(pixel);
            }
            let _ = presentable.backing.set(Backing { memory, copy });
        }
        self.memory(image)
    }

    /// What a present must submit before the host can read an image, if anything.
    pub fn copy_commands(&self, image: u32, family: u32) -> VkResult<Option<vk::CommandBuffer>> {
        let presentable = &self.images[image as usize];
        let Some(buffer) = presentable.backing.get().and_then(|backing| backing.copy.as_ref())
        else {
            return Ok(None);
        };
        let mut copies = presentable.copies.lock();
        if let Some((_, _, commands)) = copies.iter().find(|(known, ..)| *known == family) {
            return Ok(Some(*commands));
        }
        let (presented, copied) = if self.is_shared_image {
            (vk::ImageLayout::GENERAL, vk::ImageLayout::GENERAL)
        } else {
            (vk::ImageLayout::PRESENT_SRC_KHR, vk::ImageLayout::TRANSFER_SRC_OPTIMAL)
        };
        let (device, image) = (&self.device, presentable.image.raw);
        let (pool, commands) = record_commands(device, family, |commands| {
            transition(device, commands, image, presented, copied);
            // SAFETY: the buffer has room for every layer of the image.
            unsafe {
                device.cmd_copy_image_to_buffer(
                    commands,
                    image,
                    copied,
                    buffer.raw,
                    &[whole_image(&self.info)],
                )
            };
            transition(device, commands, image, copied, presented);
        })?;
        copies.push((family, pool, commands));
        Ok(Some(commands))
    }
}

impl Images for ImageSet {
    fn source(&self, image: u32, layer: u32) -> Option<Source<'_>> {
        let backing = self.images.get(image as usize)?.backing.get()?;
        let (memory, offset, row_pitch) = match &self.readback {
            Readback::Never => return None,
            Readback::InPlace(layers) => {
                let layout = layers.get(layer as usize)?;
                (&backing.memory, layout.offset as usize, layout.row_pitch as usize)
            }
            Readback::Copied => {
                let rows_before = layer as usize * self.info.extent.height as usize;
                (&backing.copy.as_ref()?.memory, rows_before * self.packed_row(), self.packed_row())
            }
        };
        let bytes = memory.bytes()?.get(offset..)?;
        Some(Source {
            bytes,
            row_pitch,
            extent: self.extent(),
            format: self.info.format,
            color_space: self.color_space,
        })
    }

    fn pages(&self, image: u32) -> Option<&Arc<Pages>> {
        let pages = self.images.get(image as usize)?.backing.get()?.memory.pages.as_ref()?;
        (self.source(image, 0)?.bytes.as_ptr() == pages.start()).then_some(pages)
    }
}

impl Drop for ImageSet {
    fn drop(&mut self) {
        for (_, pool, _) in
            self.images.iter_mut().flat_map(|presentable| presentable.copies.get_mut().drain(..))
        {
            // SAFETY: the set is dropped only when no queue uses it.
            unsafe { self.device.destroy_command_pool(pool, Some(&SYSTEM)) };
        }
    }
}
