//! The `softswap` command.

mod report;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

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
    /// Summarise a trace, and write it as an HTML page, Perfetto JSON or CSV
    Report(report::Args),
}

impl Command {
    fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Report(args) => report::run(args),
        }
    }
}

fn main() -> ExitCode {
    let command = match Cli::try_parse() {
        Ok(cli) => cli.command.run(),
        Err(usage) => usage.exit(),
    };
    command.unwrap_or_else(|error| {
        eprintln!("softswap: error: {error:#}");
        ExitCode::from(MISUSE)
    })
}
