//! Contenders take short turns, so that a slow spell of the machine's falls on all alike.

use std::fmt;
use std::time::Duration;

use softswap_tests::Case;

use crate::job::{Contender, Figures, Job};

/// One contender's figures, turn by turn.
#[derive(Clone, Default)]
pub struct Samples(Vec<Figures>);

/// The quartiles of the ratios between turns taken side by side.
pub struct Ratio([f64; 3]);

impl fmt::Display for Ratio {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([low, median, high], places) = (self.0, out.precision().unwrap_or(2));
        write!(out, "{median:.places$} ({low:.places$}-{high:.places$})")
    }
}

impl Samples {
    pub fn add(&mut self, more: Self) {
        self.0.extend(more.0);
    }

    fn values(&self, name: &str) -> impl Iterator<Item = f64> {
        self.0.iter().filter_map(move |figures| figures.get(name).copied())
    }

    pub fn median(&self, name: &str) -> f64 {
        percentile(self.values(name).collect(), 50)
    }

    pub fn ratio_to(&self, peer: &Self, name: &str) -> Ratio {
        let ratios: Vec<_> = self.values(name).zip(peer.values(name)).map(|(a, b)| a / b).collect();
        Ratio([25, 50, 75].map(|percent| percentile(ratios.clone(), percent)))
    }
}

/// Each round starts new processes, since where a process's pages lie affects its speed for good.
pub fn interleave(contenders: &[(Case, Job)], turns: usize, span: Duration) -> Vec<Samples> {
    let rounds =
        std::env::var("BENCH_ROUNDS").map_or(9, |it| it.parse().expect("BENCH_ROUNDS is a count"));
    let mut samples = vec![Samples::default(); contenders.len()];
    for _ in 0..rounds {
        let mut running: Vec<_> =
            contenders.iter().map(|(case, job)| Contender::start(case, *job)).collect();
        for _ in 0..turns {
            for (contender, own) in running.iter_mut().zip(&mut samples) {
                own.0.push(contender.turn(span));
            }
        }
        running.into_iter().for_each(|contender| drop(contender.finish()));
    }
    samples
}

pub fn percentile(mut values: Vec<f64>, percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() * percent / 100).copied().unwrap_or(f64::NAN)
}
