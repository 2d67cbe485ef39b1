//! Reading the files that people write, however their editor saved them.

mod document;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

pub(crate) use document::{Entry, Value, entries};

use crate::names::{Invalid, refuse};

/// The size limit of a settings file or a profile.
pub const MAX_TOML_BYTES: u64 = 256 * 1024;

/// The text of a settings file or a profile. Pipes and devices are refused: they may never end,
/// and each process that loads the driver reads the file again.
pub fn read_file(path: &Path) -> Result<String, Invalid> {
    if path.ends_with(crate::os::NULL_DEVICE) {
        return Ok(String::new());
    }
    let unreadable = |error| Invalid::new(format_args!("cannot read it: {error}; check the path"));
    let kind = std::fs::metadata(path).map_err(unreadable)?.file_type();
    if kind.is_dir() {
        refuse!("it is a folder; name a TOML file");
    }
    if !kind.is_file() {
        refuse!("it is a pipe or a device; name an ordinary TOML file");
    }
    read(File::open(path).map_err(unreadable)?, MAX_TOML_BYTES)
}

/// The text of a stream of at most `limit` bytes.
pub fn read(stream: impl Read, limit: u64) -> Result<String, Invalid> {
    let mut bytes = Vec::new();
    if let Err(error) = stream.take(limit + 1).read_to_end(&mut bytes) {
        refuse!("cannot read it: {error}; check the path");
    }
    if bytes.len() as u64 > limit {
        refuse!("it is over the limit of {} KiB; check that it is the right file", limit / 1024);
    }
    Ok(decode(&bytes))
}

/// UTF-8, UTF-16 or UTF-32 with any kind of line end, as text with `\n`. Bytes of other encodings
/// become U+FFFD, which does no harm in a comment.
pub fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
        char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        let units = bytes.as_chunks().0.iter().map(|&four| char::from_u32(unit(four)));
        units.map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    // With no byte-order mark, the zero bytes of the first characters tell the encoding.
    let text: String = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // Ctrl-Z ends some DOS files.
    let text = text.trim_end_matches('\u{1a}').replace('\u{feff}', "");
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// `path` as seen from `folder`, with `~/` as the home folder, which no shell expands in a file.
pub fn resolve(path: &Path, folder: &Path) -> PathBuf {
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => folder.join(path),
    }
}
