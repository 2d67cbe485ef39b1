//! The set-up script, against stand-ins for the system's tools, and the Debian package.

mod common;

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

use common::{Finished, finish, isolated, require};

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts");
const NEW_CARGO: (&str, &str) = ("cargo", "echo cargo 1.200.0");

/// Runs the script where the only programs are a few harmless ones and these shell functions.
fn set_up(target: &str, stand_ins: &[(&str, &str)]) -> Finished {
    let path = tempfile::tempdir().unwrap();
    for tool in ["sed", "cut", "sort", "dirname"] {
        let real = ["/usr/bin", "/bin"].map(|folder| Path::new(folder).join(tool));
        symlink(real.iter().find(|file| file.exists()).unwrap(), path.path().join(tool)).unwrap();
    }
    let mut command = Command::new(format!("{SCRIPTS}/set-up"));
    command.arg(target).env_clear().env("PATH", path.path());
    for (name, body) in stand_ins {
        command.env(format!("BASH_FUNC_{name}%%"), format!("() {{ {body}; }}"));
    }
    finish(&mut command)
}

#[test]
fn set_up_explains_a_missing_or_old_cargo() {
    let missing = set_up("build", &[]);
    assert!(missing.code == Some(1) && missing.stderr.contains("rustup.rs"), "{missing:?}");
    let old = set_up("build", &[("cargo", "echo cargo 1.9.0")]);
    assert!(old.code == Some(1) && old.stderr.contains("version 1.9.0"), "{old:?}");
}

#[test]
fn set_up_installs_only_what_the_target_lacks_and_uses_sudo() {
    let debian = [
        NEW_CARGO,
        ("id", "echo 1000"),
        ("sudo", "echo sudo \"$@\""),
        ("apt-get", "exit 99"),
        ("apt-cache", "[[ $2 == chromium-common ]] || echo 'Candidate: 1.0'"),
        (
            "dpkg-query",
            "[[ $3 =~ ^(xvfb|weston|chromium-common)$ ]] && echo not-installed || echo installed",
        ),
    ];
    assert_eq!(set_up("build", &debian).stdout, "");
    let demo = set_up("demo", &debian);
    assert!(
        demo.stderr.contains("installing xvfb\n") && demo.stdout.ends_with("=300 xvfb\n"),
        "{demo:?}"
    );
    let test = set_up("test", &debian);
    assert!(test.stdout.ends_with(" xvfb weston\n"), "{test:?}");
    assert!(test.code == Some(0) && test.stderr.contains("no chromium-common"), "{test:?}");
}

#[test]
fn set_up_lists_what_is_missing_on_other_systems() {
    let run = set_up("demo", &[NEW_CARGO, ("find", "[[ $* == *vkcube* ]] || echo found")]);
    assert!(
        run.code == Some(1) && run.stderr.contains("vkcube (Debian's vulkan-tools)"),
        "{run:?}"
    );
    assert!(!run.stderr.contains("xvfb"), "{run:?}");
}

#[test]
fn the_package_works_by_itself_and_keeps_out_of_the_loaders_folders() {
    require("dpkg-deb", "dpkg");
    require("objdump", "binutils");
    let (output, root) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let built = Path::new(env!("CARGO_BIN_EXE_softswap")).parent().unwrap();
    let packed = finish(Command::new(format!("{SCRIPTS}/build-deb")).arg(built).arg(output.path()));
    assert_eq!(packed.code, Some(0), "{packed:?}");
    let package = fs::read_dir(&output).unwrap().next().unwrap().unwrap().path();
    let files =
        finish(Command::new("dpkg-deb").arg("--vextract").arg(package).arg(root.path())).stdout;
    assert!(files.contains("icd.json") && !files.contains("/vulkan/"), "{files}");

    let doctor = finish(isolated(Command::new(root.path().join("usr/bin/softswap"))).arg("doctor"));
    assert!(
        doctor.code == Some(0) && doctor.stdout.contains("usr/lib/softswap/icd.json"),
        "{doctor:?}"
    );
}
