//! The variables that a repeat of a finding needs.
//!
//! The whole environment would be unreadable, and would put a CI job's secrets in its reports.

use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;

use crate::os::{process, ways};

/// How the names begin that toolkits, graphics libraries and the dynamic linker read.
const FAMILIES: &str = "ANGLE_ DXVK_ EGL_ GALLIUM_ GDK_ GLFW_ GSK_ GTK_ LD_LIBRARY_PATH LD_PRELOAD \
    LIBGL_ LP_ LVP_ MESA_ PYTHONPATH QML QSG_ QT_ SDL_ VKD3D_ VK_ WGPU_ WINE WINIT_ ZINK_ __GLX_";
/// How those begin that describe the session, or that `softswap run` sets.
const AMBIENT: &str = "CARGO COLORTERM COLUMNS DBUS_ DISPLAY EDITOR HOME HOSTNAME LANG LC_ LINES \
    LOGNAME MAIL OLDPWD PAGER PATH RUST SHELL SHLVL SOFTSWAP_ SSH_ TERM TMPDIR USER \
    VK_DRIVER_FILES VK_ICD_FILENAMES WAYLAND_ XDG_";
const SECRET: &str = "AUTH CERT COOKIE CREDENTIAL KEY PASS PRIVATE PROXY SECRET SESSION TOKEN";
/// A shorter name turns up in any program by chance.
const SHORTEST_NAME: usize = 4;
const LARGEST_FILE: u64 = 256 << 20;

/// As `NAME=value`: those of a known family, and those that the command or its files mention.
pub fn needed(command: &[OsString]) -> Vec<OsString> {
    let mut programs = process::places(&command[0]).into_iter().flatten();
    let files = command.iter().map(PathBuf::from).chain(programs.find(|path| path.is_file()));
    let is_small = |it: fs::Metadata| it.is_file() && it.len() <= LARGEST_FILE;
    let files = files.filter(|path| path.metadata().is_ok_and(is_small));
    let words = command.iter().map(|word| word.as_encoded_bytes().to_vec());
    choose(std::env::vars_os(), words.chain(files.flat_map(fs::read)))
}

fn choose(
    variables: impl Iterator<Item = (OsString, OsString)>,
    texts: impl Iterator<Item = Vec<u8>>,
) -> Vec<OsString> {
    let begins = |name: &str, starts: &str| starts.split(' ').any(|it| name.starts_with(it));
    let may_show = |(name, value): &(String, OsString)| {
        let value = value.to_string_lossy();
        let has_login = value.contains("://") && value.contains('@');
        let capitals = name.to_uppercase();
        let is_ambient = begins(name, AMBIENT)
            || ways::AMBIENT_VARIABLES.iter().any(|it| capitals.starts_with(it));
        let is_secret = has_login || SECRET.split(' ').any(|word| capitals.contains(word));
        name.len() >= SHORTEST_NAME && !is_ambient && !is_secret
    };
    let named = variables.filter_map(|(name, value)| Some((name.into_string().ok()?, value)));
    let (mut chosen, mut rest): (Vec<_>, Vec<_>) =
        named.filter(may_show).partition(|(name, _)| begins(name, FAMILIES));
    for text in texts {
        let is_mentioned = |name: &str| memchr::memmem::find(&text, name.as_bytes()).is_some();
        chosen.extend(rest.extract_if(.., |(name, _)| is_mentioned(name)));
    }
    chosen.sort();
    chosen.into_iter().map(|(name, value)| [name.into(), value].join("=".as_ref())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeat_gets_what_the_program_reads_and_no_secret() {
        let names = "GSK_RENDERER GAME_API GAME_TOKEN GAME_SERVER UNREAD HOME VK_DRIVER_FILES CI";
        let value = |name| if name == "GAME_SERVER" { "a://me:word@b" } else { "1" };
        let variables = names.split(' ').map(|name| (name.into(), value(name).into()));
        let program = b"GAME_APIGAME_TOKEN\0GAME_SERVER\0HOME\0CI".to_vec();
        assert_eq!(choose(variables, [program].into_iter()), ["GAME_API=1", "GSK_RENDERER=1"]);
    }
}
