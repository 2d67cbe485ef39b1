//! `softswap report`: what a trace's frames did.

mod csv;
pub mod destination;
mod lives;
pub mod reader;
mod spread;
mod stuck;
mod summary;
mod text;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};

pub use lives::{Frame, Lives, Place};
pub use summary::{Sink, Summary};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A trace from `softswap run --trace` or SOFTSWAP_TRACE
    trace: PathBuf,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    /// Write one row a frame, with PresentMon's column names
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let summary = Summary::from_path(&args.trace)?;
    ensure!(summary.started(), "the trace {} is empty", args.trace.display());
    if let Some(path) = &args.csv {
        ensure!(!destination::same_file(path, &args.trace), "--csv would overwrite the trace");
        let mut out = destination::Destination::create(path)?;
        Summary::read(reader::Reader::open(&args.trace)?, &mut [&mut csv::Csv::new(&mut out)?])?;
        out.commit()?;
    }
    let mut out = std::io::stdout().lock();
    if args.json {
        writeln!(out, "{:#}", summary.to_json())?;
    } else {
        writeln!(out, "{summary}")?;
        if summary.lives.sessions.iter().any(|session| !session.ended) {
            writeln!(out, "\n{}", summary.stuck_state())?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
