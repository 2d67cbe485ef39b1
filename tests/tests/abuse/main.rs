//! Long runs, many threads, dying servers and exhausted resources. `SOAK=1` runs the long versions.

#![allow(clippy::undocumented_unsafe_blocks, reason = "each is a call under test")]

mod client;
mod endings;
mod exhaustion;
mod flat;
mod heap;
mod idle;
mod servers;
mod support;
mod threads;
mod valgrind;
