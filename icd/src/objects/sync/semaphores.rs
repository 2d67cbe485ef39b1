//! Binary semaphores whose state differs from what the renderer believes.

use std::collections::HashMap;
use std::sync::Arc;

use ash::vk;
use parking_lot::Mutex;
use softswap_present::engine::{Engine, SwapchainId};
use softswap_present::log::Level;

use crate::objects::sync::settled::Presented;
use crate::objects::sync::tickets::Ticket;

#[derive(Clone, Default)]
pub struct State {
    /// An acquire has signalled it, and the renderer does not know.
    pub acquired: Option<Acquired>,
    /// A present has waited for it, and the renderer does not know.
    pub owes_wait: bool,
    pub presented: Option<Presented>,
}

#[derive(Clone)]
pub struct Acquired {
    /// The image's last present, if that was unfinished.
    pub after: Option<Arc<Ticket>>,
    swapchain: SwapchainId,
}

#[derive(Default)]
pub struct Semaphores(pub Mutex<HashMap<vk::Semaphore, State>>);

#[derive(Clone, Copy)]
pub enum Misuse {
    AcquireSemaphore,
    PresentSemaphore,
}

impl Misuse {
    pub fn report(self, engine: &Engine, swapchain: SwapchainId) {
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
        engine.report_misuse(swapchain, level, rule, message);
    }
}

impl State {
    /// It is about to be signalled.
    pub fn take_misuse(&mut self) -> Option<(SwapchainId, Misuse)> {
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
        engine: &Engine,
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
            misuse.report(engine, swapchain);
        }
    }

    /// One queue or all have been idle, so their presents have finished with their semaphores.
    pub fn handle_idle(&self, queue: Option<vk::Queue>) {
        for state in self.0.lock().values_mut() {
            state.presented.take_if(|present| queue.is_none_or(|idle| idle == present.queue));
        }
    }
}
