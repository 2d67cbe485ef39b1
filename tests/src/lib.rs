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
//!
//! `make test-windows` runs the tests that are not marked `cfg(unix)` under Wine too. There the default
//! renderer is SwiftShader, and there is one loader and no validation layer. That loader cannot share
//! swapchains, and a window there takes an event's size only when its thread next handles messages.

#![cfg_attr(windows, allow(clippy::missing_const_for_thread_local, reason = "they are const"))]

#[cfg(unix)]
mod allocator;
mod case;
mod gpu;
mod instance;
mod paint;
mod pixels;
mod process;
mod run;
#[cfg(unix)]
mod spy;
mod surface;
mod swapchain;
#[cfg(unix)]
mod wayland;
#[cfg(windows)]
pub mod win32;
#[cfg(unix)]
mod x11;

pub use ash::vk;
pub use softswap_present::trace::{Event, Record};

#[cfg(unix)]
pub use allocator::{Allocator, library_of};
pub use case::{Case, Loader, Renderer, driver_manifest, example, installed};
pub use gpu::{Gate, Gpu, Owned, Work};
pub use instance::{Instance, Setup};
pub use paint::{AMBER, FORMATS, Paint, RARE_FORMATS, cleared, stored, tolerance};
pub use pixels::Pixels;
pub use process::{PATIENCE, Process, eventually, exit_as_from_main, wait_until};
pub use run::{Program, Run, Trace};
#[cfg(unix)]
pub use spy::Spy;
pub use surface::{Headless, Plane, Surface, Target, extent};
pub use swapchain::{FOREVER, MODES, Swapchain, code};
#[cfg(unix)]
pub use wayland::{WaylandWindow, Weston};
/// So that a test which only needs some window runs on both systems.
#[cfg(windows)]
pub use win32::{Desktop as Xvfb, Window};
#[cfg(unix)]
pub use x11::{Api, Window, Xvfb};
