//! A surface's `wl_shm` buffers, each drawn again once the compositor has released it.

use std::fs::File;
use std::os::fd::AsFd;

use ash::vk;
use memmap2::MmapMut;
use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, memfd_create};
use wayland_client::QueueHandle;
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_shm::{Format, WlShm};

use super::session::Heard;
use crate::output::shared::Failure;
use crate::output::system;
use crate::pixels::{Alpha, Picture};

/// Each frame that a stalled compositor has yet to read holds a buffer, so further ones are skipped.
const MOST_BUFFERS: usize = 8;

#[derive(Default)]
pub(super) struct Buffers(Vec<Buffer>);

struct Buffer {
    proxy: WlBuffer,
    memory: MmapMut,
    shape: (vk::Extent2D, Format),
    /// The compositor may read it.
    is_lent: bool,
}

impl Buffers {
    pub fn has_room(&self) -> bool {
        self.0.iter().filter(|buffer| buffer.is_lent).count() < MOST_BUFFERS
    }

    pub fn handle_release(&mut self, released: &WlBuffer) {
        if let Some(buffer) = self.0.iter_mut().find(|buffer| buffer.proxy == *released) {
            buffer.is_lent = false;
        }
    }

    /// A buffer with all of the picture in it, which must now be committed.
    pub fn draw(
        &mut self,
        shm: &WlShm,
        queue: &QueueHandle<Heard>,
        picture: &Picture<'_>,
    ) -> Result<&WlBuffer, Failure> {
        let is_opaque = picture.placement.alpha == Alpha::Opaque;
        let format = if is_opaque { Format::Xrgb8888 } else { Format::Argb8888 };
        let shape = (picture.placement.target, format);
        self.0.retain(|buffer| buffer.is_lent || buffer.shape == shape);
        let free = self.0.iter().position(|buffer| !buffer.is_lent).unwrap_or(self.0.len());
        if free == self.0.len() {
            self.0.push(Buffer::new(shm, queue, shape)?);
        }
        let buffer = &mut self.0[free];
        picture.draw(bytemuck::cast_slice_mut(&mut buffer.memory), &[]);
        buffer.is_lent = true;
        Ok(&buffer.proxy)
    }
}

impl Buffer {
    fn new(
        shm: &WlShm,
        queue: &QueueHandle<Heard>,
        shape @ (extent, format): (vk::Extent2D, Format),
    ) -> Result<Self, Failure> {
        let (width, height) = (i32::try_from(extent.width)?, i32::try_from(extent.height)?);
        let stride = width * size_of::<u32>() as i32;
        // The file, libwayland's copy of it, for want of which it ends the connection, and two that
        // the capture's threads may take meanwhile.
        system::spare_descriptors(4)?;
        let flags = MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING;
        let file = File::from(memfd_create("softswap-frame", flags)?);
        file.set_len((stride * height).try_into()?)?;
        fcntl_add_seals(&file, SealFlags::SHRINK | SealFlags::SEAL)?;
        // SAFETY: the file cannot shrink, and the compositor only reads it.
        let mut memory = unsafe { MmapMut::map_mut(&file) }?;
        system::populate(bytemuck::cast_slice_mut(&mut memory))?;
        let pool = shm.create_pool(file.as_fd(), stride * height, queue, ());
        let proxy = pool.create_buffer(0, width, height, stride, format, queue, ());
        pool.destroy();
        Ok(Self { proxy, memory, shape, is_lent: false })
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.proxy.destroy();
    }
}
