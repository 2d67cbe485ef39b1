//! Profiles as TOML: finding, reading and printing them.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use super::keys::{BY_MODE, KEYS};
use super::values;
use super::{Profile, rules};
use crate::names::{self, Invalid, fold, one_line, quoted, refuse};
use crate::text::{self, Entry};

const FORMAT_VERSION: u32 = 1;
const MAX_DEPTH: usize = 16;
/// The keys that hold no value of the profile's own.
const OTHER_KEYS: [&str; 6] =
    ["format", "name", "description", "extends", "assumed", "offered-extensions"];

macro_rules! built_in {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../profiles/", $name, ".toml")))),*]
    };
}

const BUILT_IN: [(&str, &str); 7] = built_in![
    "default",
    "windows-nvidia",
    "windows-amd",
    "x11-mesa",
    "wayland-mesa",
    "android",
    "moltenvk"
];

pub fn built_in_names() -> impl Iterator<Item = &'static str> {
    BUILT_IN.iter().map(|entry| entry.0)
}

fn built_in(name: &str) -> Option<(&'static str, &'static str)> {
    BUILT_IN.into_iter().find(|entry| fold(entry.0) == fold(name))
}

/// Keys given in place of a name, as in `extends=android;max-images=4`, as a file's text.
fn inline(typed: &str) -> Option<String> {
    let (key, _) = typed.split_once('=')?;
    (!key.contains(['/', '.']) && !typed.ends_with(".toml")).then(|| typed.replace(';', "\n"))
}

impl Profile {
    /// Whether this stands for a profile by itself, and so is no path.
    pub fn needs_no_file(name: &str) -> bool {
        built_in(name).is_some() || inline(name).is_some()
    }

    /// A built-in profile, keys given inline, or a file whose path starts at `folder`.
    pub fn load(name: &Path, folder: &Path) -> Result<Self, Invalid> {
        ProfileFile::load(name, folder).map(|file| file.profile)
    }
}

/// A profile with what its file says about it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ProfileFile {
    pub profile: Profile,
    pub description: String,
    /// The keys whose values are guesses.
    pub assumed: Vec<&'static str>,
}

impl ProfileFile {
    /// A built-in profile, keys given inline, or a file whose path starts at `folder`.
    pub fn load(name: &Path, folder: &Path) -> Result<Self, Invalid> {
        match name.to_str().and_then(inline) {
            Some(text) => Self::from_toml(&text, &name.to_string_lossy(), folder),
            None => load(name, folder, &mut Vec::new()),
        }
    }

    /// `name` serves if the text gives none, and what it extends is looked for in `folder`.
    pub fn from_toml(text: &str, name: &str, folder: &Path) -> Result<Self, Invalid> {
        parse(text, name, folder, &mut Vec::new())
    }

    /// Every key, so that the text stands alone and loads back equal.
    pub fn to_toml(&self) -> String {
        let mut text = format!(
            "format = {FORMAT_VERSION}\nname = {}\ndescription = {}\nassumed = {}\n\n",
            values::string(&self.profile.name),
            values::string(&self.description),
            values::array(&self.assumed)
        );
        let forbidden = self.profile.forbidden();
        for key in KEYS {
            for rule in forbidden.iter().filter(|rule| rule.key == key.name) {
                let _ = writeln!(text, "# Forbidden by the specification: {}.", rule.reason);
            }
            let _ = writeln!(text, "{} = {}", key.name, (key.write)(&self.profile));
        }
        text
    }
}

/// `chain` holds the files that extend this one.
fn load(name: &Path, folder: &Path, chain: &mut Vec<PathBuf>) -> Result<ProfileFile, Invalid> {
    let typed = name.to_string_lossy();
    if let Some((name, text)) = built_in(&typed) {
        return parse(text, name, folder, chain);
    }
    let mut path = text::resolve(name, folder);
    if !path.is_file() && path.extension().is_none() && path.with_extension("toml").is_file() {
        path.set_extension("toml");
    }
    let has_extension = path.extension().is_some_and(|extension| !extension.is_empty());
    if !typed.contains('/') && !has_extension && !path.is_file() {
        let unknown = names::unknown("profile", &typed, "", built_in_names());
        refuse!("{unknown}; or give a TOML file's path");
    }
    load_file(&path, chain).map_err(|error| error.within(path.display()))
}

fn load_file(path: &Path, chain: &mut Vec<PathBuf>) -> Result<ProfileFile, Invalid> {
    let text = text::read_file(path)?;
    let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    if chain.contains(&identity) {
        refuse!("it extends itself; end the chain at a built-in profile");
    }
    if chain.len() >= MAX_DEPTH {
        refuse!("more than {MAX_DEPTH} files extend one another; merge some");
    }
    chain.push(identity);
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    parse(&text, &name, path.parent().unwrap_or(Path::new("")), chain)
}

fn parse(
    text: &str,
    name: &str,
    folder: &Path,
    chain: &mut Vec<PathBuf>,
) -> Result<ProfileFile, Invalid> {
    let entries = text::entries(text)?;
    // A later format's keys would be unknown, so its number is looked at first.
    for entry in entries.iter().filter(|entry| fold(&entry.key.concat()) == "format") {
        check_version(entry).map_err(|error| error.within(entry.place("format")))?;
    }
    let mut keyed: Vec<(&'static str, &Entry)> = Vec::new();
    for entry in &entries {
        let line = entry.line;
        let key = key_of(entry).map_err(|error| error.within(format_args!("line {line}")))?;
        if let Some((_, first)) = keyed.iter().find(|earlier| earlier.0 == key && key != BY_MODE) {
            refuse!("line {line}: {key} is already set on line {}; remove one of them", first.line);
        }
        keyed.push((key, entry));
    }

    let mut file = match keyed.iter().find(|pair| pair.0 == "extends") {
        Some((key, entry)) => (entry.value.one())
            .and_then(|parent| load(Path::new(names::trim(parent)), folder, chain))
            .map_err(|error| error.within(entry.place(key)))?,
        None => ProfileFile::default(),
    };
    file.profile.name = label(name);
    file.description.clear();
    // A guess stops being one when it is replaced; hidden extensions are only added to.
    let replaced = |key| key != "hidden-extensions" && keyed.iter().any(|pair| pair.0 == key);
    file.assumed.retain(|&key| !replaced(key));
    for (key, entry) in keyed {
        apply(&mut file, key, entry).map_err(|error| error.within(entry.place(key)))?;
    }
    let profile = &mut file.profile;
    profile.min_images_by_mode.retain(|(mode, _)| profile.modes.contains(mode));
    rules::check(profile)?;
    Ok(file)
}

fn check_version(entry: &Entry) -> Result<(), Invalid> {
    let text = entry.value.joined();
    match names::parse_count(&text, 1..=u32::MAX) {
        Ok(FORMAT_VERSION) => Ok(()),
        Ok(version) => {
            refuse!("this softswap reads format {FORMAT_VERSION}, not {version}; upgrade it")
        }
        Err(_) => refuse!(
            "{} is no version number; write format = {FORMAT_VERSION}, or did you mean formats?",
            quoted(&text)
        ),
    }
}

fn key_of(entry: &Entry) -> Result<&'static str, Invalid> {
    let all = KEYS.iter().map(|key| key.name).chain(OTHER_KEYS);
    match entry.key.as_slice() {
        [table, _] if fold(table) == fold(BY_MODE) => Ok(BY_MODE),
        [table, .., last] if find_key(last, all.clone()).is_ok() => {
            refuse!("{last} belongs in no table; move it above [{table}], or remove that heading")
        }
        _ => find_key(&entry.key.join("-"), all),
    }
}

fn find_key(
    text: &str,
    mut known: impl Iterator<Item = &'static str> + Clone,
) -> Result<&'static str, Invalid> {
    let wanted = fold(text).replace("minimize", "minimise");
    let all = known.clone();
    known.find(|name| fold(name) == wanted).ok_or_else(|| names::unknown("key", text, "", all))
}

fn apply(file: &mut ProfileFile, key: &str, entry: &Entry) -> Result<(), Invalid> {
    let value = &entry.value;
    match (key, entry.key.as_slice()) {
        ("name", _) => file.profile.name = label(value.one()?),
        ("description", _) => file.description = label(value.one()?),
        ("offered-extensions", _) => values::set_hidden(&mut file.profile, value, false)?,
        ("assumed", _) => {
            let known = || KEYS.iter().map(|key| key.name);
            let named = values::list(value, |text| find_key(text, known()))?;
            file.assumed =
                known().filter(|key| named.contains(key) || file.assumed.contains(key)).collect();
        }
        (BY_MODE, [_, mode]) => {
            let minimum = values::mode_minimum(&format!("{mode}={}", value.one()?))?;
            file.profile.min_images_by_mode.retain(|other| other.0 != minimum.0);
            file.profile.min_images_by_mode.push(minimum);
        }
        _ => {
            if let Some(known) = KEYS.iter().find(|known| known.name == key) {
                (known.read)(&mut file.profile, value)?;
            }
        }
    }
    Ok(())
}

/// Free text, made fit for a terminal, a trace and a TOML file.
pub(super) fn label(text: &str) -> String {
    let text = text.replace(char::REPLACEMENT_CHARACTER, "?").replace('\u{feff}', "");
    one_line(&text.split_whitespace().collect::<Vec<_>>().join(" "))
}
