//! When vblanks fall.

use crate::time::Nanos;

/// Vblank `first + n` is at `start + n * period`, so error never accumulates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Vblanks {
    start: Nanos,
    first: u64,
    period: Nanos,
}

impl Vblanks {
    pub fn new(start: Nanos, period: Nanos) -> Self {
        Self { start, first: 0, period: period.max(1) }
    }

    pub fn period(&self) -> Nanos {
        self.period
    }

    /// The number of the last vblank at or before `time`.
    pub fn count_at(&self, time: Nanos) -> u64 {
        self.first + time.saturating_sub(self.start) / self.period
    }

    pub fn at_or_before(&self, time: Nanos) -> Nanos {
        let time = time.max(self.start);
        time - (time - self.start) % self.period
    }

    pub fn after(&self, time: Nanos) -> Nanos {
        self.at_or_before(time).saturating_add(self.period)
    }

    pub fn at_or_after(&self, time: Nanos) -> Nanos {
        self.after(time.saturating_sub(1))
    }

    /// Changes the rate from `now` on. Numbering carries on.
    pub fn retune(&mut self, now: Nanos, period: Nanos) {
        *self = Self { first: self.count_at(now), ..Self::new(now, period) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_of_vblanks_does_not_drift() {
        let vblanks = Vblanks::new(5, 16_666_667);
        let day = 5 + 5_184_000 * 16_666_667;
        assert_eq!(vblanks.at_or_after(day - 9), day);
        assert_eq!(vblanks.at_or_after(day), day);
        assert_eq!(vblanks.after(day), day + 16_666_667);
        assert_eq!(vblanks.count_at(day), 5_184_000);
    }

    #[test]
    fn numbering_survives_a_change_of_rate() {
        let mut vblanks = Vblanks::new(0, 100);
        vblanks.retune(350, 10);
        assert_eq!((vblanks.after(350), vblanks.count_at(360)), (360, 4));
    }
}
