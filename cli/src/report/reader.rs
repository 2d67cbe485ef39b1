//! Reads a trace a line at a time, in bounded memory.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};
use softswap_present::trace::{Event, FORMAT_VERSION, Record};

/// Far above any line that the driver writes.
const LONGEST_LINE: u64 = 1 << 20;
const BOM: &[u8] = b"\xEF\xBB\xBF";
const OPENING: &[u8] = br#"{"event":"start""#;

/// What the reader had to pass over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Damage {
    /// The file ends inside a line, as when its writer was killed.
    pub last_line_cut: bool,
    pub bad_lines: u64,
    pub first_bad_line: Option<u64>,
}

/// Yields a trace's records in the file's order. An empty file yields none.
///
/// Only the first line decides whether the file is a trace. A bad line after it is counted and
/// skipped, since a full disk can cut one session's line short while another carries on.
pub struct Reader<R> {
    input: R,
    line: Vec<u8>,
    line_number: u64,
    started: bool,
    damage: Damage,
}

impl Reader<BufReader<File>> {
    pub fn open(path: &Path) -> Result<Self> {
        let is_piped = path == Path::new("-");
        let file = if is_piped { crate::os::files::standard_input() } else { File::open(path) };
        let file = file.with_context(|| format!("cannot open the trace {}", path.display()))?;
        Ok(Self::new(BufReader::with_capacity(1 << 16, file)))
    }
}

impl<R: BufRead> Reader<R> {
    pub fn new(input: R) -> Self {
        Self { input, line: Vec::new(), line_number: 0, started: false, damage: Damage::default() }
    }

    pub fn damage(&self) -> Damage {
        self.damage
    }

    fn next_record(&mut self) -> Result<Option<Record<'static>>> {
        loop {
            self.line.clear();
            let length = (&mut self.input).take(LONGEST_LINE).read_until(b'\n', &mut self.line)?;
            if length == 0 {
                return Ok(None);
            }
            self.line_number += 1;
            let whole = self.line.ends_with(b"\n");
            let too_long = !whole && length as u64 == LONGEST_LINE;
            let text = self.line.strip_prefix(BOM).unwrap_or(&self.line).trim_ascii();
            if text.is_empty() && !too_long {
                continue;
            }

            // Checking UTF-8 once is cheaper than the parser's check of every key.
            let parsed = str::from_utf8(text).ok().filter(|_| !too_long);
            match parsed.and_then(|text| serde_json::from_str::<Record>(text).ok()) {
                Some(record) if self.started || record.version.is_some() => {
                    if !self.started || record.event == Event::Start {
                        check_version(record.version.map(u64::from), self.line_number)?;
                    }
                    self.started = true;
                    return Ok(Some(record));
                }
                _ => check_version(version_of(text), self.line_number)?,
            }

            let cut = !whole && !too_long;
            let opens_a_trace = text.starts_with(OPENING) || OPENING.starts_with(text);
            if cut && (self.started || opens_a_trace) {
                self.damage.last_line_cut = true;
            } else if self.started {
                self.damage.bad_lines += 1;
                self.damage.first_bad_line.get_or_insert(self.line_number);
                if too_long {
                    self.input.skip_until(b'\n')?;
                }
            } else {
                bail!("{}", why_not_a_trace(text));
            }
        }
    }
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = Result<Record<'static>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_record().transpose()
    }
}

/// The version on a session's first line that is otherwise unreadable, as a later format's may be.
fn version_of(line: &[u8]) -> Option<u64> {
    #[derive(Deserialize)]
    struct Opening {
        event: Event,
        version: u64,
    }
    let opening: Opening = serde_json::from_slice(line).ok()?;
    (opening.event == Event::Start).then_some(opening.version)
}

fn check_version(version: Option<u64>, line_number: u64) -> Result<()> {
    match version {
        Some(version) if version > u64::from(FORMAT_VERSION) => bail!(
            "line {line_number} begins a trace of format version {version}, and this softswap \
             reads versions up to {FORMAT_VERSION}; use the release that wrote it, or a later one"
        ),
        _ => Ok(()),
    }
}

fn why_not_a_trace(first_line: &[u8]) -> &'static str {
    match first_line {
        [0x1F, 0x8B, ..] | [0x28, 0xB5, 0x2F, 0xFD, ..] | [b'P', b'K', 3, 4, ..] => {
            "it is compressed; unpack it first"
        }
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => "it is UTF-16 text; convert it to UTF-8",
        _ => {
            "it is not a softswap trace, whose first line is a JSON object with `event`, `t_ns` \
             and `version`; record one with `softswap run --trace FILE -- APP`"
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: &str = "{\"event\":\"start\",\"t_ns\":0,\"version\":1}\n";
    const END: &str = "{\"event\":\"end\",\"t_ns\":9}\n";

    fn read(text: impl AsRef<[u8]>) -> Result<(Vec<Event>, Damage)> {
        let mut reader = Reader::new(text.as_ref());
        let events = reader.by_ref().map(|record| Ok(record?.event)).collect::<Result<_>>()?;
        Ok((events, reader.damage()))
    }

    #[test]
    fn a_trace_cut_at_any_byte_gives_its_whole_lines() {
        let text = format!("{START}{END}");
        for length in 0..=text.len() {
            let (events, damage) = read(&text[..length]).unwrap();
            assert_eq!(events.len(), text[..length].matches('}').count());
            let cut = length > 0 && !text[..length].trim_end().ends_with('}');
            assert_eq!(damage, Damage { last_line_cut: cut, ..Damage::default() });
        }
    }

    #[test]
    fn takes_a_bom_crlf_blank_lines_and_what_later_releases_add() {
        let later = "{\"event\":\"warp\",\"t_ns\":1,\"factor\":[9]}\n";
        let text = format!("\u{FEFF}{START}\n{later}{END}").replace('\n', "\r\n");
        let events = vec![Event::Start, Event::Unknown, Event::End];
        assert_eq!(read(text).unwrap(), (events, Damage::default()));
    }

    #[test]
    fn skips_and_counts_bad_and_endless_lines() {
        let endless = "x".repeat(3 << 20);
        let (events, damage) = read(format!("{START}{{\"event\":\"pre\n{endless}\n{END}")).unwrap();
        assert_eq!(events, [Event::Start, Event::End]);
        assert_eq!((damage.bad_lines, damage.first_bad_line), (2, Some(2)));
    }

    #[test]
    fn refuses_a_later_version_in_any_session() {
        let reshaped = "{\"event\":\"start\",\"t_ns\":\"soon\",\"version\":2}\n";
        for text in [START.replace('1', "2"), reshaped.into(), format!("{START}{reshaped}")] {
            assert!(read(text).unwrap_err().to_string().contains("version 2"));
        }
    }

    #[test]
    fn refuses_what_is_not_a_trace() {
        for text in ["hello", "{}\n", "[1]\n", END] {
            assert!(read(text).unwrap_err().to_string().contains("not a softswap trace"));
        }
        assert!(read(b"\x1F\x8B\x08").unwrap_err().to_string().contains("compressed"));
        let mut zeros = Reader::new(BufReader::new(std::io::repeat(0)));
        assert!(zeros.next().unwrap().is_err());
    }
}
