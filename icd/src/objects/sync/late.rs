//! Acquires that return before their image is free, and signal when it is.
//!
//! The window has its own copy of that image, so the renderer may as well draw at once. What must
//! come late is all that could tell the application so: the fences, the timeline
//! semaphores, and idleness.

use std::collections::{HashMap, VecDeque};
use std::ops::RangeInclusive;

use ash::vk::{self, Handle};
use parking_lot::Mutex;
use softswap_present::engine::{Engine, SwapchainId};
use softswap_present::time::Nanos;

use crate::objects::sync::outline::{Few, Point};

/// More signals of one timeline than can be behind flips that have yet to come.
const MOST_STEPS: usize = 256;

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
    /// The values that each submit's signal brings, oldest first.
    timelines: HashMap<vk::Semaphore, VecDeque<(RangeInclusive<u64>, AwaitedFlip)>>,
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

    pub fn handle_signal(&self, (semaphore, value): Point) {
        let mut awaiting = self.0.lock();
        let Some(flip) = awaiting.queue else { return };
        let steps = awaiting.timelines.entry(semaphore).or_default();
        let first = steps.back().map_or(value, |(before, _)| before.end().saturating_add(1));
        steps.push_back((first..=value, flip));
        if steps.len() > MOST_STEPS {
            steps.pop_front();
        }
    }

    /// False if this value must still seem unreached after `timeout`.
    pub fn wait_for_value(
        &self,
        engine: &Engine,
        (semaphore, value): Point,
        timeout: Nanos,
    ) -> bool {
        self.step_with((semaphore, value)).is_none_or(|(_, flip)| {
            engine.wait_for_flip(flip.swapchain, flip.frame, timeout, "vkWaitSemaphores")
        })
    }

    /// What a timeline's counter must seem to be, given the renderer's.
    pub fn seeming_value(&self, engine: &Engine, (semaphore, mut value): Point) -> u64 {
        while !self.wait_for_value(engine, (semaphore, value), 0)
            && let Some((values, _)) = self.step_with((semaphore, value))
        {
            value = values.start() - 1;
        }
        value
    }

    fn step_with(&self, (semaphore, value): Point) -> Option<(RangeInclusive<u64>, AwaitedFlip)> {
        let awaiting = self.0.lock();
        awaiting.timelines.get(&semaphore)?.iter().rfind(|(it, _)| it.contains(&value)).cloned()
    }

    pub fn forget_fence(&self, fence: vk::Fence) {
        self.0.lock().fences.remove(&fence);
    }

    pub fn forget_semaphore(&self, semaphore: vk::Semaphore) {
        let mut awaiting = self.0.lock();
        awaiting.semaphores.remove(&semaphore);
        awaiting.timelines.remove(&semaphore);
    }

    /// False if these fences must still seem unsignalled after `timeout`. `has_signalled` says whether
    /// any of some other fences has.
    pub fn wait_for_fences(
        &self,
        engine: &Engine,
        fences: &[vk::Fence],
        all: bool,
        timeout: Nanos,
        has_signalled: impl Fn(&[vk::Fence]) -> bool,
    ) -> bool {
        let awaiting = self.0.lock();
        let others: Few<_> =
            fences.iter().copied().filter(|fence| !awaiting.fences.contains_key(fence)).collect();
        let has_other = || !others.is_empty() && has_signalled(&others);
        let flips: Vec<_> =
            fences.iter().filter_map(|fence| awaiting.fences.get(fence).copied()).collect();
        drop(awaiting);
        let has_come = |flip: &AwaitedFlip| {
            engine.wait_for_flip(flip.swapchain, flip.frame, timeout, "vkWaitForFences")
        };
        match flips.iter().min_by_key(|flip| flip.frame) {
            Some(_) if all => flips.iter().all(has_come),
            Some(first) => has_other() || has_come(first) || has_other(),
            None => true,
        }
    }

    pub fn wait_for_queue(&self, engine: &Engine, call: &'static str) {
        let flip = self.0.lock().queue;
        flip.inspect(|flip| _ = engine.wait_for_flip(flip.swapchain, flip.frame, Nanos::MAX, call));
    }
}
