//! softswap as an application sees it. One executable, to spare link time.

#![allow(clippy::undocumented_unsafe_blocks, reason = "each is a Vulkan call under test")]

mod harness;
