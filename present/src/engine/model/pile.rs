//! What piles up with each of a window's swapchains.

use ash::vk;

/// An application may put off its destruction until an image has come round again, and this long.
const SPARE_FRAMES: u64 = 2;
/// So many rises in a row are no coincidence.
const RISES: u32 = 4;

/// What the application holds of its device's.
#[derive(Clone, Copy, Default)]
pub struct DeviceHoldings {
    /// In bytes, if that figure means anything.
    pub memory: Option<u64>,
    /// Those that have served a swapchain.
    pub image_views: u64,
    pub framebuffers: u64,
    /// All that it has.
    pub semaphores: u64,
}

impl From<Option<u64>> for DeviceHoldings {
    fn from(memory: Option<u64>) -> Self {
        Self { memory, ..Self::default() }
    }
}

/// What the application holds as it makes a swapchain.
#[derive(Clone, Copy)]
pub struct Holdings {
    pub frames: u64,
    pub images: u64,
    pub extent: vk::Extent2D,
    pub swapchains: usize,
    pub surfaces: usize,
    pub device: DeviceHoldings,
}

const KINDS: [&str; 6] =
    ["surfaces", "swapchains", "device memory", "image views", "framebuffers", "semaphores"];

/// Those that some engines destroy in large batches, so that a rise proves less.
pub const BATCHED_KINDS: &[&str] = KINDS.split_at(3).1;

impl Holdings {
    fn amounts(&self) -> [Option<u64>; KINDS.len()] {
        let DeviceHoldings { memory, image_views, framebuffers, semaphores } = self.device;
        let (surfaces, swapchains) = (self.surfaces as u64, self.swapchains as u64);
        [
            Some(surfaces),
            Some(swapchains),
            memory,
            Some(image_views),
            Some(framebuffers),
            Some(semaphores),
        ]
    }
}

#[derive(Default)]
pub struct Pile {
    last: Option<Holdings>,
    /// For each kind: its last step, and how many like it came in a row.
    rises: [(u64, u32); KINDS.len()],
}

impl Pile {
    /// Says what has risen for long enough to be a leak.
    pub fn handle_creation(&mut self, now: Holdings) -> Option<&'static str> {
        let last = self.last.replace(now)?;
        let had_time = now.frames >= last.frames + last.images + SPARE_FRAMES;
        // Loading takes memory too, but not an image's worth in equal steps.
        let least = [1, 1, u64::from(now.extent.width) * u64::from(now.extent.height), 1, 1, 1];
        for (kind, (last_step, rises)) in self.rises.iter_mut().enumerate() {
            let both = now.amounts()[kind].zip(last.amounts()[kind]);
            let step = both.map_or(0, |(now, last)| now.saturating_sub(last));
            let earlier = if std::mem::replace(last_step, step) == step { *rises } else { 0 };
            *rises = if had_time && step >= least[kind] { earlier + 1 } else { 0 };
        }
        let mut kinds = KINDS.into_iter().zip(self.rises);
        kinds.find(|(_, (_, rises))| *rises == RISES).map(|(kind, _)| kind)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leak(frames: u64, holdings: impl Fn(u64) -> (u64, u64)) -> Option<&'static str> {
        let mut pile = Pile::default();
        (0..9).find_map(|turn| {
            let ((swapchains, memory), extent) =
                (holdings(turn), vk::Extent2D { width: 10, height: 10 });
            let swapchains = swapchains as usize;
            pile.handle_creation(Holdings {
                images: 3,
                frames: turn * frames,
                extent,
                swapchains,
                surfaces: 1,
                device: Some(memory).into(),
            })
        })
    }

    #[test]
    fn only_a_lasting_and_even_rise_is_a_leak() {
        assert_eq!(leak(6, |turn| (turn, 0)), Some("swapchains"));
        assert_eq!(leak(6, |turn| (1, turn * 400)), Some("device memory"));
        assert_eq!(leak(1, |turn| (turn, turn * 400)), None);
        assert_eq!(leak(6, |turn| (turn.min(3), turn * turn * 400)), None);
        assert_eq!(leak(6, |turn| (1, turn * 64)), None);
    }
}
