//! The work that a present puts on the queue, and the fence that says when it has finished.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;
use softswap_present::engine::Rendering;
use softswap_present::time::Nanos;

use crate::allocator::SYSTEM;
use crate::objects::images::memory::record_commands;

/// One present's fence. It is reused only when it has signalled and nobody else holds it.
pub struct Ticket {
    device: Arc<ash::Device>,
    pub fence: vk::Fence,
    pub queue: vk::Queue,
    finished: AtomicBool,
}

impl Ticket {
    pub fn is_finished(&self) -> bool {
        self.wait(0) != vk::Result::TIMEOUT
    }

    /// Makes it finish after all that is on its queue, which the caller holds.
    pub fn submit_alone(&self) -> vk::Result {
        // SAFETY: the caller holds the queue, and the fence is unsignalled.
        let submitted = unsafe { self.device.queue_submit(self.queue, &[], self.fence) };
        submitted.err().unwrap_or(vk::Result::SUCCESS)
    }

    /// Its submit failed, so its fence will never signal.
    pub fn cancel(&self) {
        self.finished.store(true, Ordering::Release);
    }
}

impl Rendering for Ticket {
    fn wait(&self, timeout: Nanos) -> vk::Result {
        if self.finished.load(Ordering::Acquire) {
            return vk::Result::SUCCESS;
        }
        // SAFETY: the fence lives as long as the device, and is not reset while we hold the ticket.
        let waited = unsafe { self.device.wait_for_fences(&[self.fence], true, timeout) };
        self.finished.fetch_or(waited.is_ok(), Ordering::Release);
        waited.err().unwrap_or(vk::Result::SUCCESS)
    }
}

#[derive(Default)]
pub struct Tickets {
    /// Oldest first, so the one in front is nearly always free.
    issued: Mutex<VecDeque<Arc<Ticket>>>,
    barriers: Mutex<Vec<(u32, vk::CommandPool, vk::CommandBuffer)>>,
}

impl Tickets {
    pub fn issue(&self, device: &Arc<ash::Device>, queue: vk::Queue) -> VkResult<Arc<Ticket>> {
        let mut issued = self.issued.lock();
        for _ in 0..issued.len() {
            issued.rotate_left(1);
            let Some(ticket) = issued.back_mut() else { break };
            if let Some(free) = Arc::get_mut(ticket).filter(|ticket| ticket.is_finished()) {
                // SAFETY: its work has finished, and nobody else holds it.
                unsafe { device.reset_fences(&[free.fence]) }?;
                (free.queue, free.finished) = (queue, false.into());
                return Ok(ticket.clone());
            }
        }
        // SAFETY: a plain fence.
        let fence = unsafe { device.create_fence(&vk::FenceCreateInfo::default(), None) }?;
        let ticket =
            Arc::new(Ticket { device: device.clone(), fence, queue, finished: false.into() });
        issued.push_back(ticket.clone());
        Ok(ticket)
    }

    /// Commands that make all earlier work visible to the host, and order all later work after it.
    pub fn barrier(&self, device: &ash::Device, family: u32) -> VkResult<vk::CommandBuffer> {
        let mut barriers = self.barriers.lock();
        if let Some((_, _, commands)) = barriers.iter().find(|(known, ..)| *known == family) {
            return Ok(*commands);
        }
        let (pool, commands) = record_commands(device, family, |commands| {
            let writes = vk::MemoryBarrier::default()
                .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
                .dst_access_mask(vk::AccessFlags::HOST_READ);
            let all = vk::PipelineStageFlags::ALL_COMMANDS;
            // SAFETY: the command buffer is being recorded.
            unsafe {
                device.cmd_pipeline_barrier(
                    commands,
                    all,
                    all | vk::PipelineStageFlags::HOST,
                    Default::default(),
                    &[writes],
                    &[],
                    &[],
                )
            };
        })?;
        barriers.push((family, pool, commands));
        Ok(commands)
    }

    /// Waits a moment for each ticket: the application cannot know of our work on its queues.
    pub fn wait_for_all(&self, timeout: Nanos) {
        let issued = self.issued.lock().clone();
        let _ = issued.iter().all(|ticket| ticket.wait(timeout) != vk::Result::TIMEOUT);
    }

    /// After a loss, those that were still held back will never be submitted.
    pub fn cancel_all(&self) {
        self.issued.lock().iter().for_each(|ticket| ticket.cancel());
    }

    pub fn destroy(&self, device: &ash::Device) {
        // SAFETY: the device is about to be destroyed, so nothing uses these any more.
        unsafe {
            self.issued
                .lock()
                .drain(..)
                .for_each(|ticket| device.destroy_fence(ticket.fence, None));
            self.barriers
                .lock()
                .drain(..)
                .for_each(|(_, pool, _)| device.destroy_command_pool(pool, Some(&SYSTEM)));
        }
    }
}
