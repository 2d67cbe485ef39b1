//! A page's marks, with repeats joined into runs so that their number is bounded.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::report::lives::Place;
use crate::report::mark::{Kind, Mark};

const MOST_SERIES: usize = 5_000;
const MOST_RUNS: usize = 4 * MOST_SERIES;
/// In characters. The summary has the first of each kind in full.
const LONGEST_NOTE: usize = 300;
/// A mark that comes again by the next frame, and within this many microseconds, is a repeat.
const REPEAT_WITHIN: u64 = 50_000;

/// Times are in microseconds; `frame` and `note` are the first one's.
#[derive(Serialize)]
pub struct Run {
    from: u64,
    to: u64,
    count: u64,
    frame: u64,
    note: String,
    #[serde(skip)]
    last_frame: u64,
}

#[derive(Default)]
pub struct Marks {
    /// Within a place, by kind and label.
    series: BTreeMap<Place, BTreeMap<(Kind, String), Vec<Run>>>,
    series_count: usize,
    run_count: usize,
    /// Runs closer than this are one. It grows whenever there are too many.
    least_gap: u64,
    pub left_out: u64,
}

impl Marks {
    pub fn add(&mut self, place: Place, mark: Mark, at: u64, frame: u64) {
        let series = self.series.entry(place).or_default();
        let key = (mark.kind, mark.label);
        if !series.contains_key(&key) {
            if self.series_count == MOST_SERIES {
                self.left_out += 1;
                return;
            }
            self.series_count += 1;
        }
        let runs = series.entry(key).or_default();
        let continues = |run: &&mut Run| {
            let gap = at.saturating_sub(run.to);
            gap < self.least_gap
                || gap <= REPEAT_WITHIN && frame.saturating_sub(run.last_frame) <= 1
        };
        if let Some(run) = runs.last_mut().filter(continues) {
            (run.to, run.last_frame) = (run.to.max(at), frame);
            run.count += 1;
            return;
        }
        let note = mark.note.chars().take(LONGEST_NOTE).collect();
        runs.push(Run { from: at, to: at, count: 1, frame, note, last_frame: frame });
        self.run_count += 1;
        if self.run_count > MOST_RUNS {
            self.coarsen();
        }
    }

    fn coarsen(&mut self) {
        while self.run_count > MOST_RUNS / 2 {
            self.least_gap = self.least_gap.saturating_mul(2).max(1000);
            for runs in self.series.values_mut().flat_map(BTreeMap::values_mut) {
                runs.dedup_by(|later, earlier| {
                    let joins = later.from.saturating_sub(earlier.to) < self.least_gap;
                    if joins {
                        (earlier.to, earlier.last_frame) = (later.to, later.last_frame);
                        earlier.count += later.count;
                        self.run_count -= 1;
                    }
                    joins
                });
            }
        }
    }

    pub fn of(&self, place: Place) -> impl Iterator<Item = (Kind, &str, &[Run])> {
        let series = self.series.get(&place).into_iter().flatten();
        series.map(|((kind, label), runs)| (*kind, label.as_str(), runs.as_slice()))
    }

    pub fn any_begins(&self, place: Place, from: u64, to: u64) -> bool {
        self.of(place).any(|(_, _, runs)| {
            runs.get(runs.partition_point(|run| run.from < from)).is_some_and(|run| run.from <= to)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_repeats_is_counted_in_a_bounded_number_of_runs() {
        let place = Place { session: 0, surface: Some(0) };
        let mut marks = Marks::default();
        for frame in 0..200_000 {
            let mark =
                |label: &str| Mark { kind: Kind::Status, label: label.into(), note: "".into() };
            marks.add(place, mark("always"), frame * 16_667, frame);
            if frame % 3 == 0 {
                marks.add(place, mark("often"), frame * 16_667, frame);
            }
        }
        let series: Vec<_> = marks.of(place).map(|(_, _, runs)| runs).collect();
        assert_eq!((series[0].len(), series[0][0].count), (1, 200_000));
        assert!(series[1].len() < MOST_RUNS);
        assert_eq!(series[1].iter().map(|run| run.count).sum::<u64>(), 66_667);
    }
}
