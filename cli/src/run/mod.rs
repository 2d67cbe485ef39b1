//! `softswap run`: an application on the driver, from start to summary.

mod captures;
mod idleness;
mod repeat;
mod trace;

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitCode, ExitStatus};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use softswap_present::discovery;
use softswap_settings::names::{self, Invalid};
use softswap_settings::settings::ClockKind;

use self::idleness::Idleness;
use self::trace::{Follower, TraceFile};
use crate::app_clock::SharedClock;
use crate::desktop::{self, Desktop, System};
use crate::flags::{self, Selection, SettingFlags};
use crate::os::ways::TEMPORARY_VARIABLE;
use crate::os::{
    Farewell, Feature, Front, News, Pid, Role, displays, family, files, front, process,
};
use crate::record::{self, Recorder};
use crate::report::{Budgets, Summary, budget};
use crate::{MISUSE, display, driver, elevation, view};

/// How often the application and its trace are looked at.
const TICK: Duration = Duration::from_millis(15);
/// How often to search for a parked application whose trace has failed.
const SEARCH_INTERVAL: Duration = Duration::from_secs(2);
/// The time between SIGTERM and SIGKILL.
const GRACE: Duration = Duration::from_secs(2);
/// A parked application cannot act on SIGTERM, and has nothing of ours left to write.
const HELD_GRACE: Duration = Duration::from_millis(300);
/// By then a program has loaded its libraries.
const LOADING_TIME: Duration = Duration::from_secs(10);

const SCRATCH_PREFIX: &str = "softswap-run-";

const TIMED_OUT: u8 = 124;
const CANNOT_RUN: u8 = 126;
const NOT_FOUND: u8 = 127;

#[derive(Debug, clap::Args)]
#[command(override_usage = "softswap run [OPTIONS] -- <APP>...")]
pub struct Args {
    /// The application and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "APP")]
    command: Vec<OsString>,
    /// Run it N times, and fail with status 1 at the first frame that differs between runs
    #[arg(long, value_name = "N", value_parser = repeat::parse_runs, allow_negative_numbers = true)]
    repeat: Option<u64>,
    #[command(flatten)]
    options: Options,
}

#[derive(Debug, clap::Args)]
pub struct Options {
    /// End the application once frame N is shown, with status 0
    #[arg(long, value_name = "N", value_parser = parse_frames, allow_negative_numbers = true)]
    pub frames: Option<u64>,
    /// End the application after this long, such as 30 or 2min, with status 124
    #[arg(long, value_name = "SECONDS", value_parser = parse_timeout, allow_negative_numbers = true)]
    pub timeout: Option<Duration>,
    /// Use a private Xvfb even when there is a display
    #[arg(long, conflicts_with = "no_xvfb")]
    pub xvfb: bool,
    /// Start no Xvfb, for an application that needs no display
    #[arg(long)]
    pub no_xvfb: bool,
    /// Use a private headless weston in place of Xvfb
    #[arg(long, conflicts_with_all = ["xvfb", "no_xvfb"])]
    pub wayland: bool,
    /// Keep asking the window to redraw, for an application that draws only on demand; implies --xvfb
    #[arg(long, conflicts_with_all = ["no_xvfb", "wayland"])]
    pub coax: bool,
    /// Show headless surfaces and virtual displays in windows
    #[arg(long)]
    pub view: bool,
    /// Write what the monitor showed to a .mp4, .webm or animated .png file
    #[arg(long, value_name = "FILE")]
    pub record: Option<PathBuf>,
    /// Print no summary
    #[arg(long, short)]
    pub quiet: bool,
    #[command(flatten)]
    pub settings: SettingFlags,
    #[command(flatten)]
    pub budgets: Budgets,
}

impl Options {
    fn refuse_what_is_lacking(&self) -> Result<()> {
        let flags = [(self.xvfb, "--xvfb"), (self.wayland, "--wayland"), (self.coax, "--coax")];
        flags.into_iter().filter(|it| it.0).try_for_each(|it| Feature::PrivateDesktop.require(it.1))
    }
}

fn parse_frames(text: &str) -> Result<u64, Invalid> {
    names::parse_count(text, 1..=u64::MAX)
}

fn parse_timeout(text: &str) -> Result<Duration, Invalid> {
    let limit = Some(names::parse_seconds(text)?).filter(|limit| !limit.is_zero());
    limit.ok_or_else(|| Invalid::new("give more than 0, or leave the flag out for no limit"))
}

/// Why the run is over.
enum Ending {
    Exited(ExitStatus),
    Held,
    TimedOut(Duration),
    FrontKilled,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let settings = args.options.settings.settings()?;
    if settings.frame_cost.is_some() && settings.clock == ClockKind::Real {
        say!("warning: a frame cost has no effect on the real clock: add --clock virtual");
    }
    let application = || process::command(&args.command);
    let name = names::one_line(&application().get_program().to_string_lossy());
    match args.repeat {
        Some(runs) => repeat::run(application, &name, args.options, runs).map(Half::finish),
        None => supervise(application(), &name, &args.options),
    }
}

/// Runs `application` to its end. Call it before starting any thread.
pub fn supervise(application: Command, name: &str, options: &Options) -> Result<ExitCode> {
    split_and_run(application, name, options).map(Half::finish)
}

/// A run returns in both of the command's processes.
enum Half {
    /// Only this one may go on to something else.
    Front {
        status: ExitStatus,
        interrupted: bool,
    },
    Done(ExitCode),
    /// The only process, on a system that needs no other.
    Whole {
        code: ExitCode,
        /// The application's status, if it ended by itself.
        exited: Option<ExitStatus>,
    },
}

impl Half {
    fn finish(self) -> ExitCode {
        match self {
            Self::Front { status, interrupted } => {
                if interrupted {
                    front::share_interruption(status);
                }
                exit_code(status)
            }
            Self::Done(status) => status,
            Self::Whole { code, exited } => match exited.and_then(|status| status.code()) {
                // An `ExitCode` holds only eight bits.
                Some(wide @ (..0 | 256..)) => std::process::exit(wide),
                _ => code,
            },
        }
    }
}

fn split_and_run(application: Command, name: &str, options: &Options) -> Result<Half> {
    options.refuse_what_is_lacking()?;
    let selection = options.settings.select_driver()?;
    ensure!(
        !options.view || display::available(),
        "--view needs a display, and there is none: set DISPLAY, or look at frames with --capture"
    );
    // Checked first, so that a slip in a name costs no earlier trace or capture.
    discovery::choose(&selection.settings.renderer)?;
    if let Err((status, cause)) = check_program(application.get_program()) {
        say!("error: cannot run {name}: {cause}");
        return Ok(Half::Done(status.into()));
    }
    let video = options.record.as_deref().map(record::Target::choose).transpose()?;
    let scratch = scratch_folder()?;
    let trace = TraceFile::open(selection.settings.trace.as_deref(), scratch.path())?;
    elevation::give_up(options.quiet);
    // SAFETY: no thread has been started yet.
    let role = unsafe { front::split(GRACE) }.context("cannot start the supervising process")?;
    let is_whole = matches!(role, Role::Whole(_));
    let front = match role {
        Role::Front { status, interrupted } => return Ok(Half::Front { status, interrupted }),
        Role::Supervisor(front) | Role::Whole(front) => front,
    };
    let scratch = scratch.path();
    let mut run = Run { name, options, selection, scratch, front, clock: None, exited: None };
    let code = run.perform(application, trace, video)?;
    Ok(if is_whole { Half::Whole { code, exited: run.exited } } else { Half::Done(code) })
}

pub fn check_program(program: &OsStr) -> Result<(), (u8, &'static str)> {
    let Some(places) = process::places(program) else { return Ok(()) };
    if places.iter().any(|path| path.is_file() && files::is_executable(path)) {
        Ok(())
    } else if places.iter().any(|path| path.exists()) {
        Err((CANNOT_RUN, "it is not an executable file"))
    } else {
        Err((NOT_FOUND, "it was not found; install it, or give its path"))
    }
}

pub fn scratch_folder() -> Result<tempfile::TempDir> {
    let create = |parent: &Path| tempfile::Builder::new().prefix(SCRATCH_PREFIX).tempdir_in(parent);
    let [best, other] = files::temporary_folders();
    create(&best).or_else(|_| create(&other)).with_context(|| {
        format!("cannot create a temporary folder (set {TEMPORARY_VARIABLE} to a writable one)")
    })
}

/// The private desktop that the run needs, if any.
fn private_system(options: &Options) -> Option<System> {
    if options.wayland {
        return Some(System::Wayland);
    }
    (options.xvfb || options.coax || (!options.no_xvfb && lacks_display())).then_some(System::X11)
}

fn lacks_display() -> bool {
    if display::available() {
        return false;
    }
    for display::Display { variable, name, .. } in display::named() {
        say!("{variable} is {name:?}, where no server answers; starting a private Xvfb");
    }
    true
}

fn exit_code(status: ExitStatus) -> ExitCode {
    (status.code().unwrap_or_else(|| 128 + process::fatal_signal(status)) as u8).into()
}

struct Run<'a> {
    name: &'a str,
    options: &'a Options,
    selection: Selection,
    scratch: &'a Path,
    front: Front,
    clock: Option<SharedClock>,
    exited: Option<ExitStatus>,
}

impl Run<'_> {
    fn perform(
        &mut self,
        mut application: Command,
        trace: TraceFile,
        video: Option<record::Target>,
    ) -> Result<ExitCode> {
        let options = self.options;
        application.envs(self.selection.variables.clone()).env("SOFTSWAP_TRACE", &trace.path);
        if let Some(frames) = options.frames {
            application.env("SOFTSWAP_HOLD_AFTER", frames.to_string());
        }
        let start = |system| Desktop::start(system, self.selection.settings.refresh);
        let desktop = private_system(options).map(start).transpose()?;
        desktop.iter().for_each(|desktop| desktop.serve(&mut application));
        desktop::provide_runtime_folder(&mut application, self.scratch)?;
        if options.view {
            let socket = displays::socket_path(self.scratch, "view");
            view::start(&socket).context("--view")?;
            application.env("SOFTSWAP_VIEW_SOCKET", socket);
        }
        let recorder = video.map(|it| Recorder::serve(it, &mut application, self.scratch));
        let recorder = recorder.transpose()?;
        if self.selection.settings.app_clock == ClockKind::Virtual {
            self.clock = Some(SharedClock::give_to(&mut application, self.scratch)?);
        }
        // A signal that came during the set-up had no application to go to.
        match self.front.listen(Duration::from_micros(1)) {
            News::Nothing => {}
            News::Signal(received) => return Ok((128 + received.number() as u8).into()),
            News::Killed => return Ok(ExitCode::FAILURE),
        }
        let _captures =
            self.selection.settings.capture.as_deref().map(captures::prepare).transpose()?;
        let follower = trace.follow(options.budgets)?;

        process::tie_to_parent(&mut application, Farewell::Kill);
        let mut child = match application.spawn() {
            Ok(child) => child,
            Err(error) => {
                say!("error: cannot run {}: {error}", self.name);
                let missing = error.kind() == ErrorKind::NotFound;
                return Ok(if missing { NOT_FOUND } else { CANNOT_RUN }.into());
            }
        };
        self.front.stand_apart();

        let began = Instant::now();
        let mut idleness = Idleness::new(options, desktop.as_ref().and_then(Desktop::manager));
        let ending = self.watch(&mut child, &follower, began, &mut idleness);
        if matches!(ending, Ending::TimedOut(_)) {
            follower.stop();
        }
        let limit = if matches!(ending, Ending::FrontKilled) {
            Some(Duration::ZERO)
        } else {
            options.timeout
        };
        recorder.as_ref().zip(limit).inspect(|(it, limit)| it.hurry_from(began + *limit + GRACE));
        // First, since the encoder is one of the family.
        let recorded = recorder.map(Recorder::finish);
        let grace = if matches!(ending, Ending::Held) { HELD_GRACE } else { GRACE };
        family::end(&Vec::from_iter(desktop.as_ref().map(Desktop::pid)), grace);
        drop(desktop);
        self.drain(&follower, began);
        self.check_clock();
        let status = self.conclude(&ending, follower);
        let has_failed = recorded.is_some_and(|it| !record::tell(it, options.quiet));
        Ok(if has_failed && status == ExitCode::SUCCESS { MISUSE.into() } else { status })
    }

    fn check_clock(&mut self) {
        self.clock.iter_mut().for_each(|clock| clock.warn_once_if_unused(self.name));
    }

    fn watch(
        &mut self,
        application: &mut Child,
        follower: &Follower,
        began: Instant,
        idleness: &mut Idleness,
    ) -> Ending {
        let mut last_search = began;
        loop {
            if let Some(status) = family::poll(application) {
                self.exited = Some(status);
                return Ending::Exited(status);
            }
            if follower.is_held() {
                return Ending::Held;
            }
            if self.options.frames.is_some() && last_search.elapsed() > SEARCH_INTERVAL {
                last_search = Instant::now();
                if family::has_thread(softswap_present::thread::HELD) {
                    return Ending::Held;
                }
            }
            if let Some(limit) = self.options.timeout.filter(|limit| began.elapsed() >= *limit) {
                return Ending::TimedOut(limit);
            }
            if began.elapsed() > LOADING_TIME {
                self.check_clock();
            }
            idleness.handle(follower.presented(), began.elapsed());
            match self.front.listen(TICK) {
                News::Nothing => {}
                News::Killed => return Ending::FrontKilled,
                News::Signal(received) => {
                    if received.asks_to_end() {
                        follower.hurry();
                    }
                    received.pass_on(Pid::from_child(application));
                }
            }
        }
    }

    /// Waits for the rest of the trace to be read, and sent on if it goes down a pipe.
    fn drain(&mut self, follower: &Follower, began: Instant) {
        follower.stop();
        while !follower.is_finished() {
            let overdue = self.options.timeout.is_some_and(|limit| began.elapsed() >= limit);
            if overdue || !matches!(self.front.listen(Duration::from_millis(1)), News::Nothing) {
                return follower.hurry();
            }
        }
    }

    fn conclude(&self, ending: &Ending, follower: Follower) -> ExitCode {
        let name = &self.name;
        let (status, headline) = match *ending {
            Ending::FrontKilled => return ExitCode::FAILURE,
            Ending::Held => (ExitCode::SUCCESS, format!("{name} was stopped at the frame limit")),
            Ending::TimedOut(limit) => (
                TIMED_OUT.into(),
                format!("{name} timed out after {}", names::duration_text(limit)),
            ),
            Ending::Exited(status) => (exit_code(status), format!("{name} ended with {status}")),
        };
        let timed_out = matches!(ending, Ending::TimedOut(_));
        if timed_out || !self.options.quiet {
            say!("{headline}");
        }
        let summary = follower.finish().inspect(|summary| self.summarise(summary, timed_out));
        let summary = summary.unwrap_or_else(|error| {
            say!("warning: no summary, as the trace is unreadable: {error:#}");
            Summary::within(self.options.budgets)
        });
        summary.budget_complaints().iter().for_each(|complaint| say!("{complaint}"));
        if status == ExitCode::SUCCESS { budget::status([&summary]) } else { status }
    }

    fn summarise(&self, summary: &Summary, timed_out: bool) {
        if !summary.started() {
            flags::warn_of_unknown_variables(&self.selection.settings);
            say!("{} {}", self.name, driver::NEVER_LOADED);
            elevation::obstacle().inspect(|obstacle| say!("{obstacle}"));
        } else if summary.lives.surfaces.is_empty() && !self.options.quiet {
            say!("{} made no surface", self.name);
        }
        if summary.lives.surfaces.is_empty() && !self.options.quiet {
            say!("{}", driver::LIKELY_CAUSES);
        }
        if !summary.started() {
            return;
        }
        let stuck = timed_out.then(|| summary.stuck_state());
        let figures = (!self.options.quiet).then(|| summary.to_string());
        for text in stuck.iter().chain(&figures) {
            crate::say::verbatim(&format!("  {}\n", text.replace('\n', "\n  ")));
        }
    }
}
