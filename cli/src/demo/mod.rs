//! `softswap demo`: a Vulkan client that makes the present modes visible.

mod animation;
pub mod client;
mod gpu;
mod scene;
mod swapchain;

use std::process::{Command, ExitCode};

use anyhow::{Context, Result};

use crate::{display, os, run};

#[derive(Debug, clap::Args)]
#[group(id = "demo")]
pub struct Args {
    /// Present to a headless surface instead of a window
    #[arg(long)]
    headless: bool,
    #[command(flatten)]
    options: run::Options,
}

pub fn run(Args { headless, mut options }: Args) -> Result<ExitCode> {
    let in_window = !headless && !options.xvfb && !options.wayland && display::available();
    if !(in_window || options.view) && options.frames.is_none() && options.timeout.is_none() {
        say!("the demo is out of sight, and runs until Ctrl-C; --frames N ends it sooner");
    }
    options.no_xvfb |= headless;
    let mut client = Command::new(std::env::current_exe().context("cannot find this program")?);
    os::process::name(&mut client, "softswap");
    client.arg("demo-client").args(headless.then_some("--headless"));
    run::supervise(client, "the demo", &options)
}
