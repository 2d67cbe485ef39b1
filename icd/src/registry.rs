//! Our state for the renderer's dispatchable handles, which go to the loader unwrapped.

use ash::prelude::VkResult;
use ash::vk::{self, Handle};
use parking_lot::RwLock;

/// A process has a handful of each, so a list is the fastest map.
pub struct Registry<T>(RwLock<Vec<(u64, T)>>);

impl<T: Clone> Registry<T> {
    pub const fn new() -> Self {
        Self(RwLock::new(Vec::new()))
    }

    pub fn insert(&self, handle: impl Handle, value: T) {
        self.0.write().push((handle.as_raw(), value));
    }

    pub fn get(&self, handle: impl Handle) -> VkResult<T> {
        let handle = handle.as_raw();
        let entries = self.0.read();
        let found = entries.iter().find(|entry| entry.0 == handle);
        found.map(|entry| entry.1.clone()).ok_or(vk::Result::ERROR_UNKNOWN)
    }

    pub fn all(&self) -> Vec<T> {
        self.0.read().iter().map(|entry| entry.1.clone()).collect()
    }

    pub fn remove(&self, unwanted: impl Fn(&T) -> bool) {
        let mut entries = self.0.write();
        let removed: Vec<_> = entries.extract_if(.., |entry| unwanted(&entry.1)).collect();
        // Nothing is left behind when the loader unloads us.
        entries.shrink_to_fit();
        drop(entries);
        drop(removed);
    }
}
