//! Who is compared with whom, and the tables that are printed.

mod applications;
mod clears;

use std::time::Duration;

use softswap_tests::{Case, Renderer};

/// Where a section runs.
#[derive(Clone, Copy)]
pub enum System {
    Host,
    /// The root of `scripts/debian-root`, whose lavapipe is Mesa 25's.
    Debian13,
}

pub const ALL: [(&str, System, fn()); 12] = [
    ("cube-x11", System::Debian13, applications::cube_x11),
    ("cube-wayland", System::Debian13, applications::cube_wayland),
    ("toolkit", System::Debian13, applications::toolkit),
    ("every-frame", System::Host, clears::every_frame),
    ("start-up", System::Debian13, applications::start_up),
    ("repeatable", System::Host, applications::repeatable),
    ("throughput", System::Host, clears::throughput),
    ("surfaces", System::Host, clears::surfaces),
    ("calls", System::Host, clears::calls),
    ("pacing", System::Host, clears::pacing),
    ("trace", System::Host, clears::trace),
    ("capture", System::Host, clears::capture),
];

const LONG_TURN: Duration = Duration::from_millis(250);

fn softswap() -> Case {
    Case::new().unset("trace")
}

/// In FIFO it shows every frame, and waits for no real vblank.
fn unpaced() -> Case {
    softswap().set("clock", "virtual")
}

/// Frames are copied to the window's memory, not drawn in it.
fn fallback(case: Case) -> Case {
    case.set("direct", "off")
}

fn own_swapchain(renderer: Renderer) -> Case {
    softswap().env("VK_ICD_FILENAMES", renderer.manifest())
}
