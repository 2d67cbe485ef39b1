//! What several topics need.

use std::fs;
use std::time::Duration;

pub use softswap_tests::vk::{PresentModeKHR as Mode, Result as Code};
pub use softswap_tests::*;

pub use crate::client::Client;

pub const DRIVER: &str = "libvulkan_softswap.so";
pub const SURFACE_LOST: Code = Code::ERROR_SURFACE_LOST_KHR;

/// `bounded`, or `long` under `SOAK=1`.
pub fn amount(bounded: u64, long: u64) -> u64 {
    if std::env::var_os("SOAK").is_some_and(|value| value == "1") { long } else { bounded }
}

/// Fast vblanks, so that FIFO costs little time.
pub fn case() -> Case {
    Case::new().set("refresh", "2000").limit(PATIENCE * amount(5, 60) as u32)
}

/// Without the layer, whose memory, locks and threads would hide the driver's.
pub fn bare_gpu() -> Gpu {
    Setup::new().unvalidated().gpu()
}

pub fn pause(random: &mut fastrand::Rng, most_microseconds: u64) {
    std::thread::sleep(Duration::from_micros(random.u64(..=most_microseconds)));
}

/// Rust ignores SIGPIPE, and a C application dies of it.
pub fn die_of_sigpipe() {
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
}

pub fn own_maps() -> String {
    fs::read_to_string("/proc/self/maps").unwrap()
}

/// The name and the folder in /proc of each of the driver's threads.
pub fn driver_threads() -> Vec<(String, std::path::PathBuf)> {
    let named = |task: fs::DirEntry| {
        Some((fs::read_to_string(task.path().join("comm")).ok()?, task.path()))
    };
    let tasks = fs::read_dir("/proc/self/task").unwrap().flatten().filter_map(named);
    tasks.filter(|(name, _)| name.starts_with("softswap-")).collect()
}

/// A trace in which every line is whole, the last one too.
#[track_caller]
pub fn whole_trace(text: &str) -> Trace {
    assert!(text.ends_with('\n'), "the last line is torn: {:?}", text.lines().last());
    Trace::parse(text)
}

/// The run's trace. It must be whole, and the driver must not have caught a panic of its own.
#[track_caller]
pub fn sound_trace(run: &Run) -> Trace {
    assert!(!run.stderr().contains("panicked"), "{}", run.report());
    whole_trace(&run.read("trace.jsonl"))
}

/// Shows a picture through a new swapchain, and sees it arrive.
#[track_caller]
pub fn assert_window_works(gpu: &Gpu, surface: &Surface<'_>, window: &Window) {
    let mut chain = gpu.swapchain(&surface.info());
    let picture = Pixels::pattern(chain.extent.width, chain.extent.height);
    chain.show(&picture);
    window.expect(&picture, 0);
}
