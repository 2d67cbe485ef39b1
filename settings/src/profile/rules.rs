//! What a profile must satisfy, and where it departs from the specification.

use ash::vk;

use super::{ExtentRule, Outcome, Profile};
use crate::names::{self, Invalid, refuse};

/// Behaviour that real platforms show although the specification forbids it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Forbidden {
    /// The profile's key that asks for it.
    pub key: &'static str,
    pub reason: &'static str,
}

impl Profile {
    pub fn forbidden(&self) -> Vec<Forbidden> {
        let mut found = Vec::new();
        if self.on_resize.outcome == Outcome::Nothing && self.extent != ExtentRule::Undefined {
            let reason = "a resize goes unreported although the surface has an extent";
            found.push(Forbidden { key: "on-resize", reason });
        }
        for (key, reaction) in [("on-minimise", self.on_minimise), ("on-hide", self.on_hide)] {
            let reason = match reaction.outcome {
                Outcome::Block => "an acquire with an infinite timeout may never return",
                Outcome::Timeout => "an acquire with an infinite timeout returns VK_TIMEOUT",
                _ => continue,
            };
            found.push(Forbidden { key, reason });
        }
        if self.hidden_stalls_present_wait {
            let reason = "a wait for a present may never end";
            found.push(Forbidden { key: "hidden-present-wait", reason });
        }
        found
    }
}

/// Refuses a profile that no surface could have.
pub(super) fn check(profile: &Profile) -> Result<(), Invalid> {
    let &Profile { min_images, max_images, .. } = profile;
    let too_many = |count: u32| max_images != 0 && count > max_images;
    if too_many(min_images) {
        refuse!(
            "min-images ({min_images}) is above max-images ({max_images}); raise max-images, or \
             set it to 0 for no limit"
        );
    }
    for (index, &(mode, count)) in profile.min_images_by_mode.iter().enumerate() {
        let name = names::mode_name(mode);
        if too_many(count) {
            refuse!(
                "min-images-by-mode gives {name} {count} images, above max-images ({max_images}); \
                 raise max-images, or set min-images-by-mode = []"
            );
        }
        if profile.min_images_by_mode[..index].iter().any(|earlier| earlier.0 == mode) {
            refuse!("min-images-by-mode names {name} twice; remove one");
        }
    }
    if !profile.modes.contains(&vk::PresentModeKHR::FIFO) {
        refuse!("modes lacks fifo, which every surface supports; add it");
    }
    let always_listed =
        |pair: &vk::SurfaceFormatKHR| pair.color_space == vk::ColorSpaceKHR::SRGB_NONLINEAR;
    if profile.formats.as_ref().is_some_and(|formats| !formats.iter().any(always_listed)) {
        refuse!("formats has none in the sRGB colour space; add one, such as \"B8G8R8A8_SRGB\"");
    }
    if profile.usage.is_some_and(|usage| !usage.contains(vk::ImageUsageFlags::COLOR_ATTACHMENT)) {
        refuse!("usage lacks color-attachment, which every surface supports; add it");
    }
    if profile.alpha.is_some_and(|alpha| alpha.is_empty()) {
        refuse!("alpha is empty; give at least one mode, such as \"opaque\"");
    }
    if !profile.transforms.contains(profile.current_transform) {
        let name = names::TRANSFORMS.name(profile.current_transform).unwrap_or_default();
        refuse!("current-transform is {name}, which transforms lacks; add it there");
    }
    for (key, reaction) in [("on-resize", profile.on_resize), ("on-rotate", profile.on_rotate)] {
        if matches!(reaction.outcome, Outcome::Block | Outcome::Timeout) {
            refuse!(
                "{key} cannot block or time out, since nothing would end that; give ignore, \
                 suboptimal, out-of-date or surface-lost"
            );
        }
    }
    Ok(())
}
