//! softswap against the renderers' own swapchains and against no swapchain at all, in one run.
//!
//! `cargo bench --bench present -- [SECTION...]`. `BENCH_ROUNDS` sets how many times each contender
//! is started. Each is a process of its own, since the driver is chosen by the environment.

mod client;
mod desktop;
mod job;
mod samples;
mod sections;

fn main() {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [flag, job, socket] = arguments.as_slice()
        && flag == job::FLAG
    {
        return job::perform(job, socket);
    }
    let names = sections::ALL.map(|(name, _)| name);
    if let Some(unknown) = arguments.iter().find(|word| !names.contains(&word.as_str())) {
        eprintln!("there is no section {unknown:?}: choose from {}", names.join(", "));
        std::process::exit(2);
    }

    for (name, section) in sections::ALL {
        if arguments.is_empty() || arguments.iter().any(|word| word == name) {
            section();
        }
    }
}
