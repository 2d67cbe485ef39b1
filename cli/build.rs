//! Builds the driver and the clock library for the command to carry, since `cargo install` installs programs alone.
//!
//! A build of the whole workspace puts the driver beside the command, and carries nothing. It is
//! recognised by a feature of `softswap-present` that only the driver's package turns on.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

const LIBRARIES: [&str; 2] = ["libvulkan_softswap.so", "libsoftswap_clock.so"];

fn variable(name: &str) -> PathBuf {
    env::var_os(name).unwrap_or_else(|| panic!("cargo did not set {name}")).into()
}

/// Returns the folder that holds them.
fn build_libraries(folder: &Path) -> io::Result<PathBuf> {
    for source in ["icd", "clock", "present", "settings", "patches", "Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed=../{source}");
    }
    let target = variable("TARGET");
    let status = Command::new(variable("CARGO"))
        .args(["build", "--release", "--locked"])
        .args(["--package", "softswap-icd", "--package", "softswap-clock", "--target"])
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
    Ok(folder.join(target).join("release"))
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    let out = variable("OUT_DIR");
    let built = match env::var_os("DEP_SOFTSWAP_PRESENT_BUILT_WITH_DRIVER") {
        Some(_) => None,
        None => Some(build_libraries(&out.join("driver"))?),
    };
    for library in LIBRARIES {
        let carried = built.as_ref().map(|folder| fs::read(folder.join(library))).transpose()?;
        fs::write(out.join(library), carried.unwrap_or_default())?;
    }
    Ok(())
}
