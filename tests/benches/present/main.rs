//! softswap against the renderers' own swapchains and against no swapchain at all, in one run.
//!
//! `cargo bench --bench present -- [SECTION...]`. `BENCH_ROUNDS` sets how many times each contender
//! is started. Each is a process of its own, since the driver is chosen by the environment.

mod application;
mod client;
mod desktop;
mod job;
mod samples;
mod sections;
mod table;

use std::path::Path;
use std::process::{Command, exit};

use sections::System;

/// Says that this process is in the Debian 13 root.
const IN_ROOT: &str = "--in-root";

fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn run_in_root(section: &str) {
    let status = Command::new(checkout().join("scripts/debian-root"))
        .args(["run", "--bind"])
        .arg(checkout().join("target"))
        .args(["env", &format!("BENCH_ROUNDS={}", samples::rounds())])
        .arg(std::env::current_exe().unwrap())
        .args([IN_ROOT, section])
        .status()
        .expect("scripts/debian-root");
    if !status.success() {
        eprintln!("{section} failed in the Debian 13 root, which `make bench` sets up");
        exit(1);
    }
}

fn main() {
    let mut arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [flag, job, socket] = arguments.as_slice()
        && flag == job::FLAG
    {
        return job::perform(job, socket);
    }
    let is_in_root = arguments.extract_if(.., |word| word == IN_ROOT).count() > 0;
    let names = sections::ALL.map(|(name, ..)| name);
    if let Some(unknown) = arguments.iter().find(|word| !names.contains(&word.as_str())) {
        eprintln!("there is no section {unknown:?}: choose from {}", names.join(", "));
        exit(2);
    }

    for (name, system, section) in sections::ALL {
        if arguments.is_empty() || arguments.iter().any(|word| word == name) {
            match system {
                System::Debian13 if !is_in_root => run_in_root(name),
                _ => section(),
            }
        }
    }
}
