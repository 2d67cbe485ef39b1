//! Our state for Vulkan's objects. No file here knows an entry point, and none is in a circle:
//!
//! `display` < `instance` < `physical` < `images`, `offer`, `sync` < `targets` < `device` < `submission`, `swapchain`

pub mod device;
pub mod display;
pub mod features;
pub mod images;
pub mod instance;
pub mod memory;
pub mod offer;
pub mod physical;
pub mod submission;
pub mod swapchain;
pub mod sync;
pub mod targets;
