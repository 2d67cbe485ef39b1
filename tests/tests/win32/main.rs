//! What only Windows has. `make test-windows` runs this under Wine.

#![cfg(windows)]
#![allow(clippy::undocumented_unsafe_blocks, reason = "each is a call under test")]

mod events;
mod full_screen;
mod process;
mod renderers;
mod toolkit;
mod window;

use softswap_tests::*;

/// What came of each request to the real window.
fn desktop_lines(run: &Run) -> Vec<String> {
    let text = |line: &Record<'_>| {
        format!("{} {}", line.state.as_ref().unwrap(), line.reason.as_ref().unwrap())
    };
    run.trace().of(Event::Desktop).map(text).collect()
}
