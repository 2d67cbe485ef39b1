//! The threads that are waiting in the driver for real work, which we may not see.

use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::SeqCst;

use libc::pid_t;

use crate::os::{self, tasks};

const MOST_HOLDS: usize = 128;

/// The process of each, so that one that is killed does not hold the clock for good.
#[repr(C)]
pub struct Holds([AtomicI32; MOST_HOLDS]);

impl Holds {
    pub fn add(&self, process: pid_t) {
        self.replace(0, process);
    }

    /// Returns whether it had one.
    pub fn remove(&self, process: pid_t) -> bool {
        self.replace(process, 0)
    }

    fn replace(&self, old: pid_t, new: pid_t) -> bool {
        self.0.iter().any(|entry| entry.compare_exchange(old, new, SeqCst, SeqCst).is_ok())
    }

    pub fn any(&self) -> bool {
        let mut holders = self.0.iter().map(|entry| entry.load(SeqCst)).filter(|it| *it != 0);
        holders.any(|it| it == os::process_id() || !(tasks::has_ended(it) && self.remove(it)))
    }
}
