//! The state of each image of one swapchain.

use crate::profile::AcquireOrder;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageState {
    /// Nobody's. `turn` orders images by when they were freed.
    Free {
        turn: u64,
    },
    Acquired,
    Queued {
        frame: u64,
    },
    /// Held until another frame replaces it.
    OnScreen {
        frame: u64,
    },
    /// A shared presentable image, which the application and the engine hold at once.
    Shared,
}

#[derive(Clone, Copy, Debug)]
struct Image {
    state: ImageState,
    /// Blits and captures that have yet to read it.
    readers: u32,
}

#[derive(Debug)]
pub struct ImagePool {
    images: Vec<Image>,
    order: AcquireOrder,
    random: fastrand::Rng,
    next_turn: u64,
}

impl ImagePool {
    pub fn new(count: u32, order: AcquireOrder, seed: u64) -> Self {
        let next_turn = u64::from(count);
        let images = (0..next_turn)
            .map(|index| match order {
                AcquireOrder::Newest => next_turn - 1 - index,
                _ => index,
            })
            .map(|turn| Image { state: ImageState::Free { turn }, readers: 0 })
            .collect();
        Self { images, order, random: fastrand::Rng::with_seed(seed), next_turn }
    }

    pub fn shared() -> Self {
        let mut pool = Self::new(1, AcquireOrder::Oldest, 0);
        pool.images[0].state = ImageState::Shared;
        pool
    }

    pub fn states(&self) -> impl Iterator<Item = ImageState> {
        self.images.iter().map(|image| image.state)
    }

    /// Counting those that have yet to be read.
    pub fn has_free(&self) -> bool {
        self.states().any(|state| matches!(state, ImageState::Free { .. }))
    }

    pub fn acquired(&self) -> usize {
        self.states().filter(|state| *state == ImageState::Acquired).count()
    }

    /// Whether the application may present `image`.
    pub fn is_held(&self, image: u32) -> bool {
        let state = self.images.get(image as usize).map(|image| image.state);
        matches!(state, Some(ImageState::Acquired | ImageState::Shared))
    }

    pub fn is_being_read(&self, image: u32) -> bool {
        let image = self.images[image as usize];
        image.readers > 0 && image.state != ImageState::Shared
    }

    pub fn begin_read(&mut self, image: u32) {
        self.images[image as usize].readers += 1;
    }

    pub fn end_read(&mut self, image: u32) {
        self.images[image as usize].readers -= 1;
    }

    pub(super) fn take_free(&mut self, usable: impl Fn(&Self, u32) -> bool) -> Option<u32> {
        if self.images[0].state == ImageState::Shared {
            return Some(0);
        }
        let mut random = self.random.clone();
        let free = (0..).zip(&self.images).filter_map(|(index, image)| match image.state {
            ImageState::Free { turn } if usable(self, index) => Some((turn, index)),
            _ => None,
        });
        let (_, index) = match self.order {
            AcquireOrder::Oldest => free.min(),
            AcquireOrder::Newest => free.max(),
            AcquireOrder::Shuffled => free.min_by_key(|_| random.u64(..)),
        }?;
        self.random = random;
        self.set(index, ImageState::Acquired);
        Some(index)
    }

    pub(super) fn set(&mut self, image: u32, state: ImageState) {
        let image = &mut self.images[image as usize];
        if image.state != ImageState::Shared {
            image.state = state;
        }
    }

    /// False for a shared image, which is never free.
    pub(super) fn free(&mut self, image: u32) -> bool {
        self.set(image, ImageState::Free { turn: self.next_turn });
        self.next_turn += 1;
        self.images[image as usize].state != ImageState::Shared
    }
}
