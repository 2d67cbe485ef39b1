//! Hooks that run when the process exits.

use std::sync::OnceLock;

static HOOKS: OnceLock<[fn(); 2]> = OnceLock::new();

/// `early` runs among the application's exit handlers, and `late` after them, when libraries are
/// finalised. Only the first call counts.
pub fn at_exit(early: fn(), late: fn()) {
    if HOOKS.set([early, late]).is_ok() {
        // SAFETY: the C library runs or removes the hook when it unloads us.
        unsafe { libc::atexit(run::<0>) };
    }
}

/// They run on while the hooks do.
pub fn other_threads_are_gone() -> bool {
    false
}

#[used]
// SAFETY: the section holds functions that take no argument, as this does.
#[unsafe(link_section = ".fini_array")]
static LATE: extern "C" fn() = run::<1>;

extern "C" fn run<const HOOK: usize>() {
    if let Some(hooks) = HOOKS.get() {
        let _ = std::panic::catch_unwind(hooks[HOOK]);
    }
}
