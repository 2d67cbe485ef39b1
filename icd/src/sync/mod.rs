//! Synchronisation between the application, the renderer and the engine.
//!
//! An acquire cannot signal through a queue: the submit would wait behind unrelated work, and
//! another thread may be using the queue. So its semaphore and fence are signalled on the host:
//! remembered here, and answered for in every call that could tell the difference.

pub mod external;
pub mod fences;
pub mod semaphores;
mod settled;
pub mod submit;
mod tickets;

pub use fences::{FenceSignal, Fences};
pub use semaphores::Semaphores;
pub use settled::{Presented, Settled};
pub use tickets::{Ticket, Tickets, record_commands};
