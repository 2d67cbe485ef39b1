//! The test's end of the spy renderer in `tests/examples/spy.rs`.

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::SeqCst};

use serde_json::{Value, json};

use crate::{Case, Renderer, Run, example};

pub struct Spy<'a> {
    run: &'a Run,
    /// The same copy as the driver's, kept loaded.
    library: libloading::Library,
}

impl Case {
    /// With the spy as the renderer. The body begins with [`Spy::install`].
    ///
    /// `SPY_TRICK=no-import` makes it refuse memory that is not its own.
    /// `SPY_TRICK=group` makes it offer a group of two devices, and `SPY_TRICK=tiling` lays
    /// OPTIMAL images out unlike LINEAR ones.
    pub fn spied(self) -> Self {
        let manifest = std::fs::read(Renderer::Lavapipe.manifest()).unwrap();
        let manifest: Value = serde_json::from_slice(&manifest).unwrap();
        let library = manifest["ICD"]["library_path"].as_str().unwrap();
        self.set("renderer", "./spy.json").env("SPY_LIBRARY", library)
    }
}

impl<'a> Spy<'a> {
    pub fn install(run: &'a Run) -> Self {
        let path = example("libspy.so");
        let driver = json!({ "library_path": path, "api_version": "1.3.230" });
        let manifest = json!({ "file_format_version": "1.0.0", "ICD": driver });
        std::fs::write(run.path("spy.json"), manifest.to_string()).unwrap();
        // SAFETY: the spy has no initialisers.
        Self { run, library: unsafe { libloading::Library::new(path) }.unwrap() }
    }

    fn variable<T>(&self, name: &str) -> &T {
        // SAFETY: each caller names the type that the spy gives the variable.
        unsafe { &**self.library.get::<*const T>(name.as_bytes()).unwrap() }
    }

    /// While lost, every submission and wait gives VK_ERROR_DEVICE_LOST.
    pub fn set_lost(&self, lost: bool) {
        self.variable::<AtomicBool>("SPY_LOST").store(lost, SeqCst);
    }

    /// Lets this many creations succeed, and fails the next. A negative count fails none.
    pub fn fail_after(&self, creations: i64) {
        self.variable::<AtomicI64>("SPY_FAIL_IN").store(creations, SeqCst);
    }

    /// How many images, allocations, buffers, fences, semaphores and command pools exist.
    pub fn live_objects(&self) -> i64 {
        self.variable::<AtomicI64>("SPY_LIVE").load(SeqCst)
    }

    /// What the renderer has received of one call, oldest first.
    pub fn calls(&self, name: &str) -> Vec<Value> {
        let log = self.run.read("spy.jsonl");
        let lines = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        lines.filter(|line| line["call"] == name).collect()
    }
}

impl Drop for Spy<'_> {
    fn drop(&mut self) {
        let clean = self.calls("presentation").is_empty();
        assert!(clean || std::thread::panicking(), "the renderer was asked about presentation");
    }
}
