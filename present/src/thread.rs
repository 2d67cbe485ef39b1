//! Threads that behave themselves in someone else's process.

use std::io;
use std::thread::{Builder, JoinHandle};

pub use crate::os::{wake_promptly, with_signals_blocked};

/// The name of a thread that exists only in a process parked by the `hold-after` setting. It tells
/// a supervisor so when the trace cannot, as on a full disk.
pub const HELD: &str = "softswap-held";

/// Starts a thread that takes none of the application's signals.
pub fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    with_signals_blocked(|| Builder::new().name(name.to_owned()).spawn(body))
}

/// Whether this is the calling thread. Ours end when they find that their handle has been taken.
pub fn is_current(thread: &Option<JoinHandle<()>>) -> bool {
    thread.as_ref().is_some_and(|thread| thread.thread().id() == std::thread::current().id())
}
