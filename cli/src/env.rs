//! `softswap env`: the variables that select the driver.

use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use softswap_settings::settings::ClockKind;

use crate::flags::{self, SettingFlags};
use crate::os::Elevation;
use crate::os::process::give_up_elevation;
use crate::os::ways::SHELL;
use crate::shell::Shell;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Print lines to append to $GITHUB_ENV instead of shell commands
    #[arg(long)]
    github: bool,
    /// The shell that will read the commands; for cmd they make a batch file
    #[arg(long, value_name = "SHELL", value_enum, default_value_t = SHELL, conflicts_with = "github")]
    shell: Shell,
    #[command(flatten)]
    settings: SettingFlags,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let selection = args.settings.select_driver()?;
    flags::warn_of_unknown_variables(&selection.settings);
    if selection.settings.app_clock == ClockKind::Virtual {
        say!(
            "warning: every program that gets these variables runs on virtual time, each on a \
             clock of its own; `softswap run --app-clock virtual` confines that to one application"
        );
    }
    if !matches!(give_up_elevation(), Elevation::None) {
        say!(
            "warning: this shell is elevated, and in the programs that it starts the Vulkan loader \
             ignores these variables; start them with `softswap run`"
        );
    }
    let mut lines = Vec::new();
    for (name, value) in &selection.variables {
        lines.extend(match args.github {
            true => github_line(name, value.as_encoded_bytes()),
            false => args.shell.assignment(name, value)?,
        });
    }
    std::io::stdout().write_all(&lines)?;
    Ok(ExitCode::SUCCESS)
}

fn github_line(name: &str, value: &[u8]) -> Vec<u8> {
    if !value.contains(&b'\n') && !value.contains(&b'\r') {
        return [name.as_bytes(), b"=", value, b"\n"].concat();
    }
    let mut end = b"END".to_vec();
    while value.windows(end.len()).any(|part| part == end) {
        end.push(b'_');
    }
    [name.as_bytes(), b"<<", &end, b"\n", value, b"\n", &end, b"\n"].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_with_line_breaks_cannot_set_another_variable_on_github() {
        assert_eq!(github_line("A", b"x y"), b"A=x y\n");
        assert_eq!(github_line("A", b"x\nEND\nB=1"), b"A<<END_\nx\nEND\nB=1\nEND_\n");
    }
}
