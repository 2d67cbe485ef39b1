//! Synchronisation between the application, the renderer and the engine.
//!
//! An acquire cannot signal through a queue: the submit would wait behind unrelated work, and
//! another thread may be using the queue. So its semaphore and fence are signalled on the host:
//! remembered here, and answered for in every call that could tell the difference.

pub mod backlog;
pub mod fences;
pub mod late;
pub mod loss;
pub mod misuse;
pub mod outline;
pub mod progress;
pub mod real_queues;
pub mod semaphores;
pub mod settled;
pub mod tickets;
pub mod timelines;
