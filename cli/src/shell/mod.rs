//! Commands for people to paste, and for shells to read.

mod cmd;
mod powershell;
mod sh;

use std::ffi::{OsStr, OsString};

use anyhow::{Context, Result};

use crate::os::ways::SHELL;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Shell {
    #[value(aliases = ["bash", "zsh"])]
    Sh,
    #[value(alias = "pwsh")]
    Powershell,
    Cmd,
}

impl Shell {
    /// A line that sets a variable for the programs that the shell starts.
    pub fn assignment(self, name: &str, value: &OsStr) -> Result<Vec<u8>> {
        let text = || value.to_str().with_context(|| format!("{name} is not Unicode: {value:?}"));
        match self {
            Self::Sh => Ok(sh::assignment(name, value.as_encoded_bytes())),
            Self::Powershell => Ok(format!("{}\n", powershell::assignment(name, text()?)).into()),
            Self::Cmd => cmd::assignment(name, text()?),
        }
    }
}

/// For this system's usual shell.
pub fn command_line(words: &[OsString]) -> String {
    match SHELL {
        Shell::Sh => sh::command_line(words),
        Shell::Powershell | Shell::Cmd => powershell::command_line(words),
    }
}

/// Takes a leading `env NAME=VALUE...` off a command, for a system that has no such program.
pub fn split_variables(words: &[OsString]) -> (Vec<(&str, &str)>, &[OsString]) {
    let variables: Vec<_> = match words {
        [first, between @ .., _] if first == "env" => {
            let pairs = between.iter().map_while(|word| word.to_str()?.split_once('='));
            pairs.take_while(|(name, _)| !name.is_empty() && !name.starts_with('-')).collect()
        }
        _ => Vec::new(),
    };
    let taken = if variables.is_empty() { 0 } else { 1 + variables.len() };
    (variables, &words[taken..])
}
