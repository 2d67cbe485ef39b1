//! The commands in `docs/guides`, which must print what the pages show.
//!
//! In a `console` block, a line that starts with `$ ` is a command, and the lines under it are its
//! standard output and error. `...` stands for any text within a line, or, on a line of its own,
//! for any number of lines. A command may fail only if the next one is `echo $?`.

mod common;

use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use common::{check, finish, isolated, require};

const GUIDES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/guides");
const ELISION: &str = "...";

struct Step<'a> {
    command: String,
    shown: Vec<&'a str>,
}

fn steps(page: &str) -> Vec<Step<'_>> {
    let mut steps: Vec<Step<'_>> = Vec::new();
    for block in page.split("```console\n").skip(1) {
        for line in block.lines().take_while(|line| *line != "```") {
            match (line.strip_prefix("$ "), steps.last_mut()) {
                (Some(command), _) => steps.push(Step { command: command.into(), shown: vec![] }),
                (None, Some(step)) if step.command.ends_with('\\') => {
                    step.command += &format!("\n{line}");
                }
                (None, Some(step)) => step.shown.push(line),
                (None, None) => panic!("no command comes before {line:?}"),
            }
        }
    }
    steps
}

fn line_matches(shown: &str, printed: &str) -> bool {
    let Some((start, rest)) = shown.split_once(ELISION) else { return shown == printed };
    printed.strip_prefix(start).is_some_and(|printed| {
        (0..=printed.len()).filter_map(|at| printed.get(at..)).any(|end| line_matches(rest, end))
    })
}

fn lines_match(shown: &[&str], printed: &[&str]) -> bool {
    match (shown, printed) {
        ([], _) => printed.is_empty(),
        ([line, rest @ ..], _) if line.trim() == ELISION => {
            (0..=printed.len()).any(|at| lines_match(rest, &printed[at..]))
        }
        ([line, rest @ ..], [first, others @ ..]) => {
            line_matches(line, first) && lines_match(rest, others)
        }
        (_, []) => false,
    }
}

/// Runs a page's commands in order, in `folder`.
fn follow(name: &str, folder: &Path) {
    require("Xvfb", "xvfb");
    let page = fs::read_to_string(Path::new(GUIDES).join(name)).unwrap();
    let steps = steps(&page);
    assert!(!steps.is_empty(), "{name} has no commands");
    let ours = Path::new(env!("CARGO_BIN_EXE_softswap")).parent().unwrap().to_owned();
    let usual = env::var_os("PATH").unwrap_or_default();
    let path = env::join_paths([ours].into_iter().chain(env::split_paths(&usual))).unwrap();

    let mut status = 0;
    for (index, Step { command, shown }) in steps.iter().enumerate() {
        // Each command has a shell of its own, so `$?` is carried over.
        let script = format!("exec 2>&1; (exit {status}); {command}");
        let mut shell = isolated(Command::new("sh"));
        let run = finish(shell.args(["-c", &script]).current_dir(folder).env("PATH", &path));
        let story = format!("{name}:\n$ {command}\n{}", run.stdout);
        status = run.code.unwrap_or_else(|| panic!("{story}was killed"));
        let shows_status = steps.get(index + 1).is_some_and(|next| next.command == "echo $?");
        assert!(status == 0 || shows_status, "{story}exited with {status}");
        let printed = Vec::from_iter(run.stdout.lines());
        assert!(lines_match(shown, &printed), "{story}but the page shows\n{}", shown.join("\n"));
    }
}

#[test]
fn screenshot_tests() {
    require("vkcube", "vulkan-tools");
    follow("screenshots.md", tempfile::tempdir().unwrap().path());
}

#[test]
fn finding_a_stutter() {
    require("vkcube", "vulkan-tools");
    follow("stutter.md", tempfile::tempdir().unwrap().path());
}

#[test]
fn reproducing_a_users_bug() {
    let folder = tempfile::tempdir().unwrap();
    symlink(check::client(), folder.path().join("app")).unwrap();
    let report = "bug-report.txt";
    fs::copy(Path::new(GUIDES).join(report), folder.path().join(report)).unwrap();
    follow("user-bug.md", folder.path());
}

#[test]
fn only_an_elision_excuses_a_difference() {
    let printed = ["GPU 0", "3 of 3 match", "done"];
    assert!(lines_match(&["...", "3 of ... match", "done", "..."], &printed));
    for wrong in [
        &["3 of 3 match", "done"][..],
        &["...", "3 of 3 match"],
        &["...", "2 of ... match", "..."],
        &["...", "3 of ... differ", "..."],
        &["...", "done", "more"],
    ] {
        assert!(!lines_match(wrong, &printed), "{wrong:?}");
    }
}
