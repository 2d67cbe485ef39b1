//! Keeps the graphics queue and the present-only queue from blocking one another.
//!
//! Both stand on one queue of the renderer's, which runs its work in order. So a submit that waits
//! for a timeline value which nothing has promised yet is held here, with those behind it, until
//! something does.

use std::collections::VecDeque;
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::{Condvar, Mutex, MutexGuard};
use smallvec::SmallVec;

use super::batch::{Outline, Point};
use super::fences::SLICE;
use super::semaphores::Few;
use crate::device::Device;
use crate::queue::Queue;

#[derive(Default)]
pub struct Backlog {
    /// Oldest first.
    held: Mutex<VecDeque<Held>>,
    released: Condvar,
}

struct Held {
    on_present_only: bool,
    batch: Outline,
    fence: vk::Fence,
}

impl Held {
    fn signals(&self, semaphore: vk::Semaphore) -> bool {
        self.batch.signals.iter().any(|(signalled, _)| *signalled == semaphore)
    }

    /// Whether work on a queue with these waits must come after this.
    fn goes_before(&self, device: &Device, on_present_only: bool, waits: &[Point]) -> bool {
        let needs =
            |wait: &Point| device.timelines.is_promised(*wait).is_none() && self.signals(wait.0);
        self.on_present_only == on_present_only || waits.iter().any(needs)
    }

    fn submit(&self, device: &Device) -> vk::Result {
        let (waits, wait_values): (Few<_>, Few<_>) = self.batch.waits.iter().copied().unzip();
        let (signals, signal_values): (Few<_>, Few<_>) = self.batch.signals.iter().copied().unzip();
        let stages: Few<_> = waits.iter().map(|_| vk::PipelineStageFlags::ALL_COMMANDS).collect();
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&wait_values)
            .signal_semaphore_values(&signal_values);
        let batch = vk::SubmitInfo::default()
            .wait_semaphores(&waits)
            .wait_dst_stage_mask(&stages)
            .command_buffers(&self.batch.commands)
            .signal_semaphores(&signals)
            .push_next(&mut values);
        let submit = device.raw.fp_v1_0().queue_submit;
        device.use_queue(&device.queues.real[0], |queue| {
            device.timelines.handle_submit(queue, &self.batch);
            // SAFETY: the application's batch, whose objects it keeps until the batch has run.
            unsafe { submit(queue, 1, &batch, self.fence) }
        })
    }
}

fn waits_for_promise(device: &Device, batch: &Outline) -> bool {
    batch.waits.iter().any(|wait| device.timelines.is_promised(*wait) == Some(false))
}

impl Backlog {
    pub fn is_empty(&self) -> bool {
        self.held.lock().is_empty()
    }

    /// Passes on all that no longer waits for a promise.
    pub fn release(&self, device: &Device) {
        self.pass_on(device, &mut self.held.lock(), false);
    }

    fn pass_on(&self, device: &Device, held: &mut VecDeque<Held>, everything: bool) {
        let may_go = |held: &VecDeque<Held>, index: usize| {
            let Held { on_present_only, batch, .. } = &held[index];
            let is_behind =
                |earlier: &Held| earlier.goes_before(device, *on_present_only, &batch.waits);
            !waits_for_promise(device, batch) && !held.range(..index).any(is_behind)
        };
        while let Some(index) =
            (0..held.len()).find(|index| may_go(held, *index)).or(everything.then_some(0))
            && let Some(next) = held.remove(index)
        {
            // The application's call has returned, so no milder error can reach it.
            if next.submit(device) != vk::Result::SUCCESS && !device.health.is_lost() {
                device.engine().lose_device(&device.health);
            }
            self.released.notify_all();
        }
    }

    /// Waits until nothing is held for these queues; `true` stands for the present-only one.
    pub fn wait_until_empty(&self, device: &Device, queues: &[bool]) -> VkResult<()> {
        let mut held = self.held.lock();
        while held.iter().any(|held| queues.contains(&held.on_present_only)) {
            MutexGuard::unlocked(&mut held, || device.check_not_lost())?;
            self.released.wait_for(&mut held, Duration::from_nanos(SLICE));
        }
        Ok(())
    }
}

impl Queue {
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
            waits_for_promise(device, batch)
                || held
                    .iter()
                    .any(|earlier| earlier.goes_before(device, on_present_only, &batch.waits))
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
            device.backlog.pass_on(device, &mut held, must_wait);
            pass_on(&batches)
        };
        device.backlog.pass_on(device, &mut held, false);
        result
    }
}
