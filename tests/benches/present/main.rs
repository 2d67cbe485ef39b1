//! softswap against the renderers' own swapchains and against no swapchain at all, in one run.
//!
//! `cargo bench --bench present -- [SECTION...]`. `BENCH_ROUNDS` sets how many times each contender
//! runs. Each measurement is a process of its own, since the driver is chosen by the environment.

mod client;
mod job;
mod sections;

use softswap_tests::{Xvfb, extent};

fn main() {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [flag, job] = arguments.as_slice()
        && flag == job::FLAG
    {
        return job::perform(job);
    }
    let names = sections::ALL.map(|(name, _)| name);
    if let Some(unknown) = arguments.iter().find(|word| !names.contains(&word.as_str())) {
        eprintln!("there is no section {unknown:?}: choose from {}", names.join(", "));
        std::process::exit(2);
    }
    let server = Xvfb::start_with(extent(3840, 2160), &[]);
    for (name, section) in sections::ALL {
        if arguments.is_empty() || arguments.iter().any(|word| word == name) {
            section(&server);
        }
    }
}
