//! The modern presentation extensions, events and profiles, as an application sees them.

#![allow(clippy::undocumented_unsafe_blocks, reason = "each is a Vulkan call under test")]
#![cfg_attr(windows, allow(unused, reason = "it serves tests that have no Windows form"))]

#[cfg(unix)]
mod allocation;
#[cfg(unix)]
mod app_clock;
mod changes;
mod colour;
mod contents;
mod damage;
mod devices;
#[cfg(unix)]
mod input;
mod lists;
mod maintenance;
mod pacing;
mod profiles;
mod removal;
mod results;
mod scaling;
mod shared_image;
mod sizes;
mod support;
mod timing;
mod triggers;
mod windows;
