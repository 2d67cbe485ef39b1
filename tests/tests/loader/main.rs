//! softswap as an application sees it. One executable, to spare link time.

#![allow(clippy::undocumented_unsafe_blocks, reason = "each is a Vulkan call under test")]
#![cfg_attr(windows, allow(unused, reason = "it serves tests that have no Windows form"))]

mod acquire;
#[cfg(unix)]
mod allocation;
#[cfg(unix)]
mod applications;
mod barrier;
mod capture;
mod composition;
mod contract;
mod device_loss;
#[cfg(unix)]
mod direct;
mod displays;
mod full_screen;
#[cfg(unix)]
mod harness;
mod invalid;
mod lifetime;
#[cfg(unix)]
mod many_windows;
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
#[cfg(unix)]
mod wayland;
#[cfg(unix)]
mod x11;
#[cfg(unix)]
mod x11_connection;
