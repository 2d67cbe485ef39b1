//! What a batch waits for, runs and signals.

use ash::vk;
use smallvec::SmallVec;

use crate::boundary::slice;
use crate::chain::Chain;

pub type Few<T> = SmallVec<[T; 8]>;

/// A semaphore and its value, which means nothing for a binary one.
pub type Point = (vk::Semaphore, u64);

/// A batch without its stages and its chain, which change nothing on one software queue.
#[derive(Default)]
pub struct Outline {
    pub waits: Few<Point>,
    pub commands: Few<vk::CommandBuffer>,
    pub signals: Few<Point>,
    /// The fences of unfinished presents, which waits that were taken out stood for.
    pub behind: Few<vk::Fence>,
}

impl Outline {
    /// # Safety
    /// `chain` is the valid chain of the batch that has these semaphores.
    pub unsafe fn with_values(
        waits: &[vk::Semaphore],
        signals: &[vk::Semaphore],
        chain: Chain<'_>,
    ) -> Self {
        let given = chain.find::<vk::TimelineSemaphoreSubmitInfo>().copied().unwrap_or_default();
        let points = |semaphores: &[vk::Semaphore], values, count| {
            // SAFETY: the caller's promise.
            let values = unsafe { slice::<u64>(values, count) }.iter().copied();
            semaphores.iter().copied().zip(values.chain(std::iter::repeat(0))).collect()
        };
        Self {
            waits: points(waits, given.p_wait_semaphore_values, given.wait_semaphore_value_count),
            commands: Few::new(),
            behind: Few::new(),
            signals: points(
                signals,
                given.p_signal_semaphore_values,
                given.signal_semaphore_value_count,
            ),
        }
    }
}
