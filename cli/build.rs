//! Builds the driver for the command to carry, since `cargo install` installs programs alone.
//!
//! A build of the whole workspace puts the driver beside the command, and carries nothing. It is
//! recognised by a feature of `softswap-present` that only the driver's package turns on.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

const LIBRARY: &str = "libvulkan_softswap.so";

fn variable(name: &str) -> PathBuf {
    env::var_os(name).unwrap_or_else(|| panic!("cargo did not set {name}")).into()
}

fn build_driver(folder: &Path) -> io::Result<PathBuf> {
    for source in
        ["../icd", "../present", "../settings", "../patches", "../Cargo.toml", "../Cargo.lock"]
    {
        println!("cargo::rerun-if-changed={source}");
    }
    let target = variable("TARGET");
    let status = Command::new(variable("CARGO"))
        .args(["build", "--release", "--locked", "--package", "softswap-icd", "--target"])
        .arg(&target)
        // The outer build holds a lock on its own folders.
        .env("CARGO_TARGET_DIR", folder)
        .env("CARGO_BUILD_BUILD_DIR", folder)
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .stdout(io::stderr())
        .status()?;
    if !status.success() {
        return Err(io::Error::other(format!("building the driver failed with {status}")));
    }
    Ok(folder.join(target).join("release").join(LIBRARY))
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    let out = variable("OUT_DIR");
    let carried = match env::var_os("DEP_SOFTSWAP_PRESENT_BUILT_WITH_DRIVER") {
        Some(_) => Vec::new(),
        None => fs::read(build_driver(&out.join("driver"))?)?,
    };
    fs::write(out.join(LIBRARY), carried)
}
