//! One run of the application under `softswap run`, watched until its outcome is plain.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, PipeReader};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use softswap_present::debugger;
use softswap_settings::settings::DEFINITIONS;

use super::output::{self, Alarms};
use super::stack::{Debuggers, Moment};
use super::stopwatch::Sample;
use super::story::Story;
use super::verdict::Ending;
use super::vigil::Vigil;
use crate::desktop::coax::{Coaxer, Nudge};
use crate::desktop::{Desktop, Manager};
use crate::os::{Farewell, Pid, family, front, process};

const TICK: Duration = Duration::from_millis(25);
/// Measuring the processes is dear, so it is done only this often, and only while no frame comes.
const TICKS_PER_SAMPLE: u64 = 4;
/// How long to wait for more from one that has drawn all that it drew in the baseline.
const REST: Duration = Duration::from_secs(1);
/// Frames are counted by window, so one that keeps replacing its window never reaches the limit.
const MOST_WINDOWS_WORTH: u64 = 10;

pub struct Trial<'a> {
    /// For `softswap run`: flags, `--`, and the application.
    pub arguments: Vec<OsString>,
    pub trace: PathBuf,
    pub frames: u64,
    /// How long it may go without a frame: before its first, and afterwards.
    pub patience: [Duration; 2],
    /// The baseline's, once they are known.
    pub habits: Option<Habits>,
    /// Whether it has done enough as soon as every event has fired.
    pub is_rehearsal: bool,
    /// When to take its stack, if that is what the run is for.
    pub stop_at: Option<&'a Moment>,
    pub desktop: Option<&'a Desktop>,
    pub interrupted: &'a AtomicBool,
}

#[derive(Clone, Copy, Debug)]
pub struct Habits {
    /// What it took to keep it drawing, if it draws on demand.
    pub needs: Option<Nudge>,
    /// How many frames it drew, if nothing would get it to draw more.
    pub rests_after: Option<u64>,
    /// How many tracebacks and the like it printed without dying of them.
    pub harmless_alarms: usize,
}

pub struct Observed {
    pub story: Story,
    pub ending: Ending,
    /// The end of what it printed.
    pub output: String,
    pub habits: Habits,
    /// Its longest time without a frame, of those that ended.
    pub longest_pause: Duration,
    /// Real time, from the launch.
    pub lasted: Duration,
    pub stack: Vec<String>,
}

impl Trial<'_> {
    /// Returns once every process of the run has gone.
    pub fn run(&self) -> Result<Observed> {
        File::create(&self.trace).with_context(|| format!("cannot write {:?}", self.trace))?;
        let mut lines = Lines { file: BufReader::new(File::open(&self.trace)?), line: Vec::new() };
        let (output, mut run) = self.start().context("cannot start `softswap run`")?;
        let (printed, mut alarms) = (AtomicUsize::new(0), Alarms::default());
        std::thread::scope(|scope| {
            let output = scope.spawn(|| output::follow(output, &printed));
            let watched = self.watch(&mut run, &mut lines, &printed, &mut alarms);
            stop(&mut run)?;
            let mut observed = watched?;
            observed.output = output.join().unwrap_or_default();
            let presented = observed.story.presented;
            alarms.handle(printed.load(Ordering::SeqCst), presented);
            let usual = self.habits.map_or(0, |habits| habits.harmless_alarms);
            (observed.ending, observed.habits.harmless_alarms) =
                alarms.judge(observed.ending, presented, usual);
            Ok(observed)
        })
    }

    fn start(&self) -> io::Result<(PipeReader, Child)> {
        let (reader, writer) = io::pipe()?;
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["run", "--quiet", "--no-xvfb", "--trace"]).arg(&self.trace);
        command.args(&self.arguments);
        command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer);
        // Every setting is a flag, so that the printed command is the whole truth.
        for definition in DEFINITIONS {
            command.env_remove(definition.variable);
        }
        command.envs(self.stop_at.map(|moment| (debugger::STOP_AT, moment.word())));
        self.desktop.inspect(|desktop| desktop.serve(&mut command));
        // Ctrl-C must not reach the application, where it would look like a crash.
        process::shield_from_terminal(&mut command);
        process::tie_to_parent(&mut command, Farewell::Kill);
        Ok((reader, command.spawn()?))
    }

    fn watch(
        &self,
        run: &mut Child,
        lines: &mut Lines,
        printed: &AtomicUsize,
        alarms: &mut Alarms,
    ) -> io::Result<Observed> {
        let (began, mut story) = (Instant::now(), Story::default());
        let manager = self.desktop.and_then(Desktop::manager);
        manager.inspect(|manager| manager.forget());
        let mut coaxer = self.habits.map_or_else(Coaxer::learning, |it| Coaxer::knowing(it.needs));
        let (mut pause, mut longest_pause, mut ticks) = (Vigil::default(), Duration::ZERO, 0);
        let mut debuggers = self.stop_at.map(Debuggers::new);
        let ending = loop {
            let status = run.try_wait()?;
            let before = (story.progress, story.calls);
            let printed = printed.load(Ordering::SeqCst);
            lines.read_into(&mut story, status.is_some())?;
            alarms.handle(printed, story.presented);
            if story.progress != before.0 || (story.real_clock && story.is_out_of_sight()) {
                longest_pause = longest_pause.max(std::mem::take(&mut pause).watch.elapsed);
                coaxer.handle_frame(began.elapsed());
                ticks = 0;
            } else if story.calls != before.1 {
                pause.handle_call();
            }
            let has_stack = debuggers
                .as_mut()
                .map_or(Ok(false), |it| it.follow(&story, Pid::from_child(run)))?;
            if has_stack || self.has_done_enough(&story) || self.interrupted.load(Ordering::Relaxed)
            {
                break Ending::Finished;
            }
            if let Some(status) = status {
                break ending_of(status);
            }
            if let Some(ending) = self.ending_of_pause(&pause, &story) {
                break ending;
            }
            if let Some(manager) = manager
                && let Some(nudge) = coaxer.poll_nudge(began.elapsed(), pause.silence())
            {
                let may_resize = story.presented > 0 && !story.is_out_of_sight();
                manager.nudge(if may_resize { nudge } else { Nudge::Expose });
            }
            ticks += 1;
            if ticks % TICKS_PER_SAMPLE == 0 {
                story.sight = manager.map(Manager::sight);
                pause.handle_sample(self.sample(run), story.sight.unwrap_or_default());
            }
            std::thread::sleep(TICK);
        };
        story.sight = manager.map(Manager::sight);
        let rests_after = (ending == Ending::Idle).then_some(story.presented);
        Ok(Observed {
            stack: debuggers.map(|it| it.finish(ending)).unwrap_or_default(),
            story,
            ending,
            output: String::new(),
            habits: Habits { needs: coaxer.needs, rests_after, harmless_alarms: 0 },
            longest_pause,
            lasted: began.elapsed(),
        })
    }

    fn ending_of_pause(&self, pause: &Vigil, story: &Story) -> Option<Ending> {
        let rests_after = self.habits.and_then(|habits| habits.rests_after);
        let may_rest = self.habits.is_none() || rests_after.is_some();
        let is_due_a_rest = rests_after.is_some_and(|frames| story.presented >= frames)
            && story.trouble().is_none()
            && !story.is_out_of_sight();
        if is_due_a_rest && pause.poll_ending(story, REST, true) == Some(Ending::Idle) {
            return Some(Ending::Idle);
        }
        pause.poll_ending(story, self.patience[usize::from(story.presented > 0)], may_rest)
    }

    fn has_done_enough(&self, story: &Story) -> bool {
        story.held
            || (self.is_rehearsal && story.loaded && story.unfired().is_empty())
            || story.keeps_restarting()
            || story.presented >= self.frames.saturating_mul(MOST_WINDOWS_WORTH)
    }

    /// The display server counts, since the application may be waiting for it.
    fn sample(&self, run: &Child) -> Sample {
        let run = Pid::from_child(run);
        let mut processes = family::descendants_of(run, &[]);
        match processes.len() > front::OWN_DESCENDANTS {
            true => _ = processes.drain(..front::OWN_DESCENDANTS),
            false => processes.push(run),
        }
        Sample::of(processes.into_iter().chain(self.desktop.map(Desktop::pid)))
    }
}

fn ending_of(status: ExitStatus) -> Ending {
    let exited = Ending::Exited(status.code().unwrap_or_default().cast_unsigned());
    process::crash_in_run(status).map_or(exited, Ending::Signalled)
}

/// Kills the application, and lets `softswap run` clear up after it.
fn stop(run: &mut Child) -> io::Result<()> {
    while run.try_wait()?.is_none() {
        let processes = family::descendants_of(Pid::from_child(run), &[]);
        for pid in processes.into_iter().skip(front::OWN_DESCENDANTS) {
            let _ = process::end(pid, Farewell::Kill);
        }
        std::thread::sleep(TICK);
    }
    Ok(())
}

/// A growing trace, whose last line may be unfinished.
struct Lines {
    file: BufReader<File>,
    line: Vec<u8>,
}

impl Lines {
    /// While the application runs it may write faster than we read, so only a part is taken.
    fn read_into(&mut self, story: &mut Story, all: bool) -> io::Result<()> {
        const PART: usize = 20_000;
        for _ in 0..if all { usize::MAX } else { PART } {
            self.file.read_until(b'\n', &mut self.line)?;
            if !self.line.ends_with(b"\n") {
                break;
            }
            if let Ok(record) = serde_json::from_slice(&self.line) {
                story.handle(&record);
            }
            self.line.clear();
        }
        Ok(())
    }
}
