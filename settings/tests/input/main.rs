//! Everything that users type: settings, events, profiles and pasted vulkaninfo text.

mod events;
mod fuzz;
mod import;
mod names;
mod profiles;
mod settings;

const SETTINGS: &str = include_str!("settings.toml");
const PROFILE: &str = include_str!("profile.toml");
/// Made-up machines, in the layouts of vulkaninfo 1.4 and 1.1.
const NEW_DUMP: &str = include_str!("vulkaninfo-1.4.txt");
const OLD_DUMP: &str = include_str!("vulkaninfo-1.1.txt");

/// Checks that `result` is an error of one line that holds each of `parts`.
#[track_caller]
fn refused<T: std::fmt::Debug>(result: Result<T, impl ToString>, parts: &[&str]) {
    let message = match result {
        Ok(value) => panic!("accepted as {value:?}; expected an error with {parts:?}"),
        Err(error) => error.to_string(),
    };
    assert!(!message.contains('\n'), "more than one line: {message}");
    for part in parts {
        assert!(message.contains(part), "{message:?} lacks {part:?}");
    }
}

/// `text` as various editors and shells save it.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    vec![
        text.into(),
        text.replace('\n', "\r").into(),
        format!("```toml\n{}```\n", text.replace(" = ", "\u{a0}= ")).into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        [b"# caf\xe9\n", text.as_bytes()].concat(),
        marked.into(),
    ]
}
