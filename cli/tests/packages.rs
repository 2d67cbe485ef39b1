//! The Linux packages, installed away from the checkout, and the shell steps of the GitHub Action.

#![cfg(target_os = "linux")]

mod common;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use common::{Finished, finish, isolated, require, softswap};
use tempfile::{TempDir, tempdir};

const CHECKOUT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

fn built() -> &'static Path {
    Path::new(env!("CARGO_BIN_EXE_softswap")).parent().unwrap()
}

fn script(name: &str) -> Command {
    isolated(Command::new(format!("{CHECKOUT}/scripts/{name}")))
}

fn succeed(command: &mut Command) -> String {
    let run = finish(command);
    assert_eq!(run.code, Some(0), "{command:?}: {run:#?}");
    run.stdout
}

/// Packs this build with `builder`, into an empty folder.
fn pack(builder: &str, folder: &TempDir) -> PathBuf {
    require("objdump", "binutils");
    require("python3", "python3");
    succeed(script(builder).arg(built()).arg(folder.path()));
    fs::read_dir(folder).unwrap().next().unwrap().unwrap().path()
}

/// It presents a frame with its own driver, and has these files beside those that every package has.
fn assert_works(package: &Path, files: &[&str]) {
    let tried = succeed(script("try-package").arg(package));
    let driver = tried.lines().find(|line| line.starts_with("ok    driver")).unwrap();
    assert!(driver.contains("/my tools.") && driver.ends_with("/lib/softswap/icd.json"), "{tried}");
    let common = [
        "lib/softswap/libsoftswap_clock.so",
        "share/bash-completion/completions/softswap",
        "share/fish/vendor_completions.d/softswap.fish",
        "share/doc/softswap/THIRD-PARTY.txt",
    ];
    for file in common.iter().chain(files) {
        assert!(tried.contains(&format!("\n./{file}\n")), "no {file}: {tried}");
    }
    assert!(!tried.contains("./share/vulkan/"), "other programs would see the driver: {tried}");
}

#[test]
fn the_deb_works_by_itself() {
    require("dpkg-deb", "dpkg");
    let files = ["share/man/man1/softswap.1.gz", "share/zsh/vendor-completions/_softswap"];
    assert_works(&pack("build-deb", &tempdir().unwrap()), &files);
}

#[test]
fn the_tarball_works_wherever_it_is_unpacked() {
    let files = ["share/man/man1/softswap-run.1", "share/zsh/site-functions/_softswap"];
    assert_works(&pack("build-tarball", &tempdir().unwrap()), &files);
}

#[test]
fn pip_installs_the_wheel_and_its_tag_names_the_newest_glibc_that_it_uses() {
    let folder = tempdir().unwrap();
    let wheel = pack("build-wheel", &folder);
    assert_works(&wheel, &["share/man/man1/softswap.1"]);

    let binaries = ["softswap", "libvulkan_softswap.so", "libsoftswap_clock.so"];
    let versions = succeed(Command::new("readelf").arg("-V").args(binaries).current_dir(built()));
    let minors = versions.split_whitespace().filter_map(|word| word.strip_prefix("GLIBC_2."));
    let newest = minors.filter_map(|minor| minor.parse::<u32>().ok()).max().unwrap();
    let tag = format!("-py3-none-manylinux_2_{newest}_{}.whl", std::env::consts::ARCH);
    assert!(wheel.to_str().unwrap().ends_with(&tag), "{wheel:?} is not {tag}");
}

#[test]
fn bash_completes_subcommands_and_flags_but_not_the_hidden_ones() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, succeed(softswap().args(["completions", "bash"]))).unwrap();
    let offers = |line: &str| {
        let press_tab = r#"source "$0"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
            _softswap softswap "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[*]}""#;
        succeed(Command::new("bash").args(["-c", press_tab]).arg(file.path()).args(line.split(' ')))
    };
    assert_eq!(offers("softswap de"), "demo\n");
    assert_eq!(offers("softswap run --vie"), "--view\n");
    assert_eq!(offers("softswap check --pati"), "--patience\n");
    assert_eq!(offers("softswap profiles im"), "import\n");
}

#[test]
fn the_manual_pages_have_every_flag_that_help_has() {
    let folder = tempdir().unwrap();
    succeed(softswap().arg("man-pages").arg(folder.path()));
    for command in ["run", "check", "report", "compare"] {
        let page = fs::read_to_string(folder.path().join(format!("softswap-{command}.1"))).unwrap();
        let help = succeed(softswap().args([command, "--help"]));
        let flags = help.lines().filter_map(|line| line.split_whitespace().next());
        let flags: Vec<_> = flags.filter(|word| word.starts_with("--")).collect();
        assert!(!flags.is_empty(), "{help}");
        for flag in flags {
            let name = flag.trim_end_matches(|c: char| !c.is_alphanumeric()).replace('-', r"\-");
            assert!(page.contains(&name), "{command} lacks {flag}");
        }
    }
}

/// Otherwise `cargo install --git URL` refuses to choose.
#[test]
fn only_the_command_has_a_program_for_cargo_to_install() {
    let mut find = Command::new("find");
    find.args(". ( -name target -o -name patches ) -prune -o -name Cargo.toml -print".split(' '));
    let mut with_programs = std::collections::BTreeSet::new();
    for manifest in succeed(find.current_dir(CHECKOUT)).lines() {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["metadata", "--no-deps", "--format-version=1", "--manifest-path", manifest]);
        let metadata: serde_json::Value =
            serde_json::from_str(&succeed(cargo.current_dir(CHECKOUT))).unwrap();
        for package in metadata["packages"].as_array().unwrap() {
            if package["targets"].as_array().unwrap().iter().any(|it| it["kind"][0] == "bin") {
                with_programs.insert(package["name"].as_str().unwrap().to_owned());
            }
        }
    }
    assert_eq!(Vec::from_iter(with_programs), ["softswap"]);
}

fn action_step(runner: &TempDir, step: &str, variables: &[(&str, &str)]) -> Finished {
    action_step_of(Path::new(CHECKOUT), runner, step, variables)
}

/// One shell step of the action in `source`, on a runner whose files are in `runner`.
fn action_step_of(
    source: &Path,
    runner: &TempDir,
    step: &str,
    variables: &[(&str, &str)],
) -> Finished {
    let mut command = isolated(Command::new(source.join("scripts/action")));
    command.arg(step).current_dir(runner).env("RUNNER_TEMP", runner.path());
    command.envs([("RUNNER_OS", "Linux"), ("INPUT_CACHE", "true"), ("INPUT_PACKAGES", "")]);
    command.envs([("GITHUB_OUTPUT", "output"), ("GITHUB_PATH", "path"), ("SKIP_SETUP", "1")]);
    finish(command.envs(variables.iter().copied()))
}

#[test]
fn the_action_installs_a_tarball_whose_name_is_shell_code_unless_its_sum_is_wrong() {
    let (runner, name) = (tempdir().unwrap(), "$(touch ran) \"; touch ran; \".tar.gz");
    fs::rename(pack("build-tarball", &runner), runner.path().join(name)).unwrap();
    let sum = succeed(Command::new("sha256sum").arg(name).current_dir(&runner));
    let inputs = |sum| [("INPUT_TARBALL", name), ("INPUT_SHA256", sum)];

    let zeros = "0".repeat(64);
    let refused = action_step(&runner, "unpack", &inputs(&zeros));
    assert!(refused.code == Some(1) && refused.stdout.contains(&sum[..64]), "{refused:?}");
    assert!(!runner.path().join("softswap").exists());

    for step in ["prepare", "unpack", "finish"] {
        let run = action_step(&runner, step, &inputs(&sum[..64]));
        assert_eq!(run.code, Some(0), "{step}: {run:#?}");
    }
    let read = |file: &str| fs::read_to_string(runner.path().join(file)).unwrap();
    assert!(Path::new(read("path").trim_end()).join("softswap").is_file());
    assert!(read("output").ends_with(concat!("key=\nversion=", env!("CARGO_PKG_VERSION"), "\n")));
    assert!(!runner.path().join("ran").exists());
}

#[test]
fn the_action_names_a_bad_input_on_one_line() {
    for (variable, value, complaint) in [
        ("INPUT_CACHE", "yes\n::add-mask::x", "give true or false"),
        ("INPUT_PACKAGES", "gdb\n--purge", "'--purge', which is not"),
        ("INPUT_SHA256", "abc", "64 hexadecimal digits"),
        ("RUNNER_OS", "macOS", "for Linux runners"),
    ] {
        let run = action_step(&tempdir().unwrap(), "prepare", &[(variable, value)]);
        assert!(run.code == Some(1) && run.stdout.contains(complaint), "{run:?}");
        assert_eq!(run.stdout.lines().count(), 1, "{run:?}");
    }
}

#[test]
fn the_actions_cache_key_follows_the_content_of_the_source_and_not_its_place() {
    let key = |code: &str| {
        let (runner, source) = (tempdir().unwrap(), tempdir().unwrap());
        succeed(Command::new("cp").arg("-r").arg(format!("{CHECKOUT}/scripts")).arg(source.path()));
        fs::write(source.path().join("main.rs"), code).unwrap();
        let run = action_step_of(source.path(), &runner, "prepare", &[]);
        assert_eq!(run.code, Some(0), "{run:?}");
        let output = fs::read_to_string(runner.path().join("output")).unwrap();
        output.split_once("key=softswap-").unwrap().1.to_owned()
    };
    assert_eq!(key("one"), key("one"));
    assert_ne!(key("one"), key("two"));
}
