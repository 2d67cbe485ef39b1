//! What goes into the present queue, and what comes out.

use ash::vk;

use crate::time::Nanos;
use crate::vk_next::PRESENT_MODE_FIFO_LATEST_READY;

/// How a frame leaves the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pacing {
    Fifo,
    FifoRelaxed,
    FifoLatestReady,
    Mailbox,
    Immediate,
}

impl Pacing {
    pub fn of(mode: vk::PresentModeKHR) -> Self {
        match mode {
            vk::PresentModeKHR::FIFO => Self::Fifo,
            vk::PresentModeKHR::FIFO_RELAXED => Self::FifoRelaxed,
            PRESENT_MODE_FIFO_LATEST_READY => Self::FifoLatestReady,
            vk::PresentModeKHR::MAILBOX => Self::Mailbox,
            _ => Self::Immediate,
        }
    }

    /// Whether an application that keeps presenting ends up waiting for vblanks.
    pub fn throttles(self) -> bool {
        !matches!(self, Self::Mailbox | Self::Immediate)
    }
}

/// When the application wants a frame shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    pub time: Nanos,
    /// `time` counts from the flip before.
    pub relative: bool,
    /// The nearest vblank will do, even if it comes earlier.
    pub nearest: bool,
}

/// One present. `T` is whatever the engine wants back with it.
#[derive(Clone, Debug)]
pub struct Frame<T> {
    pub number: u64,
    pub swapchain: u32,
    pub image: u32,
    pub pacing: Pacing,
    pub presented_at: Nanos,
    /// When its rendering finished.
    pub ready_at: Option<Nanos>,
    pub target: Option<Target>,
    /// Waits for the other members of the present barrier.
    pub barrier: bool,
    pub details: T,
}

impl<T> Frame<T> {
    pub(super) fn needs_vblank(&self) -> bool {
        self.pacing != Pacing::Immediate || self.barrier
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flip {
    /// When it is seen, which with a compositor is later than its leaving the queue.
    pub at: Nanos,
    /// When it would have happened without a target.
    pub earliest: Nanos,
    /// The number of the vblank at or before it.
    pub vblank: u64,
    /// How far into the refresh it came, if it did not wait for a vblank.
    pub torn_after: Option<Nanos>,
    /// Vblanks since the flip before that had nothing new to show.
    pub missed: u64,
    pub holdup: Option<Holdup>,
}

/// Why a frame that was ready was not shown sooner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holdup {
    /// The host did not run us at the vblank.
    Overslept,
    /// The application asked for a later time.
    Target,
    /// An event kept the monitor from showing it.
    Event,
}

impl Holdup {
    pub fn name(self) -> &'static str {
        match self {
            Self::Overslept => "overslept",
            Self::Target => "target",
            Self::Event => "event",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DropReason {
    /// A newer frame took its place.
    Replaced,
    /// Its present returned an error.
    Rejected,
    /// Its surface, device or swapchain went away first.
    Abandoned,
}

impl DropReason {
    pub fn name(self) -> &'static str {
        match self {
            Self::Replaced => "replaced",
            Self::Rejected => "rejected",
            Self::Abandoned => "abandoned",
        }
    }
}

#[derive(Clone, Debug)]
pub enum Change<T> {
    Shown(Frame<T>, Flip),
    Dropped(Frame<T>, DropReason),
    Released { swapchain: u32, image: u32, frame: Option<u64> },
}
