//! Runs the baseline, learns the application's habits from it, and runs the rest in parallel.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use softswap_settings::time::Refresh;

use super::bugs::bugs;
use super::closer::{Closer, Looks};
use super::doubt::Doubt;
use super::excerpt::telling_lines;
use super::finding::{ClockRole, Judgement, Verdict};
use super::known::Known;
use super::plan::Plan;
use super::scenario::{BASELINE, BUILT_IN, CUSTOM, Fit, Kind, Scenario};
use super::stack;
use super::trial::{Observed, Trial};
use super::verdict::{Ending, judge};
use super::{Outcome, keep};
use crate::desktop::{Desktop, System};
use crate::os::process;
use crate::os::ways::CLEAR_LINE;
use crate::{driver, elevation};

/// How much more patience the baseline gets for its start, whose length nothing has shown yet.
const FIRST_START: u32 = 6;
/// Two seconds' worth, in which a finding that the virtual clock may have invented must last.
const CONFIRMING_FRAMES: u64 = 120;
/// How often a death by a signal must repeat, since the renderer may be to blame for a rare one.
const CONFIRMING_CRASHES: u32 = 2;
/// The most frames that the input may take.
const LONGEST_INPUT: u64 = 2000;
const DISCRETE: [&str; 2] = ["--device-type", "discrete"];
/// How many lines of output go with a finding, and with an error.
const EXCERPT: usize = 6;
const LAST_WORDS: usize = 10;

pub struct Campaign<'a> {
    pub application: &'a [OsString],
    /// Flags for every scenario, and for the custom one.
    pub settings: Vec<OsString>,
    pub custom: Vec<OsString>,
    pub real_clock: bool,
    /// Whether `settings` has events, after which the scenarios start.
    pub has_input: bool,
    /// The frames that pass after that, and those that a scenario then lasts.
    pub warm_up: u64,
    pub frames: u64,
    pub patience: Duration,
    pub jobs: usize,
    /// Of the private desktops, if there are to be any.
    pub system: Option<System>,
    pub folder: &'a Path,
    /// Whether each scenario's trace and output are left in the folder.
    pub keeps_files: bool,
    pub known: &'a Known,
    pub looks: Looks,
    pub quiet: bool,
    pub interrupted: &'a AtomicBool,
}

impl Campaign<'_> {
    /// The outcomes in the scenarios' order, and notes on what could not be judged. They mean
    /// nothing after an interruption.
    pub fn run(&self, scenarios: &[Scenario]) -> Result<(Vec<Outcome>, Vec<String>)> {
        let progress = Progress { done: 0.into(), total: scenarios.len() + 1, quiet: self.quiet };
        let desktop = self.start_desktop()?;
        let (mut baseline, plan) = self.run_baseline(desktop.as_ref())?;
        let usual = Closer { campaign: self, plan: &plan, desktop: desktop.as_ref() }
            .learn(&mut baseline, self.looks)?;
        self.known.mark(&mut baseline);
        progress.tell(&baseline);
        let mut outcomes = self.share(scenarios, desktop.as_ref(), |_, scenario, desktop| {
            let (mut outcome, observed) = self.try_scenario(scenario, &plan, desktop)?;
            Closer { campaign: self, plan: &plan, desktop }.examine(
                &mut outcome,
                &observed,
                &usual,
            )?;
            self.known.mark(&mut outcome);
            if !self.is_interrupted() {
                progress.tell(&outcome);
            }
            Ok(outcome)
        })?;
        outcomes.insert(0, baseline);
        let bugs = if self.looks.stacks { bugs(&outcomes) } else { Vec::new() };
        let debugged = self.share(&bugs, desktop.as_ref(), |number, bug, desktop| {
            let closer = Closer { campaign: self, plan: &plan, desktop };
            Ok(closer.debug(bug.outcome, bug.finding, number)?.map(|run| (bug.place, run)))
        })?;
        let mut doubts = Vec::new();
        for ((row, place), run) in debugged.into_iter().flatten() {
            let Outcome { judgement, ending, .. } = &mut outcomes[row];
            let finding = &mut judgement.findings[place];
            if row > 0
                && finding.verdict == Verdict::Crashed
                && matches!(ending, Ending::Signalled(_))
            {
                doubts.extend(stack::doubt_of_crash(&run.stack, run.ending).map(|it| (row, it)));
            }
            finding.evidence.stack = run.stack;
        }
        for (row, doubt) in doubts {
            outcomes[row].judgement.retract(Verdict::Crashed, doubt);
        }
        Ok((outcomes, usual.notes))
    }

    /// Shares tasks among the jobs, and returns the results in order. Each job has a display to
    /// itself, so that no window takes another's focus or place.
    fn share<T: Sync, R: Send>(
        &self,
        tasks: &[T],
        first_desktop: Option<&Desktop>,
        perform: impl Fn(usize, &T, Option<&Desktop>) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let next = AtomicUsize::new(0);
        let work = |desktop: Option<&Desktop>| -> Result<Vec<(usize, R)>> {
            let mut results = Vec::new();
            loop {
                let place = next.fetch_add(1, Ordering::Relaxed);
                let Some(task) = tasks.get(place).filter(|_| !self.is_interrupted()) else {
                    return Ok(results);
                };
                let result = perform(place, task, desktop);
                results.push((
                    place,
                    result.inspect_err(|_| next.store(tasks.len(), Ordering::Relaxed))?,
                ));
            }
        };
        let mut results = std::thread::scope(|scope| {
            let others: Vec<_> = (1..self.jobs.min(tasks.len()))
                .map(|_| scope.spawn(|| work(self.start_desktop()?.as_ref())))
                .collect();
            let mut results = work(first_desktop)?;
            for other in others {
                results.extend(other.join().ok().context("a worker failed")??);
            }
            anyhow::Ok(results)
        })?;
        results.sort_by_key(|(place, _)| *place);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }

    fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    fn start_desktop(&self) -> Result<Option<Desktop>> {
        self.system.map(|system| Desktop::start(system, Refresh::DEFAULT)).transpose()
    }

    fn run_baseline(&self, desktop: Option<&Desktop>) -> Result<(Outcome, Plan)> {
        let mut plan = Plan {
            fit: Fit::default(),
            settings: self.settings.clone(),
            start: 0,
            frames: self.frames,
            patience: [self.patience * FIRST_START, self.patience * 2],
            real_clock: self.real_clock,
            habits: None,
            usual_output: String::new(),
            baseline: None,
        };
        let (mut outcome, mut observed) = self.try_baseline(&mut plan, desktop)?;
        let has_type = self.settings.iter().any(|word| word == DISCRETE[0]);
        if observed.story.loaded
            && observed.story.presented == 0
            && !has_type
            && !self.is_interrupted()
        {
            say!(
                "nothing was presented on a CPU device, so the check tries {}",
                DISCRETE.join(" ")
            );
            plan.settings.extend(DISCRETE.map(OsString::from));
            (outcome, observed) = self.try_baseline(&mut plan, desktop)?;
        }
        check_usable(&observed, &outcome.judgement)?;
        plan.learn(&observed, &outcome.judgement, self.patience);
        if plan.real_clock && !self.real_clock && !self.quiet {
            say!("the baseline failed on the virtual clock, so the check uses the real one");
        }
        if observed.habits.needs.is_some() && !self.quiet {
            say!("the application draws on demand, so the check coaxes frames from it");
        }
        Ok((outcome, plan))
    }

    /// First finds the frame by which the input is over, if there is any.
    fn try_baseline(
        &self,
        plan: &mut Plan,
        desktop: Option<&Desktop>,
    ) -> Result<(Outcome, Observed)> {
        plan.start = self.warm_up;
        if self.has_input {
            let flags = [plan.clock(), plan.settings.clone()].concat();
            let plain = self.trial(BASELINE, [&flags, &[]], plan, desktop);
            let rehearsal = Trial { frames: LONGEST_INPUT, is_rehearsal: true, ..plain }.run()?;
            let (story, unfired) = (&rehearsal.story, rehearsal.story.unfired());
            ensure!(
                unfired.is_empty() || story.presented == 0,
                "--input: {} never fired in {} frames. {}",
                unfired.join(" and "),
                story.presented,
                last_words(&rehearsal)
            );
            plan.start += story.presented_by_last_event;
        }
        plan.frames = plan.start + self.frames;
        self.try_scenario(&BUILT_IN[0], plan, desktop)
    }

    /// A plain run with these flags, and with `wrapper` before the application.
    pub fn trial<'a>(
        &'a self,
        name: &str,
        [flags, wrapper]: [&[OsString]; 2],
        plan: &Plan,
        desktop: Option<&'a Desktop>,
    ) -> Trial<'a> {
        Trial {
            arguments: [flags, &["--".into()], wrapper, self.application].concat(),
            trace: keep::trace_path(self.folder, name),
            frames: plan.frames,
            patience: plan.patience,
            habits: plan.habits,
            is_rehearsal: false,
            stop_at: None,
            desktop,
            interrupted: self.interrupted,
        }
    }

    fn try_scenario(
        &self,
        scenario: &Scenario,
        plan: &Plan,
        desktop: Option<&Desktop>,
    ) -> Result<(Outcome, Observed)> {
        let began = Instant::now();
        let own =
            if scenario.name == CUSTOM { self.custom.clone() } else { scenario.flags(&plan.fit) };
        let attempt = |clock: &[OsString], frames: u64| -> Result<_> {
            let limit = ["--frames".into(), frames.to_string().into()];
            let flags = [clock, &limit, &plan.settings, &own].concat();
            let plain = self.trial(scenario.name, [&flags, &[]], plan, desktop);
            let observed = Trial { frames, ..plain }.run()?;
            let mut judgement =
                judge(&observed.story, observed.ending, scenario.mend, plan.baseline.as_ref());
            if scenario.kind == Kind::Unusual {
                judgement.excuse_exit(matches!(observed.ending, Ending::Uncaught(_)));
            }
            Ok((flags, observed, judgement))
        };
        let (mut flags, mut observed, mut judgement) = attempt(&plan.clock(), plan.frames)?;
        let doubts = |judgement: &Judgement, role| {
            let mut failures = judgement.findings.iter().chain(&judgement.unproven);
            !self.is_interrupted() && failures.any(|it| it.clock == role)
        };
        if doubts(&judgement, ClockRole::MayMislead) {
            (flags, observed, judgement) = attempt(&[], plan.frames)?;
        }
        if doubts(&judgement, ClockRole::MayInvent) {
            let frames = plan.frames.max(plan.fit.frame.max(plan.start) + CONFIRMING_FRAMES);
            // Only FIFO makes those frames take any time.
            (flags, observed, judgement) =
                attempt(&["--present-mode".into(), "fifo".into()], frames)?;
        }
        let is_signal = |observed: &Observed| matches!(observed.ending, Ending::Signalled(_));
        let has_crashed = judgement.findings.iter().any(|it| it.verdict == Verdict::Crashed);
        if has_crashed && is_signal(&observed) && plan.baseline.is_some() {
            let name = format!("{}-again", scenario.name);
            for _ in 0..CONFIRMING_CRASHES {
                if !is_signal(&self.trial(&name, [&flags, &[]], plan, desktop).run()?) {
                    judgement.retract(Verdict::Crashed, Doubt::Unrepeatable);
                    break;
                }
            }
        }

        if self.keeps_files {
            keep::write_log(self.folder, scenario.name, &observed.output)?;
        } else {
            std::fs::remove_file(keep::trace_path(self.folder, scenario.name))?;
        }
        // No scenario acts before the driver is loaded, so the cause lies in the other runs.
        ensure!(
            observed.story.loaded || plan.baseline.is_none(),
            "the application loaded the driver in the baseline, but not in {}. If it allows only one \
             copy of itself, give --jobs 1, and have it ignore the lock of a copy that was killed. {}",
            scenario.name,
            last_words(&observed)
        );
        let outcome = Outcome {
            scenario: *scenario,
            judgement,
            flags,
            was_coaxed: observed.habits.needs.is_some(),
            ending: observed.ending,
            time_limit: time_limit(observed.lasted, self.patience),
            output: observed.output.clone(),
            excerpt: telling_lines(&observed.output, &plan.usual_output, EXCERPT),
            took: began.elapsed(),
        };
        Ok((outcome, observed))
    }
}

/// An application that does not present cannot pass, nor be blamed.
fn check_usable(observed: &Observed, judgement: &Judgement) -> Result<()> {
    let story = &observed.story;
    let is_blamed = judgement.findings.iter().any(|finding| finding.verdict != Verdict::Quit);
    let fault = if !story.loaded {
        driver::NEVER_LOADED
    } else if story.surfaces.is_empty() {
        "made no surface: give it the arguments that make it draw with Vulkan"
    } else if story.presented == 0 && !is_blamed {
        "presented no frame: give it the arguments that make it draw with Vulkan"
    } else {
        return Ok(());
    };
    elevation::obstacle().filter(|_| !story.loaded).inspect(|obstacle| say!("{obstacle}"));
    bail!("the application {fault}. {}\n{}", last_words(observed), driver::LIKELY_CAUSES)
}

/// How it ended, and what it printed last.
fn last_words(observed: &Observed) -> String {
    let ended = match observed.ending {
        Ending::Exited(status) | Ending::Uncaught(status) => {
            format!("exited with status {status}")
        }
        Ending::Signalled(signal) => format!("died of {}", process::signal_by_number(signal)),
        Ending::DrawsOtherwise => "drew without Vulkan".to_owned(),
        Ending::Finished => "was still running".to_owned(),
        Ending::Idle | Ending::Stalled { .. } => "outlasted --patience".to_owned(),
    };
    let said =
        telling_lines(&observed.output, "", LAST_WORDS).into_iter().map(|it| format!("\n  {it}"));
    format!("It {ended}.{}", said.collect::<String>())
}

/// `softswap run --timeout` counts from the launch, and a repeat may be slower.
fn time_limit(lasted: Duration, patience: Duration) -> Duration {
    lasted + lasted / 4 + patience
}

/// On standard error: one line that changes on a terminal, and a line each in a log.
struct Progress {
    done: AtomicUsize,
    total: usize,
    quiet: bool,
}

impl Progress {
    fn tell(&self, outcome: &Outcome) {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        let (name, summary) = (outcome.scenario.name, outcome.judgement.summary());
        let line = format!("[{done}/{}] {name}: {summary}", self.total);
        match std::io::stderr().is_terminal() {
            _ if self.quiet => {}
            true => crate::say::verbatim(&format!("{CLEAR_LINE}{line:.79}")),
            false => say!("{line}"),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if !self.quiet && std::io::stderr().is_terminal() {
            crate::say::verbatim(CLEAR_LINE);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeat_has_time_to_reach_a_late_hang() {
        let seconds = Duration::from_secs;
        assert_eq!(time_limit(seconds(20), seconds(4)), seconds(29));
    }
}
