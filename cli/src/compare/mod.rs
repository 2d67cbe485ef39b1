//! `softswap compare`: checks captured frames against golden images.

mod difference;
pub mod picture;

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use softswap_present::names::one_line;

use crate::report::destination::{Destination, is_standard_output, same_file};
use picture::Picture;

/// Ends the names of difference images, which folders are searched without.
const DIFF_EXTENSION: &str = "diff.png";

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
    /// Pass over captures that have no golden image
    #[arg(long)]
    ignore_extra: bool,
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

struct Pair {
    captured: PathBuf,
    golden: PathBuf,
    diff: PathBuf,
    /// The user named the difference image itself, so it is written even for a match.
    diff_is_named: bool,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let pairs = pairs(&args)?;
    let mut out = io::stdout().lock();
    let (mut different, mut unreadable) = (0, 0);
    for pair in &pairs {
        match judge(pair, &args) {
            Ok(None) => {}
            Ok(Some(complaint)) => {
                different += 1;
                let line = format!("{}: {complaint}", pair.captured.display());
                // The verdict is the exit status, whether or not anyone reads this.
                let _ = writeln!(out, "{}", one_line(&line));
            }
            Err(error) if pairs.len() == 1 => return Err(error),
            Err(error) => {
                unreadable += 1;
                eprintln!("softswap: error: {}", one_line(&format!("{error:#}")));
            }
        }
    }
    let _ =
        writeln!(out, "{} of {} images match", pairs.len() - different - unreadable, pairs.len());
    ensure!(unreadable == 0, "{unreadable} of the images could not be compared");
    Ok(ExitCode::from(u8::from(different > 0)))
}

fn pairs(args: &Args) -> Result<Vec<Pair>> {
    let Args { captured, golden, diff, .. } = args;
    for path in [captured, golden] {
        fs::metadata(path).with_context(|| format!("cannot open {}", path.display()))?;
    }
    ensure!(!diff.as_deref().is_some_and(is_standard_output), "--diff takes a file or a folder");
    if captured.is_dir() && golden.is_dir() {
        let folder = diff.as_ref().unwrap_or(captured);
        ensure!(!folder.is_file(), "--diff {} is a file; name a folder", folder.display());
        let mut names = BTreeSet::new();
        find_images(golden, Path::new(""), &mut names)?;
        ensure!(!names.is_empty(), "{} holds no PNG file to compare with", golden.display());
        if !args.ignore_extra {
            find_images(captured, Path::new(""), &mut names)?;
        }
        let pair = |name: PathBuf| Pair {
            captured: captured.join(&name),
            golden: golden.join(&name),
            diff: folder.join(&name).with_extension(DIFF_EXTENSION),
            diff_is_named: false,
        };
        return Ok(names.into_iter().map(pair).collect());
    }

    let file = if captured.is_dir() { golden } else { captured };
    let name = file.file_name().unwrap_or_default();
    let within = |path: &PathBuf| if path.is_dir() { path.join(name) } else { path.clone() };
    let (captured, golden) = (within(captured), within(golden));
    let (diff, diff_is_named) = match diff {
        Some(path) if !path.is_dir() => (path.clone(), true),
        Some(folder) => (folder.join(name).with_extension(DIFF_EXTENSION), false),
        None => (captured.with_extension(DIFF_EXTENSION), false),
    };
    Ok(vec![Pair { captured, golden, diff, diff_is_named }])
}

/// Adds the PNG files below `root/folder`, as paths from `root`.
fn find_images(root: &Path, folder: &Path, names: &mut BTreeSet<PathBuf>) -> Result<()> {
    let path = root.join(folder);
    for entry in fs::read_dir(&path).with_context(|| format!("cannot list {}", path.display()))? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        if entry.file_type()?.is_dir() {
            find_images(root, &folder.join(entry.file_name()), names)?;
        } else if name.ends_with(".png") && !name.ends_with(&format!(".{DIFF_EXTENSION}")) {
            names.insert(folder.join(entry.file_name()));
        }
    }
    Ok(())
}

/// What is wrong with a pair, if anything.
fn judge(pair: &Pair, args: &Args) -> Result<Option<String>> {
    if !pair.captured.exists() {
        return Ok(Some(format!("missing, though there is {}", pair.golden.display())));
    }
    if !pair.golden.exists() {
        let golden = pair.golden.display();
        return Ok(Some(format!("no golden image {golden}; copy it there if it is right")));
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
    if (complaint.is_some() || pair.diff_is_named)
        && let Some(picture) = difference::paint(&captured, &golden, args.tolerance)
    {
        match save(&picture, &pair.diff) {
            Ok(()) => complaint = complaint.map(|it| format!("{it}; see {}", pair.diff.display())),
            // Captures may lie on a read-only disk, and still deserve their verdict.
            Err(error) if args.diff.is_none() => {
                eprintln!("softswap: warning: {error:#}; choose a place with --diff");
            }
            Err(error) => return Err(error),
        }
    }
    Ok(complaint)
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
