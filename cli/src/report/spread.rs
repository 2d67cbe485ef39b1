//! Percentiles of any number of time spans, in bounded memory.

use std::collections::BTreeMap;

use serde::Serialize;
use softswap_settings::time::Nanos;

/// Counts spans rounded to four significant digits, which is all that a summary prints.
#[derive(Debug, Default)]
pub struct Spread {
    counts: BTreeMap<Nanos, u64>,
}

/// Nearest-rank percentiles, in milliseconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Percentiles {
    pub p50: f64,
    pub p95: f64,
    pub p99: f64,
    pub max: f64,
}

impl Spread {
    pub fn add(&mut self, span: Nanos) {
        let step = 10_u64.pow(span.max(1).ilog10().saturating_sub(3).max(3));
        *self.counts.entry(span.saturating_add(step / 2) / step * step).or_default() += 1;
    }

    pub fn at(&self, percent: u64) -> Option<Nanos> {
        let rank = (self.counts.values().sum::<u64>() * percent).div_ceil(100);
        let mut seen = 0;
        self.counts.iter().find_map(|(&span, count)| {
            seen += count;
            (seen >= rank).then_some(span)
        })
    }

    pub fn percentiles(&self) -> Option<Percentiles> {
        let at = |percent| self.at(percent).map(|span| span as f64 / 1e6);
        Some(Percentiles { p50: at(50)?, p95: at(95)?, p99: at(99)?, max: at(100)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_and_rounds() {
        let mut spread = Spread::default();
        assert_eq!(spread.percentiles(), None);
        (1..=200).for_each(|step| spread.add(step * 1_000_000 + 4_321));
        let expected = Percentiles { p50: 100.0, p95: 190.0, p99: 198.0, max: 200.0 };
        assert_eq!(spread.percentiles(), Some(expected));

        let mut one = Spread::default();
        one.add(16_666_667);
        assert_eq!(one.percentiles().unwrap().p50, 16.67);
    }
}
