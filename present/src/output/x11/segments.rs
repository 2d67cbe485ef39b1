//! Images that the server reads where they were drawn: each is the buffer of a softbuffer surface.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use ash::vk;
use x11rb::protocol::xproto::ConnectionExt;
use x11rb::xcb_ffi::XCBConnection;

use super::canvas::{BLITS_PER_CONTEXT, open_surface};
use super::wait::{Answer, after, answer};
use super::window::Window;
use crate::log;
use crate::output::shared::{self, Failure, Look, Surface};
use crate::output::{Pages, remap, system};
use crate::pixels::Picture;

/// How long the server may keep an image. Then the image moves to other memory, and goes free.
const LONGEST_LOAN: Duration = Duration::from_millis(50);
/// How long images are copied after one found no room or came back late. Moving one costs several copies.
const PAUSE: Duration = Duration::from_secs(1);

/// Belongs to the connection that it was used on, and must be dropped before that is closed.
#[derive(Default)]
pub(super) struct Segments {
    all: Vec<Segment>,
    shown: Option<Look>,
    /// When an image last found no room or had to move out, unless another has moved in since.
    setback: Option<Instant>,
}

struct Segment {
    surface: Surface,
    /// Leads nowhere once the image is destroyed, or has moved out.
    image: Weak<Pages>,
    blits: u32,
}

impl Segments {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Whether some images must be copied.
    pub fn leaves_some_out(&self) -> bool {
        self.setback.is_some()
    }

    /// Makes the next blit send everything.
    pub fn invalidate(&mut self) {
        self.shown = None;
    }

    /// Frees the segments that have no image, which waits until the server has finished with them.
    pub fn sweep(&mut self) {
        self.all.retain(|segment| segment.image.strong_count() > 0);
    }

    fn position(&self, pages: &Arc<Pages>) -> Option<usize> {
        self.all.iter().position(|segment| segment.image.as_ptr() == Arc::as_ptr(pages))
    }

    /// Moves an image into a segment, unless it is in one. False if it must be copied.
    pub fn admit(
        &mut self,
        connection: &XCBConnection,
        window: &Window,
        picture: &Picture<'_>,
        pages: &Arc<Pages>,
    ) -> bool {
        let is_worn = |index: &usize| self.all[*index].blits >= BLITS_PER_CONTEXT;
        if let Some(index) = self.position(pages).filter(is_worn) {
            self.all.swap_remove(index);
        }
        self.sweep();
        if self.position(pages).is_none() && self.setback.is_none_or(|at| at.elapsed() > PAUSE) {
            let made = Segment::new(connection, window, picture, pages);
            if let (Err(error), None) = (&made, self.setback) {
                log!(Info, "frames are copied to window {:#x}: {error}", window.id);
            }
            self.setback = made.is_err().then(Instant::now);
            self.all.extend(made);
        }
        self.position(pages).is_some()
    }

    /// Sends what is damaged of an admitted image, or everything if the window was `exposed`. After
    /// that, whatever comes of it, the image is lent until `end_loan`.
    pub fn send(
        &mut self,
        picture: &Picture<'_>,
        pages: &Arc<Pages>,
        damage: &[vk::Rect2D],
        exposed: bool,
    ) -> Result<(), Failure> {
        let look = Some(Look::of(picture));
        let damage = if self.shown.take() == look && !exposed { damage } else { &[] };
        let index = self.position(pages).ok_or("the image is in no segment")?;
        let segment = &mut self.all[index];
        let buffer = segment.surface.buffer_mut()?;
        pages.set_lent(true);
        buffer.present_with_damage(&shared::rectangles(&picture.damaged_areas(damage)))?;
        segment.blits += 1;
        self.shown = look;
        Ok(())
    }

    /// Moves an image out of its segment if the server may still read that.
    pub fn end_loan(&mut self, pages: &Arc<Pages>) {
        if pages.is_lent() {
            log!(Debug, "the X server is late, so an image moves out of its memory");
            remap::unshare(pages);
            self.setback = Some(Instant::now());
            if let Some(index) = self.position(pages) {
                self.all[index].image = Weak::new();
            }
        }
    }
}

/// Gives the server a moment to read what it was sent. softbuffer's own wait has no limit.
pub(super) fn await_reading(connection: &XCBConnection, pages: &Pages) -> Result<(), Failure> {
    let answered = answer(connection, connection.get_input_focus()?, after(LONGEST_LOAN))?;
    pages.set_lent(matches!(answered, Answer::GivenUp));
    Ok(())
}

impl Segment {
    fn new(
        connection: &XCBConnection,
        window: &Window,
        picture: &Picture<'_>,
        pages: &Arc<Pages>,
    ) -> Result<Self, Failure> {
        let (pitch, length) = (picture.source.row_pitch, remap::shared_length(&picture.source));
        // An image keeps its segment, so it must leave room for the copy that others may need.
        if system::shared_memory_room().is_some_and(|room| room < 3 * length as u64) {
            return Err("/dev/shm is nearly full".into());
        }
        // Each segment keeps a descriptor, which the application may need more.
        if system::has_used_half_of_descriptors() {
            return Err("the process is short of file descriptors".into());
        }
        // As wide as the image's rows are long. Only damage is ever sent, so the padding stays unseen.
        let (width, height) = (pitch / size_of::<u32>(), length.div_ceil(pitch));
        let extent = vk::Extent2D { width: width.try_into()?, height: height.try_into()? };
        let mut surface = open_surface(connection, window, extent)?;
        remap::share(pages, &mut bytemuck::cast_slice_mut(&mut surface.buffer_mut()?)[..length])?;
        log!(Debug, "an image is drawn straight into the memory of window {:#x}", window.id);
        Ok(Self { surface, image: Arc::downgrade(pages), blits: 0 })
    }
}
