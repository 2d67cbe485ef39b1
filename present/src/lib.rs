//! softswap's presentation engine: queues, clocks, outputs, settings and the trace.
//! It borrows Vulkan's enumerations and never calls Vulkan.

pub mod call;
pub mod capture;
pub mod discovery;
pub mod engine;
pub mod events;
pub mod extensions;
pub mod log;
pub mod names;
pub mod output;
pub mod pixels;
pub mod profile;
pub mod queue;
pub mod settings;
pub mod text;
pub mod thread;
pub mod time;
pub mod trace;
pub mod vblank;
pub mod vk_next;
