//! What a present asks for, and the engine's first word on it.

use ash::vk;
use smallvec::SmallVec;

use super::TimingQuery;
use crate::queue::Target;

/// The parts of an image that changed; none means all of it. It never allocates.
#[derive(Clone, Debug, Default)]
pub struct Damage(SmallVec<[vk::Rect2D; 16]>);

impl Damage {
    /// Rectangles beyond what fits are merged into the last one.
    pub fn add(&mut self, rect: vk::Rect2D) {
        let is_full = self.0.len() == self.0.inline_size();
        match self.0.last_mut().filter(|_| is_full) {
            Some(last) => *last = bounds(*last, rect),
            None => self.0.push(rect),
        }
    }

    pub fn rects(&self) -> &[vk::Rect2D] {
        &self.0
    }
}

fn bounds(a: vk::Rect2D, b: vk::Rect2D) -> vk::Rect2D {
    let span = |a_start: i32, a_length: u32, b_start: i32, b_length: u32| {
        let end = a_start
            .saturating_add_unsigned(a_length)
            .max(b_start.saturating_add_unsigned(b_length));
        (a_start.min(b_start), end.abs_diff(a_start.min(b_start)))
    };
    let (x, width) = span(a.offset.x, a.extent.width, b.offset.x, b.extent.width);
    let (y, height) = span(a.offset.y, a.extent.height, b.offset.y, b.extent.height);
    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } }
}

/// What travels through the queue with a frame.
#[derive(Clone, Debug, Default)]
pub struct Details {
    pub present_id: u64,
    pub damage: Damage,
    /// VkDisplayPresentInfoKHR's source and destination.
    pub display_rects: Option<(vk::Rect2D, vk::Rect2D)>,
}

pub struct PresentRequest {
    pub image: u32,
    pub mode: Option<vk::PresentModeKHR>,
    pub target: Option<Target>,
    pub timing: TimingQuery,
    pub details: Details,
}

/// The engine's first word on a present.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Admission {
    Admitted,
    /// Its semaphores are consumed and its image is taken back, but nothing is shown.
    Rejected(vk::Result),
    /// Its semaphores are consumed, and its image stays whose it was.
    Declined(vk::Result),
    /// The whole call fails, and must leave everything as it was.
    Refused(vk::Result),
}
