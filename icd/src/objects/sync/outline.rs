//! What a batch waits for, runs and signals.

use ash::vk;
use smallvec::SmallVec;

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
