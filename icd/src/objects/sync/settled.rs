//! Which presents the application can know to have finished with their semaphores.
//!
//! Each kind of evidence gets the benefit of the doubt: a present fence or a timing record counts
//! from the present that asks for it, whether or not the application ever looks.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use ash::vk;
use softswap_present::engine::SwapchainId;

/// One swapchain's presents, numbered from 1.
pub struct Settled {
    presents: AtomicU64,
    highest_id: AtomicU64,
    /// Acquiring one image says nothing of another's presents.
    of_image: Box<[AtomicU64]>,
    of_all: AtomicU64,
    waited_id: AtomicU64,
}

#[derive(Clone)]
pub struct Presented {
    pub swapchain: SwapchainId,
    /// The application's handle.
    pub queue: vk::Queue,
    settled: Arc<Settled>,
    image: usize,
    serial: u64,
    /// A wait for any higher present id covers this present.
    earlier_id: u64,
}

impl Presented {
    pub fn is_known_to_be_over(&self) -> bool {
        let Settled { of_image, of_all, waited_id, .. } = &*self.settled;
        of_image[self.image].load(Relaxed).max(of_all.load(Relaxed)) >= self.serial
            || waited_id.load(Relaxed) > self.earlier_id
    }
}

impl Settled {
    pub fn new(images: u32) -> Arc<Self> {
        Arc::new(Self {
            presents: 0.into(),
            highest_id: 0.into(),
            of_image: (0..images).map(|_| 0.into()).collect(),
            of_all: 0.into(),
            waited_id: 0.into(),
        })
    }

    pub fn has_presents(&self) -> bool {
        self.presents.load(Relaxed) > 0
    }

    /// The present that is about to be made.
    pub fn next(
        self: &Arc<Self>,
        swapchain: SwapchainId,
        queue: vk::Queue,
        image: u32,
    ) -> Presented {
        Presented {
            swapchain,
            queue,
            settled: self.clone(),
            image: image as usize,
            serial: self.presents.load(Relaxed) + 1,
            earlier_id: self.highest_id.load(Relaxed),
        }
    }

    pub fn handle_present(&self, present_id: u64) {
        self.presents.fetch_add(1, Relaxed);
        self.highest_id.fetch_max(present_id, Relaxed);
    }

    pub fn handle_acquire(&self, image: u32) {
        self.of_image[image as usize].store(self.presents.load(Relaxed), Relaxed);
    }

    pub fn handle_wait(&self, present_id: u64) {
        self.waited_id.fetch_max(present_id, Relaxed);
    }

    /// Every present so far is over.
    pub fn settle_all(&self) {
        self.of_all.store(self.presents.load(Relaxed), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Presents of these images, with these ids.
    fn present<const N: usize>(frames: [(u32, u64); N]) -> (Arc<Settled>, [Presented; N]) {
        let settled = Settled::new(3);
        let presents = frames.map(|(image, id)| {
            let next =
                settled.next(SwapchainId { surface: 1, number: 1 }, vk::Queue::null(), image);
            settled.handle_present(id);
            next
        });
        (settled, presents)
    }

    #[test]
    fn an_acquire_settles_only_its_own_image() {
        let (settled, presents) = present([(0, 0), (1, 0), (2, 0)]);
        settled.handle_acquire(1);
        assert_eq!(presents.map(|it| it.is_known_to_be_over()), [false, true, false]);
    }

    #[test]
    fn a_present_wait_settles_its_present_and_those_before_it() {
        let (settled, presents) = present([(0, 0), (1, 5), (2, 0), (0, 6)]);
        settled.handle_wait(5);
        assert_eq!(presents.map(|it| it.is_known_to_be_over()), [true, true, false, false]);
    }
}
