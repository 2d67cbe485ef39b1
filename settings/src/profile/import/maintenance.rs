//! From what a dump lists for each present mode to a profile's keys, which hold for all modes.

use ash::vk::PresentModeKHR as Mode;

use super::convert::{Conversion, add_once, constant};
use super::dump::{Counted, ModeDetails};
use crate::names::{MODES, Vocabulary};
use crate::profile::keys::BY_MODE;
use crate::profile::values::{Flags, GRAVITIES, MAX_MIN_IMAGES, SCALINGS};

fn mode(name: &str) -> Option<Mode> {
    constant(&MODES, name, Mode::from_raw)
}

/// A shared image is one image, and is never scaled, whatever the other modes allow.
fn is_queued(details: &&ModeDetails<'_>) -> bool {
    !matches!(
        mode(details.mode),
        Some(Mode::SHARED_DEMAND_REFRESH | Mode::SHARED_CONTINUOUS_REFRESH)
    )
}

impl Conversion<'_> {
    pub fn minimums_by_mode(&mut self) {
        let profile = &mut self.profile;
        for details in self.surface.by_mode.items.iter().filter(is_queued) {
            let Some((mode, count)) = mode(details.mode).zip(details.min_images) else { continue };
            add_once(&mut self.known, BY_MODE);
            profile.min_images_by_mode.retain(|other| other.0 != mode);
            if count != profile.min_images {
                profile.min_images_by_mode.push((mode, count.clamp(1, MAX_MIN_IMAGES)));
            }
        }
        profile.min_images_by_mode.retain(|(mode, _)| profile.modes.contains(mode));
    }

    pub fn scaling(&mut self) {
        let queued = self.surface.by_mode.items.iter().filter(is_queued);
        let scalings = queued.clone().map(|details| &details.scalings);
        if let Some(scalings) = self.common("scaling", scalings, &SCALINGS) {
            self.profile.scalings = scalings;
        }
        if let Some(gravities) =
            self.common("gravity", queued.flat_map(|it| &it.gravities), &GRAVITIES)
        {
            self.profile.gravities = gravities;
        }
    }

    /// The flags that are in every list, so that what works with the profile works on the platform.
    fn common<'a, T: Flags + std::ops::BitAnd<Output = T>>(
        &mut self,
        key: &'static str,
        lists: impl Iterator<Item = &'a Counted<&'a str>>,
        words: &Vocabulary<T>,
    ) -> Option<T> {
        let sets: Vec<T> = lists
            .filter(|list| list.is_whole() || !list.items.is_empty())
            .map(|list| self.flag_set(&format!("{key} flags"), list, words).unwrap_or_default())
            .collect();
        let common = sets.iter().copied().reduce(|all, set| all & set)?;
        if sets.iter().any(|&set| set != common) {
            self.notices
                .push(format!("the lists of {key} flags differ; took what all of them have"));
        }
        self.known.push(key);
        Some(common)
    }

    pub fn compatible_modes(&mut self) {
        let stated: Vec<(Mode, Vec<Mode>)> = (self.surface.by_mode.items.iter())
            .filter(|details| !details.compatible.items.is_empty())
            .filter_map(|details| {
                let others = details.compatible.items.iter().filter_map(|name| mode(name));
                Some((mode(details.mode)?, others.collect()))
            })
            .collect();
        if stated.is_empty() {
            return;
        }
        let reaches = |from, to| stated.iter().find(|it| it.0 == from).map(|it| it.1.contains(&to));
        let modes = &self.profile.modes;
        let fit = |a, b| [reaches(a, b), reaches(b, a)].into_iter().flatten().min() == Some(true);
        let mut groups: Vec<Vec<Mode>> = Vec::new();
        let mut is_one_way = false;
        for (index, &first) in modes.iter().enumerate() {
            for &second in &modes[index + 1..] {
                is_one_way |=
                    reaches(first, second).zip(reaches(second, first)).is_some_and(|(a, b)| a != b);
                let is_grouped =
                    groups.iter().any(|it| it.contains(&first) && it.contains(&second));
                if fit(first, second) && !is_grouped {
                    let mut group = vec![first, second];
                    for &other in modes {
                        if group.iter().all(|&member| member != other && fit(member, other)) {
                            group.push(other);
                        }
                    }
                    groups.push(group);
                }
            }
        }
        if is_one_way {
            self.notices.push("left out changes of present mode that go one way only".to_owned());
        }
        if modes.iter().all(|&mode| reaches(mode, mode).is_some()) {
            self.known.push("compatible-modes");
        } else {
            self.notices.push("the text lacks the compatible modes of some modes".to_owned());
        }
        self.profile.compatible_modes = Some(groups);
    }
}
