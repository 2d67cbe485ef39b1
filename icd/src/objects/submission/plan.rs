//! What one call on a queue does to the application's binary semaphores.

use std::sync::Arc;

use ash::vk;
use smallvec::SmallVec;
use softswap_present::engine::{Rendering, SwapchainId};

use crate::objects::submission::queue::Queue;
use crate::objects::sync::misuse::Misuse;
use crate::objects::sync::outline::Few;
use crate::objects::sync::progress::Serial;
use crate::objects::sync::semaphores::State;
use crate::objects::sync::settled::Presented;
use crate::objects::sync::tickets::Ticket;

/// How one batch's waits must change for the renderer.
#[derive(Default)]
pub struct WaitEdit {
    dropped: Few<usize>,
    added: Few<vk::Semaphore>,
}

impl WaitEdit {
    pub fn is_empty(&self) -> bool {
        self.dropped.is_empty() && self.added.is_empty()
    }

    /// Changes the waits, or an array that runs parallel to them.
    pub fn apply<T: Copy>(&self, items: &[T], for_added: impl Fn(vk::Semaphore) -> T) -> Few<T> {
        let kept = items.iter().enumerate().filter(|(index, _)| !self.dropped.contains(index));
        kept.map(|(_, item)| *item).chain(self.added.iter().copied().map(for_added)).collect()
    }
}

/// What one call on a queue does to the semaphores, which is undone if the call fails.
pub struct Plan<'a> {
    queue: &'a Queue,
    before: SmallVec<[(vk::Semaphore, State); 4]>,
    /// Unfinished presents, which dropped waits stood for.
    presents: SmallVec<[Arc<Ticket>; 2]>,
    misuse: Option<(SwapchainId, Misuse)>,
    fence: vk::Fence,
    /// 0 for a present.
    serial: Serial,
}

impl<'a> Plan<'a> {
    pub fn new(queue: &'a Queue) -> Self {
        Self {
            queue,
            before: SmallVec::new(),
            presents: SmallVec::new(),
            misuse: None,
            fence: vk::Fence::null(),
            serial: 0,
        }
    }

    /// Whether the wait is for an acquire. On one queue, the barrier that each present submits
    /// already orders what follows.
    fn drops_wait(&mut self, semaphore: vk::Semaphore, state: &mut State) -> bool {
        self.before.push((semaphore, state.clone()));
        state.used_by = state.used_by.max(self.serial);
        let Some(acquired) = state.acquired.take() else { return false };
        acquired.turn.handle_wait(self.serial);
        self.queue.device.late.as_ref().inspect(|late| late.handle_wait(semaphore));
        self.presents.extend(acquired.after);
        true
    }

    pub fn batch(
        &mut self,
        waits: impl Iterator<Item = vk::Semaphore>,
        signals: impl Iterator<Item = vk::Semaphore>,
    ) -> WaitEdit {
        let mut states = self.queue.device.semaphores.0.lock();
        let mut edit = WaitEdit::default();
        for (index, semaphore) in waits.enumerate() {
            if states.get_mut(&semaphore).is_some_and(|state| self.drops_wait(semaphore, state)) {
                edit.dropped.push(index);
            }
        }
        for semaphore in signals {
            if let Some(state) = states.get_mut(&semaphore) {
                self.before.push((semaphore, state.clone()));
                state.used_by = self.serial;
                self.misuse = state.take_misuse().or(self.misuse);
                edit.added.extend(std::mem::take(&mut state.owes_wait).then_some(semaphore));
            }
        }
        edit
    }

    /// The waits that a present must pass to the renderer.
    ///
    /// Mesa's submit blocks until the work that signals its waits has run, and a present must not.
    /// With one queue, the signal is ahead of the present anyway. So the wait is owed instead, and
    /// paid by the batch that next signals the semaphore, when it costs nothing.
    pub fn present(
        &mut self,
        waits: &[vk::Semaphore],
        presented: Option<Presented>,
    ) -> Few<vk::Semaphore> {
        let device = &self.queue.device;
        let may_owe =
            device.queues.real.len() == 1 && !device.shares_semaphores && device.backlog.is_empty();
        let mut states = device.semaphores.0.lock();
        let mut real = Few::new();
        for &semaphore in waits {
            let state = states.entry(semaphore).or_default();
            if !self.drops_wait(semaphore, state) {
                state.owes_wait = may_owe;
                real.extend((!may_owe).then_some(semaphore));
            }
            state.swapchain = presented.as_ref().map(|it| it.swapchain).or(state.swapchain);
            state.presented.clone_from(&presented);
        }
        real
    }

    pub fn for_submit(self, serial: Serial, fence: vk::Fence) -> Self {
        Self { fence, serial, ..self }
    }

    pub fn presents_ahead(&self) -> Few<vk::Fence> {
        self.presents.iter().map(|ticket| ticket.fence).collect()
    }

    /// Makes the call, on the renderer's queue.
    pub fn run(self, call: impl FnOnce(vk::Queue) -> vk::Result) -> vk::Result {
        let queue = self.queue;
        self.carry_out(|| queue.device.use_queue(queue.real(), call))
    }

    pub fn carry_out(self, call: impl FnOnce() -> vk::Result) -> vk::Result {
        let device = &self.queue.device;
        // After a loss, no wait that was meant to come between could be submitted.
        if let Some((swapchain, misuse)) = self.misuse.filter(|_| !device.health.is_lost()) {
            misuse.report(device.engine(), swapchain);
        }
        for ticket in self.presents.iter().filter(|it| it.queue != self.queue.real().raw) {
            let _ = ticket.wait(u64::MAX);
        }
        device.late.as_ref().inspect(|late| late.handle_submit(self.fence));
        let result = call();
        if result != vk::Result::SUCCESS {
            device.semaphores.0.lock().extend(self.before.into_iter().rev());
        }
        device.observe(result)
    }
}
