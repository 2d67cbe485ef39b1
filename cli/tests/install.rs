//! The scripts behind `make test`, against stand-ins for the system's tools.

mod common;

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

use common::{Finished, finish};

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts");
const NEW_CARGO: (&str, &str) = ("cargo", "echo cargo 1.200.0");

/// Runs the script where the only programs are a few harmless ones and these shell functions.
fn set_up(arguments: &[&str], stand_ins: &[(&str, &str)]) -> Finished {
    let path = tempfile::tempdir().unwrap();
    for tool in ["sed", "cut", "sort", "dirname", "mkdir"] {
        let real = ["/usr/bin", "/bin"].map(|folder| Path::new(folder).join(tool));
        symlink(real.iter().find(|file| file.exists()).unwrap(), path.path().join(tool)).unwrap();
    }
    let mut command = Command::new(format!("{SCRIPTS}/set-up"));
    command.args(arguments).env_clear().env("PATH", path.path());
    for (name, body) in stand_ins {
        command.env(format!("BASH_FUNC_{name}%%"), format!("() {{ {body}; }}"));
    }
    finish(&mut command)
}

/// A system that lacks three packages, and whose apt offers two of them.
fn ubuntu(sudo: &str) -> [(&str, &str); 6] {
    [
        NEW_CARGO,
        ("id", "echo 1000"),
        ("sudo", sudo),
        ("apt-get", "exit 99"),
        ("apt-cache", "[[ $2 == chromium-common ]] || echo 'Candidate: 1.0'"),
        (
            "dpkg-query",
            "[[ $3 =~ ^(xvfb|weston|chromium-common)$ ]] && echo not-installed || echo installed",
        ),
    ]
}

#[test]
fn set_up_explains_a_missing_or_old_cargo() {
    let missing = set_up(&["build"], &[]);
    assert!(missing.code == Some(1) && missing.stderr.contains("rustup.rs"), "{missing:?}");
    let old = set_up(&["build"], &[("cargo", "echo cargo 1.9.0")]);
    assert!(old.code == Some(1) && old.stderr.contains("version 1.9.0"), "{old:?}");
}

#[test]
fn set_up_installs_only_what_the_target_lacks_and_uses_sudo() {
    let system = ubuntu("echo sudo \"$@\"");
    assert_eq!(set_up(&["build"], &system).stdout, "");
    let demo = set_up(&["demo"], &system);
    assert!(
        demo.stderr.contains("installing xvfb\n") && demo.stdout.ends_with("=300 xvfb\n"),
        "{demo:?}"
    );
    let test = set_up(&["test"], &system);
    assert!(test.stdout.ends_with(" xvfb weston\n"), "{test:?}");
    assert!(test.code == Some(0) && test.stderr.contains("no chromium-common"), "{test:?}");
}

#[test]
fn set_up_for_the_action_needs_no_rust() {
    let run = set_up(&["action"], &ubuntu("echo sudo \"$@\"")[1..]);
    assert!(run.code == Some(0) && run.stdout.ends_with("=300 xvfb\n"), "{run:?}");
}

#[test]
fn set_up_lists_a_package_as_not_offered_only_when_apts_lists_are_fresh() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let offline = "[[ $2 != update ]]";
    for (sudo, listed) in [("true", "chromium-common libvk_swiftshader.so\n"), (offline, "")] {
        let run = set_up(&["test", file.path().to_str().unwrap()], &ubuntu(sudo));
        assert_eq!(run.code, Some(0), "{run:?}");
        assert_eq!(fs::read_to_string(&file).unwrap(), listed);
    }
}

/// Runs `scripts/run-tests` without weston, on a test program whose one test has this body.
fn run_tests_without_weston(body: &str) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    let (list, program) = (folder.path().join("list"), folder.path().join("deps/loader-0123"));
    fs::write(&list, "weston weston\n").unwrap();
    fs::create_dir(program.parent().unwrap()).unwrap();
    let answers = format!("if [ $1 = --list ]; then echo wayland::paces: test; else {body}; fi");
    // Written by a child: a file that is open here is open in other tests' children, and cannot run.
    let write = "echo \"$1\" >\"$0\" && chmod +x \"$0\"";
    finish(
        Command::new("sh").args(["-c", write]).arg(&program).arg(format!("#!/bin/sh\n{answers}")),
    );
    let cargo = format!("'{SCRIPTS}/run-each-test' '{}'", program.display());
    let mut command = Command::new(format!("{SCRIPTS}/run-tests"));
    finish(command.arg(list).env("BASH_FUNC_cargo%%", format!("() {{ {cargo}; }}")))
}

#[test]
fn a_test_is_left_out_only_for_a_package_that_is_not_offered() {
    let run = run_tests_without_weston("echo 'this test needs \"weston\": not found'; exit 101");
    assert_eq!(run.code, Some(0), "{run:?}");
    assert!(run.stdout.ends_with("no weston here:\n    loader::wayland: 1 test\n"), "{run:?}");
    for complaint in ["this test needs xvfb", "weston shows nothing"] {
        let run = run_tests_without_weston(&format!("echo {complaint}; exit 101"));
        assert!(run.code != Some(0) && run.stdout.contains(complaint), "{run:?}");
    }
    assert!(run_tests_without_weston("true").stdout.contains("wayland::paces ... ok"));
}

#[test]
fn set_up_lists_what_is_missing_on_other_systems() {
    let run = set_up(&["demo"], &[NEW_CARGO, ("find", "[[ $* == *vkcube* ]] || echo found")]);
    assert!(
        run.code == Some(1) && run.stderr.contains("vkcube (Debian's vulkan-tools)"),
        "{run:?}"
    );
    assert!(!run.stderr.contains("xvfb"), "{run:?}");
}
