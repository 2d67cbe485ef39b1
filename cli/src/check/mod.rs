//! `softswap check`: an application through many profiles and events, with a verdict for each.

mod bugs;
mod campaign;
mod closer;
mod doubt;
mod excerpt;
mod finding;
mod html;
mod junit;
mod keep;
mod known;
mod mends;
mod output;
mod pictures;
mod plan;
mod repeat;
mod scenario;
mod stack;
mod stopwatch;
mod story;
mod text;
mod trial;
mod validation;
mod variables;
mod verdict;
mod vigil;

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use softswap_present::discovery;
use softswap_settings::events;
use softswap_settings::names::{self, Invalid};
use softswap_settings::profile::{Profile, ProfileFile};
use softswap_settings::settings::{ClockKind, DEFINITIONS, Settings};

use self::bugs::{RANKS, Rank};
use self::campaign::Campaign;
use self::closer::Looks;
use self::finding::{Judgement, Standing};
use self::known::Known;
use self::repeat::Repeat;
use self::scenario::{BASELINE, Pattern, Scenario, Shard};
use self::verdict::Ending;
use crate::desktop::System;
use crate::os::{Feature, process, ways};
use crate::report::destination::{self, Destination};

const FOUND: u8 = 1;
const MOST_JOBS_BY_DEFAULT: usize = 8;
/// The settings whose variables are passed on: they describe the machine, and no scenario sets them.
const INHERITED: [&str; 7] =
    ["renderer", "device-type", "readback", "direct", "shm", "displays", "seed"];

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static INTERRUPTION: AtomicI32 = AtomicI32::new(0);

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The application and its arguments
    #[arg(required_unless_present = "list", trailing_var_arg = true, value_name = "APP")]
    command: Vec<OsString>,
    /// Print the scenarios, and run nothing
    #[arg(long)]
    list: bool,
    /// Run only these scenarios after the baseline; `*` stands for anything
    #[arg(long, visible_alias = "scenario", value_name = "NAMES", value_delimiter = ',', value_parser = Pattern::parse)]
    only: Vec<Pattern>,
    /// Leave these scenarios out
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = Pattern::parse)]
    skip: Vec<Pattern>,
    /// Write JUnit XML to this file
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write one self-contained page, with each finding's pictures, stack and timeline
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// The lowest rank that fails the check: ordinary, rare or forbidden
    #[arg(long, value_name = "RANK", default_value = "forbidden", value_parser = |text: &str| RANKS.parse(text))]
    fail_on: Rank,
    /// Run one part of the scenarios, as in 2/4; each part has the baseline
    #[arg(long, value_name = "N/M", value_parser = Shard::parse)]
    shard: Option<Shard>,
    /// List the scenarios that passed too
    #[arg(long)]
    all_rows: bool,
    /// Do not compare the application's frames with the baseline's
    #[arg(long)]
    no_pictures: bool,
    /// Do not run the scenarios under the validation layer
    #[arg(long)]
    no_validation: bool,
    /// Do not run each finding under gdb for its stack
    #[arg(long)]
    no_stacks: bool,
    /// Findings that do not fail the check, one `SCENARIO: VERDICT` a line
    #[arg(long, value_name = "FILE")]
    known: Option<PathBuf>,
    /// Record this run's findings in a file for --known, creating or updating it
    #[arg(long, value_name = "FILE", conflicts_with = "known")]
    write_known: Option<PathBuf>,
    /// Keep each scenario's trace and output in this folder
    #[arg(long, value_name = "FOLDER")]
    keep: Option<PathBuf>,
    /// How many frames each scenario lasts
    #[arg(long, value_name = "N", default_value = "40", value_parser = |text: &str| names::parse_count(text, 1..=1_000_000_u64))]
    frames: u64,
    /// Report a hang after this long without a frame, not counting time spent waiting for a core
    #[arg(long, value_name = "SECONDS", default_value = "4", value_parser = parse_patience)]
    patience: Duration,
    /// How many scenarios run at once [default: two for each core, at most 8; on Windows, 1]
    #[arg(long, short, value_name = "N", value_parser = |text: &str| names::parse_count(text, 1..=64_u32))]
    jobs: Option<u32>,
    /// Start no Xvfb: the application needs no display, or uses yours
    #[arg(long)]
    no_xvfb: bool,
    /// Use a private headless weston in place of Xvfb
    #[arg(long, conflicts_with_all = ["no_xvfb", "input"])]
    wayland: bool,
    /// Keys and clicks that get past a menu, such as key=Return@30; scenarios start after the last
    #[arg(long, value_name = "EVENTS")]
    input: Vec<OsString>,
    /// How many more frames pass before a scenario starts
    #[arg(long, value_name = "N", default_value = "0", value_parser = |text: &str| names::parse_count(text, 0..=1_000_000_u64))]
    warm_up: u64,
    /// cpu, integrated, discrete or virtual [default: the renderer's, or else discrete]
    #[arg(long, value_name = "TYPE")]
    device_type: Option<OsString>,
    /// Print no progress
    #[arg(long, short)]
    quiet: bool,
    /// Run a scenario of your own, named custom, with this profile
    #[arg(long, value_name = "NAME|FILE")]
    profile: Option<OsString>,
    /// Run a scenario of your own, named custom, with these events
    #[arg(long, value_name = "LIST")]
    events: Option<OsString>,
    /// The driver that draws: lavapipe, swiftshader or a manifest's path
    #[arg(long, value_name = "NAME|MANIFEST")]
    renderer: Option<OsString>,
    /// virtual, or real for an application that measures time itself
    #[arg(long, value_name = "CLOCK", default_value = "virtual")]
    clock: OsString,
    /// Seeds random events and shuffled acquires
    #[arg(long, value_name = "N")]
    seed: Option<OsString>,
}

fn parse_patience(text: &str) -> Result<Duration, Invalid> {
    let span = Some(names::parse_seconds(text)?).filter(|span| *span >= Duration::from_secs(1));
    span.ok_or_else(|| Invalid::new("give at least a second"))
}

/// One scenario's run.
#[derive(Debug)]
struct Outcome {
    scenario: Scenario,
    judgement: Judgement,
    /// Those of `softswap run` that decide what the application meets.
    flags: Vec<OsString>,
    was_coaxed: bool,
    ending: Ending,
    /// How long a repeat needs to get as far, and to show that it gets no further.
    time_limit: Duration,
    output: String,
    /// The lines of it that matter.
    excerpt: Vec<String>,
    took: Duration,
}

impl Outcome {
    /// Whether it has a new finding of this rank or a higher one.
    fn fails(&self, lowest: Rank) -> bool {
        self.judgement.new_findings().any(|finding| Rank::of(&self.scenario, finding) <= lowest)
    }
}

pub fn run(args: Args) -> Result<ExitCode> {
    if args.list {
        return crate::say::print(&text::scenario_list()).map(|()| ExitCode::SUCCESS);
    }
    if args.wayland {
        Feature::PrivateDesktop.require("--wayland")?;
    }
    let program = names::one_line(&args.command[0].to_string_lossy());
    crate::run::check_program(process::command(&args.command).get_program())
        .map_err(|(_, cause)| anyhow!("cannot run {program}: {cause}"))?;
    let custom = flags([("profile", args.profile.clone()), ("events", args.events.clone())])?;
    let scenarios = scenario::choose(&args.only, &args.skip, !custom.is_empty())?;
    let scenarios = match args.shard {
        Some(shard) => shard.take(scenarios),
        None => scenarios,
    };
    let settings = args.settings()?;
    let real_clock = setting("clock", &args.clock)?.clock == ClockKind::Real;
    let list = args.known.as_ref().or(args.write_known.as_ref());
    let known = match list.filter(|path| args.known.is_some() || path.is_file()) {
        Some(path) => Known::read(path)?,
        None => Known::default(),
    };
    for (flag, output) in [("junit", &args.junit), ("html", &args.html)] {
        let is_list =
            output.as_ref().zip(list).is_some_and(|(it, list)| destination::same_file(it, list));
        ensure!(!is_list, "--{flag} would overwrite the known findings");
    }
    if let Some((junit, page)) = args.junit.as_ref().zip(args.html.as_ref()) {
        ensure!(!destination::same_file(junit, page), "--html would overwrite the file of --junit");
    }
    args.check_outputs()?;
    let names: Vec<&str> =
        [BASELINE].into_iter().chain(scenarios.iter().map(|it| it.name)).collect();
    if let Some(folder) = &args.keep {
        keep::check_room(folder, &names)?;
    }
    prepare_process();
    crate::elevation::give_up(args.quiet);
    // Opened now, so that a bad path costs no run.
    let open = |path: &Option<PathBuf>| path.as_deref().map(Destination::create).transpose();
    let files = [open(&args.junit)?, open(&args.html)?, open(&args.write_known)?];
    let looks = Looks {
        pictures: !args.no_pictures && !real_clock && Feature::AppClock.is_here(),
        validation: !args.no_validation && validation::is_available(),
        stacks: !args.no_stacks && Feature::Stacks.is_here() && stack::is_available(),
    };
    let scratch = crate::run::scratch_folder()?;
    let folder = std::path::absolute(scratch.path())?;

    let campaign = Campaign {
        application: &args.command,
        settings,
        custom,
        real_clock,
        frames: args.frames,
        patience: args.patience,
        jobs: args.jobs.map_or_else(default_jobs, |jobs| jobs as usize),
        system: args.system(),
        has_input: !args.input.is_empty(),
        warm_up: args.warm_up,
        folder: &folder,
        keeps_files: args.keep.is_some(),
        known: &known,
        looks,
        quiet: args.quiet,
        interrupted: &INTERRUPTED,
    };
    let outcomes = campaign.run(&scenarios);
    if INTERRUPTED.load(Ordering::SeqCst) {
        say!("interrupted");
        return Ok((128 + INTERRUPTION.load(Ordering::SeqCst) as u8).into());
    }
    // The files of a check that failed may show why.
    let kept = args.keep.as_ref().map_or(Ok(()), |keep| keep::deliver(&folder, keep, &names));
    let (outcomes, mut notes) = outcomes?;
    let has_findings = !bugs::bugs(&outcomes).is_empty();
    for (is_missing, note) in [
        (
            !looks.pictures && !args.no_pictures,
            match Feature::AppClock.is_here() {
                true => "Pictures were not judged, since the clock is real.",
                false => {
                    "Pictures were not judged, since the application's clock cannot be virtual here."
                }
            },
        ),
        (!looks.validation && !args.no_validation, ways::INSTALL_VALIDATION),
        (
            !looks.stacks && !args.no_stacks && has_findings,
            match Feature::Stacks.is_here() {
                true => "Install gdb to get each finding's stack.",
                false => {
                    "Stacks were left out, since softswap cannot take them on this system yet."
                }
            },
        ),
    ] {
        notes.extend(is_missing.then(|| note.to_owned()));
    }
    let status = args.conclude(&outcomes, &notes, &known, files)?;
    kept.map(|()| status)
}

fn default_jobs() -> usize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    // Windows on one desktop take each other's focus, and many programs pause without it.
    if Feature::PrivateDesktop.is_here() { (2 * cores).min(MOST_JOBS_BY_DEFAULT) } else { 1 }
}

impl Args {
    fn system(&self) -> Option<System> {
        (!self.no_xvfb && Feature::PrivateDesktop.is_here()).then_some(if self.wayland {
            System::Wayland
        } else {
            System::X11
        })
    }

    /// The flags that every scenario gets.
    fn settings(&self) -> Result<Vec<OsString>> {
        let mut values = Vec::new();
        for definition in DEFINITIONS {
            let inherited = std::env::var_os(definition.variable).filter(|value| !value.is_empty());
            let given = match definition.key {
                "renderer" => self.renderer.clone(),
                "device-type" => self.device_type.clone(),
                "seed" => self.seed.clone(),
                _ => None,
            };
            if INHERITED.contains(&definition.key) {
                values.push((definition.key, given.or(inherited)));
            } else if inherited.is_some() {
                say!("warning: {} is ignored, since scenarios set their own", definition.variable);
            }
        }
        let mut flags = flags(values)?;
        for input in &self.input {
            let events = input.to_str().context("--input: it is not UTF-8")?;
            events::parse_list(events).context("--input")?;
            flags.extend(["--events".into(), input.clone()]);
        }
        Ok(flags)
    }

    /// Refuses an output file that is one of the check's inputs.
    fn check_outputs(&self) -> Result<()> {
        let mut inputs: Vec<(PathBuf, &str)> = Vec::new();
        let programs = process::places(&self.command[0]).unwrap_or_default();
        let values = self.command.iter().filter_map(|word| word.to_str()?.split_once('='));
        let words = self.command.iter().map(PathBuf::from).chain(values.map(|it| it.1.into()));
        inputs.extend(words.chain(programs).map(|path| (path, "a file that the command names")));
        inputs.extend(self.profile.iter().map(|path| (path.into(), "the profile")));
        let renderer = self.renderer.clone().or_else(|| std::env::var_os("SOFTSWAP_RENDERER"));
        let choice = setting("renderer", &renderer.unwrap_or_default())?.renderer;
        inputs.extend(discovery::choose(&choice).map(|it| (it.path, "the renderer's manifest")));

        for (flag, output) in
            [("junit", &self.junit), ("html", &self.html), ("write-known", &self.write_known)]
        {
            let Some(output) = output.as_ref().filter(|path| path.is_file()) else { continue };
            if let Some((_, what)) = inputs.iter().find(|it| destination::same_file(output, &it.0))
            {
                bail!("--{flag} would overwrite {what}, {output:?}: name another file");
            }
            // The profile may extend other files.
            let is_profile = |file: ProfileFile| {
                file.profile != Profile { name: file.profile.name.clone(), ..Profile::default() }
            };
            ensure!(
                self.profile.is_none()
                    || !ProfileFile::load(&destination::resolved(output), Path::new(""))
                        .is_ok_and(is_profile),
                "--{flag} would overwrite the profile {output:?}: name another file"
            );
        }
        Ok(())
    }

    fn conclude(
        &self,
        outcomes: &[Outcome],
        notes: &[String],
        known: &Known,
        [junit, page, new_list]: [Option<Destination>; 3],
    ) -> Result<ExitCode> {
        let repeat = Repeat::of(&self.command, self.system());
        let report = text::report(outcomes, notes, &repeat, self.all_rows);
        let files = [&self.junit, &self.html, &self.write_known];
        let printed =
            match files.into_iter().flatten().any(|it| destination::is_standard_output(it)) {
                true => {
                    crate::say::verbatim(&report);
                    Ok(())
                }
                false => crate::say::print(&report),
            };
        let program = Path::new(&self.command[0]).file_name().unwrap_or_default().to_string_lossy();
        if let Some(mut file) = page {
            html::write(&mut file, &program, outcomes, notes, &repeat)?;
            file.commit()?;
        }
        if let Some(mut file) = junit {
            junit::write(&mut file, &program, outcomes, &repeat, self.fail_on)?;
            file.commit()?;
        }
        if let Some(mut file) = new_list {
            file.write_all(known.updated(outcomes).as_bytes())?;
            file.commit()?;
            return printed.and_then(|()| check_tested(outcomes)).map(|()| ExitCode::SUCCESS);
        }
        for line in known.stale_lines(outcomes) {
            say!("line {line} of the known findings no longer happens, and can go");
        }
        printed?;
        check_tested(outcomes)?;
        let found = outcomes.iter().any(|it| it.fails(self.fail_on));
        Ok(if found { FOUND.into() } else { ExitCode::SUCCESS })
    }
}

/// A check that tried nothing must not pass for one that found nothing.
fn check_tested(outcomes: &[Outcome]) -> Result<()> {
    let chosen = if outcomes.len() > 1 { &outcomes[1..] } else { outcomes };
    ensure!(
        chosen.iter().any(|it| it.judgement.standing != Standing::Untested)
            || outcomes.iter().any(|it| !it.judgement.findings.is_empty()),
        "nothing was tested; each row of the table says why"
    );
    Ok(())
}

/// The settings that this one flag gives.
fn setting(flag: &str, value: &OsString) -> Result<Settings> {
    let definition = DEFINITIONS.iter().find(|definition| definition.key == flag);
    Settings::from_variables(definition.map(|it| (it.variable.into(), value.clone())))
        .map_err(|error| anyhow!("--{flag}: {}", error.cause))
}

/// Flags of `softswap run`, each checked, for the settings that have a value.
fn flags<'a>(
    values: impl IntoIterator<Item = (&'a str, Option<OsString>)>,
) -> Result<Vec<OsString>> {
    let mut flags = Vec::new();
    for (flag, value) in values {
        if let Some(value) = value {
            setting(flag, &value)?;
            flags.extend([format!("--{flag}").into(), value]);
        }
    }
    Ok(flags)
}

/// Call it before starting any thread.
fn prepare_process() {
    // Crashes are expected, and their core files would litter the user's folder.
    process::forbid_core_files();
    process::on_interruption(|signal| {
        INTERRUPTION.store(signal, Ordering::SeqCst);
        INTERRUPTED.store(true, Ordering::SeqCst);
    });
}

#[cfg(test)]
mod tests {
    use super::finding::{Finding, Verdict};
    use super::*;

    pub(super) fn outcome(name: &str, verdicts: &[Verdict]) -> Outcome {
        let finding =
            |&verdict| Finding::new(verdict, Some("a cause"), "It happened.".into(), "Mend it.");
        let findings = verdicts.iter().map(finding).collect();
        Outcome {
            scenario: *scenario::BUILT_IN.iter().find(|it| it.name == name).unwrap(),
            judgement: Judgement {
                findings,
                unproven: Vec::new(),
                standing: Standing::Passed,
                remark: None,
            },
            flags: Vec::new(),
            was_coaxed: false,
            ending: Ending::Exited(1),
            time_limit: Duration::ZERO,
            output: String::new(),
            excerpt: Vec::new(),
            took: Duration::ZERO,
        }
    }

    #[test]
    fn one_bug_in_several_scenarios_is_told_once() {
        let outcomes = [
            outcome("hide", &[Verdict::Crashed]),
            outcome("rotate", &[Verdict::Crashed, Verdict::Hung]),
            outcome("android", &[]),
        ];
        let repeat = Repeat { before: Vec::new(), application: Vec::new() };
        let report = text::report(&outcomes, &[], &repeat, false);
        assert!(report.contains("1. hide: crashed\n") && report.contains("2. rotate: hung\n"));
        assert!(report.contains("Also in:   rotate\n"), "{report}");
        assert!(report.ends_with("2 findings in 3 scenarios: 1 passed, 2 with findings\n"));
    }
}
