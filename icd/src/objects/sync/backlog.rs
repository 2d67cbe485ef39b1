//! Keeps the graphics queue and the present-only queue from blocking one another.
//!
//! Both stand on one queue of the renderer's, which runs its work in order. So a submit that waits
//! for a timeline value which nothing has promised yet is held here, with those behind it, until
//! something does.

use std::collections::VecDeque;

use ash::vk;
use parking_lot::{Condvar, Mutex};

use crate::objects::sync::outline::{Few, Outline, Point};
use crate::objects::sync::timelines::Timelines;

#[derive(Default)]
pub struct Backlog {
    /// Oldest first.
    pub held: Mutex<VecDeque<Held>>,
    pub released: Condvar,
}

pub struct Held {
    pub on_present_only: bool,
    pub batch: Outline,
    pub fence: vk::Fence,
}

impl Held {
    fn signals(&self, semaphore: vk::Semaphore) -> bool {
        self.batch.signals.iter().any(|(signalled, _)| *signalled == semaphore)
    }

    /// Whether a batch for that queue must come after this.
    pub fn goes_before(
        &self,
        timelines: &Timelines,
        on_present_only: bool,
        batch: &Outline,
    ) -> bool {
        let needs = |wait: &Point| timelines.is_promised(*wait).is_none() && self.signals(wait.0);
        self.on_present_only == on_present_only
            || batch.waits.iter().any(needs)
            || batch.behind.contains(&self.fence)
    }

    pub fn submit(&self, device: &ash::Device, queue: vk::Queue) -> vk::Result {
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
        // SAFETY: the application's batch or a present of ours, whose objects live until it has run.
        unsafe { (device.fp_v1_0().queue_submit)(queue, 1, &batch, self.fence) }
    }
}

pub fn waits_for_promise(timelines: &Timelines, batch: &Outline) -> bool {
    batch.waits.iter().any(|wait| timelines.is_promised(*wait) == Some(false))
}

impl Backlog {
    pub fn is_empty(&self) -> bool {
        self.held.lock().is_empty()
    }
}

/// The first that waits neither for a promise nor for another that is held.
pub fn next_to_go(held: &VecDeque<Held>, timelines: &Timelines) -> Option<usize> {
    held.iter().enumerate().position(|(index, Held { on_present_only, batch, .. })| {
        let is_behind = |earlier: &Held| earlier.goes_before(timelines, *on_present_only, batch);
        !waits_for_promise(timelines, batch) && !held.range(..index).any(is_behind)
    })
}
