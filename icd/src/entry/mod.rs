//! The `extern` entry points. Each has its Vulkan name in snake case, without `vk`, and without
//! a vendor's suffix unless only that tells two apart.
//!
//! They take references where Vulkan's rules make a pointer valid, so their callers, not their
//! bodies, carry that promise. Those marked `unsafe` take raw arrays too, and all have one safety
//! rule: the call is valid Vulkan.

pub mod acquire;
pub mod any_object;
pub mod calibration;
pub mod device;
pub mod discard;
pub mod display;
pub mod display_control;
pub mod external;
pub mod image;
pub mod instance;
pub mod memory;
pub mod physical_device;
pub mod present;
pub mod queue;
pub mod submit;
pub mod surface;
pub mod surface_query;
pub mod swapchain;
pub mod sync;
pub mod target;
pub mod timing;
