//! The eight rotations and mirrorings.

use ash::vk::{self, SurfaceTransformFlagsKHR as Transform};

use super::Orientation;

impl Orientation {
    /// INHERIT, and anything but a single transform, is the identity.
    pub fn from_vk(transform: Transform) -> Self {
        let (mirrored, quarter_turns) = match transform {
            Transform::ROTATE_90 => (false, 1),
            Transform::ROTATE_180 => (false, 2),
            Transform::ROTATE_270 => (false, 3),
            Transform::HORIZONTAL_MIRROR => (true, 0),
            Transform::HORIZONTAL_MIRROR_ROTATE_90 => (true, 1),
            Transform::HORIZONTAL_MIRROR_ROTATE_180 => (true, 2),
            Transform::HORIZONTAL_MIRROR_ROTATE_270 => (true, 3),
            _ => (false, 0),
        };
        Self { mirrored, quarter_turns }
    }

    /// The orientation that undoes this one.
    #[must_use]
    pub fn inverse(self) -> Self {
        let turns = self.quarter_turns % 4;
        Self { quarter_turns: if self.mirrored { turns } else { (4 - turns) % 4 }, ..self }
    }

    /// This orientation, followed by `other`.
    #[must_use]
    pub fn then(self, other: Self) -> Self {
        // A mirror reverses the turns made before it.
        let turns = self.quarter_turns % 4;
        let earlier = if other.mirrored { 4 - turns } else { turns };
        Self {
            mirrored: self.mirrored != other.mirrored,
            quarter_turns: (earlier + other.quarter_turns % 4) % 4,
        }
    }

    pub fn apply_extent(self, extent: vk::Extent2D) -> vk::Extent2D {
        match self.quarter_turns % 2 {
            0 => extent,
            _ => vk::Extent2D { width: extent.height, height: extent.width },
        }
    }

    /// Where the pixel at `(x, y)` of a picture of this size ends up.
    pub(super) fn apply_point(self, (x, y): (i64, i64), extent: vk::Extent2D) -> (i64, i64) {
        let (last_x, last_y) = (i64::from(extent.width) - 1, i64::from(extent.height) - 1);
        let x = if self.mirrored { last_x - x } else { x };
        match self.quarter_turns % 4 {
            0 => (x, y),
            1 => (last_y - y, x),
            2 => (last_x - x, last_y - y),
            _ => (y, last_x - x),
        }
    }
}
