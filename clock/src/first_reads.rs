//! Makes a program's first reads of the clock differ. Programs note the time when they start, and
//! take for granted that some has passed when they next look: mpv aborts if none has.
//!
//! The few nanoseconds are this process's alone, and are forgotten once the clock passes them.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

use crate::Nanos;

/// Later reads may come in a number that depends on the machine's load.
const DISTINCT_READS: u64 = 64;

static READS: AtomicU64 = AtomicU64::new(0);
static LAST_GIVEN: AtomicU64 = AtomicU64::new(0);

/// The time to give for a read at `now`.
#[inline]
pub fn read(now: Nanos) -> Nanos {
    if READS.load(SeqCst) < DISTINCT_READS {
        match READS.fetch_add(1, SeqCst) {
            0 => LAST_GIVEN.fetch_max(now, SeqCst),
            _ => LAST_GIVEN.fetch_add(1, SeqCst),
        };
    }
    as_seen(now)
}

/// `now`, but no earlier than what this process has read.
#[inline]
pub fn as_seen(now: Nanos) -> Nanos {
    now.max(LAST_GIVEN.load(SeqCst))
}
