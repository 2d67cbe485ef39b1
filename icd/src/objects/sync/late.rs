//! Acquires that return before their image is free, and signal when it is.
//!
//! The window has its own copy of that image, so the renderer may as well draw at once. What must
//! come late is all that could tell the application so: the fences, and idleness.

use std::collections::HashMap;

use ash::vk::{self, Handle};
use parking_lot::Mutex;
use softswap_present::engine::{Engine, SwapchainId};
use softswap_present::time::Nanos;

/// The frame whose flip frees an image.
#[derive(Clone, Copy)]
pub struct AwaitedFlip {
    pub swapchain: SwapchainId,
    pub frame: u64,
}

#[derive(Default)]
pub struct LateSignals(Mutex<Awaiting>);

#[derive(Default)]
struct Awaiting {
    semaphores: HashMap<vk::Semaphore, AwaitedFlip>,
    fences: HashMap<vk::Fence, AwaitedFlip>,
    /// What submitted work is behind, and so all that is submitted later.
    queue: Option<AwaitedFlip>,
}

impl LateSignals {
    pub fn handle_acquire(&self, flip: AwaitedFlip, semaphore: vk::Semaphore, fence: vk::Fence) {
        let mut awaiting = self.0.lock();
        awaiting.semaphores.extend((!semaphore.is_null()).then_some((semaphore, flip)));
        awaiting.fences.extend((!fence.is_null()).then_some((fence, flip)));
    }

    pub fn handle_wait(&self, semaphore: vk::Semaphore) {
        let mut awaiting = self.0.lock();
        awaiting.queue = awaiting.semaphores.remove(&semaphore).or(awaiting.queue);
    }

    pub fn handle_submit(&self, fence: vk::Fence) {
        let mut awaiting = self.0.lock();
        if let Some(flip) = awaiting.queue.filter(|_| !fence.is_null()) {
            awaiting.fences.insert(fence, flip);
        }
    }

    pub fn forget_fence(&self, fence: vk::Fence) {
        self.0.lock().fences.remove(&fence);
    }

    pub fn forget_semaphore(&self, semaphore: vk::Semaphore) {
        self.0.lock().semaphores.remove(&semaphore);
    }

    /// False if these fences must still seem unsignalled after `timeout`. A wait for any of several
    /// is held up only if all are late.
    pub fn wait_for_fences(
        &self,
        engine: &Engine,
        fences: &[vk::Fence],
        all: bool,
        timeout: Nanos,
    ) -> bool {
        let awaiting = self.0.lock();
        let flips: Vec<_> =
            fences.iter().filter_map(|fence| awaiting.fences.get(fence).copied()).collect();
        drop(awaiting);
        let has_come = |flip: &AwaitedFlip| {
            engine.wait_for_flip(flip.swapchain, flip.frame, timeout, "vkWaitForFences")
        };
        match flips.iter().min_by_key(|flip| flip.frame) {
            Some(_) if all => flips.iter().all(has_come),
            Some(first) if flips.len() == fences.len() => has_come(first),
            _ => true,
        }
    }

    pub fn wait_for_queue(&self, engine: &Engine, call: &'static str) {
        let flip = self.0.lock().queue;
        flip.inspect(|flip| _ = engine.wait_for_flip(flip.swapchain, flip.frame, Nanos::MAX, call));
    }
}
