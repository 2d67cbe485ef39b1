//! Pasted text as a row of words. Pasting loses indentation and line breaks, and adds quoting and
//! markup, but it keeps the words and their order.

use std::ops::Range;

pub struct Words {
    text: String,
    spans: Vec<Range<usize>>,
}

impl Words {
    pub fn new(pasted: &str) -> Self {
        let text = without_markup(pasted);
        let mut spans: Vec<Range<usize>> = Vec::new();
        for (at, byte) in text.bytes().enumerate() {
            if !byte.is_ascii_alphanumeric() && byte != b'_' {
                continue;
            }
            match spans.last_mut() {
                Some(span) if span.end == at => span.end += 1,
                _ => spans.push(at..at + 1),
            }
        }
        Self { text, spans }
    }

    pub fn count(&self) -> usize {
        self.spans.len()
    }

    /// Empty past the end.
    pub fn get(&self, index: usize) -> &str {
        self.spans.get(index).map_or("", |span| &self.text[span.clone()])
    }

    /// Early releases print 0xFFFFFFFF as -1.
    pub fn number(&self, index: usize) -> Option<u32> {
        let number = self.get(index).parse().ok()?;
        let negative = self.text[..self.spans[index].start].ends_with('-');
        Some(if negative && number == 1 { u32::MAX } else { number })
    }

    /// As `0x10de`.
    pub fn hexadecimal(&self, index: usize) -> Option<u32> {
        u32::from_str_radix(self.get(index).strip_prefix("0x")?, 16).ok()
    }

    /// The free text after `key =`: the rest of its line, or what comes before the key `next`.
    pub fn text_after(&self, index: usize, next: &str) -> Option<&str> {
        let rest = self.text[self.spans.get(index)?.end..].trim_start().strip_prefix('=')?;
        let end = rest.char_indices().take(256).find_map(|(at, character)| {
            (character == '\n' || rest[at..].starts_with(next)).then_some(at)
        })?;
        Some(rest[..end].trim())
    }

    pub fn switch(&self, index: usize) -> Option<bool> {
        match self.get(index) {
            "true" | "1" => Some(true),
            "false" | "0" => Some(false),
            _ => None,
        }
    }

    /// What stands in the parentheses that follow a word, such as `llvmpipe (LLVM 15, 256 bits)`.
    pub fn parenthesis_after(&self, index: usize) -> Option<&str> {
        let inside = self.text[self.spans.get(index)?.end..].trim_start().strip_prefix('(')?;
        let mut depth = 1;
        let end = inside.bytes().take(300).position(|byte| {
            depth += i32::from(byte == b'(') - i32::from(byte == b')');
            depth == 0
        })?;
        Some(&inside[..end])
    }
}

/// Without Markdown's escapes, HTML's tags and entities, and a terminal's colours.
fn without_markup(pasted: &str) -> String {
    let mut text = String::with_capacity(pasted.len());
    let mut rest = pasted;
    while let Some(at) = rest.find(['\\', '<', '&', '\u{1b}']) {
        text.push_str(&rest[..at]);
        let (mark, after) = (rest.as_bytes()[at], &rest[at + 1..]);
        let through = |reach: usize, last: fn(u8) -> bool| {
            after.bytes().take(reach).position(last).map(|end| end + 1)
        };
        let length = match mark {
            b'<' if after.starts_with(|c: char| c.is_ascii_lowercase() || c == '/') => {
                through(64, |byte| byte == b'>')
            }
            b'&' => through(6, |byte| byte == b';'),
            // Line breaks and tabs as JSON strings hold them.
            b'\\' => through(1, |byte| b"nrt".contains(&byte)),
            0x1b => through(16, |byte| byte.is_ascii_alphabetic()),
            _ => None,
        };
        if mark != 0x1b && length.is_some() {
            text.push(' ');
        }
        rest = &after[length.unwrap_or(0)..];
    }
    text + rest
}
