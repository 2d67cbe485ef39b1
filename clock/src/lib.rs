//! Preloaded into an application, this puts it and its children on one virtual clock.
//!
//! The rule: time stands still while any thread of the family can run. When all are asleep, the
//! wait with the earliest deadline moves the clock there and ends, alone. So work takes no time,
//! and what a real event would end first is ended by that event, however loaded the machine is.
//!
//! Reads and waits come from signal handlers and from inside allocators, so they take no lock and
//! allocate nothing. Nothing here may panic.

// Elsewhere the library is empty, so that the rest of softswap still builds.
#![cfg(all(
    target_os = "linux",
    target_env = "gnu",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]

mod callers;
mod clocks;
mod driver;
mod family;
mod first_reads;
mod holds;
mod hooks;
mod loading;
mod os;
mod pace;
mod shared;
mod spin;
mod timers;
mod wait;
mod waiters;

/// A span, or a time. Virtual times count from the start of the run.
type Nanos = u64;

const MICROSECOND: Nanos = 1_000;
const MILLISECOND: Nanos = 1_000_000;
const SECOND: Nanos = 1_000_000_000;

os::at_load! {
    enter_process();
    os::after_fork_in_child(enter_process);
}

/// Runs in each new program, and in each forked child.
extern "C" fn enter_process() {
    let shared = shared::get();
    if shared.enter_namespace() {
        shared.waiters.forget_process(os::process_id());
        while shared.holds.remove(os::process_id()) {}
        shared.family.add_member(os::process_id());
    }
    timers::forget_all();
}
