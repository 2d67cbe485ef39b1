//! Settings from the environment and the file that it names.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::sync::Once;

use super::Settings;
use super::definitions::{CONFIG_VARIABLE, DEFINITIONS, Definition, Kind};
use super::values::{Draft, Input};
use crate::log::{self, Level};
use crate::names::{self, Invalid, refuse};
use crate::text::{self, Entry};

const PREFIX: &str = "softswap";

/// A bad setting. It prints as one line: the source, the cause and the mend.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{variable}: {cause}")]
pub struct SettingsError {
    /// `SOFTSWAP_CONFIG` for anything in the file. A caller that made the variable from a flag may
    /// print the flag instead.
    pub variable: &'static str,
    pub cause: Invalid,
}

impl Settings {
    /// This process's settings. Unknown `SOFTSWAP_` variables are logged, once.
    pub fn from_env() -> Result<Self, SettingsError> {
        static WARNED: Once = Once::new();
        let settings = Self::from_variables(std::env::vars_os())?;
        if settings.log >= Level::Warn {
            WARNED.call_once(|| {
                for warning in unknown_variables(std::env::vars_os()) {
                    log::write(Level::Warn, format_args!("{warning}"));
                }
            });
        }
        Ok(settings)
    }

    /// The settings of a process with this environment. Of two variables with one name the later
    /// counts, so flags can be chained after the environment.
    pub fn from_variables(
        variables: impl IntoIterator<Item = (OsString, OsString)>,
    ) -> Result<Self, SettingsError> {
        let variables: Vec<_> = variables.into_iter().collect();
        let input = |variable: &str| {
            let (_, value) = variables.iter().rfind(|(name, _)| name == variable)?;
            Some(Input { value, folder: Path::new("") }).filter(|input| !input.is_empty())
        };
        let mut draft = Draft::default();
        if let Some(path) = input(CONFIG_VARIABLE).map(Input::path) {
            let folder = path.parent().unwrap_or(Path::new(""));
            text::read_file(&path).and_then(|text| apply_file(&mut draft, &text, folder)).map_err(
                |error| SettingsError {
                    variable: CONFIG_VARIABLE,
                    cause: error.within(path.display()),
                },
            )?;
        }
        for &Definition { variable, apply, .. } in DEFINITIONS {
            if let Some(input) = input(variable).filter(|_| variable != CONFIG_VARIABLE) {
                apply(&mut draft, input).map_err(|cause| SettingsError { variable, cause })?;
            }
        }
        Ok(draft.finish())
    }
}

/// A warning for each `SOFTSWAP_` variable that is no setting.
pub fn unknown_variables(variables: impl IntoIterator<Item = (OsString, OsString)>) -> Vec<String> {
    let known = || DEFINITIONS.iter().map(|definition| definition.variable);
    let set = variables.into_iter().filter(|(_, value)| !value.is_empty());
    set.map(|(name, _)| name.to_string_lossy().into_owned())
        .filter(|name| name.to_ascii_uppercase().starts_with("SOFTSWAP_"))
        .filter(|name| known().all(|variable| variable != name))
        .map(|name| {
            let nearest = names::nearest(&name, PREFIX, known()).unwrap_or_default();
            let name = names::one_line(&name);
            format!("{name} is not a setting and is ignored; did you mean {nearest}?")
        })
        .collect()
}

fn apply_file(draft: &mut Draft, text: &str, folder: &Path) -> Result<(), Invalid> {
    let mut seen: Vec<(&str, usize)> = Vec::new();
    for entry in text::entries(text)? {
        let line = entry.line;
        let definition = find(&entry).map_err(|error| error.within(format_args!("line {line}")))?;
        let key = definition.key;
        if let Some((_, first)) = seen.iter().find(|earlier| earlier.0 == key) {
            refuse!("line {line}: {key} is already set on line {first}; remove one of them");
        }
        seen.push((key, line));
        apply_entry(draft, definition, &entry, folder)
            .map_err(|error| error.within(entry.place(key)))?;
    }
    Ok(())
}

/// Tables only spell a key another way: `[capture] frames = 1` is `capture-frames = 1`, and a
/// `[softswap]` heading is a prefix like that of the variables.
fn find(entry: &Entry) -> Result<&'static Definition, Invalid> {
    let key = entry.key.join("-");
    let keys = || DEFINITIONS.iter().map(|definition| (definition, definition.key));
    names::lookup(&key, PREFIX, keys()).ok_or_else(|| match entry.key.as_slice() {
        [table, .., last] if names::lookup(last, PREFIX, keys()).is_some() => {
            Invalid::new(format_args!("{last} belongs in no table; remove the heading [{table}]"))
        }
        _ => names::unknown("key", &key, PREFIX, keys().map(|entry| entry.1)),
    })
}

fn apply_entry(
    draft: &mut Draft,
    definition: &Definition,
    entry: &Entry,
    folder: &Path,
) -> Result<(), Invalid> {
    let value = match (definition.kind, &entry.value) {
        (Kind::List, text::Value::List(items)) if items.is_empty() => "none".to_owned(),
        (Kind::List, value) => value.joined(),
        (_, value) => value.one()?.to_owned(),
    };
    let input = Input { value: OsStr::new(&value), folder };
    if input.is_empty() { Ok(()) } else { (definition.apply)(draft, input) }
}
