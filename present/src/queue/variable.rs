//! A monitor with variable refresh: it refreshes when a frame is ready, within a range of rates.

use crate::time::Nanos;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VariableRefresh {
    /// With no new frame for this long, the monitor shows the old one again.
    longest: Nanos,
    /// When the last refresh that brought a new frame began, and its number.
    began: Nanos,
    number: u64,
}

impl VariableRefresh {
    pub fn new(start: Nanos, longest: Nanos) -> Self {
        Self { longest: longest.max(1), began: start, number: 0 }
    }

    /// The start and the number of the last refresh at or before `time`, repeats included.
    /// A refresh takes `shortest`.
    pub(super) fn at_or_before(&self, time: Nanos, shortest: Nanos) -> (Nanos, u64) {
        let longest = self.longest.max(shortest);
        let repeats = time.saturating_sub(self.began) / longest;
        (self.began + repeats * longest, self.number + repeats)
    }

    /// When a frame that is ready at `time` is shown: at once, unless a refresh is under way.
    pub(super) fn next_start(&self, time: Nanos, shortest: Nanos) -> Nanos {
        // A frame that is just in time takes the place of the repeat.
        time.max(self.at_or_before(time.saturating_sub(1), shortest).0 + shortest)
    }

    /// Returns the number of the refresh that begins at `time`.
    pub(super) fn begin(&mut self, time: Nanos, shortest: Nanos) -> u64 {
        (self.began, self.number) =
            (time, self.at_or_before(time.saturating_sub(1), shortest).1 + 1);
        self.number
    }
}
