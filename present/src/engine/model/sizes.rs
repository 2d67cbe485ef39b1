//! A surface's size and rotation: as the window has them, and as Vulkan reports them.

use std::time::Duration;

use ash::vk;

use super::{Surface, SurfaceKind};
use crate::log;
use crate::output::{Errand, Lost};
use crate::pixels::Orientation;
use crate::profile::{ExtentRule, Outcome};
use crate::time::{Nanos, nanos};

/// A change that the window has had, and that Vulkan has yet to report.
#[derive(Clone, Copy)]
pub enum Lagging {
    Extent(vk::Extent2D),
    Transform(vk::SurfaceTransformFlagsKHR),
}

impl Surface {
    /// Takes in what the window says of itself.
    pub fn handle_window(&mut self, news: Result<Option<vk::Extent2D>, Lost>) {
        match news {
            Ok(Some(extent)) => match self.conditions.window_extent.replace(extent) {
                None => {
                    (self.conditions.visible_extent, self.conditions.extent) =
                        (Some(extent), Some(self.scaled(extent)));
                }
                Some(before) if before != extent => self.handle_resize(extent),
                Some(_) => {}
            },
            Ok(None) => {}
            Err(cause) => {
                if !self.conditions.lost {
                    log!(Info, "surface {} is lost: {cause}", self.id);
                }
                self.lose();
            }
        }
    }

    /// Takes in the sizes that the window passed through while nobody asked.
    pub fn recall_window_extents(&mut self) {
        for extent in self.output.iter().flat_map(|output| output.take_past_extents()) {
            self.conditions.known_extents.handle_resize(self.scaled(extent));
        }
    }

    pub fn minimised_extent(&self) -> vk::Extent2D {
        let keeps_width = self.session.settings.profile.minimised_keeps_width;
        let kept = self.conditions.extent.filter(|_| keeps_width);
        vk::Extent2D { height: 0, ..kept.unwrap_or_default() }
    }

    /// In Vulkan's pixels, which are not the toolkit's on a scaled desktop.
    fn scaled(&self, extent: vk::Extent2D) -> vk::Extent2D {
        let scale = |side: u32| (side * self.session.settings.profile.scale_percent).div_ceil(100);
        vk::Extent2D { width: scale(extent.width), height: scale(extent.height) }
    }

    pub fn handle_resize(&mut self, visible: vk::Extent2D) {
        if self.conditions.visible_extent.replace(visible) != Some(visible) {
            let extent = self.scaled(visible);
            // The toolkit may tell the application before Vulkan does.
            self.conditions.known_extents.handle_resize(extent);
            let lag = self.session.settings.profile.extent_lag;
            if !lag.is_zero() {
                self.note_other_size();
            }
            self.report_after(lag, Lagging::Extent(extent));
        }
    }

    pub fn note_other_size(&self) {
        if self.conditions.window_extent.is_some() {
            self.note_forbidden(match self.kind {
                SurfaceKind::Win32 => "a Win32 surface's currentExtent is not its window's size",
                _ => "an X11 surface's currentExtent is not its window's size",
            });
        }
    }

    /// On Android the window is what the person holding the device sees, so it turns with them.
    pub fn rotate(&mut self, transform: vk::SurfaceTransformFlagsKHR) {
        let before = std::mem::replace(&mut self.conditions.true_transform, transform);
        let turn = Orientation::from_vk(before).inverse().then(Orientation::from_vk(transform));
        let profile = &self.session.settings.profile;
        let (lag, swaps) =
            (profile.transform_lag, profile.rotation_swaps_extent && self.plane.is_none());
        if let Some(extent) =
            self.conditions.visible_extent.filter(|it| swaps && turn.apply_extent(*it) != *it)
        {
            self.ask_window(Errand::Resize(turn.apply_extent(extent)));
        }
        self.report_after(lag, Lagging::Transform(transform));
    }

    fn report_after(&mut self, lag: Duration, change: Lagging) {
        let now = self.session.now();
        self.conditions.lagging.push((now + nanos(lag), change));
        self.report_what_is_due(now);
    }

    pub fn report_what_is_due(&mut self, now: Nanos) {
        while let Some(due) = self.conditions.lagging.iter().position(|(time, _)| *time <= now) {
            match self.conditions.lagging.remove(due).1 {
                Lagging::Extent(extent) => self.report_extent(extent),
                Lagging::Transform(transform) => {
                    (self.conditions.transform, self.conditions.rotated) = (transform, true);
                    self.note_state("rotated");
                }
            }
        }
    }

    fn report_extent(&mut self, extent: vk::Extent2D) {
        if self.conditions.extent.replace(extent) == Some(extent) {
            return;
        }
        self.conditions.extent_is_news = true;
        self.conditions.known_extents.handle_resize(extent);
        self.note_state("resized");
        let mut outgrown = false;
        for swapchain in self.swapchains.values_mut() {
            outgrown |= swapchain.handle_new_size(extent);
        }
        let profile = &self.session.settings.profile;
        if outgrown
            && profile.on_resize.outcome == Outcome::Nothing
            && profile.extent != ExtentRule::Undefined
        {
            self.note_forbidden("a resize is reported by no result code");
        }
        self.changed.notify_all();
    }
}
