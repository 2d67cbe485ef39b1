//! `softswap compare`: checks captured frames against golden images.

pub mod difference;
mod html;
mod junit;
mod pairs;
pub mod picture;

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use softswap_present::names::one_line;

use crate::report::destination::{Destination, is_standard_output, same_file};
use html::Page;
use pairs::Pair;
use picture::Picture;

#[derive(Debug, clap::Args)]
#[command(after_help = "Exit status: 0 if all match, 1 if any differs or is missing, 2 on misuse.")]
pub struct Args {
    /// A captured PNG file, or a folder of them
    captured: PathBuf,
    /// The golden PNG file, or a folder with the same names
    golden: PathBuf,
    /// How far each channel of a pixel may differ, from 0 to 255
    #[arg(long, value_name = "N", default_value_t = 0)]
    tolerance: u8,
    /// How many pixels of an image may exceed the tolerance: a count, or a share such as 0.5%
    #[arg(long, value_name = "N", default_value = "0", value_parser = Allowance::parse)]
    max_pixels: Allowance,
    /// The difference image, or a folder for them [default: NAME.diff.png beside the capture]
    #[arg(long, value_name = "PATH")]
    diff: Option<PathBuf>,
    /// Ignore captures that have no golden image
    #[arg(long)]
    ignore_extra: bool,
    /// Accept the captures: copy those that differ, or are new, to the golden images
    #[arg(long)]
    update: bool,
    /// Write JUnit XML, with a test case for each image
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write a self-contained page that shows each golden image, capture and difference
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug)]
enum Allowance {
    Pixels(u64),
    Percent(f64),
}

impl Allowance {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let allowance = match text.trim().strip_suffix('%') {
            Some(share) => {
                share.trim().parse().ok().filter(|it| (0.0..=100.0).contains(it)).map(Self::Percent)
            }
            None => text.trim().parse().ok().map(Self::Pixels),
        };
        allowance.ok_or("give a whole number of pixels, or a share from 0% to 100%")
    }

    fn admits(self, differing: u64, all: usize) -> bool {
        match self {
            Self::Pixels(most) => differing <= most,
            Self::Percent(most) => differing as f64 * 100.0 <= most * all as f64,
        }
    }
}

/// How a pair came out, and in what words.
enum Verdict {
    Matches,
    Fails(String),
    /// It failed, and its capture has become the golden image.
    Updated(String),
    Unreadable(String),
}

struct Outcome {
    name: String,
    verdict: Verdict,
}

/// The pictures of a pair, as far as they exist.
#[derive(Default)]
struct Pictures {
    golden: Option<Picture>,
    captured: Option<Picture>,
    difference: Option<Picture>,
}

#[derive(Default)]
struct Tally {
    all: usize,
    failed: usize,
    updated: usize,
    unreadable: usize,
}

impl Tally {
    fn of(outcomes: &[Outcome]) -> Self {
        let mut tally = Self { all: outcomes.len(), ..Self::default() };
        for outcome in outcomes {
            match outcome.verdict {
                Verdict::Matches => {}
                Verdict::Fails(_) => tally.failed += 1,
                Verdict::Updated(_) => tally.updated += 1,
                Verdict::Unreadable(_) => tally.unreadable += 1,
            }
        }
        tally
    }

    fn summary(&self) -> String {
        let Self { all, failed, updated, unreadable } = *self;
        let matches = format!("{} of {all} images match", all - failed - updated - unreadable);
        if updated == 0 { matches } else { format!("{matches}, {updated} updated") }
    }
}

pub fn run(args: Args) -> Result<ExitCode> {
    let pairs = pairs::find(&args)?;
    check_reports(&args, &pairs)?;
    // Opened first, so that a slip in a name is found before any golden image is replaced.
    let [junit, html] = [&args.junit, &args.html].map(|it| it.as_deref().map(Destination::create));
    let (junit, html) = (junit.transpose()?, html.transpose()?);
    let mut page = html.as_ref().map(|_| Page::default());
    let is_silent =
        [&args.junit, &args.html].into_iter().flatten().any(|it| is_standard_output(it));
    // The verdict is the exit status, whether or not anyone reads this.
    let print = |line: &str| _ = is_silent || writeln!(io::stdout(), "{}", one_line(line)).is_ok();

    let mut outcomes = Vec::new();
    for pair in &pairs {
        let (verdict, pictures) = judge(pair, &args).unwrap_or_else(|error| {
            (Verdict::Unreadable(format!("{error:#}")), Pictures::default())
        });
        match &verdict {
            Verdict::Matches => {}
            Verdict::Fails(why) | Verdict::Updated(why) => {
                print(&format!("{}: {why}", pair.captured.display()));
            }
            Verdict::Unreadable(why) => say!("error: {}", one_line(why)),
        }
        let outcome = Outcome { name: pair.name.display().to_string(), verdict };
        if let Some(page) = &mut page {
            page.add(&outcome, &pictures)?;
        }
        outcomes.push(outcome);
    }

    let tally = Tally::of(&outcomes);
    let title = format!("{} against {}", args.captured.display(), args.golden.display());
    if let Some(mut out) = junit {
        junit::write(&mut out, &title, &outcomes)?;
        out.commit()?;
    }
    if let Some((mut out, page)) = html.zip(page) {
        page.write(&mut out, &title, &tally.summary())?;
        out.commit()?;
    }
    if (tally.all, tally.unreadable) == (1, 1) {
        return Ok(ExitCode::from(crate::MISUSE));
    }
    print(&tally.summary());
    ensure!(tally.unreadable == 0, "{} of the images could not be compared", tally.unreadable);
    Ok(ExitCode::from(u8::from(tally.failed > 0)))
}

fn check_reports(args: &Args, pairs: &[Pair]) -> Result<()> {
    if let (Some(junit), Some(html)) = (&args.junit, &args.html) {
        ensure!(
            !same_file(junit, html),
            "--junit and --html both name {}; give each its own file",
            html.display()
        );
    }
    for (flag, report) in [("--junit", &args.junit), ("--html", &args.html)] {
        let Some(report) = report else { continue };
        for image in pairs.iter().flat_map(|pair| [&pair.captured, &pair.golden, &pair.diff]) {
            ensure!(
                !same_file(report, image),
                "{flag} would overwrite {}; give it another name",
                image.display()
            );
        }
    }
    Ok(())
}

fn judge(pair: &Pair, args: &Args) -> Result<(Verdict, Pictures)> {
    let golden_name = pair.golden.display();
    if !pair.captured.exists() {
        let mend = if args.update { "; delete that if it is not wanted" } else { "" };
        let verdict = Verdict::Fails(format!("missing, though there is {golden_name}{mend}"));
        return Ok((
            verdict,
            Pictures { golden: Picture::load(&pair.golden).ok(), ..Pictures::default() },
        ));
    }
    if !pair.golden.exists() {
        // Only what is a picture may become a golden image.
        let captured = Picture::load(&pair.captured);
        let (verdict, captured) = if args.update {
            let captured = captured?;
            accept(pair)?;
            (Verdict::Updated(format!("added as {golden_name}")), Some(captured))
        } else {
            let why =
                format!("no golden image {golden_name}; if it is right, add it with --update");
            (Verdict::Fails(why), captured.ok())
        };
        return Ok((verdict, Pictures { captured, ..Pictures::default() }));
    }
    for input in [&pair.captured, &pair.golden] {
        ensure!(
            !same_file(&pair.diff, input),
            "the difference image would overwrite {}; give --diff another name",
            input.display()
        );
    }
    let (captured, golden) = (Picture::load(&pair.captured)?, Picture::load(&pair.golden)?);
    let mut complaint = complaint(&captured, &golden, args);
    let difference = (complaint.is_some() || pair.diff_is_named)
        .then(|| difference::paint(&captured, &golden, args.tolerance))
        .flatten();
    if let Some(picture) = difference.as_ref().filter(|_| !args.update || args.diff.is_some()) {
        match save(picture, &pair.diff) {
            Ok(()) => complaint = complaint.map(|it| format!("{it}; see {}", pair.diff.display())),
            // Captures may lie on a read-only disk, and still deserve their verdict.
            Err(error) if args.diff.is_none() => {
                say!("warning: {error:#}; choose a place with --diff");
            }
            Err(error) => return Err(error),
        }
    }
    let verdict = match complaint {
        None => Verdict::Matches,
        Some(why) if args.update => {
            accept(pair)?;
            Verdict::Updated(format!("{why}; replaced {golden_name}"))
        }
        Some(why) => Verdict::Fails(why),
    };
    Ok((verdict, Pictures { golden: Some(golden), captured: Some(captured), difference }))
}

/// Makes the capture the golden image, byte for byte.
fn accept(pair: &Pair) -> Result<()> {
    let mut capture = File::open(&pair.captured)
        .with_context(|| format!("cannot open {}", pair.captured.display()))?;
    let mut out = Destination::create(&pair.golden)?;
    io::copy(&mut capture, &mut out)?;
    out.commit()
}

fn complaint(captured: &Picture, golden: &Picture, args: &Args) -> Option<String> {
    let size = |picture: &Picture| format!("{}x{}", picture.width, picture.height);
    if size(captured) != size(golden) {
        return Some(format!(
            "its size is {}, the golden image's {}",
            size(captured),
            size(golden)
        ));
    }
    let found = difference::measure(captured, golden, args.tolerance);
    let (all, (x, y)) = (golden.pixels.len(), found.largest_at);
    (!args.max_pixels.admits(found.pixels, all)).then(|| {
        format!(
            "{} of {all} pixels ({:.3}%) differ by more than {}, the most by {} at {x},{y}",
            found.pixels,
            found.pixels as f64 * 100.0 / all as f64,
            args.tolerance,
            found.largest,
        )
    })
}

fn save(picture: &Picture, path: &Path) -> Result<()> {
    let mut out = Destination::create(path)?;
    picture.write(&mut out)?;
    out.commit()
}
