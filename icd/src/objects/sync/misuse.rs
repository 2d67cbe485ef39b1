//! The rules about waits and lifetimes that we watch, in words.

use softswap_present::engine::{Engine, SwapchainId};
use softswap_present::log::Level;

#[derive(Clone, Copy)]
pub enum Misuse {
    AcquireSemaphore,
    PresentSemaphore,
    AcquireSemaphorePending,
    AcquireNotWaited,
    PresentWithoutWait,
    SemaphoreInUse,
    PresentSemaphoreInUse,
    SwapchainInUse,
    OwnershipNotTransferred,
}

impl Misuse {
    /// Those at `Info` are so common, and so seldom harmful here, that they are not worth a warning.
    pub fn report(self, engine: &Engine, swapchain: SwapchainId) {
        let (level, rule, message) = match self {
            Self::AcquireSemaphore => (
                Level::Warn,
                "acquire-semaphore-reused",
                "a semaphore that an acquire had signalled was signalled again before anything waited for it: \
                 VK_SUBOPTIMAL_KHR hands out an image and signals too, so use that image or replace the semaphore",
            ),
            Self::PresentSemaphore => (
                Level::Info,
                "present-semaphore-reused",
                "a semaphore that a present waits for was signalled again before that present was known to be over: \
                 keep one for each swapchain image and choose it by the acquired index, or use present fences",
            ),
            Self::AcquireSemaphorePending => (
                Level::Info,
                "acquire-semaphore-pending",
                "an acquire was given a semaphore before the submit that last used it was known to be over: \
                 keep one for each frame in flight, and wait for that frame's fence before the acquire",
            ),
            Self::AcquireNotWaited => (
                Level::Warn,
                "acquire-not-waited",
                "an image was presented although nothing had waited for its acquire: \
                 have the submit that draws it wait for the acquire's semaphore, or wait for its fence",
            ),
            Self::PresentWithoutWait => (
                Level::Warn,
                "present-without-wait",
                "a present waited for no semaphore that its frame's rendering signals, and that was not known to be over: \
                 signal a semaphore from the frame's last submit, and put it in pWaitSemaphores",
            ),
            Self::SemaphoreInUse => (
                Level::Warn,
                "semaphore-destroyed-in-use",
                "a semaphore was destroyed before the submit that last used it was known to be over: \
                 wait for that submit's fence, or for the queue",
            ),
            Self::PresentSemaphoreInUse => (
                Level::Info,
                "semaphore-destroyed-in-use",
                "a semaphore was destroyed before the present that waits for it was known to be over: \
                 wait for a present fence or for the queue, since a submit's fence does not show that",
            ),
            Self::OwnershipNotTransferred => (
                Level::Info,
                "ownership-not-transferred",
                "an EXCLUSIVE image was drawn on one queue family and presented on another, which had not acquired it: \
                 make the swapchain CONCURRENT, or submit a releasing and an acquiring barrier",
            ),
            Self::SwapchainInUse => (
                Level::Warn,
                "swapchain-destroyed-in-use",
                "a swapchain was destroyed before the rendering of its last frame was known to be over: \
                 wait for that submit's fence, or for the queue",
            ),
        };
        engine.report_misuse(swapchain, level, rule, message);
    }
}
