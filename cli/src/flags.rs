//! The settings as flags, and the variables that they become.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use softswap_present::discovery;
use softswap_settings::log::Level;
use softswap_settings::settings::{
    self, ClockKind, DEFINITIONS, Definition, Kind, RendererChoice, Settings,
};

use crate::os::Feature;
use crate::{app_clock, driver};

/// Loaders older than 1.3.207 know only the second.
const DRIVER_LISTS: [&str; 2] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];
/// `--frames`, `--view` and `--record` stand for these.
const HIDDEN: [&str; 3] = ["hold-after", "view-socket", "record-socket"];

pub type Variables = Vec<(&'static str, OsString)>;

/// The flags that were given, by their variables' names.
#[derive(Clone, Debug, Default)]
pub struct SettingFlags(Variables);

/// What makes a process use the driver, and the settings that it will then have.
pub struct Selection {
    pub variables: Variables,
    pub settings: Settings,
}

fn flag(definition: &Definition) -> Arg {
    let flag = Arg::new(definition.variable)
        .long(definition.key)
        .value_name(definition.hint)
        .value_parser(value_parser!(OsString))
        .allow_negative_numbers(true)
        .help(definition.help)
        .help_heading("Settings (also SOFTSWAP_* variables)")
        .hide(HIDDEN.contains(&definition.key));
    let flag = match definition.key.contains('-') {
        true => flag.alias(definition.key.replace('-', "_")),
        false => flag,
    };
    match definition.kind {
        Kind::Switch => flag.num_args(0..=1).default_missing_value("on"),
        Kind::List => flag.action(ArgAction::Append),
        _ => flag,
    }
}

impl clap::Args for SettingFlags {
    fn augment_args(command: Command) -> Command {
        command.args(DEFINITIONS.iter().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for SettingFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = DEFINITIONS.iter().filter_map(|definition| {
            let values: Vec<&OsStr> = matches.get_raw(definition.variable)?.collect();
            Some((definition.variable, values.join(OsStr::new(","))))
        });
        Ok(Self(given.collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.extend(Self::from_arg_matches(matches)?.0);
        Ok(())
    }
}

impl SettingFlags {
    fn given(&self, variable: &str) -> Option<&OsString> {
        self.0.iter().rfind(|(name, _)| *name == variable).map(|(_, value)| value)
    }

    /// As if this flag had been given last.
    pub fn set(&mut self, variable: &'static str, value: impl Into<OsString>) {
        self.0.push((variable, value.into()));
    }

    /// The flags and the inherited variables, with absolute paths, since applications change folder.
    pub fn variables(&self) -> Result<Variables> {
        let folder = std::env::current_dir().context("the current folder is unusable")?;
        let set = DEFINITIONS.iter().filter_map(|definition| {
            let name = definition.variable;
            let value = self.given(name).cloned().or_else(|| std::env::var_os(name))?;
            Some((name, definition.anchored(&value, &folder)))
        });
        Ok(set.collect())
    }

    pub fn settings(&self) -> Result<Settings> {
        let variables = self.variables()?.into_iter().map(|(name, value)| (name.into(), value));
        Settings::from_variables(variables).map_err(|error| {
            match DEFINITIONS.iter().find(|definition| definition.variable == error.variable) {
                Some(definition) if self.given(error.variable).is_some() => {
                    anyhow!("--{}: {}", definition.key, error.cause)
                }
                _ => error.into(),
            }
        })
    }

    pub fn select_driver(&self) -> Result<Selection> {
        let settings = self.settings()?;
        if settings.app_clock == ClockKind::Virtual {
            Feature::AppClock.require("--app-clock virtual")?;
        }
        let mut variables = self.variables()?;
        let chooses_captures = ["SOFTSWAP_CAPTURE_FRAMES", "SOFTSWAP_CAPTURE_SCANOUT"]
            .iter()
            .any(|it| self.given(it).is_some());
        if chooses_captures && settings.capture.is_none() {
            say!("warning: nothing will be captured: add --capture FOLDER");
        }
        if let Some(manifest) = listed_renderer(&settings.renderer) {
            variables.retain(|(name, _)| *name != "SOFTSWAP_RENDERER");
            variables.push(("SOFTSWAP_RENDERER", manifest));
        }
        let manifest = driver::manifest()?;
        variables.splice(..0, DRIVER_LISTS.map(|name| (name, manifest.clone().into())));
        if settings.app_clock == ClockKind::Virtual {
            variables.extend(app_clock::variables(&settings)?);
        }
        Ok(Selection { variables, settings })
    }
}

/// The chosen renderer's manifest, if the application would not find it as we did: through a
/// variable that we replace, or beside this program.
fn listed_renderer(choice: &RendererChoice) -> Option<OsString> {
    let manifest = discovery::choose(choice).ok()?.path;
    let holds = |place: &Path| !place.as_os_str().is_empty() && manifest.starts_with(place);
    let mut lists = DRIVER_LISTS.iter().filter_map(std::env::var_os);
    let listed = lists.any(|list| std::env::split_paths(&list).any(|place| holds(&place)));
    let is_beside = !matches!(choice, RendererChoice::Manifest(_))
        && std::env::current_exe().is_ok_and(|this| this.parent() == manifest.parent());
    std::path::absolute(&manifest).ok().filter(|_| listed || is_beside).map(OsString::from)
}

pub fn warn_of_unknown_variables(settings: &Settings) {
    if settings.log >= Level::Warn {
        for warning in settings::unknown_variables(std::env::vars_os()) {
            say!("warning: {warning}");
        }
    }
}
