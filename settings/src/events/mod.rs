//! Events: changes and failures that happen on demand.

mod keystroke;
mod parse;
mod short_list;

use std::time::Duration;

use ash::vk;
pub use keystroke::Keystroke;
pub use parse::{MAX_EVENTS, parse_list};
pub use short_list::ShortList;

use crate::call::Call;
use crate::time::Refresh;

#[derive(Clone, Debug, PartialEq)]
pub struct EventSpec {
    /// As the user wrote it, trimmed.
    pub text: String,
    pub action: Action,
    pub trigger: Trigger,
    /// The one surface that it applies to, counted from 1 in order of creation. Unset: all.
    pub surface: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Resize(vk::Extent2D),
    /// Restores itself after this long.
    Minimise(Duration),
    /// Shows itself again after this long.
    Hide(Duration),
    /// Ends minimising and hiding early.
    Restore,
    Rotate(vk::SurfaceTransformFlagsKHR),
    /// Shows frames no faster than `rate`, for `span` or for good.
    Throttle {
        rate: Refresh,
        span: Option<Duration>,
    },
    Refresh(Refresh),
    /// The next so many vblanks show nothing.
    MissVblanks(u32),
    /// The surface's display goes away.
    Unplug,
    /// Resizes in small steps, as a hand on the window's edge does, and arrives after `span`.
    Drag {
        to: vk::Extent2D,
        span: Duration,
    },
    /// No frame is shown for this long, and then the vblanks that were lost are made up at once.
    Burst(Duration),
    /// The surface lists these from now on.
    Formats(ShortList<vk::SurfaceFormatKHR>),
    Modes(ShortList<vk::PresentModeKHR>),
    /// Swapchains that are made from now on get so many images beyond those asked for.
    ExtraImages(u32),
    /// Asks the window to close, as its close button does.
    Close,
    Key(Keystroke),
    /// The first button, at this place in the window.
    Click(vk::Offset2D),
    /// The next call of the kind `from` returns `result`. Unset: the next acquire or present, or,
    /// where neither may return it, the next call that may.
    Result {
        result: vk::Result,
        from: Option<Call>,
    },
}

/// Counts and times go on across the surfaces of one window, unless the event names a surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trigger {
    /// As this frame begins: at its acquire. A result for a query or a creation at frame 1 is
    /// armed from the start.
    Frame(u64),
    /// This long after the first surface was created.
    Time(Duration),
    /// At the start of every `count`th call of a kind.
    Every { count: u64, call: Call },
    /// At the start of a call of a kind, with this probability.
    Random { probability: f64, call: Call },
    /// Just after the `nth` call of a kind, counted from 1, has its answer.
    After { call: Call, nth: u64 },
}
