//! A TOML file as keys and values in text, so that one parser serves files, variables and flags.

use toml::de::{DeTable, DeValue};

use crate::names::{Invalid, one_line, quoted, refuse, trim};

const UNKNOWN_ENCODING: &str = "the text is in an unknown encoding; save the file as UTF-8";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    /// With the names of the tables that hold it.
    pub key: Vec<String>,
    pub line: usize,
    pub value: Value,
}

impl Entry {
    /// Where it stands, for a message.
    pub fn place(&self, key: &str) -> String {
        format!("line {}: {key}", self.line)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    One(String),
    List(Vec<String>),
}

impl Value {
    pub fn one(&self) -> Result<&str, Invalid> {
        match self {
            Self::One(text) => Ok(text),
            Self::List(_) => refuse!("it takes one value, not a list; remove the brackets"),
        }
    }

    /// As a variable would hold it.
    pub fn joined(&self) -> String {
        match self {
            Self::One(text) => text.clone(),
            Self::List(items) => items.join(","),
        }
    }
}

/// Every value, in the file's order. An error begins with its line.
pub(crate) fn entries(text: &str) -> Result<Vec<Entry>, Invalid> {
    // Each repair parses the whole text again.
    const MOST_REPAIRS: usize = 64;
    let mut text = text.to_owned();
    let mut repairs = 0;
    loop {
        let error = match DeTable::parse(&text) {
            Ok(table) => {
                let breaks: Vec<usize> = text.match_indices('\n').map(|found| found.0).collect();
                let mut entries = Vec::new();
                flatten(table.get_ref(), &[], &breaks, &mut entries)?;
                entries.sort_by_key(|entry| entry.line);
                return Ok(entries);
            }
            Err(error) => error,
        };
        let at = error.span().map_or(0, |span| span.start).min(text.len());
        let index = text.as_bytes()[..at].iter().filter(|&&byte| byte == b'\n').count();
        let mut lines: Vec<&str> = text.split('\n').collect();
        if lines[index].contains(char::REPLACEMENT_CHARACTER) && repair(lines[index]).is_none() {
            refuse!("line {}: {UNKNOWN_ENCODING}", index + 1);
        }
        let Some(repaired) = repair(lines[index]).filter(|_| repairs < MOST_REPAIRS) else {
            refuse!(
                "line {}: {} in {}; write each key once, as key = \"value\"",
                index + 1,
                one_line(error.message().trim()),
                quoted(lines[index])
            );
        };
        lines[index] = &repaired;
        text = lines.join("\n");
        repairs += 1;
    }
}

/// What a line that is not TOML must have meant, if that is plain. Text copied from a web page
/// brings no-break spaces and Markdown fences with it.
fn repair(line: &str) -> Option<String> {
    let spaced =
        if line.trim().starts_with("```") { String::new() } else { line.replace('\u{a0}', " ") };
    Some(add_quotes(&spaced).unwrap_or(spaced)).filter(|repaired| repaired != line)
}

/// Makes TOML of a line that lacks only its quotes, such as `present mode = fifo`.
fn add_quotes(line: &str) -> Option<String> {
    let (key, value) = line.split_once('=')?;
    let key = key.split_whitespace().collect::<Vec<_>>().join("-");
    if !key.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c)) {
        return None;
    }
    let value = value.trim();
    if value.starts_with(['"', '\'', '[', '{']) {
        return Some(format!("{key} = {value}"));
    }
    // A `#` that follows no blank picks an event's surface.
    let comment = [" #", "\t#"].iter().filter_map(|mark| value.find(mark)).min();
    let bare = trim(&value[..comment.unwrap_or(value.len())]);
    let plain = !bare.is_empty() && !bare.starts_with(['#', '=']) && !bare.contains(['"', '\'']);
    plain.then(|| format!("{key} = '{bare}'"))
}

fn flatten(
    table: &DeTable<'_>,
    outer: &[String],
    breaks: &[usize],
    entries: &mut Vec<Entry>,
) -> Result<(), Invalid> {
    for (name, value) in table {
        let line = breaks.partition_point(|&at| at < name.span().start) + 1;
        let key = [outer, &[name.get_ref().to_string()]].concat();
        let place =
            |error: Invalid| error.within(format_args!("line {line}: {}", quoted(name.get_ref())));
        if key.len() > 3 || key.iter().any(|name| name.len() > 200) {
            return Err(place(Invalid::new(
                "no key is this long; check that it is the right file",
            )));
        }
        let value = match value.get_ref() {
            DeValue::Table(inner) => {
                flatten(inner, &key, breaks, entries)?;
                continue;
            }
            DeValue::Array(items) => {
                let items = items.iter().map(|item| scalar(item.get_ref()));
                items.collect::<Result<_, _>>().map(Value::List)
            }
            other => scalar(other).map(Value::One),
        };
        entries.push(Entry { key, line, value: value.map_err(place)? });
    }
    Ok(())
}

fn scalar(value: &DeValue<'_>) -> Result<String, Invalid> {
    Ok(match value {
        DeValue::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
            refuse!("{UNKNOWN_ENCODING}")
        }
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(number) => number.to_string(),
        DeValue::Float(number) => number.to_string(),
        DeValue::Boolean(switch) => switch.to_string(),
        DeValue::Datetime(moment) => moment.to_string(),
        DeValue::Array(_) | DeValue::Table(_) => {
            refuse!("a list holds only strings and numbers; write each item as one string")
        }
    })
}
