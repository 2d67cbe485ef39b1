//! The POSIX shell.

use std::ffi::{OsStr, OsString};
use std::fmt::Write;

pub fn command_line(words: &[OsString]) -> String {
    words.iter().map(|word| quote(word)).collect::<Vec<_>>().join(" ")
}

pub fn assignment(name: &str, value: &[u8]) -> Vec<u8> {
    let quoted = value.split(|byte| *byte == b'\'').collect::<Vec<_>>().join(&br"'\''"[..]);
    [b"export ", name.as_bytes(), b"='", &quoted, b"'\n"].concat()
}

/// One word, on one line of printable text.
fn quote(word: &OsStr) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./:,@=+%".contains(c);
    let is_printable = |c: char| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}');
    match word.to_str().filter(|text| text.chars().all(is_printable)) {
        // zsh expands a leading `=`.
        Some(text) if !text.is_empty() && !text.starts_with('=') && text.chars().all(is_plain) => {
            text.to_owned()
        }
        Some(text) => format!("'{}'", text.replace('\'', r"'\''")),
        None => {
            let mut escaped = String::from("$'");
            for &byte in word.as_encoded_bytes() {
                match byte {
                    b' ' => escaped.push(' '),
                    _ if is_plain(byte.into()) => escaped.push(byte.into()),
                    _ => _ = write!(escaped, "\\{byte:03o}"),
                }
            }
            escaped + "'"
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::ffi::OsStringExt;

    use super::*;

    #[test]
    fn a_shell_reads_back_the_same_words() {
        let words: [&[u8]; 9] = [
            b"a@1",
            b"",
            b"it's",
            b"$HOME `id` *",
            b"a;b",
            b"~",
            b"\n1\x1b'",
            b"\xff\\",
            "é".as_bytes(),
        ];
        let line = command_line(&words.map(|word| OsString::from_vec(word.into())));
        assert!(line.starts_with("a@1 '' ") && !line.contains(char::is_control), "{line}");
        let script = format!("printf '%s\\0' {line}");
        let read = std::process::Command::new("bash").args(["-c", &script]).output().unwrap();
        assert_eq!(read.stdout, [words.join(&0), vec![0]].concat());
    }
}
