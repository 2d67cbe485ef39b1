//! The sizes that an application may fairly believe its surface to have.
//!
//! No application can avoid a resize between its query and its creation. A layer or another thread
//! may query in between, and those queries look like its own. So every size counts that the surface
//! has had since the first query after the last creation.

use std::collections::VecDeque;

use ash::vk;

/// Far more than a drag passes through between two creations.
const MOST_REMEMBERED: usize = 1024;

#[derive(Default)]
pub struct KnownExtents {
    /// Oldest first.
    fair: VecDeque<vk::Extent2D>,
    queried_since_creation: bool,
    resized_since_creation: bool,
}

impl KnownExtents {
    pub fn handle_query(&mut self, answer: Option<vk::Extent2D>) {
        if !std::mem::replace(&mut self.queried_since_creation, true) {
            self.fair.clear();
        }
        answer.into_iter().for_each(|extent| self.remember(extent));
    }

    pub fn handle_resize(&mut self, extent: vk::Extent2D) {
        self.resized_since_creation = true;
        self.remember(extent);
    }

    /// Whether the surface has changed its size since the creation before.
    pub fn handle_creation(&mut self) -> bool {
        self.queried_since_creation = false;
        std::mem::take(&mut self.resized_since_creation)
    }

    pub fn is_fair(&self, extent: vk::Extent2D) -> bool {
        self.fair.contains(&extent)
    }

    fn remember(&mut self, extent: vk::Extent2D) {
        if !self.is_fair(extent) {
            if self.fair.len() == MOST_REMEMBERED {
                self.fair.pop_front();
            }
            self.fair.push_back(extent);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square(side: u32) -> vk::Extent2D {
        vk::Extent2D { width: side, height: side }
    }

    #[test]
    fn a_second_query_spoils_nothing_until_a_swapchain_has_been_made() {
        let mut known = KnownExtents::default();
        let fair = |known: &KnownExtents| [1, 2, 3, 4].map(|side| known.is_fair(square(side)));
        known.handle_query(Some(square(1)));
        known.handle_resize(square(2));
        known.handle_resize(square(3));
        known.handle_query(Some(square(3)));
        assert_eq!(fair(&known), [true, true, true, false]);
        assert!(known.handle_creation() && !known.handle_creation());
        assert_eq!(fair(&known), [true, true, true, false]);
        known.handle_query(Some(square(3)));
        assert_eq!(fair(&known), [false, false, true, false]);
    }
}
