//! `softswap report`: what a trace's frames did.

pub mod budget;
mod csv;
pub mod destination;
#[cfg(test)]
mod fuzz;
mod html;
mod late;
mod lives;
mod mark;
mod perfetto;
pub mod reader;
mod spread;
mod stuck;
mod summary;
mod text;

use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use softswap_present::trace::Record;
use softswap_settings::names::one_line;

pub use budget::Budgets;
use csv::Csv;
use destination::{Destination, is_standard_output, same_file};
use html::Timeline;
pub use lives::{Frame, Lives, Place};
use perfetto::Perfetto;
use reader::Reader;
pub use summary::{Sink, Summary};

#[derive(Debug, clap::Args)]
#[command(after_help = "A FILE of `-` is standard output, and then the summary is not printed.")]
pub struct Args {
    /// A trace from `softswap run --trace` or SOFTSWAP_TRACE
    trace: PathBuf,
    /// A second trace, to compare with the first
    other: Option<PathBuf>,
    /// Print the summary as JSON, one object for each trace
    #[arg(long)]
    json: bool,
    /// Write a self-contained page with a timeline, plots and thumbnails
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write JSON that ui.perfetto.dev opens
    #[arg(long, value_name = "FILE", conflicts_with = "other")]
    perfetto: Option<PathBuf>,
    /// Write one row a frame, with PresentMon's column names
    #[arg(long, value_name = "FILE", conflicts_with = "other")]
    csv: Option<PathBuf>,
    /// Write only these frames, such as 5000-9000; the summary still covers all
    #[arg(long, value_name = "FIRST-LAST", value_parser = parse_frames)]
    frames: Option<RangeInclusive<u64>>,
    #[command(flatten)]
    budgets: Budgets,
}

pub fn run(args: Args) -> Result<ExitCode> {
    match report(&args) {
        // As when piped into `head`: the reader has all that it wants.
        Err(error) if is_broken_pipe(&error) => Ok(ExitCode::SUCCESS),
        outcome => outcome,
    }
}

fn report(args: &Args) -> Result<ExitCode> {
    let traces: Vec<&Path> =
        [&args.trace].into_iter().chain(&args.other).map(AsRef::as_ref).collect();
    let outputs = [("--html", &args.html), ("--perfetto", &args.perfetto), ("--csv", &args.csv)];
    let outputs: Vec<(&str, &Path)> =
        outputs.iter().filter_map(|&(flag, path)| Some((flag, path.as_deref()?))).collect();
    check_outputs(&outputs, &traces)?;

    let open = |path: &Option<PathBuf>| path.as_deref().map(Destination::create).transpose();
    let mut files = [open(&args.html)?, open(&args.perfetto)?, open(&args.csv)?];
    if outputs.len() > 1 || args.budgets.any() {
        files = files.map(|file| file.map(Destination::outliving_its_reader));
    }
    let [page, perfetto, csv] = &mut files;
    let mut perfetto = perfetto.as_mut().map(Perfetto::new).transpose()?;
    let mut csv = csv.as_mut().map(Csv::new).transpose()?;
    let (mut summaries, mut page_data) = (Vec::new(), Vec::new());
    for &path in &traces {
        let mut timeline = page.is_some().then(Timeline::default);
        let frames = args.frames.clone().unwrap_or(0..=u64::MAX);
        let mut writers = Writers { frames, sinks: Vec::new() };
        writers.sinks.extend(timeline.as_mut().map(|sink| sink as &mut dyn Sink));
        writers.sinks.extend(perfetto.as_mut().map(|sink| sink as &mut dyn Sink));
        writers.sinks.extend(csv.as_mut().map(|sink| sink as &mut dyn Sink));
        let summary = if outputs.is_empty() {
            Summary::feeding(path, args.budgets, &mut [])?
        } else {
            Summary::feeding(path, args.budgets, &mut [&mut writers])?
        };
        ensure!(
            summary.started(),
            "the trace {} is empty: no application loaded the driver with it. `softswap doctor` \
             checks that one can",
            path.display()
        );
        page_data.extend(timeline.map(|timeline| timeline.into_data(path, &summary)));
        summaries.push((path, summary));
    }
    perfetto.map(Perfetto::finish).transpose()?;
    page.as_mut().map(|page| html::write_page(page, page_data)).transpose()?;
    files.into_iter().flatten().try_for_each(Destination::commit)?;

    if !outputs.iter().any(|(_, path)| is_standard_output(path)) {
        match print(&summaries, args.json) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
            outcome => outcome?,
        }
    }
    for (path, summary) in &summaries {
        for complaint in summary.budget_complaints() {
            say!("{}: {complaint}", one_line(&path.display().to_string()));
        }
    }
    Ok(budget::status(summaries.iter().map(|(_, summary)| summary)))
}

fn check_outputs(outputs: &[(&str, &Path)], traces: &[&Path]) -> Result<()> {
    for (index, &(flag, path)) in outputs.iter().enumerate() {
        // Any trace, since `--html a.jsonl b.jsonl` is an easy slip.
        let holds_trace = || {
            let path = &destination::resolved(path);
            path.is_file() && matches!(Reader::open(path).map(|mut it| it.next()), Ok(Some(Ok(_))))
        };
        ensure!(
            is_standard_output(path)
                || !traces.iter().any(|trace| same_file(path, trace)) && !holds_trace(),
            "{flag} would overwrite the trace {}; give it another file's name",
            path.display()
        );
        for &(earlier_flag, earlier) in &outputs[..index] {
            ensure!(
                !same_file(path, earlier),
                "{earlier_flag} and {flag} both name {}; give each its own file",
                path.display()
            );
        }
    }
    Ok(())
}

fn print(summaries: &[(&Path, Summary)], json: bool) -> io::Result<()> {
    let mut out = io::stdout().lock();
    for (index, (path, summary)) in summaries.iter().enumerate() {
        if json {
            writeln!(out, "{:#}", summary.to_json())?;
            continue;
        }
        if summaries.len() > 1 {
            let gap = if index > 0 { "\n" } else { "" };
            writeln!(out, "{gap}{}:", one_line(&path.display().to_string()))?;
        }
        writeln!(out, "{summary}")?;
        if summary.is_unfinished() {
            writeln!(
                out,
                "\nThe trace ends with the application running.\n{}",
                summary.stuck_state()
            )?;
        }
    }
    Ok(())
}

/// Passes the chosen frames, and the lines among them, to each writer.
struct Writers<'a> {
    frames: RangeInclusive<u64>,
    sinks: Vec<&'a mut dyn Sink>,
}

impl Sink for Writers<'_> {
    fn line(&mut self, lives: &Lives, place: Place, record: &Record) -> io::Result<()> {
        let frame = place.surface.map(|index| lives.surfaces[index].frame_of(record));
        if frame.is_some_and(|frame| !self.frames.contains(&frame)) {
            return Ok(());
        }
        self.sinks.iter_mut().try_for_each(|sink| sink.line(lives, place, record))
    }

    fn frame(&mut self, lives: &Lives, frame: &Frame) -> io::Result<()> {
        if !self.frames.contains(&frame.number) {
            return Ok(());
        }
        self.sinks.iter_mut().try_for_each(|sink| sink.frame(lives, frame))
    }
}

fn parse_frames(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let last = if last.trim().is_empty() { Ok(u64::MAX) } else { last.trim().parse() };
    match (first.trim().parse(), last) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("give a first and a later frame, such as 5000-9000, or 5000- for all the rest"),
    }
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    let cause = error.downcast_ref::<io::Error>();
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
