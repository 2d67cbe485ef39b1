//! The softswap Vulkan driver: the loader's contract, and the bridge from Vulkan's calls to the
//! presentation engine and the renderer.
//!
//! [`dispatch`] finds a call in [`entry`], which works on [`objects`]. The other files are tools.

mod allocator;
mod boundary;
mod chain;
mod dispatch;
mod entry;
mod loader;
mod objects;
mod os;
mod registry;
mod renderer;
