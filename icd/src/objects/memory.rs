//! How much device memory the application holds, so that a leak can be seen.

use std::collections::HashMap;

use ash::vk;
use parking_lot::Mutex;

#[derive(Default)]
pub struct Memory(pub Mutex<HashMap<vk::DeviceMemory, vk::DeviceSize>>);

impl Memory {
    pub fn in_use(&self) -> vk::DeviceSize {
        self.0.lock().values().fold(0, |sum, size| sum.saturating_add(*size))
    }
}
