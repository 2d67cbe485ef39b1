//! Runs the baseline, learns the application's habits from it, and runs the rest in parallel.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use super::finding::{ClockRole, Judgement, Verdict};
use super::known::Known;
use super::scenario::{BUILT_IN, CUSTOM, Fit, Scenario};
use super::trial::{Observed, Trial};
use super::verdict::{Baseline, Ending, judge};
use super::{Outcome, keep, text};
use crate::xvfb::Xvfb;

/// How much more patience the baseline gets for its start, whose length nothing has shown yet.
const FIRST_START: u32 = 6;
/// Two seconds' worth, in which a finding that the virtual clock may have invented must last.
const CONFIRMING_FRAMES: u64 = 120;

pub struct Campaign<'a> {
    pub application: &'a [OsString],
    /// Flags for every scenario, and for the custom one.
    pub settings: Vec<OsString>,
    pub custom: Vec<OsString>,
    pub real_clock: bool,
    pub frames: u64,
    pub patience: Duration,
    pub jobs: usize,
    pub needs_xvfb: bool,
    pub folder: &'a Path,
    /// Whether each scenario's trace and output are left in the folder.
    pub keeps_files: bool,
    pub known: &'a Known,
    pub quiet: bool,
    pub interrupted: &'a AtomicBool,
}

/// How to try this application.
struct Plan {
    fit: Fit,
    frames: u64,
    patience: [Duration; 2],
    real_clock: bool,
    usual_alarms: usize,
    baseline: Option<Baseline>,
}

impl Campaign<'_> {
    /// The outcomes in the scenarios' order. They mean nothing after an interruption.
    pub fn run(&self, scenarios: &[Scenario]) -> Result<Vec<Outcome>> {
        let progress = Progress { done: 0.into(), total: scenarios.len() + 1, quiet: self.quiet };
        let xvfb = self.start_xvfb()?;
        let (baseline, plan) = self.run_baseline(xvfb.as_ref())?;
        progress.tell(&baseline);
        let next = AtomicUsize::new(0);
        // A worker has a display to itself, so no window takes another's focus or place.
        let work = |xvfb: Option<&Xvfb>| -> Result<Vec<(usize, Outcome)>> {
            let mut outcomes = Vec::new();
            loop {
                let place = next.fetch_add(1, Ordering::Relaxed);
                let Some(scenario) = scenarios.get(place).filter(|_| !self.is_interrupted()) else {
                    return Ok(outcomes);
                };
                let tried = self.try_scenario(scenario, &plan, xvfb);
                let (outcome, _) =
                    tried.inspect_err(|_| next.store(scenarios.len(), Ordering::Relaxed))?;
                if !self.is_interrupted() {
                    progress.tell(&outcome);
                }
                outcomes.push((place, outcome));
            }
        };
        let mut outcomes = std::thread::scope(|scope| {
            let others: Vec<_> = (1..self.jobs.min(scenarios.len()))
                .map(|_| scope.spawn(|| work(self.start_xvfb()?.as_ref())))
                .collect();
            let mut outcomes = work(xvfb.as_ref())?;
            for other in others {
                outcomes.extend(other.join().ok().context("a worker failed")??);
            }
            anyhow::Ok(outcomes)
        })?;
        outcomes.sort_by_key(|(place, _)| *place);
        Ok([baseline].into_iter().chain(outcomes.into_iter().map(|(_, it)| it)).collect())
    }

    fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    fn start_xvfb(&self) -> Result<Option<Xvfb>> {
        self.needs_xvfb.then(Xvfb::start).transpose()
    }

    fn run_baseline(&self, xvfb: Option<&Xvfb>) -> Result<(Outcome, Plan)> {
        let patience = [self.patience * FIRST_START, self.patience * 2];
        let first = Plan {
            fit: Fit::default(),
            frames: self.frames,
            patience,
            real_clock: self.real_clock,
            usual_alarms: 0,
            baseline: None,
        };
        let (outcome, observed) = self.try_scenario(&BUILT_IN[0], &first, xvfb)?;
        self.check_usable(&observed, &outcome.judgement)?;

        let (story, findings) = (&observed.story, outcome.judgement.findings.clone());
        let (mut fit, mut frames) = (Fit::default(), self.frames);
        if let Some(surface) = story.main_surface() {
            fit.query = surface.early_queries.max(1);
            if let Some(swapchain) = &surface.swapchain {
                fit.extent = swapchain.extent;
            }
            if surface.presented > 0 {
                fit.frame = fit.frame.min(surface.presented.div_ceil(3)).max(2);
                fit.recreation = if surface.churn() > 0 { 2 } else { surface.creations + 1 };
                // Stopping short of where it fails by itself lets the other scenarios be judged.
                if !matches!(observed.ending, Ending::Finished | Ending::Exited(0)) {
                    frames = surface.presented;
                }
            }
        }
        let patience = self.patience + observed.longest_pause * 2;
        let baseline = Some(Baseline { findings, presented: story.presented });
        let (real_clock, usual_alarms) = (story.real_clock, observed.harmless_alarms);
        if real_clock && !self.real_clock && !self.quiet {
            say!("the baseline failed on the virtual clock, so the check uses the real one");
        }
        Ok((
            outcome,
            Plan { fit, frames, patience: [patience; 2], real_clock, usual_alarms, baseline },
        ))
    }

    /// An application that does not present cannot pass, nor be blamed.
    fn check_usable(&self, observed: &Observed, judgement: &Judgement) -> Result<()> {
        let story = &observed.story;
        let is_blamed = judgement.findings.iter().any(|finding| finding.verdict != Verdict::Quit);
        let fault = if !story.loaded {
            crate::driver::NEVER_LOADED
        } else if story.surfaces.is_empty() {
            "made no surface: give it the arguments that make it draw with Vulkan on a CPU device"
        } else if story.presented == 0 && !is_blamed {
            "presented no frame: give it the arguments that make it draw with Vulkan on a CPU device"
        } else {
            return Ok(());
        };
        bail!("the application {fault}. {}", last_words(observed))
    }

    fn try_scenario(
        &self,
        scenario: &Scenario,
        plan: &Plan,
        xvfb: Option<&Xvfb>,
    ) -> Result<(Outcome, Observed)> {
        let began = Instant::now();
        let trace = keep::trace_path(self.folder, scenario.name);
        let own =
            if scenario.name == CUSTOM { self.custom.clone() } else { scenario.flags(&plan.fit) };
        let attempt = |clock: &[&str], frames: u64| -> Result<_> {
            let limit = ["--frames".into(), frames.to_string().into()];
            let clock: Vec<OsString> = clock.iter().map(OsString::from).collect();
            let flags = [&clock[..], &limit, &self.settings, &own].concat();
            let arguments = &[&flags[..], &["--".into()], self.application].concat();
            let (patience, interrupted) = (plan.patience, self.interrupted);
            let observed = Trial {
                arguments,
                trace: &trace,
                frames,
                patience,
                usual_alarms: plan.usual_alarms,
                xvfb,
                interrupted,
            }
            .run()?;
            let judgement =
                judge(&observed.story, observed.ending, scenario.mend, plan.baseline.as_ref());
            Ok((flags, observed, judgement))
        };
        let clock: &[&str] = if plan.real_clock { &[] } else { &["--clock", "virtual"] };
        let (mut flags, mut observed, mut judgement) = attempt(clock, plan.frames)?;
        let doubts = |judgement: &Judgement, role| {
            !self.is_interrupted() && judgement.findings.iter().any(|it| it.clock == role)
        };
        if doubts(&judgement, ClockRole::MayMislead) {
            (flags, observed, judgement) = attempt(&[], plan.frames)?;
        }
        if doubts(&judgement, ClockRole::MayInvent) {
            let frames = plan.frames.max(plan.fit.frame + CONFIRMING_FRAMES);
            // Only FIFO makes those frames take any time.
            (flags, observed, judgement) = attempt(&["--present-mode", "fifo"], frames)?;
        }

        if self.keeps_files {
            keep::write_log(self.folder, scenario.name, &observed.output)?;
        } else {
            std::fs::remove_file(&trace)?;
        }
        // No scenario acts before the driver is loaded, so the cause lies in the other runs.
        ensure!(
            observed.story.loaded || plan.baseline.is_none(),
            "the application loaded the driver in the baseline, but not in {}. If it allows only one \
             copy of itself, give --jobs 1, and have it ignore the lock of a copy that was killed. {}",
            scenario.name,
            last_words(&observed)
        );
        let mut outcome = Outcome {
            scenario: *scenario,
            judgement,
            flags,
            ending: observed.ending,
            time_limit: time_limit(observed.lasted, self.patience),
            output: observed.output.clone(),
            took: began.elapsed(),
        };
        self.known.mark(&mut outcome);
        Ok((outcome, observed))
    }
}

/// How it ended, and what it printed last.
fn last_words(observed: &Observed) -> String {
    let ended = match observed.ending {
        Ending::Exited(status) | Ending::Uncaught(status) => {
            format!("exited with status {status}")
        }
        Ending::Signalled(signal) => format!("died of signal {signal}"),
        Ending::Finished | Ending::Stalled { .. } => "outlasted --patience".to_owned(),
    };
    let said = text::last_lines(&observed.output, 10).into_iter().map(|it| format!("\n  {it}"));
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

const CLEAR_LINE: &str = "\r\x1b[K";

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
