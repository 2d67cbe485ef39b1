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

use crate::objects::sync::real_queues::{Queues, RendererQueue};
use crate::objects::sync::tickets::Tickets;
use crate::objects::sync::timelines::Timelines;

/// How often a batch that has come to its wait is helped on.
const STEP: Duration = Duration::from_millis(2);

#[derive(Default)]
pub struct Loss {
    has_stopped: Mutex<bool>,
    /// Those that the host can set, and so that a batch may be waiting for the host to.
    pub events: Mutex<HashSet<vk::Event>>,
}

impl Loss {
    /// Returns once the renderer is idle, for every thread that calls it.
    pub fn stop_renderer(
        &self,
        device: &Arc<ash::Device>,
        queues: &Queues,
        tickets: &Tickets,
        timelines: &Timelines,
    ) {
        let mut has_stopped = self.has_stopped.lock();
        if std::mem::replace(&mut *has_stopped, true) {
            return;
        }
        let mark_end = |queue: &RendererQueue| {
            let _lock = loop {
                // A submit that holds the lock may itself be waiting for the host.
                match queue.try_lock() {
                    Some(lock) => break lock,
                    None => self.signal_for_host(device, timelines),
                }
                std::thread::sleep(STEP);
            };
            let ticket = tickets.issue(device, queue.raw).ok()?;
            ticket.submit_alone().result().inspect_err(|_| ticket.cancel()).ok()?;
            Some(ticket)
        };
        for ticket in Vec::from_iter(queues.real.iter().filter_map(mark_end)) {
            while ticket.wait(nanos(STEP)) == vk::Result::TIMEOUT {
                self.signal_for_host(device, timelines);
            }
        }
        tickets.cancel_all();
    }

    fn signal_for_host(&self, device: &ash::Device, timelines: &Timelines) {
        timelines.end_open_waits(device);
        for event in self.events.lock().iter() {
            // SAFETY: a listed event is live, and is not for the device alone.
            let _ = unsafe { device.set_event(*event) };
        }
    }
}
