//! How much device memory the application holds, so that a leak can be seen.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use ash::vk;
use parking_lot::Mutex;

/// What is allocated before so many presents to a new swapchain is that swapchain's.
const SETTLING_PRESENTS: u64 = 2;

#[derive(Default)]
pub struct Memory {
    held: Mutex<Held>,
    /// Since the last swapchain was made.
    presents: AtomicU64,
}

#[derive(Default)]
struct Held {
    sizes: HashMap<vk::DeviceMemory, vk::DeviceSize>,
    /// The number of presents at the first allocation after the swapchain had settled.
    loaded_at: Option<u64>,
}

impl Memory {
    pub fn add(&self, memory: vk::DeviceMemory, size: vk::DeviceSize) {
        let (mut held, presents) = (self.held.lock(), self.presents.load(Relaxed));
        held.sizes.insert(memory, size);
        held.loaded_at = held.loaded_at.or((presents >= SETTLING_PRESENTS).then_some(presents));
    }

    pub fn remove(&self, memory: vk::DeviceMemory) {
        self.held.lock().sizes.remove(&memory);
    }

    pub fn handle_present(&self) {
        self.presents.fetch_add(1, Relaxed);
    }

    /// The bytes in use. `None` if it allocated between recreations too, and so may be loading.
    pub fn handle_creation(&self) -> Option<vk::DeviceSize> {
        let (mut held, presents) = (self.held.lock(), self.presents.swap(0, Relaxed));
        let is_loading = held.loaded_at.take().is_some_and(|at| at < presents);
        (!is_loading)
            .then(|| held.sizes.values().fold(0, |sum: u64, size| sum.saturating_add(*size)))
    }
}
