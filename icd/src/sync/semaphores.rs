//! Binary semaphores whose state differs from what the renderer believes.

use std::collections::HashMap;
use std::sync::Arc;

use ash::vk;
use parking_lot::Mutex;
use smallvec::SmallVec;
use softswap_present::engine::{Rendering, SwapchainId};
use softswap_present::log::Level;

use super::{Presented, Ticket};
use crate::allocator::Callbacks;
use crate::boundary::guard;
use crate::device::{DEVICES, Device};
use crate::queue::Queue;

pub type Few<T> = SmallVec<[T; 8]>;

#[derive(Clone, Default)]
pub(super) struct State {
    /// An acquire has signalled it, and the renderer does not know.
    pub acquired: Option<Acquired>,
    /// A present has waited for it, and the renderer does not know.
    pub owes_wait: bool,
    presented: Option<Presented>,
}

#[derive(Clone)]
pub(super) struct Acquired {
    /// The image's last present, if that was unfinished.
    pub after: Option<Arc<Ticket>>,
    swapchain: SwapchainId,
}

#[derive(Default)]
pub struct Semaphores(pub(super) Mutex<HashMap<vk::Semaphore, State>>);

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
    /// Unfinished presents on other queues, which dropped waits stood for.
    elsewhere: SmallVec<[Arc<Ticket>; 2]>,
    misuse: Option<(SwapchainId, Misuse)>,
}

#[derive(Clone, Copy)]
enum Misuse {
    AcquireSemaphore,
    PresentSemaphore,
}

impl Misuse {
    fn report(self, device: &Device, swapchain: SwapchainId) {
        let (level, rule, message) = match self {
            Self::AcquireSemaphore => (
                Level::Warn,
                "acquire-semaphore-reused",
                "a semaphore that an acquire had signalled was signalled again before anything waited for it: \
                 VK_SUBOPTIMAL_KHR hands out an image and signals too, so use that image or replace the semaphore",
            ),
            // So common, and so seldom harmful here, that it is not worth a warning.
            Self::PresentSemaphore => (
                Level::Info,
                "present-semaphore-reused",
                "a semaphore that a present waits for was signalled again before that present was known to be over: \
                 keep one for each swapchain image and choose it by the acquired index, or use present fences",
            ),
        };
        device.engine().report_misuse(swapchain, level, rule, message);
    }
}

impl State {
    /// It is about to be signalled.
    fn take_misuse(&mut self) -> Option<(SwapchainId, Misuse)> {
        let early = self.presented.take().filter(|present| !present.is_known_to_be_over());
        let unwaited =
            self.acquired.take().map(|acquired| (acquired.swapchain, Misuse::AcquireSemaphore));
        unwaited.or(early.map(|present| (present.swapchain, Misuse::PresentSemaphore)))
    }
}

impl Semaphores {
    /// Signals an acquire's semaphore.
    pub fn signal(
        &self,
        device: &Device,
        semaphore: vk::Semaphore,
        swapchain: SwapchainId,
        after: Option<Arc<Ticket>>,
    ) {
        let mut states = self.0.lock();
        let state = states.entry(semaphore).or_default();
        let misuse = state.take_misuse();
        state.acquired = Some(Acquired { after, swapchain });
        drop(states);
        // Told of this swapchain, since the one that first used the semaphore may be gone.
        if let Some((_, misuse)) = misuse {
            misuse.report(device, swapchain);
        }
    }

    /// One queue or all have been idle, so their presents have finished with their semaphores.
    pub fn handle_idle(&self, queue: Option<vk::Queue>) {
        for state in self.0.lock().values_mut() {
            state.presented.take_if(|present| queue.is_none_or(|idle| idle == present.queue));
        }
    }
}

impl<'a> Plan<'a> {
    pub fn new(queue: &'a Queue) -> Self {
        Self { queue, before: SmallVec::new(), elsewhere: SmallVec::new(), misuse: None }
    }

    /// Whether the wait is for an acquire. On one queue, the barrier that each present submits
    /// already orders what follows.
    fn drops_wait(&mut self, semaphore: vk::Semaphore, state: &mut State) -> bool {
        self.before.push((semaphore, state.clone()));
        let Some(acquired) = state.acquired.take() else { return false };
        self.elsewhere
            .extend(acquired.after.filter(|ticket| ticket.queue != self.queue.real().raw));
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
            state.presented.clone_from(&presented);
        }
        real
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
            misuse.report(device, swapchain);
        }
        for ticket in &self.elsewhere {
            let _ = ticket.wait(u64::MAX);
        }
        let result = call();
        if result != vk::Result::SUCCESS {
            device.semaphores.0.lock().extend(self.before.into_iter().rev());
        }
        device.observe(result)
    }
}

pub extern "system" fn destroy(
    handle: vk::Device,
    semaphore: vk::Semaphore,
    callbacks: Callbacks<'_>,
) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        device.semaphores.0.lock().remove(&semaphore);
        device.timelines.forget(semaphore);
        // SAFETY: the application's own call.
        unsafe { device.raw.destroy_semaphore(semaphore, callbacks) };
    });
}
