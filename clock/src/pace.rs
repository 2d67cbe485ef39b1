//! How much real time a wait gives to what might end it first.

use crate::{MICROSECOND, MILLISECOND, Nanos, SECOND};

/// A timeout of a year or more is meant as none, and must not be jumped.
pub const FOREVER: Nanos = 365 * 24 * 3600 * SECOND;

pub const SHORTEST_SLICE: Nanos = 50 * MICROSECOND;
pub const LONGEST_SLICE: Nanos = 5 * MILLISECOND;

/// What may end a wait before its deadline.
#[derive(Clone, Copy)]
pub enum Kind {
    /// Nothing: it is the engine's, or a spin's.
    Prompt,
    /// A signal.
    Sleep,
    /// Another thread.
    Lock,
    /// Anything, even a process or a machine that we cannot watch.
    Descriptor,
}

impl Kind {
    /// The real time that must pass before the clock makes a `jump`. It lets what we cannot watch
    /// answer, and keeps an idle application from running through its timers at full speed.
    pub fn patience(self, jump: Nanos) -> Nanos {
        match self {
            Self::Prompt => 0,
            Self::Sleep => (jump / 16).min(50 * MILLISECOND),
            Self::Lock => (jump / 16).min(250 * MILLISECOND),
            Self::Descriptor => jump.min(SECOND),
        }
    }
}

/// How long to stay in the kernel before looking at the clock again.
pub fn slice(waited: Nanos) -> Nanos {
    (waited / 8).clamp(SHORTEST_SLICE, LONGEST_SLICE)
}

/// Whether to stop waiting for the family to sleep. Processor time is the measure that load does
/// not change; the second limit is for work in other processes, and for a stream of events.
pub fn has_stalled(real: Nanos, processor: Nanos) -> bool {
    real.min(processor) >= 3 * SECOND || real >= 15 * SECOND
}
