//! Synchronisation between the application, the renderer and the engine.
//!
//! An acquire cannot signal through a queue: the submit would wait behind unrelated work, and
//! another thread may be using the queue. So its semaphore and fence are signalled on the host:
//! remembered here, and answered for in every call that could tell the difference.

mod backlog;
mod batch;
pub mod external;
pub mod fences;
pub mod loss;
pub mod semaphores;
mod settled;
pub mod submit;
mod tickets;
pub mod timelines;

pub use backlog::Backlog;
pub use batch::Outline;
pub use fences::{FenceSignal, Fences};
pub use loss::Loss;
pub use semaphores::Semaphores;
pub use settled::{Presented, Settled};
pub use tickets::{Ticket, Tickets, record_commands};
pub use timelines::Timelines;
