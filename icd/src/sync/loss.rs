//! An injected device loss, of which the renderer knows nothing.
//!
//! An application that has heard of the loss may free everything, and owes no more signals. So
//! before any call reports it, the renderer finishes its work, with us signalling for the host.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use ash::vk;
use parking_lot::Mutex;
use softswap_present::engine::Rendering;
use softswap_present::time::nanos;

use super::Ticket;
use crate::allocator::Callbacks;
use crate::boundary::{Out, attempt, guard, produce};
use crate::device::{DEVICES, Device};
use crate::queue::RendererQueue;

/// How often a batch that has come to its wait is helped on.
const STEP: Duration = Duration::from_millis(2);

#[derive(Default)]
pub struct Loss {
    has_stopped: Mutex<bool>,
    /// Those that the host can set, and so that a batch may be waiting for the host to.
    events: Mutex<HashSet<vk::Event>>,
}

impl Loss {
    /// Returns once the renderer is idle, for every thread that calls it.
    pub fn stop_renderer(&self, device: &Device) {
        let mut has_stopped = self.has_stopped.lock();
        if !device.may_be_lost_on_demand || std::mem::replace(&mut *has_stopped, true) {
            return;
        }
        let tickets: Vec<_> =
            device.queues.real.iter().filter_map(|queue| self.mark_end(device, queue)).collect();
        for ticket in tickets {
            while ticket.wait(nanos(STEP)) == vk::Result::TIMEOUT {
                self.signal_for_host(device);
            }
        }
    }

    /// A ticket behind all the work on the queue.
    fn mark_end(&self, device: &Device, queue: &RendererQueue) -> Option<Arc<Ticket>> {
        let _lock = loop {
            // A submit that holds the lock may itself be waiting for the host.
            match queue.try_lock() {
                Some(lock) => break lock,
                None => self.signal_for_host(device),
            }
            std::thread::sleep(STEP);
        };
        let ticket = device.tickets.issue(&device.raw, queue.raw).ok()?;
        ticket.submit_alone().result().inspect_err(|_| ticket.cancel()).ok()?;
        Some(ticket)
    }

    fn signal_for_host(&self, device: &Device) {
        device.timelines.end_open_waits(&device.raw);
        for event in self.events.lock().iter() {
            // SAFETY: a listed event is live, and is not for the device alone.
            let _ = unsafe { device.raw.set_event(*event) };
        }
    }
}

pub extern "system" fn create_event(
    handle: vk::Device,
    info: &vk::EventCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::Event>,
) -> vk::Result {
    produce(out, || {
        let device = DEVICES.get(handle)?;
        // SAFETY: the application's own call.
        let event = unsafe { device.raw.create_event(info, callbacks) }?;
        if !info.flags.contains(vk::EventCreateFlags::DEVICE_ONLY) {
            device.loss.events.lock().insert(event);
        }
        Ok(event)
    })
}

pub extern "system" fn destroy_event(
    handle: vk::Device,
    event: vk::Event,
    callbacks: Callbacks<'_>,
) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        device.loss.events.lock().remove(&event);
        // SAFETY: the application's own call.
        unsafe { device.raw.destroy_event(event, callbacks) };
    });
}

/// Asks the renderer about something that an application may poll for ever unless it hears of the
/// loss. The answer comes first, since a loss fakes signals.
fn poll(handle: vk::Device, ask: impl FnOnce(&ash::Device) -> vk::Result) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        let result = ask(&device.raw);
        device.check_not_lost()?;
        Ok(device.observe(result))
    })
}

pub extern "system" fn event_status(handle: vk::Device, event: vk::Event) -> vk::Result {
    // SAFETY: the application's own call.
    poll(handle, |device| unsafe { (device.fp_v1_0().get_event_status)(handle, event) })
}

pub extern "system" fn counter_value(
    handle: vk::Device,
    semaphore: vk::Semaphore,
    out: Out<'_, u64>,
) -> vk::Result {
    // SAFETY: the application's own call.
    poll(handle, |device| unsafe {
        (device.fp_v1_2().get_semaphore_counter_value)(handle, semaphore, out.as_mut_ptr())
    })
}
