//! `--repeat N`: runs an application again and again, and finds the first frame that differs.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, ensure};
use softswap_settings::names::{self, Invalid};
use softswap_settings::settings::ClockKind;

use super::{Half, Options, captures, split_and_run};
use crate::compare::difference;
use crate::compare::picture::Picture;
use crate::os::Feature;

/// A capture's frame number and name, which sort as the frames came.
type Capture = (u64, String);

pub fn parse_runs(text: &str) -> Result<u64, Invalid> {
    names::parse_count(text, 2..=100_000)
}

/// The first run is the user's own, with its summary and files. The others are silent.
pub fn run(
    application: impl Fn() -> Command,
    name: &str,
    options: Options,
    runs: u64,
) -> Result<Half> {
    let mut scratch = super::scratch_folder()?;
    // Each run's supervising process returns through here too, and must leave the folder alone.
    scratch.disable_cleanup(true);
    let front = std::process::id();
    let outcome = repeat(application, name, options, runs, scratch.path());
    scratch.disable_cleanup(std::process::id() != front);
    outcome
}

fn repeat(
    application: impl Fn() -> Command,
    name: &str,
    mut options: Options,
    runs: u64,
    scratch: &Path,
) -> Result<Half> {
    let settings = options.settings.settings()?;
    let first = settings.capture.unwrap_or_else(|| scratch.join("first"));
    let later = scratch.join("later");
    options.settings.set("SOFTSWAP_CAPTURE", &first);
    let mut expected = BTreeSet::new();
    for number in 1..=runs {
        match split_and_run(application(), name, &options)? {
            Half::Front { status, interrupted: false } if status.success() => {}
            Half::Whole { code, .. } if code == ExitCode::SUCCESS => {}
            failed @ (Half::Front { .. } | Half::Whole { .. }) => {
                say!("run {number} of {runs} did not end well, so there are no more");
                return Ok(failed);
            }
            done => return Ok(done),
        }
        if number == 1 {
            expected = captures_in(&first)?;
            ensure!(!expected.is_empty(), "{name} presented no frame to compare");
            options.settings.set("SOFTSWAP_CAPTURE", &later);
            options.settings.set("SOFTSWAP_TRACE", scratch.join("trace.jsonl"));
            (options.quiet, options.record) = (true, None);
        } else if let Some(text) = first_difference(&expected, &first, &later)? {
            say!("run {number} of {runs} differs from the first: {text}");
            say!("{}", likely_cause(settings.app_clock));
            return Ok(Half::Done(ExitCode::FAILURE));
        } else {
            fs::remove_dir_all(&later)?;
        }
    }
    say!("{runs} runs of {name} gave the same {} frames", expected.len());
    Ok(Half::Done(ExitCode::SUCCESS))
}

fn likely_cause(app_clock: ClockKind) -> &'static str {
    match app_clock {
        ClockKind::Real if !Feature::AppClock.is_here() => {
            "A program that animates by time cannot repeat here, where its clock is always real."
        }
        ClockKind::Real => "If it animates by time, add --app-clock virtual.",
        ClockKind::Virtual => {
            "Likely causes: a random seed (Qt needs QT_HASH_SEED=0), threads that race, a file \
             that the first run left, or a clock that had to follow real time, of which the driver \
             warns."
        }
    }
}

fn captures_in(folder: &Path) -> Result<BTreeSet<Capture>> {
    let entries = fs::read_dir(folder).with_context(|| format!("cannot list {folder:?}"))?;
    let names = entries.flatten().filter_map(|entry| entry.file_name().into_string().ok());
    Ok(names.filter_map(|name| Some((captures::frame_of(&name)?, name))).collect())
}

fn first_difference(
    expected: &BTreeSet<Capture>,
    first: &Path,
    later: &Path,
) -> Result<Option<String>> {
    let found = captures_in(later)?;
    for capture @ (frame, name) in expected.union(&found) {
        let what = match (expected.contains(capture), found.contains(capture)) {
            (true, true) => describe(&first.join(name), &later.join(name))?,
            (true, false) => Some("is missing".into()),
            _ => Some("is one that the first run did not have".into()),
        };
        if let Some(what) = what {
            return Ok(Some(format!("frame {frame} ({name}) {what}")));
        }
    }
    Ok(None)
}

fn describe(first: &Path, later: &Path) -> Result<Option<String>> {
    if fs::read(first)? == fs::read(later)? {
        return Ok(None);
    }
    let (old, new) = (Picture::load(first)?, Picture::load(later)?);
    let what = if (old.width, old.height) != (new.width, new.height) {
        format!("is {}x{}, and was {}x{}", new.width, new.height, old.width, old.height)
    } else {
        let found = difference::measure(&new, &old, 0);
        let Some([(left, top), (right, bottom)]) = found.corners else { return Ok(None) };
        format!(
            "has {} other pixels, from ({left}, {top}) to ({right}, {bottom}), off by up to {}",
            found.pixels, found.largest
        )
    };
    Ok(Some(match keep(&old, &new) {
        Ok(folder) => format!("{what}; both pictures and their difference are in {folder:?}"),
        Err(error) => format!("{what}; the pictures could not be kept: {error:#}"),
    }))
}

fn keep(first: &Picture, later: &Picture) -> Result<PathBuf> {
    let folder = tempfile::Builder::new().prefix("softswap-repeat-").tempdir()?;
    let painted = difference::paint(later, first, 0);
    let pictures = [("first", Some(first)), ("later", Some(later)), ("diff", painted.as_ref())];
    for (name, picture) in pictures {
        if let Some(picture) = picture {
            picture.write(File::create(folder.path().join(name).with_extension("png"))?)?;
        }
    }
    Ok(folder.keep())
}
