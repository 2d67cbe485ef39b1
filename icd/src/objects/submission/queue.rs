//! A queue as the application knows it, and the way from there to the renderer.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::MutexGuard;
use smallvec::SmallVec;

use crate::objects::device::Device;
use crate::objects::physical::PRESENT_ONLY_FAMILY;
use crate::objects::sync::backlog::{Held, next_to_go, waits_for_promise};
use crate::objects::sync::fences::SLICE;
use crate::objects::sync::outline::Outline;
use crate::objects::sync::real_queues::RendererQueue;
use crate::registry::Registry;

pub static QUEUES: Registry<Queue> = Registry::new();

/// A queue as the application knows it.
#[derive(Clone)]
pub struct Queue {
    pub device: Arc<Device>,
    index: usize,
    pub is_present_only: bool,
}

pub fn register_queues(device: &Arc<Device>) {
    let real = device.queues.real.iter().map(|queue| queue.raw).enumerate();
    for (index, handle) in real.chain(device.queues.present_only().map(|handle| (0, handle))) {
        let is_present_only = device.queues.present_only() == Some(handle);
        QUEUES.insert(handle, Queue { device: device.clone(), index, is_present_only });
    }
}

impl Device {
    /// Gives the renderer work, unless the device is lost. Under the lock, so that none comes after
    /// the loss has waited for the queue.
    pub fn use_queue(
        &self,
        queue: &RendererQueue,
        call: impl FnOnce(vk::Queue) -> vk::Result,
    ) -> vk::Result {
        let _lock = queue.lock();
        if self.health.is_lost() { vk::Result::ERROR_DEVICE_LOST } else { call(queue.raw) }
    }

    pub fn present_only_queue(&self, family: u32) -> Option<vk::Queue> {
        self.queues.present_only().filter(|_| family == PRESENT_ONLY_FAMILY)
    }

    /// Passes on all that no longer waits for a promise.
    pub fn release_backlog(&self) {
        self.pass_on(&mut self.backlog.held.lock(), false);
    }

    fn pass_on(&self, held: &mut VecDeque<Held>, everything: bool) {
        while let Some(index) = next_to_go(held, &self.timelines).or(everything.then_some(0))
            && let Some(next) = held.remove(index)
        {
            let result = self.use_queue(&self.queues.real[0], |queue| {
                self.timelines.handle_submit(queue, &next.batch);
                next.submit(&self.raw, queue)
            });
            // The application's call has returned, so no milder error can reach it.
            if result != vk::Result::SUCCESS && !self.health.is_lost() {
                self.engine().lose_device(&self.health);
            }
            self.backlog.released.notify_all();
        }
    }

    /// Waits until nothing is held for these queues; `true` stands for the present-only one.
    pub fn wait_for_backlog(&self, queues: &[bool]) -> VkResult<()> {
        let mut held = self.backlog.held.lock();
        while held.iter().any(|held| queues.contains(&held.on_present_only)) {
            MutexGuard::unlocked(&mut held, || self.check_not_lost())?;
            self.backlog.released.wait_for(&mut held, Duration::from_nanos(SLICE));
        }
        Ok(())
    }
}

impl Queue {
    pub fn real(&self) -> &RendererQueue {
        &self.device.queues.real[self.index]
    }

    /// `call` gives the renderer these batches as the application wrote them.
    pub fn submit_or_hold(
        &self,
        mut batches: SmallVec<[Outline; 2]>,
        fence: vk::Fence,
        can_be_held: bool,
        call: impl FnOnce(vk::Queue) -> vk::Result,
    ) -> vk::Result {
        let (device, on_present_only) = (&*self.device, self.is_present_only);
        let pass_on = |batches: &[Outline]| {
            device.use_queue(self.real(), |queue| {
                batches.iter().for_each(|batch| device.timelines.handle_submit(queue, batch));
                call(queue)
            })
        };
        // We would never hear of a signal from outside.
        if !device.physical.has_present_only_family || device.shares_semaphores {
            return pass_on(&batches);
        }
        if batches.is_empty() {
            batches.push(Outline::default());
        }
        let mut held = device.backlog.held.lock();
        let must_wait = batches.iter().any(|batch| {
            waits_for_promise(&device.timelines, batch)
                || held
                    .iter()
                    .any(|earlier| earlier.goes_before(&device.timelines, on_present_only, batch))
        });
        let result = if must_wait && can_be_held && !device.health.is_lost() {
            let last = batches.len() - 1;
            held.extend(batches.into_iter().enumerate().map(|(index, batch)| Held {
                on_present_only,
                batch,
                fence: if index == last { fence } else { vk::Fence::null() },
            }));
            vk::Result::SUCCESS
        } else {
            device.pass_on(&mut held, must_wait);
            pass_on(&batches)
        };
        device.pass_on(&mut held, false);
        result
    }
}
