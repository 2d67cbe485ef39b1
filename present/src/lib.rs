//! softswap's presentation engine: queues, clocks, outputs, captures and the trace.
//! It borrows Vulkan's enumerations and never calls Vulkan.

pub mod app_clock;
pub mod capture;
pub mod debugger;
pub mod discovery;
pub mod engine;
mod os;
pub mod output;
pub mod pixels;
pub mod queue;
pub mod thread;
pub mod time;
pub mod trace;
pub mod vblank;

pub use softswap_settings::{
    call, events, extensions, log, names, profile, settings, text, vk_next,
};
