//! The `softswap` command.

#[macro_use]
mod say;

mod app_clock;
mod check;
mod compare;
mod demo;
mod desktop;
mod display;
mod doctor;
mod driver;
mod elevation;
mod env;
mod flags;
mod generated;
mod markup;
mod os;
mod profiles;
mod record;
mod report;
mod run;
mod shell;
mod view;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

/// The status for bad usage, and for a failure of the command itself.
const MISUSE: u8 = 2;

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run an application on the driver, and summarise what its frames did
    Run(run::Args),
    /// Run an application through many platforms and failures, and find its swapchain bugs
    Check(Box<check::Args>),
    /// Show the present modes with a moving bar
    Demo(demo::Args),
    #[command(hide = true)]
    DemoClient(demo::client::Args),
    /// Check the loader, the renderers and the display, and present a frame
    Doctor(doctor::Args),
    /// Print the variables that select the driver, for a shell or a CI job
    Env(env::Args),
    /// List and print platform profiles, or make one from the text of vulkaninfo
    Profiles(profiles::Args),
    /// Summarise a trace, and write it as an HTML page, Perfetto JSON or CSV
    Report(report::Args),
    /// Check captured frames against golden images
    Compare(compare::Args),
    /// Print a script that completes softswap's subcommands and flags in a shell
    Completions(generated::Completions),
    #[command(hide = true)]
    ManPages(generated::ManPages),
}

impl Command {
    fn run(self) -> anyhow::Result<ExitCode> {
        if !matches!(self, Self::DemoClient(_)) {
            // SAFETY: no thread has been started yet.
            unsafe { app_clock::leave() };
        }
        match self {
            Self::Run(args) => run::run(args),
            Self::Check(args) => check::run(*args),
            Self::Demo(args) => demo::run(args),
            Self::DemoClient(args) => demo::client::run(args),
            Self::Doctor(args) => doctor::run(args),
            Self::Env(args) => env::run(args),
            Self::Profiles(args) => profiles::run(args),
            Self::Report(args) => report::run(args),
            Self::Compare(args) => compare::run(args),
            Self::Completions(args) => generated::completions(args, &Cli::command()),
            Self::ManPages(args) => generated::man_pages(args, Cli::command()),
        }
    }
}

fn main() -> ExitCode {
    let command = match Cli::try_parse() {
        Ok(cli) => cli.command.run(),
        Err(usage) => usage.exit(),
    };
    command.unwrap_or_else(|error| {
        say!("error: {error:#}");
        ExitCode::from(MISUSE)
    })
}
