//! What a trace says of one window's surfaces.

use std::collections::BTreeSet;

use softswap_present::trace::{Event, Record};

use super::{
    CATCHING_UP, INCOMPLETE, LONG_WAIT_NS, OUT_OF_DATE, PRESENT_WAITS, SUBOPTIMAL, SUCCESS,
    SURFACE_LOST, Trouble, WAITS, is_endless,
};
use crate::check::doubt::Doubt;

/// A swapchain with no more frames than this was hardly used.
const FEW_FRAMES: u64 = 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Windowless,
    X11,
    Wayland,
    Win32,
}

#[derive(Debug, Default)]
pub struct Surface {
    /// [`Story::calls`] at its creation.
    pub(super) born: u64,
    /// How many of the window's surfaces are alive.
    pub(super) alive: u32,
    pub kind: Kind,
    pub out_of_sight: bool,
    pub is_rotated: bool,
    /// Whether it has been out of sight since the last acquire returned.
    pub(super) was_out_of_sight: bool,
    /// Whether a wait has timed out since it last went out of sight.
    pub(super) has_timed_out: bool,
    pub(super) last_call_ns: u64,
    pub presented: u64,
    /// How many frames it had presented at each attempt to create a swapchain.
    pub creations: Vec<u64>,
    /// Capabilities queries before the first creation.
    pub early_queries: u64,
    /// The size that it was last resized to.
    pub resized_to: Option<(u32, u32)>,
    /// How many frames it had presented when Vulkan or the window system last told of a resize.
    pub(super) resized_at: Option<u64>,
    /// The newest.
    pub swapchain: Option<Swapchain>,
    /// Hardly used swapchains in a row, with no event or resize to excuse them.
    pub(super) short_lived: u64,
    /// What the last replaced swapchain had been told.
    pub replaced_after: Option<&'static str>,
    pub trouble: Option<Trouble>,
}

#[derive(Debug, Default)]
pub struct Swapchain {
    pub extent: (u32, u32),
    frames: u64,
    /// Frames presented since the application could know that this no longer suits the surface.
    pub frames_since_told: Option<u64>,
    pub suboptimal_from: BTreeSet<&'static str>,
    pub(super) is_out_of_date: bool,
    /// The surface has been resized since it was made.
    is_outgrown: bool,
    pub(super) lacks_images: bool,
}

/// Whether it is a query whose `currentExtent` is 0xFFFFFFFF.
fn gives_no_size(line: &Record<'_>) -> bool {
    line.call.as_deref().is_some_and(|call| call.contains("Capabilities"))
        && line.result.as_deref() == Some(SUCCESS)
        && line.width.is_none_or(|width| width == u32::MAX)
}

impl Surface {
    pub fn is_destroyed(&self) -> bool {
        self.alive == 0
    }

    /// What this line shows Vulkan to have said that the window system has not.
    pub(super) fn doubt_from(&self, line: &Record<'_>) -> Option<Doubt> {
        self.doubt_on_any_system(line).map(|doubt| match (self.kind, doubt) {
            (Kind::Win32, Doubt::UndefinedExtent | Doubt::OtherSize) => Doubt::Win32Size,
            (Kind::Win32, Doubt::EmptyWindow) => Doubt::MinimisedMidFrame,
            _ => doubt,
        })
    }

    /// Whether the window decides its size, and not the swapchain.
    fn has_own_size(&self) -> bool {
        matches!(self.kind, Kind::X11 | Kind::Win32)
    }

    fn doubt_on_any_system(&self, line: &Record<'_>) -> Option<Doubt> {
        let (state, result) = (line.state.as_deref(), line.result.as_deref().unwrap_or_default());
        match line.event {
            _ if self.kind == Kind::Windowless => None,
            Event::Desktop => match (state?, line.reason.as_deref()?) {
                ("resize", "unconfirmed") | ("minimise" | "hide", "unconfirmed" | "limited") => {
                    Some(Doubt::Unconfirmed)
                }
                _ => None,
            },
            Event::State => (state == Some("rotated")).then_some(Doubt::Rotation),
            Event::Forbidden if line.message.as_deref()?.contains("currentExtent") => {
                Some(Doubt::OtherSize)
            }
            Event::Call if self.has_own_size() && gives_no_size(line) => {
                Some(Doubt::UndefinedExtent)
            }
            Event::Acquire if line.timeout_ns.is_none() && WAITS.contains(&result) => {
                Some(Doubt::EndlessTimeout)
            }
            _ if !self.out_of_sight => None,
            _ if [line.width, line.height].contains(&Some(0)) || result == OUT_OF_DATE => {
                Some(Doubt::EmptyWindow)
            }
            _ if result == SURFACE_LOST => Some(Doubt::Lifecycle),
            Event::Forbidden => Some(Doubt::FrameCallbacks),
            _ => WAITS.contains(&result).then_some(Doubt::FrameCallbacks),
        }
    }

    pub(super) fn resize_in_flight(&self) -> Option<Doubt> {
        let is_recent = self.resized_at.is_some_and(|then| self.presented < then + CATCHING_UP);
        is_recent.then_some(Doubt::ResizeInFlight)
    }

    /// How many hardly used swapchains in a row it has had, up to the present one.
    pub fn churn(&self) -> u64 {
        let settled = self.swapchain.as_ref().is_none_or(|newest| newest.frames > FEW_FRAMES);
        if settled { 0 } else { self.short_lived }
    }

    pub(super) fn handle_state(&mut self, line: &Record<'_>) {
        match line.state.as_deref() {
            Some("resized") => {
                (self.resized_to, self.resized_at) =
                    (line.width.zip(line.height), Some(self.presented));
                self.swapchain.iter_mut().for_each(|it| it.is_outgrown = true);
            }
            Some("minimised" | "hidden") => {
                (self.out_of_sight, self.was_out_of_sight) = (true, true);
                self.has_timed_out = false;
            }
            Some("rotated") => self.is_rotated = true,
            Some("restored") => self.out_of_sight = false,
            _ => {}
        }
    }

    /// Of a resize that no result reports, only a window can tell.
    pub(super) fn handle_forbidden(&mut self, line: &Record<'_>) {
        let is_resize = line.message.as_deref().is_some_and(|text| text.contains("resize"));
        let is_told = is_resize && self.has_own_size();
        if let Some(swapchain) = self.swapchain.as_mut().filter(|_| is_told) {
            swapchain.frames_since_told.get_or_insert(0);
        }
    }

    /// The call, if it is a wait for a present that held up every other call while out of sight.
    /// An application that had a timeout meanwhile was awake, on that thread or another.
    pub(super) fn frozen_present_wait(&self, line: &Record<'_>) -> Option<&'static str> {
        let call = PRESENT_WAITS.into_iter().find(|call| line.call.as_deref() == Some(call))?;
        let silence = line.t_ns.saturating_sub(self.last_call_ns);
        let waited = line.wait_ns.unwrap_or(silence).min(silence);
        let outlasted_it = self.was_out_of_sight && !self.out_of_sight && !self.has_timed_out;
        let timed_out = line.result.as_deref().is_some_and(|it| WAITS.contains(&it));
        (outlasted_it && !timed_out && is_endless(line) && waited >= LONG_WAIT_NS).then_some(call)
    }

    pub(super) fn handle_query(&mut self, line: &Record<'_>) {
        let call = line.call.as_deref().unwrap_or_default();
        self.early_queries += u64::from(self.creations.is_empty() && call.contains("Capabilities"));
        if let Some(swapchain) = self.swapchain.as_mut().filter(|_| call.contains("Images")) {
            swapchain.lacks_images = line.result.as_deref() == Some(INCOMPLETE);
        }
    }

    pub(super) fn handle_create(&mut self, line: &Record<'_>) {
        self.creations.push(self.presented);
        if let Some(trouble) = &mut self.trouble {
            trouble.creations += 1;
        }
        if line.result.as_deref() != Some(SUCCESS) {
            return;
        }
        let extent = line.width.zip(line.height).unwrap_or_default();
        let Some(old) = self.swapchain.replace(Swapchain { extent, ..Swapchain::default() }) else {
            return;
        };
        let wasted = old.frames <= FEW_FRAMES && !self.out_of_sight && !old.is_outgrown;
        self.short_lived = if wasted { self.short_lived + 1 } else { 0 };
        let suboptimal = (!old.suboptimal_from.is_empty()).then_some(SUBOPTIMAL);
        self.replaced_after = old.is_out_of_date.then_some(OUT_OF_DATE).or(suboptimal);
    }

    pub(super) fn handle_frame(&mut self) {
        self.presented += 1;
        self.trouble = None;
        if let Some(swapchain) = &mut self.swapchain {
            swapchain.frames += 1;
            swapchain.frames_since_told = swapchain.frames_since_told.map(|frames| frames + 1);
        }
    }
}
