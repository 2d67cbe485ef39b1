//! softswap as an application sees it. One executable, to spare link time.

#![allow(clippy::undocumented_unsafe_blocks, reason = "each is a Vulkan call under test")]

mod acquire;
mod allocation;
mod applications;
mod barrier;
mod capture;
mod composition;
mod contract;
mod device_loss;
mod displays;
mod full_screen;
mod harness;
mod invalid;
mod lifetime;
mod modes;
mod present;
mod present_queue;
mod recovery;
mod registry;
mod renderer;
mod shared;
mod support;
mod surfaces;
mod tolerance;
mod trace;
mod wayland;
mod x11;
mod x11_connection;
