//! Rectangles that are known to lie inside an image.

use std::ops::Range;

use ash::vk;
use smallvec::SmallVec;

/// A rectangle that is not empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Area {
    pub x: u32,
    pub y: u32,
    pub width: u32,
    pub height: u32,
}

/// Few enough to stay off the heap, and to fit a display server's request buffer.
pub type Areas = SmallVec<[Area; 16]>;

impl Area {
    pub fn whole(extent: vk::Extent2D) -> Option<Self> {
        let vk::Extent2D { width, height } = extent;
        (width > 0 && height > 0).then_some(Self { x: 0, y: 0, width, height })
    }

    pub fn columns(self) -> Range<usize> {
        self.x as usize..self.x as usize + self.width as usize
    }

    pub fn rows(self) -> Range<usize> {
        self.y as usize..self.y as usize + self.height as usize
    }

    pub(super) fn extent(self) -> vk::Extent2D {
        vk::Extent2D { width: self.width, height: self.height }
    }

    /// The part of `rect` inside this area.
    pub(super) fn clip(self, rect: vk::Rect2D) -> Option<Self> {
        let span = |start: i32, length: u32| i64::from(start)..i64::from(start) + i64::from(length);
        self.clip_spans(
            span(rect.offset.x, rect.extent.width),
            span(rect.offset.y, rect.extent.height),
        )
    }

    pub(super) fn clip_spans(self, columns: Range<i64>, rows: Range<i64>) -> Option<Self> {
        let overlap = |span: Range<i64>, start: u32, length: u32| {
            let first = span.start.max(start.into());
            let end = span.end.min(i64::from(start) + i64::from(length));
            (first < end).then(|| (first as u32, (end - first) as u32))
        };
        let (x, width) = overlap(columns, self.x, self.width)?;
        let (y, height) = overlap(rows, self.y, self.height)?;
        Some(Self { x, y, width, height })
    }

    /// The smallest area that holds both.
    pub(super) fn union(self, other: Self) -> Self {
        let (x, y) = (self.x.min(other.x), self.y.min(other.y));
        let width = (self.x + self.width).max(other.x + other.width) - x;
        let height = (self.y + self.height).max(other.y + other.height) - y;
        Self { x, y, width, height }
    }
}
