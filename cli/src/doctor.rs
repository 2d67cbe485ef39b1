//! `softswap doctor`: what softswap needs, what is here, and how to mend the difference.

use std::ffi::{OsString, c_void};
use std::io::Write;
use std::process::{Command, ExitCode, Stdio};

use anyhow::{Context, Result, bail, ensure};
use ash::vk;
use softswap_present::discovery::{self, Kind};
use softswap_settings::settings::{DEFINITIONS, RendererChoice, Settings};
use softswap_settings::time::Refresh;

use crate::desktop::{Desktop, System};
use crate::flags::{self, SettingFlags};
use crate::os::ways::{INSTALL_LOADER, TEMPORARY_VARIABLE};
use crate::os::{Feature, libraries};
use crate::report::Summary;
use crate::{display, driver, elevation, os};

/// The settings that say how this machine is used. The rest could make a sound frame fail, or
/// write over the user's files.
const KEPT_FOR_THE_FRAME: [&str; 4] =
    ["SOFTSWAP_READBACK", "SOFTSWAP_DIRECT", "SOFTSWAP_SHM", "SOFTSWAP_LOG"];
const DRIVER_FILTERS: [&str; 2] = ["VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE"];

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    settings: SettingFlags,
}

pub fn run(args: Args) -> Result<ExitCode> {
    elevation::describe().inspect(|text| print_line("note", "elevated", text));
    let loader = report("loader", loader());
    let driver = report("driver", driver::manifest().map(|path| path.display().to_string()));
    let settings = args.settings.settings();
    let chosen = settings.as_ref().cloned().unwrap_or_default();
    flags::warn_of_unknown_variables(&chosen);
    let settings = report("settings", settings.and_then(|_| describe_settings(&args.settings)));
    let renderer = report("renderer", renderers(&chosen));
    let window = report("display", displays());
    let can_present = loader && driver && settings && renderer;
    let presented =
        can_present && report("frame", present_a_frame(&args.settings, &chosen, window));
    if !can_present {
        report("frame", Err(anyhow::anyhow!("not tried; mend the above first")));
    }
    let has_clock = Feature::AppClock.require("--app-clock virtual");
    let has_clock = has_clock.inspect_err(|lack| print_line("note", "clock", &lack.to_string()));
    let clock = !can_present || has_clock.is_err() || report("clock", sleep_for_an_hour(&chosen));
    Ok(if presented && window && clock { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Prints one finding, and says whether it is good.
fn report(subject: &str, finding: Result<String>) -> bool {
    let (verdict, text) = match &finding {
        Ok(text) => ("ok", text.clone()),
        Err(error) => ("FAIL", format!("{error:#}")),
    };
    print_line(verdict, subject, &text);
    finding.is_ok()
}

fn print_line(verdict: &str, subject: &str, text: &str) {
    let text = text.trim_end().replace('\n', &format!("\n{:16}", ""));
    let _ = writeln!(std::io::stdout(), "{verdict:<6}{subject:<10}{text}");
}

fn loader() -> Result<String> {
    // SAFETY: loading the Vulkan loader has no precondition.
    let entry = unsafe { ash::Entry::load() }.context(INSTALL_LOADER)?;
    // SAFETY: this call needs no instance.
    let version = unsafe { entry.try_enumerate_instance_version() }?.unwrap_or(vk::API_VERSION_1_0);
    let file = libraries::holder_of(entry.static_fn().get_instance_proc_addr as *const c_void);
    Ok(format!(
        "Vulkan {}.{}.{}, {}",
        vk::api_version_major(version),
        vk::api_version_minor(version),
        vk::api_version_patch(version),
        file.as_deref().unwrap_or(libraries::LOADER)
    ))
}

fn describe_settings(flags: &SettingFlags) -> Result<String> {
    let set = flags.variables()?.into_iter().map(|(name, value)| format!("{name}={value:?}\n"));
    Ok(Some(set.collect::<String>())
        .filter(|text| !text.is_empty())
        .unwrap_or("the defaults".into()))
}

fn renderers(settings: &Settings) -> Result<String> {
    let chosen = discovery::choose(&settings.renderer)?;
    let others = discovery::installed().into_iter().filter(|other| other.library != chosen.library);
    let lines = std::iter::once(chosen.clone()).chain(others).map(|manifest| {
        let name = match manifest.kind {
            Kind::Lavapipe => "lavapipe",
            Kind::SwiftShader => "SwiftShader",
            Kind::Other => "another driver",
        };
        let mark = if manifest == chosen { " (in use)" } else { "" };
        format!("{name}, {}{mark}\n", manifest.path.display())
    });
    Ok(lines.collect())
}

fn displays() -> Result<String> {
    if let Some(display) = os::displays::built_in() {
        return Ok(display);
    }
    let named = display::named();
    let mut text = String::new();
    for display::Display { variable, name, answers } in &named {
        let state = if *answers { "" } else { ", but no server answers there" };
        text += &format!("{variable} is {name}{state}\n");
    }
    if !named.iter().any(|display| display.answers) {
        text += "none, so `softswap run` starts a private Xvfb";
        Desktop::start(System::X11, Refresh::DEFAULT).context(text.clone())?;
    }
    Ok(text)
}

/// In a process of its own, since a broken renderer may crash or hang.
fn present_a_frame(flags: &SettingFlags, settings: &Settings, has_display: bool) -> Result<String> {
    let program = std::env::current_exe()?;
    let scratch = tempfile::tempdir()
        .with_context(|| format!("set {TEMPORARY_VARIABLE} to a writable folder"))?;
    let trace = scratch.path().join("trace.jsonl");
    let mut run = Command::new(&program);
    for (name, _) in flags.variables()? {
        run.env_remove(name);
    }
    run.envs(flags.variables()?.into_iter().filter(|(name, _)| KEPT_FOR_THE_FRAME.contains(name)));
    // The settings file is left out, and may have made the choice.
    run.env("SOFTSWAP_RENDERER", renderer_value(settings));
    let no_window = match has_display {
        true => display::check_window_libraries().err().map(|error| format!("\n{error}")),
        false => Some(String::new()),
    };
    run.args(["run", "--quiet", "--timeout", "60", "--trace"]).arg(&trace);
    run.args(no_window.as_ref().map(|_| "--no-xvfb")).arg("--").arg(&program);
    run.args(["demo-client", "--exit-after", "1"]).args(no_window.as_ref().map(|_| "--headless"));
    let output = run.stdin(Stdio::null()).output()?;
    if !output.status.success() {
        let filter = DRIVER_FILTERS.iter().find(|name| std::env::var_os(name).is_some());
        let mend = match filter {
            Some(name) => format!("{name} may be hiding the driver: unset it"),
            None => "try another --renderer, or --log debug and VK_LOADER_DEBUG=error".into(),
        };
        let said = String::from_utf8_lossy(&output.stderr);
        bail!("the test client ended with {}\n{said}{mend}", output.status);
    }
    let summary = Summary::from_path(&trace)?;
    ensure!(summary.total.shown > 0, "the frame was not shown:\n{summary}");
    let renderer = summary.lives.sessions.last().map_or("", |session| &session.renderer);
    let kind = summary.lives.surfaces.last().map_or("", |surface| &surface.kind);
    Ok(format!("drawn by {renderer} and presented ({kind}){}", no_window.unwrap_or_default()))
}

fn sleep_for_an_hour(settings: &Settings) -> Result<String> {
    let library = driver::clock_library()?;
    let mut run = Command::new(std::env::current_exe()?);
    for definition in DEFINITIONS {
        run.env_remove(definition.variable);
    }
    run.env("SOFTSWAP_RENDERER", renderer_value(settings));
    run.args("run --quiet --no-xvfb --timeout 20 --app-clock virtual -- sleep 3600".split(' '));
    let output = run.stdin(Stdio::null()).output()?;
    ensure!(output.status.success(), "--app-clock virtual does not work here, with {library:?}");
    Ok(library.display().to_string())
}

fn renderer_value(settings: &Settings) -> OsString {
    match &settings.renderer {
        RendererChoice::FirstSoftware => "".into(),
        RendererChoice::Lavapipe => "lavapipe".into(),
        RendererChoice::SwiftShader => "swiftshader".into(),
        RendererChoice::Manifest(path) => path.into(),
    }
}
