//! Where drivers are installed.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

pub const LAVAPIPE_PACKAGE: &str = "mesa-vulkan-drivers";
pub const SWIFTSHADER_PACKAGE: &str = "chromium-common";

/// Browsers carry SwiftShader outside the loader's folders.
const BUNDLED_SWIFTSHADER: [&str; 4] = [
    "/usr/lib/chromium/vk_swiftshader_icd.json",
    "/usr/lib64/chromium-browser/vk_swiftshader_icd.json",
    "/usr/lib/chromium-browser/vk_swiftshader_icd.json",
    "/opt/google/chrome/vk_swiftshader_icd.json",
];

fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

/// The loader's folders in its own order, and then manifests that it does not look at.
pub fn manifest_places() -> Vec<PathBuf> {
    let home = |name, below| {
        let default = || variable("HOME").map(|home| Path::new(&home).join(below));
        Vec::from_iter(variable(name).map(PathBuf::from).or_else(default))
    };
    let system = |name, default: &str| {
        Vec::from_iter(env::split_paths(&variable(name).unwrap_or_else(|| default.into())))
    };
    let roots = [
        home("XDG_CONFIG_HOME", ".config"),
        system("XDG_CONFIG_DIRS", "/etc/xdg"),
        vec![PathBuf::from("/etc")],
        home("XDG_DATA_HOME", ".local/share"),
        system("XDG_DATA_DIRS", "/usr/local/share:/usr/share"),
    ];
    let folders = roots.concat().into_iter().map(|root| root.join("vulkan/icd.d"));
    folders.chain(BUNDLED_SWIFTSHADER.map(PathBuf::from)).collect()
}
