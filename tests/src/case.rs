//! The environment that a test's body, or another program, runs in.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs};

#[cfg(unix)]
use serde_json::json;

use crate::{PATIENCE, Process, Program, Run};
#[cfg(unix)]
use crate::{Weston, Xvfb};

const CHROMIUM: &str = "/usr/lib/chromium";
#[cfg(unix)]
const SYSTEMS_LAYER: &str = "/usr/share/vulkan/explicit_layer.d/VkLayer_khronos_validation.json";
/// From `make test`: a line for each package that this system does not offer, its name first.
const NOT_OFFERED: &str = "SWAPTEST_NOT_OFFERED";
/// Given to a child: the folders of its test's runs so far, its own last.
const RUNS: &str = "SWAPTEST_RUNS";

thread_local! {
    static EARLIER_RUNS: Cell<Vec<PathBuf>> = const { Cell::new(Vec::new()) };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loader {
    /// The distribution's. Debian's 1.3.239 hides instance extensions that it does not know.
    System,
    /// Chromium's 1.4 loader.
    Current,
}

impl Loader {
    #[cfg(unix)]
    pub const BOTH: [Self; 2] = [Self::System, Self::Current];
    #[cfg(windows)]
    pub const BOTH: [Self; 1] = [Self::Current];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Renderer {
    Lavapipe,
    SwiftShader,
}

impl Renderer {
    pub const BOTH: [Self; 2] = [Self::Lavapipe, Self::SwiftShader];

    #[cfg(unix)]
    pub fn manifest(self) -> PathBuf {
        match self {
            Self::Lavapipe => {
                let folder = Path::new("/usr/share/vulkan/icd.d");
                let by_machine = folder.join(format!("lvp_icd.{}.json", env::consts::ARCH));
                let path =
                    if by_machine.exists() { by_machine } else { folder.join("lvp_icd.json") };
                installed(path, "mesa-vulkan-drivers")
            }
            Self::SwiftShader => from_chromium("vk_swiftshader_icd.json"),
        }
    }
}

/// `path`, or a failure that names what provides it. `make test` knows the words "this test needs".
#[track_caller]
pub fn installed(path: impl Into<PathBuf>, provider: &str) -> PathBuf {
    let path = path.into();
    assert!(path.exists(), "this test needs {}, from {provider}", path.display());
    path
}

fn is_offered(package: &str) -> bool {
    !env::var(NOT_OFFERED).is_ok_and(|list| list.split_whitespace().any(|word| word == package))
}

fn chromium_folder() -> PathBuf {
    env::var_os("CHROMIUM_FOLDER").map_or(CHROMIUM.into(), PathBuf::from)
}

#[cfg(unix)]
fn from_chromium(file: &str) -> PathBuf {
    installed(chromium_folder().join(file), "chromium-common")
}

#[cfg(unix)]
pub fn driver_manifest() -> PathBuf {
    env::var_os("SWAPTEST_ICD").map(PathBuf::from).unwrap_or_else(|| {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
        installed(root.join("target/release/libvulkan_softswap.so"), "`cargo build --release`");
        root.join("icd.json")
    })
}

#[cfg(windows)]
pub use crate::win32::driver_manifest;

/// A file built from `tests/examples`.
pub fn example(file: &str) -> PathBuf {
    let path = env::current_exe().unwrap().ancestors().nth(2).unwrap().join("examples").join(file);
    installed(path, "`cargo build --release --examples`")
}

/// By default: the system's loader, lavapipe, a trace, and no display server.
#[derive(Clone, Debug)]
pub struct Case {
    /// `None` removes a variable that would otherwise be set.
    variables: BTreeMap<String, Option<OsString>>,
    #[cfg_attr(windows, expect(dead_code, reason = "there is only one"))]
    loader: Loader,
    limit: Duration,
}

impl Default for Case {
    fn default() -> Self {
        Self { variables: BTreeMap::new(), loader: Loader::System, limit: PATIENCE * 4 }
    }
}

impl Case {
    pub fn new() -> Self {
        Self::default()
    }

    /// Both renderers, or lavapipe alone on a system that offers no SwiftShader.
    pub fn on_each_renderer() -> Vec<Self> {
        let count = if is_offered("chromium-common") { 2 } else { 1 };
        Renderer::BOTH[..count].iter().map(|&renderer| Self::new().renderer(renderer)).collect()
    }

    /// Each renderer with each way that pixels take: read by the server, in place, or from a copy.
    pub fn on_each_path() -> impl Iterator<Item = Self> {
        let paths = |case: Self| {
            [("direct", "always"), ("direct", "off"), ("readback", "copy")]
                .map(|(setting, value)| case.clone().set(setting, value))
        };
        Self::on_each_renderer().into_iter().flat_map(paths)
    }

    /// A setting, by its flag's name: `set("present-mode", "mailbox")`.
    pub fn set(self, setting: &str, value: impl AsRef<OsStr>) -> Self {
        self.env(&variable(setting), value)
    }

    pub fn unset(self, setting: &str) -> Self {
        self.env_remove(&variable(setting))
    }

    /// Relative paths start at the run's folder.
    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.variables.insert(name.to_owned(), Some(value.as_ref().to_owned()));
        self
    }

    pub fn env_remove(mut self, name: &str) -> Self {
        self.variables.insert(name.to_owned(), None);
        self
    }

    pub fn renderer(self, renderer: Renderer) -> Self {
        let manifest = renderer.manifest();
        // The driver would not find it there by name.
        if cfg!(windows)
            || renderer == Renderer::SwiftShader && chromium_folder() != Path::new(CHROMIUM)
        {
            return self.set("renderer", manifest);
        }
        self.set("renderer", format!("{renderer:?}").to_lowercase())
    }

    pub fn loader(self, loader: Loader) -> Self {
        Self { loader, ..self }
    }

    /// Captures these frames, for [`Run::capture`].
    pub fn capture(self, frames: &str) -> Self {
        self.set("capture", "captures").set("capture-frames", frames)
    }

    /// How long the process may take before it counts as hung.
    pub fn limit(self, limit: Duration) -> Self {
        Self { limit, ..self }
    }

    /// For programs that find their server through the environment.
    #[cfg(unix)]
    pub fn on_x11(self, server: &Xvfb) -> Self {
        self.env("DISPLAY", &server.display)
    }

    #[cfg(unix)]
    pub fn on_wayland(self, server: &Weston) -> Self {
        self.env("WAYLAND_DISPLAY", server.socket())
    }

    /// Runs `body` in a child process, and fails the test unless that exits with status 0.
    ///
    /// The child is this test again: it repeats whatever comes before the call, with earlier runs
    /// answered from their files. So start servers inside `body`, and keep earlier `Run`s unchanged.
    #[track_caller]
    pub fn run(&self, body: impl FnOnce(&Run)) -> Run {
        let run = self.run_to_any_end(body);
        run.assert_success();
        run
    }

    /// As [`Self::run`], for a body that is meant to die. A hang still fails the test.
    #[track_caller]
    pub fn run_to_any_end(&self, body: impl FnOnce(&Run)) -> Run {
        let mut runs = EARLIER_RUNS.take();
        let run = if let Some(given) = env::var_os(RUNS) {
            let given: Vec<_> = env::split_paths(&given).collect();
            let run = Run::open(given[runs.len()].clone());
            if runs.len() + 1 == given.len() {
                body(&run);
                crate::process::exit_as_from_main();
            }
            run
        } else {
            let run = Run::create(format!("{self:?}"));
            let thread = std::thread::current();
            let test = thread.name().expect("a case runs on its test's own thread");
            let folders = runs.iter().map(PathBuf::as_path).chain([run.folder()]);
            let mut command = self.command(env::current_exe().unwrap(), run.folder());
            command.args(["--exact", test, "--nocapture", "--quiet"]);
            command.env(RUNS, env::join_paths(folders).unwrap());
            self.start(command, run).end()
        };
        runs.push(run.folder().to_owned());
        EARLIER_RUNS.set(runs);
        run
    }

    /// Starts another program.
    #[track_caller]
    pub fn spawn(&self, program: impl AsRef<OsStr>, arguments: &[&str]) -> Program {
        let run = Run::create(format!("{:?} {arguments:?} in {self:?}", program.as_ref()));
        let mut command = self.command(program, run.folder());
        command.args(arguments);
        self.start(command, run)
    }

    /// Starts vkcube on Wayland, for which older releases have a program of their own.
    #[track_caller]
    pub fn spawn_wayland_cube(&self, arguments: &[&str]) -> Program {
        let path = env::var_os("PATH").unwrap_or_default();
        if env::split_paths(&path).any(|folder| folder.join("vkcube-wayland").exists()) {
            self.spawn("vkcube-wayland", arguments)
        } else {
            self.spawn("vkcube", &[&["--wsi", "wayland"], arguments].concat())
        }
    }

    #[track_caller]
    fn start(&self, mut command: Command, run: Run) -> Program {
        let file = |name| fs::File::create(run.path(name)).unwrap();
        command.stdin(Stdio::piped()).stdout(file("stdout")).stderr(file("stderr"));
        Program { process: Process::spawn(&mut command), run, limit: self.limit }
    }

    /// A command with this case's environment, and none of the user's own Vulkan or display settings.
    pub fn command(&self, program: impl AsRef<OsStr>, folder: &Path) -> Command {
        let mut command = Command::new(program);
        for (name, _) in env::vars_os() {
            let prefixes = ["SOFTSWAP_", "VK_", "DISPLAY", "WAYLAND_", "XDG_", "DBUS_"];
            if prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
                command.env_remove(name);
            }
        }
        command
            .current_dir(folder)
            .env("VK_ICD_FILENAMES", driver_manifest())
            .env("XDG_RUNTIME_DIR", folder)
            .env("XDG_CACHE_HOME", folder)
            // Mesa's implicit layer reorders devices and looks for display servers.
            .env("NODEVICE_SELECT", "1")
            .env("SOFTSWAP_RENDERER", if cfg!(windows) { "swiftshader" } else { "lavapipe" })
            .env("SOFTSWAP_TRACE", folder.join("trace.jsonl"));
        // The one loader there is older than VK_KHR_surface_maintenance1, and would hide it.
        #[cfg(windows)]
        command.env("VK_LOADER_DISABLE_INST_EXT_FILTER", "1");
        #[cfg(unix)]
        command.env("VK_LAYER_PATH", write_layer_manifest(folder));
        #[cfg(unix)]
        if self.loader == Loader::Current {
            // Chromium's folder holds other libraries that must not be picked up.
            let link = folder.join("libvulkan.so.1");
            if !link.exists() {
                std::os::unix::fs::symlink(from_chromium("libvulkan.so.1"), &link).unwrap();
            }
            command.env("LD_LIBRARY_PATH", folder);
        }
        for (name, value) in &self.variables {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        command
    }
}

fn variable(setting: &str) -> String {
    format!("SOFTSWAP_{}", setting.to_uppercase().replace('-', "_"))
}

/// Chromium ships a current validation layer, but no manifest for it. Without it, the system's serves.
#[cfg(unix)]
fn write_layer_manifest(folder: &Path) -> PathBuf {
    let name = Path::new("libVkLayer_khronos_validation.so");
    let current = chromium_folder().join(name);
    if !current.exists() {
        installed(SYSTEMS_LAYER, "vulkan-validationlayers");
    }
    let manifest = json!({
        "file_format_version": "1.2.0",
        "layer": {
            "name": "VK_LAYER_KHRONOS_validation",
            "type": "GLOBAL",
            "library_path": if current.exists() { &current } else { name },
            "api_version": "1.4.335",
            "implementation_version": "1",
            "description": "Chromium's validation layer",
            "instance_extensions": [{ "name": "VK_EXT_debug_utils", "spec_version": "1" }],
        },
    });
    let layers = folder.join("layers");
    fs::create_dir_all(&layers).unwrap();
    fs::write(layers.join("validation.json"), manifest.to_string()).unwrap();
    layers
}
