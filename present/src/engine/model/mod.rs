//! What the engine knows, and the rules by which that changes. Nothing here waits or starts a thread.

mod barrier;
mod blits;
mod conditions;
mod display;
mod errands;
mod events;
mod extents;
mod frames;
mod history;
mod lists;
mod pile;
mod placement;
mod renders;
mod request;
mod script;
mod sizes;
mod state;
mod status;
mod surface;
mod swapchain;
mod windows;

use std::sync::atomic::{AtomicBool, Ordering};

use ash::vk;

pub use blits::Job;
pub use display::{Display, DisplayMode, Plane};
pub use history::{PastPresent, TimingQuery};
pub use lists::Lists;
pub use placement::Scaling;
pub use renders::each_layer;
pub use request::{Admission, Damage, Details, PresentRequest};
pub use state::State;
pub use surface::{Destination, Newest, Surface, SurfaceKind, SurfaceView};
pub use swapchain::{FullScreen, Images, Rendering, Swapchain, SwapchainConfig, is_shared_mode};

use crate::trace::{Event, Record};

/// What a call on a surface or a swapchain that no longer exists returns.
pub const GONE: vk::Result = vk::Result::ERROR_SURFACE_LOST_KHR;

/// Counted from 1, in order of creation.
pub type SurfaceId = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SwapchainId {
    pub surface: SurfaceId,
    pub number: u32,
}

/// Whether a logical device is lost, shared by the engine and the driver.
#[derive(Debug, Default)]
pub struct DeviceHealth(AtomicBool);

impl DeviceHealth {
    pub fn is_lost(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl SwapchainId {
    pub(in crate::engine) fn record(self, event: Event) -> Record<'static> {
        Record { swapchain: Some(self.number), ..surface_record(self.surface, event) }
    }
}

pub(in crate::engine) fn surface_record(surface: SurfaceId, event: Event) -> Record<'static> {
    Record { surface: Some(surface), ..Record::new(event) }
}
pub use self::pile::{BATCHED_KINDS, DeviceHoldings, Holdings};
