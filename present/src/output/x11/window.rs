//! What is known of a window, readable from any thread without waiting.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

use ash::vk;

#[derive(Default)]
pub(super) struct Window {
    pub id: u32,
    pub depth: u8,
    /// The width above the height. Zero until known.
    size: AtomicU32,
    destroyed: AtomicBool,
    exposed: AtomicBool,
}

impl Window {
    pub fn new(id: u32, depth: u8) -> Self {
        Self { id, depth, ..Self::default() }
    }

    /// `None` once it is destroyed.
    pub fn extent(&self) -> Option<vk::Extent2D> {
        let size = self.size.load(SeqCst);
        let extent = vk::Extent2D { width: size >> 16, height: size & 0xFFFF };
        (!self.destroyed.load(SeqCst)).then_some(extent)
    }

    pub fn set_size(&self, width: u16, height: u16) {
        self.size.store(pack(width, height), SeqCst);
    }

    /// Yields to a size from an event, since events also bring every later change.
    pub fn set_first_size(&self, width: u16, height: u16) {
        let _ = self.size.compare_exchange(0, pack(width, height), SeqCst, SeqCst);
    }

    pub fn set_destroyed(&self) {
        self.destroyed.store(true, SeqCst);
    }

    pub fn set_exposed(&self) {
        self.exposed.store(true, SeqCst);
    }

    /// Whether the server has discarded any of the contents since the last call.
    pub fn take_exposed(&self) -> bool {
        self.exposed.swap(false, SeqCst)
    }
}

fn pack(width: u16, height: u16) -> u32 {
    u32::from(width) << 16 | u32::from(height)
}
