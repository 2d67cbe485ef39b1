//! What is known of a window, readable from any thread without waiting.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

use ash::vk;
use parking_lot::Mutex;

const MOST_PAST_SIZES: usize = 256;

#[derive(Default)]
pub(super) struct Window {
    pub id: u32,
    pub depth: u8,
    /// The width above the height. Zero until known.
    size: AtomicU32,
    past_sizes: Mutex<VecDeque<u32>>,
    destroyed: AtomicBool,
    exposed: AtomicBool,
}

impl Window {
    pub fn new(id: u32, depth: u8) -> Self {
        Self { id, depth, ..Self::default() }
    }

    /// `None` once it is destroyed.
    pub fn extent(&self) -> Option<vk::Extent2D> {
        (!self.destroyed.load(SeqCst)).then(|| unpack(self.size.load(SeqCst)))
    }

    pub fn set_size(&self, width: u16, height: u16) {
        let size = pack(width, height);
        if ![0, size].contains(&self.size.swap(size, SeqCst)) {
            let mut past = self.past_sizes.lock();
            if past.len() == MOST_PAST_SIZES {
                past.pop_front();
            }
            past.push_back(size);
        }
    }

    pub fn take_past_extents(&self) -> Vec<vk::Extent2D> {
        self.past_sizes.lock().drain(..).map(unpack).collect()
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

fn unpack(size: u32) -> vk::Extent2D {
    vk::Extent2D { width: size >> 16, height: size & 0xFFFF }
}
