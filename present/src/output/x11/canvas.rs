//! A window's buffer, and the two ways of sending it.

use std::num::NonZeroU32;
use std::ptr::NonNull;

use ash::vk;
use raw_window_handle::{XcbDisplayHandle, XcbWindowHandle};
use x11rb::connection::{Connection, RequestConnection};
use x11rb::protocol::xproto::{ConnectionExt, CreateGCAux, ImageFormat};
use x11rb::xcb_ffi::XCBConnection;

use super::window::Window;
use crate::output::shared::{self, Context, Failure, Handles, Look, Surface};
use crate::output::system;
use crate::pixels::{Area, Picture};

/// softbuffer's context keeps eight bytes for every blit, so it is replaced after this many.
pub(super) const BLITS_PER_CONTEXT: u32 = 8192;
/// Requests of this size stay in the processor's cache, and let other clients take turns.
const CHUNK_BYTES: usize = 256 << 10;
const PUT_IMAGE_HEADER_BYTES: usize = 28;

/// Belongs to the connection that it was made on, and must be released before that is closed.
pub(super) struct Canvas {
    extent: vk::Extent2D,
    drawn: Option<Look>,
    /// The server may not have finished with the last blit.
    in_flight: bool,
    transport: Transport,
}

enum Transport {
    Softbuffer {
        surface: Surface,
        blits: u32,
    },
    /// Without MIT-SHM, softbuffer ignores damage and sends one request, which 4K overflows.
    Wire {
        gc: u32,
        pixels: Vec<u32>,
        chunk: Vec<u32>,
    },
}

impl Canvas {
    pub fn shared(
        connection: &XCBConnection,
        window: &Window,
        extent: vk::Extent2D,
    ) -> Result<Self, Failure> {
        let surface = open_surface(connection, window, extent)?;
        Ok(Self::new(extent, Transport::Softbuffer { surface, blits: 0 }))
    }

    pub fn wire(
        connection: &XCBConnection,
        window: &Window,
        extent: vk::Extent2D,
    ) -> Result<Self, Failure> {
        let count = extent.width as usize * extent.height as usize;
        let mut pixels = Vec::new();
        pixels.try_reserve_exact(count)?;
        pixels.resize(count, 0);
        let gc = connection.generate_id()?;
        connection.create_gc(gc, window.id, &CreateGCAux::new().graphics_exposures(0))?.check()?;
        // A dead connection has a maximum of 0.
        let room = CHUNK_BYTES
            .min(connection.maximum_request_bytes())
            .saturating_sub(PUT_IMAGE_HEADER_BYTES);
        let chunk = Vec::with_capacity(room / size_of::<u32>());
        Ok(Self::new(extent, Transport::Wire { gc, pixels, chunk }))
    }

    fn new(extent: vk::Extent2D, transport: Transport) -> Self {
        Self { extent, drawn: None, in_flight: false, transport }
    }

    pub fn suits(&self, extent: vk::Extent2D) -> bool {
        let worn =
            matches!(self.transport, Transport::Softbuffer { blits: BLITS_PER_CONTEXT.., .. });
        self.extent == extent && !worn
    }

    pub fn is_shared(&self) -> bool {
        matches!(self.transport, Transport::Softbuffer { .. })
    }

    /// Whether a blit would neither wait for the server nor send it much.
    pub fn is_ready_for(&self, extent: vk::Extent2D) -> bool {
        self.is_shared() && !self.in_flight && self.suits(extent)
    }

    /// The server has answered a request that followed the last blit.
    pub fn handle_answer(&mut self) {
        self.in_flight = false;
    }

    /// Makes the next blit draw everything.
    pub fn invalidate(&mut self) {
        self.drawn = None;
    }

    /// Waits until the server has finished with the last blit.
    pub fn wait(&mut self, connection: &XCBConnection) -> Result<(), Failure> {
        if !std::mem::take(&mut self.in_flight) {
            return Ok(());
        }
        match &mut self.transport {
            Transport::Softbuffer { surface, .. } => _ = surface.buffer_mut()?,
            Transport::Wire { .. } => _ = connection.get_input_focus()?.reply()?,
        }
        Ok(())
    }

    /// Queues what is damaged, or everything if the window was `exposed`, for the next flush. After
    /// `wait`, this waits for no reply.
    pub fn blit(
        &mut self,
        connection: &XCBConnection,
        window: &Window,
        picture: &Picture<'_>,
        damage: &[vk::Rect2D],
        exposed: bool,
    ) -> Result<(), Failure> {
        let look = Some(Look::of(picture));
        let damage = if self.drawn.take() == look { damage } else { &[] };
        self.in_flight = true;
        let draw = |pixels: &mut [u32]| {
            let drawn = picture.draw(pixels, damage);
            if exposed { picture.damaged_areas(&[]) } else { drawn }
        };
        match &mut self.transport {
            Transport::Softbuffer { surface, blits } => {
                let mut buffer = surface.buffer_mut()?;
                let areas = draw(&mut buffer);
                buffer.present_with_damage(&shared::rectangles(&areas))?;
                *blits += 1;
            }
            Transport::Wire { gc, pixels, chunk } => {
                for area in draw(pixels) {
                    put_area(connection, window, *gc, pixels, self.extent.width, area, chunk)?;
                }
            }
        }
        self.drawn = look;
        Ok(())
    }

    /// Waits for the last blit, and frees what the server holds.
    pub fn release(mut self, connection: &XCBConnection) -> Result<(), Failure> {
        self.wait(connection)?;
        if let Transport::Wire { gc, .. } = self.transport {
            connection.free_gc(gc)?.ignore_error();
        }
        drop(self);
        Ok(connection.flush()?)
    }
}

/// With all of its pages in memory. It must be dropped before the connection is closed.
pub(super) fn open_surface(
    connection: &XCBConnection,
    window: &Window,
    extent: vk::Extent2D,
) -> Result<Surface, Failure> {
    // The segment, and the copy that is sent to the server.
    system::spare_descriptors(2)?;
    let display = XcbDisplayHandle::new(NonNull::new(connection.get_raw_xcb_connection()), 0);
    let window = XcbWindowHandle::new(NonZeroU32::try_from(window.id)?);
    // SAFETY: the painter releases it before its connection, and a stale window is only an error.
    let handles = unsafe { Handles::new(display.into(), window.into()) };
    let mut surface = Surface::new(&Context::new(handles)?, handles)?;
    shared::resize(&mut surface, extent)?;
    system::populate(&mut surface.buffer_mut()?)?;
    Ok(surface)
}

fn put_area(
    connection: &XCBConnection,
    window: &Window,
    gc: u32,
    pixels: &[u32],
    stride: u32,
    area: Area,
    chunk: &mut Vec<u32>,
) -> Result<(), Failure> {
    let (stride, width) = (stride as usize, area.width as usize);
    let rows_in_chunk = (chunk.capacity() / width).max(1);
    for top in area.rows().step_by(rows_in_chunk) {
        let height = rows_in_chunk.min(area.rows().end - top);
        let mut rows = &pixels[top * stride..][..height * stride];
        if width != stride {
            chunk.clear();
            rows.chunks(stride).for_each(|row| chunk.extend_from_slice(&row[area.columns()]));
            rows = chunk;
        }
        // SAFETY: any u32 is four valid bytes.
        let bytes = unsafe { std::slice::from_raw_parts(rows.as_ptr().cast(), size_of_val(rows)) };
        let (width, height) = (width.try_into()?, height.try_into()?);
        let (x, y) = (area.x.try_into()?, top.try_into()?);
        let format = ImageFormat::Z_PIXMAP;
        connection
            .put_image(format, window.id, gc, width, height, x, y, 0, window.depth, bytes)?
            .ignore_error();
    }
    Ok(())
}
