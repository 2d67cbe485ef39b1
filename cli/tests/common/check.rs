//! Running `softswap check` on the test client.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Finished, finish, require, softswap};

pub fn client() -> PathBuf {
    require("Xvfb", "xvfb");
    let path = Path::new(env!("CARGO_BIN_EXE_softswap")).with_file_name("examples/mistakes");
    assert!(path.is_file(), "run `cargo build --release --workspace --example mistakes` first");
    path
}

/// With none of the further runs, which take time.
pub fn command(flags: &str, arguments: &str) -> Command {
    close_command(&format!("--no-pictures --no-validation --no-stacks {flags}"), arguments)
}

pub fn close_command(flags: &str, arguments: &str) -> Command {
    let mut command = softswap();
    command.args(["check", "--all-rows", "--patience", "2"]).args(flags.split_whitespace());
    command.arg("--").arg(client()).args(arguments.split_whitespace());
    command
}

pub fn check(flags: &str, arguments: &str) -> Finished {
    finish(&mut command(flags, arguments))
}

/// The row of the table.
pub fn verdict<'a>(run: &'a Finished, scenario: &str) -> &'a str {
    let row = run.stdout.lines().find_map(|line| line.strip_prefix(&format!("{scenario} ")));
    row.unwrap_or_else(|| panic!("no row for {scenario}: {run:#?}")).trim()
}

pub fn unwrapped(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
