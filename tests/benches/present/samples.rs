//! Contenders take short turns, so that a slow spell of the machine's falls on all alike.

use std::fmt;
use std::time::Duration;

use crate::job::Figures;

/// A process, or a series of them, that works only when it is given a turn.
pub trait Contender {
    type Plan;

    /// Returns once it has warmed up.
    fn start(plan: &Self::Plan) -> Self;
    fn turn(&mut self, span: Duration) -> Figures;
    fn finish(self);
}

/// One contender's figures, turn by turn.
#[derive(Clone, Default)]
pub struct Samples(Vec<Figures>);

/// The quartiles of the ratios between turns taken side by side.
pub struct Ratio([f64; 3]);

impl Ratio {
    pub fn median(&self) -> f64 {
        self.0[1]
    }
}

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

    pub fn sum(&self, name: &str) -> Option<f64> {
        self.values(name).reduce(|sum, value| sum + value)
    }

    pub fn ratio_to(&self, peer: &Self, name: &str) -> Ratio {
        let ratios: Vec<_> = self.values(name).zip(peer.values(name)).map(|(a, b)| a / b).collect();
        Ratio([25, 50, 75].map(|percent| percentile(ratios.clone(), percent)))
    }
}

pub fn rounds() -> usize {
    let count = |text: String| text.parse().ok().filter(|count| *count > 0);
    std::env::var("BENCH_ROUNDS").map_or(Some(9), count).expect("BENCH_ROUNDS is a count above 0")
}

pub fn interleave<C: Contender>(plans: &[C::Plan], turns: usize, span: Duration) -> Vec<Samples> {
    play::<C>(plans, rounds(), turns, span)
}

/// In a third of the rounds, for contenders that are slow to start.
pub fn interleave_briefly<C: Contender>(
    plans: &[C::Plan],
    turns: usize,
    span: Duration,
) -> Vec<Samples> {
    play::<C>(plans, rounds().div_ceil(3), turns, span)
}

/// Each round starts new processes, since where a process's pages lie affects its speed for good.
fn play<C: Contender>(
    plans: &[C::Plan],
    rounds: usize,
    turns: usize,
    span: Duration,
) -> Vec<Samples> {
    let mut samples = vec![Samples::default(); plans.len()];
    for _ in 0..rounds {
        let mut running: Vec<_> = plans.iter().map(C::start).collect();
        for _ in 0..turns {
            for (contender, own) in running.iter_mut().zip(&mut samples) {
                own.0.push(contender.turn(span));
            }
        }
        running.into_iter().for_each(C::finish);
    }
    samples
}

pub fn percentile(mut values: Vec<f64>, percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() * percent / 100).copied().unwrap_or(f64::NAN)
}
