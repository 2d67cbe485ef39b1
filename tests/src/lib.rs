//! Support for tests that reach softswap as an application does, through the Vulkan loader.
//!
//! A [`Case`] is an environment: loader, renderer and settings. It runs a closure, or another
//! program, in a process of its own, and keeps what that leaves behind in a [`Run`].
//!
//! ```no_run
//! use softswap_tests::*;
//!
//! let run = Case::new().set("refresh", "144").run(|_| {
//!     let x = Xvfb::start();
//!     let window = x.window(333, 77);
//!     let gpu = Gpu::new();
//!     let surface = gpu.surface(&window);
//!     let pattern = Pixels::pattern(333, 77);
//!     let mut chain = gpu.swapchain(&surface.info());
//!     chain.show(&pattern);
//!     window.expect(&pattern, 0);
//! });
//! assert_eq!(run.trace().frames(Event::Shown), [1]);
//! ```
//!
//! The driver is the one that `icd.json` names, so run `cargo build --release` first.
//! `SWAPTEST_ICD` names another manifest, and `SWAPTEST_KEEP` keeps each run's files.

mod allocator;
mod case;
mod gpu;
mod instance;
mod paint;
mod pixels;
mod process;
mod run;
mod spy;
mod surface;
mod swapchain;
mod wayland;
mod x11;

pub use ash::vk;
pub use softswap_present::trace::{Event, Record};

pub use allocator::{Allocator, library_of};
pub use case::{Case, Loader, Renderer, driver_manifest, example, installed};
pub use gpu::{Gate, Gpu, Owned, Work};
pub use instance::{Instance, Setup};
pub use paint::{AMBER, FORMATS, Paint, RARE_FORMATS, cleared, stored, tolerance};
pub use pixels::Pixels;
pub use process::{PATIENCE, Process, eventually, wait_until};
pub use run::{Program, Run, Trace};
pub use spy::Spy;
pub use surface::{Headless, Plane, Surface, Target, extent};
pub use swapchain::{FOREVER, MODES, Swapchain, code};
pub use wayland::{WaylandWindow, Weston};
pub use x11::{Api, Window, Xvfb};
