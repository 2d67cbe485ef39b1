//! Binary semaphores whose state differs from what the renderer believes.

use std::collections::HashMap;
use std::sync::Arc;

use ash::vk;
use parking_lot::Mutex;
use softswap_present::engine::{Engine, SwapchainId};

use crate::objects::sync::misuse::Misuse;
use crate::objects::sync::progress::{Serial, Turn};
use crate::objects::sync::settled::Presented;
use crate::objects::sync::tickets::Ticket;

#[derive(Clone, Default)]
pub struct State {
    /// An acquire has signalled it, and the renderer does not know.
    pub acquired: Option<Acquired>,
    /// A present has waited for it, and the renderer does not know.
    pub owes_wait: bool,
    pub presented: Option<Presented>,
    /// The last submit that waited for it or signalled it.
    pub used_by: Serial,
    /// The last swapchain that it served.
    pub swapchain: Option<SwapchainId>,
}

#[derive(Clone)]
pub struct Acquired {
    /// The image's last present, if that was unfinished.
    pub after: Option<Arc<Ticket>>,
    pub turn: Arc<Turn>,
    pub swapchain: SwapchainId,
}

#[derive(Default)]
pub struct Semaphores(pub Mutex<HashMap<vk::Semaphore, State>>);

impl State {
    /// It is about to be signalled.
    pub fn take_misuse(&mut self) -> Option<(SwapchainId, Misuse)> {
        let early = self.presented.take().filter(|present| !present.is_known_to_be_over());
        // One slip is one report.
        self.acquired.iter().for_each(|acquired| acquired.turn.handle_wait(0));
        let unwaited =
            self.acquired.take().map(|acquired| (acquired.swapchain, Misuse::AcquireSemaphore));
        unwaited.or(early.map(|present| (present.swapchain, Misuse::PresentSemaphore)))
    }
}

impl Semaphores {
    /// Signals an acquire's semaphore.
    pub fn signal(
        &self,
        engine: &Engine,
        is_pending: impl Fn(Serial) -> bool,
        semaphore: vk::Semaphore,
        acquired: Acquired,
    ) {
        let swapchain = acquired.swapchain;
        let mut states = self.0.lock();
        let state = states.entry(semaphore).or_default();
        let pending = is_pending(state.used_by).then_some(Misuse::AcquireSemaphorePending);
        let misuse = state.take_misuse().map(|(_, misuse)| misuse).or(pending);
        (state.acquired, state.swapchain) = (Some(acquired), Some(swapchain));
        drop(states);
        // Told of this swapchain, since the one that first used the semaphore may be gone.
        if let Some(misuse) = misuse {
            misuse.report(engine, swapchain);
        }
    }

    /// The last submit that a wait for all of these is behind, which is 0 for an acquire's signal.
    pub fn last_signal(&self, semaphores: &[vk::Semaphore]) -> Option<Serial> {
        let states = self.0.lock();
        let signal = |semaphore| match states.get(semaphore) {
            Some(State { acquired: Some(_), .. }) => 0,
            Some(State { used_by: serial @ 1.., .. }) => *serial,
            // Its signals are followed only from its first present on.
            _ => Serial::MAX,
        };
        semaphores.iter().map(signal).max()
    }

    /// One queue or all have been idle, so their presents have finished with their semaphores.
    pub fn handle_idle(&self, queue: Option<vk::Queue>) {
        for state in self.0.lock().values_mut() {
            state.presented.take_if(|present| queue.is_none_or(|idle| idle == present.queue));
        }
    }
}
