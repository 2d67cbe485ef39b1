//! One measurement, in a child process, and the medians of several.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use softswap_tests::Case;

use crate::client;

pub const FLAG: &str = "--job";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Place {
    /// Ordinary images, with no swapchain.
    Floor,
    Headless,
    Window,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Job {
    /// Clears and presents as fast as the mode allows.
    Frames { place: Place, mode: i32, size: (u32, u32), surfaces: u32, seconds: f64 },
    /// A copy and a present, with no Vulkan.
    Softbuffer { size: (u32, u32) },
    /// An empty submit and a wait for its fence.
    RoundTrips,
}

pub type Figures = BTreeMap<String, f64>;

pub fn perform(job: &str) {
    let figures = match serde_json::from_str(job).expect("a job") {
        Job::Frames { place, mode, size, surfaces, seconds } => {
            client::frames(place, mode, size, surfaces, seconds)
        }
        Job::Softbuffer { size } => client::softbuffer_alone(size),
        Job::RoundTrips => client::round_trips(),
    };
    println!("{}", serde_json::to_string(&figures).unwrap());
}

pub fn run(case: &Case, job: Job) -> softswap_tests::Run {
    let program = std::env::current_exe().unwrap();
    case.spawn(program, &[FLAG, &serde_json::to_string(&job).unwrap()]).finish()
}

pub fn figures(run: &softswap_tests::Run) -> Figures {
    serde_json::from_str(&run.stdout()).expect("the job's figures")
}

pub fn rounds() -> usize {
    std::env::var("BENCH_ROUNDS")
        .map_or(5, |rounds| rounds.parse().expect("BENCH_ROUNDS is a count"))
}

/// Runs the contenders in turn, several times over, so that a slow spell falls on all alike.
pub fn interleave(contenders: &[(Case, Job)]) -> Vec<Figures> {
    let mut samples = vec![BTreeMap::<String, Vec<f64>>::new(); contenders.len()];
    for _ in 0..rounds() {
        for ((case, job), own) in contenders.iter().zip(&mut samples) {
            for (name, value) in figures(&run(case, *job)) {
                own.entry(name).or_default().push(value);
            }
        }
    }
    let medians = |own: BTreeMap<String, Vec<f64>>| {
        own.into_iter().map(|(name, values)| (name, percentile(values, 50))).collect()
    };
    samples.into_iter().map(medians).collect()
}

pub fn percentile(mut values: Vec<f64>, percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() * percent / 100).copied().unwrap_or(f64::NAN)
}
