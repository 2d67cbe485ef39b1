//! Why a frame was late, which is to say that vblanks were missed before it.

mod ledger;
mod tally;
mod verdict;

use softswap_settings::time::Nanos;

pub use ledger::{LeadUp, Ledger};
pub use tally::Tally;
pub use verdict::{Flip, Platform, explain};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Application,
    Rendering,
    Image,
    Recreation,
    Server,
    Capture,
    Event,
    Target,
    Latency,
    Overslept,
    Unknown,
}

impl Cause {
    /// Its name in JSON and CSV.
    pub fn key(self) -> &'static str {
        self.names().0
    }

    pub fn words(self) -> &'static str {
        self.names().1
    }

    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Application => ("application", "the application's own time"),
            Self::Rendering => ("rendering", "rendering"),
            Self::Image => ("image", "waiting for an image"),
            Self::Recreation => ("recreation", "recreation"),
            Self::Server => ("server", "the window's server"),
            Self::Capture => ("capture", "capture"),
            Self::Event => ("event", "an event"),
            Self::Target => ("target", "a target time"),
            Self::Latency => ("latency", "the profile's latency"),
            Self::Overslept => ("overslept", "the host oversleeping"),
            Self::Unknown => ("unknown", "unknown"),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Images {
    count: u32,
    /// The surface allows no more.
    is_most: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Lateness {
    pub cause: Cause,
    /// The application's own time and the rendering.
    work: Nanos,
    /// The time from one vblank to the next.
    refresh: Nanos,
    /// How much sooner one more image would have let the work begin.
    starved: Option<Nanos>,
    images: Images,
    /// The old swapchain was destroyed with frames queued, and waiting for them made this one late.
    drained: bool,
}
