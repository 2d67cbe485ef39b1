//! A surface's `wl_shm` buffers, each used again once the compositor has released it. A buffer is
//! either an image's own memory, or a place to copy frames to.

use std::fs::File;
use std::os::fd::AsFd;
use std::sync::{Arc, Weak};

use ash::vk;
use memmap2::MmapMut;
use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, memfd_create};
use wayland_client::QueueHandle;
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_shm::{Format, WlShm};

use super::session::Heard;
use crate::log;
use crate::output::shared::Failure;
use crate::output::{Pages, remap, system};
use crate::pixels::{Alpha, Picture};

/// Each frame that a stalled compositor has yet to read holds a buffer, so further ones are skipped.
const MOST_BUFFERS: usize = 8;

#[derive(Default)]
pub(super) struct Buffers {
    all: Vec<Buffer>,
    /// An image could not be moved into a buffer, so frames are copied.
    cannot_share: bool,
}

struct Buffer {
    proxy: WlBuffer,
    memory: MmapMut,
    shape: Shape,
    /// The image whose memory this is, if any.
    image: Weak<Pages>,
    /// The compositor may read it.
    is_lent: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Shape {
    extent: vk::Extent2D,
    format: Format,
    stride: usize,
    length: usize,
}

/// What new buffers are made with.
#[derive(Clone, Copy)]
pub(super) struct Maker<'a> {
    pub shm: &'a WlShm,
    pub queue: &'a QueueHandle<Heard>,
}

impl Buffers {
    pub fn has_room(&self) -> bool {
        self.all.iter().filter(|buffer| buffer.is_lent).count() < MOST_BUFFERS
    }

    pub fn handle_release(&mut self, released: &WlBuffer) {
        if let Some(buffer) = self.all.iter_mut().find(|buffer| buffer.proxy == *released) {
            buffer.set_lent(false);
        }
    }

    /// A buffer with all of the picture in it, which must now be committed.
    pub fn lend(
        &mut self,
        maker: Maker<'_>,
        picture: &Picture<'_>,
        pages: Option<&Arc<Pages>>,
    ) -> Result<&WlBuffer, Failure> {
        let extent = picture.placement.target;
        let is_opaque = picture.placement.alpha == Alpha::Opaque;
        let format = if is_opaque { Format::Xrgb8888 } else { Format::Argb8888 };
        let own = pages.filter(|_| picture.needs_no_drawing(!is_opaque)).and_then(|pages| {
            let (stride, length) =
                (picture.source.row_pitch, remap::shared_length(&picture.source));
            let shape = Shape { extent, format, stride, length };
            self.position(pages).or_else(|| self.move_in(maker, shape, pages))
        });
        let index = match own {
            Some(index) => index,
            None => {
                let stride = extent.width as usize * size_of::<u32>();
                let length = stride * extent.height as usize;
                let index = self.spare(maker, Shape { extent, format, stride, length })?;
                picture.draw(bytemuck::cast_slice_mut(&mut self.all[index].memory), &[]);
                index
            }
        };
        self.all[index].set_lent(true);
        Ok(&self.all[index].proxy)
    }

    /// Moves an image out of a buffer that is lent: to a spare one, whose pages are in memory already.
    pub fn take_back(&mut self, maker: Maker<'_>, pages: &Arc<Pages>) {
        if let Some(index) = self.position(pages) {
            self.all[index].image = Weak::new();
            if self.has_room() && self.move_in(maker, self.all[index].shape, pages).is_some() {
                pages.set_lent(false);
            }
        }
    }

    fn position(&self, pages: &Arc<Pages>) -> Option<usize> {
        self.all.iter().position(|buffer| buffer.image.as_ptr() == Arc::as_ptr(pages))
    }

    fn move_in(&mut self, maker: Maker<'_>, shape: Shape, pages: &Arc<Pages>) -> Option<usize> {
        let index = (!self.cannot_share).then(|| self.spare(maker, shape).ok())??;
        if let Err(error) = remap::share(pages, &mut self.all[index].memory) {
            log!(Info, "frames are copied to the Wayland surface: {error}");
            self.cannot_share = true;
            return None;
        }
        log!(Debug, "an image is drawn straight into the memory of a Wayland buffer");
        self.all[index].image = Arc::downgrade(pages);
        Some(index)
    }

    /// A buffer that nobody uses.
    fn spare(&mut self, maker: Maker<'_>, shape: Shape) -> Result<usize, Failure> {
        self.all.retain(|buffer| buffer.is_in_use() || buffer.shape == shape);
        let free = self.all.iter().position(|buffer| !buffer.is_in_use()).unwrap_or(self.all.len());
        if free == self.all.len() {
            self.all.push(Buffer::new(maker, shape)?);
        }
        Ok(free)
    }
}

impl Buffer {
    fn is_in_use(&self) -> bool {
        self.is_lent || self.image.strong_count() > 0
    }

    fn set_lent(&mut self, is_lent: bool) {
        self.is_lent = is_lent;
        self.image.upgrade().inspect(|pages| pages.set_lent(is_lent));
    }

    fn new(Maker { shm, queue }: Maker<'_>, shape: Shape) -> Result<Self, Failure> {
        let (width, height) = (shape.extent.width.try_into()?, shape.extent.height.try_into()?);
        let (stride, length) = (shape.stride.try_into()?, shape.length.try_into()?);
        // The file, libwayland's copy of it, for want of which it ends the connection, and two that
        // the capture's threads may take meanwhile.
        system::spare_descriptors(4)?;
        let flags = MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING;
        let file = File::from(memfd_create("softswap-frame", flags)?);
        file.set_len(shape.length as u64)?;
        fcntl_add_seals(&file, SealFlags::SHRINK | SealFlags::SEAL)?;
        // SAFETY: the file cannot shrink, and the compositor only reads it.
        let mut memory = unsafe { MmapMut::map_mut(&file) }?;
        system::populate(bytemuck::cast_slice_mut(&mut memory))?;
        let pool = shm.create_pool(file.as_fd(), length, queue, ());
        let proxy = pool.create_buffer(0, width, height, stride, shape.format, queue, ());
        pool.destroy();
        Ok(Self { proxy, memory, shape, image: Weak::new(), is_lent: false })
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.proxy.destroy();
    }
}
