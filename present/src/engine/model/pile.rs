//! What piles up with each of a window's swapchains.

use ash::vk;

/// An application may put off its destruction until an image has come round again, and this long.
const SPARE_FRAMES: u64 = 2;
/// So many rises in a row are no coincidence.
const RISES: u32 = 4;

/// What the application holds as it makes a swapchain.
#[derive(Clone, Copy)]
pub struct Holdings {
    pub frames: u64,
    pub images: u64,
    pub extent: vk::Extent2D,
    pub swapchains: usize,
    pub surfaces: usize,
    pub memory: Option<u64>,
}

#[derive(Default)]
pub struct Pile {
    last: Option<Holdings>,
    memory_step: u64,
    /// In a row: of surfaces, of swapchains, and of memory.
    rises: [u32; 3],
}

impl Pile {
    /// Says what has risen for long enough to be a leak.
    pub fn handle_creation(&mut self, now: Holdings) -> Option<&'static str> {
        let last = self.last.replace(now)?;
        let step = now.memory.zip(last.memory).map_or(0, |(now, last)| now.saturating_sub(last));
        // Loading takes memory too, but not an image's worth in equal steps.
        let is_image_sized = step >= u64::from(now.extent.width) * u64::from(now.extent.height);
        let is_steady = std::mem::replace(&mut self.memory_step, step) == step;
        if !is_steady {
            self.rises[2] = 0;
        }
        let has_risen =
            [now.surfaces > last.surfaces, now.swapchains > last.swapchains, is_image_sized];
        let had_time = now.frames >= last.frames + last.images + SPARE_FRAMES;
        for (rises, has_risen) in self.rises.iter_mut().zip(has_risen) {
            *rises = if has_risen && had_time { *rises + 1 } else { 0 };
        }
        let mut kinds = ["surfaces", "swapchains", "device memory"].into_iter().zip(self.rises);
        kinds.find(|(_, rises)| *rises == RISES).map(|(kind, _)| kind)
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
                memory: Some(memory),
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
