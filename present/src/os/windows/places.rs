//! Where drivers are installed.

use std::path::{Path, PathBuf};
use std::{env, fs};

use windows_registry::{Key, LOCAL_MACHINE};

pub const LAVAPIPE_PACKAGE: &str = "Mesa for Windows";
pub const SWIFTSHADER_PACKAGE: &str = "Microsoft Edge or Google Chrome";

/// The classes of display adapters and of their software components.
const DEVICE_CLASSES: [&str; 2] =
    ["{4d36e968-e325-11ce-bfc1-08002be10318}", "{5c4c3332-344d-483c-8739-259e934c9cc8}"];
/// Where drivers without a device are registered.
const DRIVERS: &str = r"SOFTWARE\Khronos\Vulkan\Drivers";
/// Each keeps SwiftShader in a folder that is named after its version.
const BROWSERS: [&str; 2] = [r"Microsoft\Edge\Application", r"Google\Chrome\Application"];

/// The loader's manifests in its own order, and then places that it does not look at: the program's
/// folder and the browsers'. Its list of store packages is left out, as none has a software renderer.
pub fn manifest_places() -> Vec<PathBuf> {
    let beside_program = env::current_exe().ok().and_then(|it| Some(it.parent()?.to_owned()));
    let registered = DEVICE_CLASSES.into_iter().flat_map(of_devices).chain(without_device());
    registered.map(PathBuf::from).chain(beside_program).chain(of_browsers()).collect()
}

fn of_devices(class: &str) -> Vec<String> {
    let path = format!(r"SYSTEM\CurrentControlSet\Control\Class\{class}");
    let Ok(class) = LOCAL_MACHINE.open(path) else { return Vec::new() };
    let manifests = |device: Key| {
        let value = device.get_value("VulkanDriverName");
        value.and_then(Vec::<String>::try_from).unwrap_or_default()
    };
    let devices = class.keys().into_iter().flatten().flat_map(|name| class.open(name));
    devices.flat_map(manifests).filter(|path| !path.is_empty()).collect()
}

/// A value other than zero turns its driver off.
fn without_device() -> Vec<String> {
    let Ok(drivers) = LOCAL_MACHINE.open(DRIVERS) else { return Vec::new() };
    let values = drivers.values().into_iter().flatten();
    values.filter_map(|(path, value)| (u32::try_from(value).ok()? == 0).then_some(path)).collect()
}

fn of_browsers() -> impl Iterator<Item = PathBuf> {
    let roots = ["ProgramFiles(x86)", "ProgramFiles"].into_iter().filter_map(env::var_os);
    let browsers = roots.flat_map(|root| BROWSERS.map(|browser| Path::new(&root).join(browser)));
    let versions = browsers.flat_map(fs::read_dir).flatten().flatten();
    versions.map(|version| version.path().join("vk_swiftshader_icd.json"))
}
