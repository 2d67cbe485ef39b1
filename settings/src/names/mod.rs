//! Names and quantities: how softswap spells them, and every way in which people do.

mod quantities;
mod vulkan;

use std::fmt::Display;

pub use quantities::{
    MAX_DURATION, MAX_SIDE, duration_text, parse_count, parse_duration, parse_probability,
    parse_rate, parse_seconds, parse_size, parse_switch,
};
pub use vulkan::{
    ALPHA_MODES, COLOR_SPACES, FORMATS, MODES, TRANSFORMS, USAGES, color_space_name, format_name,
    mode_name, parse_call, parse_mode, parse_result,
};

/// Why some text was refused and how to mend it, in one line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(String);

impl Invalid {
    pub fn new(message: impl Display) -> Self {
        Self(one_line(&message.to_string()))
    }

    /// Says where the text stood.
    pub fn within(self, place: impl Display) -> Self {
        Self::new(format_args!("{place}: {self}"))
    }
}

/// Returns early with an [`Invalid`].
macro_rules! refuse {
    ($($message:tt)+) => {
        return Err($crate::names::Invalid::new(format_args!($($message)+)))
    };
}
pub(crate) use refuse;

/// The names of a type's values.
pub struct Vocabulary<T: 'static> {
    /// What one value is called in messages.
    pub what: &'static str,
    /// The part that Vulkan's names share, such as `presentmode`.
    pub prefix: &'static str,
    pub names: &'static [(T, &'static str)],
    /// Accepted, but never printed.
    pub aliases: &'static [(T, &'static str)],
}

impl<T: Copy + PartialEq> Vocabulary<T> {
    /// For names that Vulkan does not have.
    pub const fn plain(
        what: &'static str,
        names: &'static [(T, &'static str)],
        aliases: &'static [(T, &'static str)],
    ) -> Self {
        Self { what, prefix: "", names, aliases }
    }

    pub fn name(&self, value: T) -> Option<&'static str> {
        self.names.iter().find(|entry| entry.0 == value).map(|entry| entry.1)
    }

    pub fn find(&self, text: &str) -> Option<T> {
        lookup(text, self.prefix, self.names.iter().chain(self.aliases).copied())
    }

    pub fn parse(&self, text: &str) -> Result<T, Invalid> {
        let names = self.names.iter().map(|entry| entry.1);
        self.find(text).ok_or_else(|| unknown(self.what, text, self.prefix, names))
    }
}

/// The value whose name is `text`, whatever its letter case, separators and Vulkan affixes.
pub fn lookup<'a, T>(
    text: &str,
    prefix: &str,
    names: impl IntoIterator<Item = (T, &'a str)>,
) -> Option<T> {
    let wanted = stem(text, prefix);
    names.into_iter().find(|entry| stem(entry.1, prefix) == wanted).map(|entry| entry.0)
}

/// The error for a name that is none of `names`: it gives the nearest, and all if they are few.
pub fn unknown<'a>(
    what: &str,
    text: &str,
    prefix: &str,
    names: impl IntoIterator<Item = &'a str>,
) -> Invalid {
    const MOST_LISTED: usize = 10;
    let names: Vec<&str> = names.into_iter().collect();
    let all = names.join(", ");
    if trim(text).is_empty() {
        return Invalid::new(format_args!("the {what} is missing; give one of {all}"));
    }
    let best = nearest(text, prefix, names.iter().copied()).unwrap_or_default();
    let choices = if names.len() <= MOST_LISTED { format!(" (one of {all})") } else { "".into() };
    Invalid::new(format_args!("unknown {what} {}; did you mean {best}?{choices}", quoted(text)))
}

/// The name that `text` is most likely a slip for.
pub fn nearest<'a>(
    text: &str,
    prefix: &str,
    names: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let typed: String = stem(text, prefix).chars().take(64).collect();
    let likeness = |name: &str| {
        let name = stem(name, prefix);
        // Edit distance alone would pass over a name of which only a part was typed.
        let part = if typed.len() > 2 && name.contains(&typed) { 0.5 } else { 0.0 };
        strsim::normalized_damerau_levenshtein(&typed, &name)
            + strsim::jaro_winkler(&typed, &name) / 2.0
            + part
    };
    let scored = names.into_iter().map(|name| (likeness(name), name));
    scored.reduce(|best, other| if other.0 > best.0 { other } else { best }).map(|best| best.1)
}

/// Lower case, without spaces, `_` or `-`.
pub fn fold(text: &str) -> String {
    // East Asian input methods type a full-width twin of each ASCII character.
    let narrow = |c: char| match c {
        '！'..='～' => char::from((u32::from(c) - 0xfee0) as u8),
        _ => c,
    };
    let kept = trim(text).chars().map(narrow).filter(|&c| !is_blank(c) && !is_dash(c) && c != '_');
    kept.flat_map(char::to_lowercase).collect()
}

/// `VK_PRESENT_MODE_FIFO_KHR` becomes `fifo`, given the prefix `presentmode`.
fn stem(text: &str, prefix: &str) -> String {
    let folded = fold(text);
    let mut stem = folded.as_str();
    for start in ["vk", prefix] {
        stem = stem.strip_prefix(start).filter(|rest| !rest.is_empty()).unwrap_or(stem);
    }
    for end in ["khr", "ext", "google", "bit", "pack16", "pack32"] {
        stem = stem.strip_suffix(end).filter(|rest| !rest.is_empty()).unwrap_or(stem);
    }
    stem.to_owned()
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

/// Word processors turn hyphens into these.
pub(crate) fn is_dash(c: char) -> bool {
    matches!(c, '-' | '\u{2010}'..='\u{2014}' | '\u{2212}')
}

/// Without surrounding blanks, and without the quotes that an environment file leaves in place.
pub fn trim(text: &str) -> &str {
    let text = text.trim_matches(is_blank);
    [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')]
        .into_iter()
        .find_map(|(open, close)| text.strip_prefix(open)?.strip_suffix(close))
        .filter(|inner| !inner.contains(['"', '\'', '“', '‘']))
        .map_or(text, |inner| inner.trim_matches(is_blank))
}

/// The items of a list separated by commas, semicolons or line breaks.
pub fn items(text: &str, most: usize) -> Result<Vec<&str>, Invalid> {
    let parts = trim(text).split([',', ';', '\n']).map(trim).filter(|item| !item.is_empty());
    let items: Vec<&str> = parts.take(most + 1).collect();
    if items.len() > most {
        refuse!("the list is too long; give at most {most} items");
    }
    Ok(items)
}

/// A user's text for a message: in quotes, and cut short if long.
pub fn quoted(text: &str) -> String {
    let mut characters = trim(text).chars();
    let start: String = characters.by_ref().take(80).collect();
    format!("\"{}{}\"", one_line(&start), if characters.next().is_some() { "..." } else { "" })
}

/// With line breaks and other control characters escaped, so that it cannot command a terminal.
pub fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() { line.extend(c.escape_default()) } else { line.push(c) }
    }
    line
}
