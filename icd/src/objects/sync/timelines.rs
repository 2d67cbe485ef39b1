//! Timeline semaphores: which values are sure to come, and which batches wait for others.

use std::collections::HashMap;

use ash::vk;
use parking_lot::Mutex;
use softswap_present::engine::DeviceHealth;

use crate::objects::sync::outline::{Outline, Point};

#[derive(Default)]
pub struct Timelines(Mutex<HashMap<vk::Semaphore, Timeline>>);

struct Timeline {
    /// The highest value that the host has signalled, or that the renderer has been told to.
    promised: u64,
    open_waits: Vec<OpenWait>,
}

/// The renderer has a batch that waits for a value which only the host can bring.
#[derive(Clone, Copy)]
struct OpenWait {
    queue: vk::Queue,
    value: u64,
    /// What batches signal first. The host must not overtake it.
    after: u64,
}

impl Timeline {
    /// A signal from a batch on `queue`, or from the host if that is null. A batch that is behind a
    /// wait cannot end it.
    fn handle_signal(&mut self, queue: vk::Queue, value: u64) {
        self.promised = self.promised.max(value);
        self.open_waits.retain_mut(|wait| {
            if wait.queue != queue {
                wait.after = wait.after.max(value);
            }
            wait.after < wait.value
        });
    }
}

impl Timelines {
    /// `None` for a binary semaphore.
    pub fn is_promised(&self, (semaphore, value): Point) -> Option<bool> {
        Some(self.0.lock().get(&semaphore)?.promised >= value)
    }

    /// The renderer is about to be given this batch.
    pub fn handle_submit(&self, queue: vk::Queue, batch: &Outline) {
        let mut timelines = self.0.lock();
        for &(semaphore, value) in &batch.waits {
            if let Some(timeline) = timelines.get_mut(&semaphore).filter(|it| it.promised < value) {
                timeline.open_waits.push(OpenWait { queue, value, after: timeline.promised });
            }
        }
        for (semaphore, value) in &batch.signals {
            if let Some(timeline) = timelines.get_mut(semaphore) {
                timeline.handle_signal(queue, *value);
            }
        }
    }

    pub fn add(&self, semaphore: vk::Semaphore, promised: u64) {
        self.0.lock().insert(semaphore, Timeline { promised, open_waits: Vec::new() });
    }

    pub fn forget(&self, semaphore: vk::Semaphore) {
        self.0.lock().remove(&semaphore);
    }

    /// Signals each open wait whose turn has come, for an application that no longer will.
    pub fn end_open_waits(&self, device: &ash::Device) {
        for (&semaphore, timeline) in self.0.lock().iter_mut() {
            let Some(next) = timeline.open_waits.iter().min_by_key(|wait| wait.value).copied()
            else {
                continue;
            };
            // SAFETY: a listed semaphore is a live timeline.
            let now = unsafe { device.get_semaphore_counter_value(semaphore) }.unwrap_or(u64::MAX);
            if (next.after..next.value).contains(&now) {
                let info =
                    vk::SemaphoreSignalInfo::default().semaphore(semaphore).value(next.value);
                // SAFETY: the value is above the current one, and below those of the batches behind.
                let _ = unsafe { device.signal_semaphore(&info) };
            }
            if now >= next.after {
                timeline.handle_signal(vk::Queue::null(), next.value);
            }
        }
    }

    /// Under the lock, so that the application and `end_open_waits` never both signal one value.
    pub fn signal(
        &self,
        device: &ash::Device,
        health: &DeviceHealth,
        info: &vk::SemaphoreSignalInfo<'_>,
    ) -> vk::Result {
        let mut timelines = self.0.lock();
        if health.is_lost() {
            return vk::Result::SUCCESS;
        }
        // SAFETY: the application's own call.
        let result = unsafe { (device.fp_v1_2().signal_semaphore)(device.handle(), info) };
        if let Some(timeline) = timelines.get_mut(&info.semaphore) {
            timeline.handle_signal(vk::Queue::null(), info.value);
        }
        result
    }
}
