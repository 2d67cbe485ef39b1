//! A surface's formats, modes and extra images, where an event has changed them from the profile's.

use ash::vk;

use super::{Surface, Swapchain};
use crate::events::ShortList;
use crate::profile::ReportedBy;

#[derive(Clone, Copy, Debug, Default)]
pub struct Lists {
    pub formats: Option<ShortList<vk::SurfaceFormatKHR>>,
    pub modes: Option<ShortList<vk::PresentModeKHR>>,
    pub extra_images: Option<u32>,
    /// No call has had the chance to tell the application of the change.
    pub is_news: bool,
}

impl Lists {
    pub(super) fn allows(&self, swapchain: &Swapchain) -> bool {
        let lists = |format| self.formats.is_none_or(|formats| formats.contains(&format));
        swapchain.format.is_none_or(lists)
            && self.modes.is_none_or(|modes| modes.contains(&swapchain.mode))
    }
}

impl Surface {
    /// A creation that lost a race with a change of the lists is out of date at once.
    pub fn set_format(&mut self, number: Option<u32>, format: vk::SurfaceFormatKHR) {
        let lists = self.conditions.lists;
        if let Some(swapchain) = number.and_then(|number| self.swapchains.get_mut(&number)) {
            swapchain.format = Some(format);
            swapchain.out_of_date |= lists.is_news && !lists.allows(swapchain);
            self.conditions.lists.is_news = false;
        }
    }

    /// A swapchain that is no longer possible is out of date. With new formats a better one may be.
    pub fn change_lists(&mut self, lists: Lists, state: &'static str) {
        let has_new_formats = lists.formats != self.conditions.lists.formats;
        self.conditions.lists = Lists { is_news: true, ..lists };
        for swapchain in self.swapchains.values_mut() {
            swapchain.out_of_date |= !lists.allows(swapchain);
            swapchain.suboptimal =
                has_new_formats.then_some(ReportedBy::Both).or(swapchain.suboptimal);
        }
        self.note_state(state);
        self.changed.notify_all();
    }
}
