//! Profiles: what a platform's surfaces report, and how they behave.

mod devices;
pub mod import;
mod keys;
mod load;
mod rules;
mod values;

use std::time::Duration;

use ash::vk;
pub(crate) use devices::DEVICE_TYPES;
pub use devices::DeviceSpec;
pub use load::{ProfileFile, built_in_names};
pub use rules::Forbidden;
pub(crate) use values::{PRESENT_QUEUES, surface_format};

use crate::time::Refresh;
use crate::vk_next::PRESENT_MODE_FIFO_LATEST_READY;

pub(crate) const MAX_EXTRA_IMAGES: u32 = 32;

/// A profile with everything that it extends folded in. Surfaces report what both it and the
/// renderer support.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub name: String,
    pub min_images: u32,
    /// Modes that report another minimum when asked about by name, and get at least that many.
    pub min_images_by_mode: Vec<(vk::PresentModeKHR, u32)>,
    /// Zero means no limit.
    pub max_images: u32,
    /// Images made beyond those asked for.
    pub extra_images: u32,
    pub extent: ExtentRule,
    /// The longest side of an image. Unset: the renderer's limit.
    pub max_extent: Option<u32>,
    /// The size of a surface that has no window, under a rule that needs one. With 0x0 it has none,
    /// since no toolkit could hear of it.
    pub headless_extent: vk::Extent2D,
    pub max_layers: u32,
    /// In the order reported. Unset: all that softswap can show.
    pub formats: Option<Vec<vk::SurfaceFormatKHR>>,
    pub modes: Vec<vk::PresentModeKHR>,
    pub transforms: vk::SurfaceTransformFlagsKHR,
    pub current_transform: vk::SurfaceTransformFlagsKHR,
    /// Unset: what the output can honour.
    pub alpha: Option<vk::CompositeAlphaFlagsKHR>,
    /// Unset: what the renderer supports.
    pub usage: Option<vk::ImageUsageFlags>,
    /// Offer a present-only queue family beside a graphics family that cannot present.
    pub separate_present_queue: bool,
    /// Our extensions that are not offered, by their exact Vulkan names.
    pub hidden_extensions: Vec<String>,
    /// Whether surfaces support the present barrier.
    pub present_barrier: bool,
    /// Whether surfaces support exclusive full screen.
    pub full_screen_exclusive: bool,
    /// Unset: the renderer's.
    pub device_type: Option<vk::PhysicalDeviceType>,
    pub acquire_order: AcquireOrder,
    /// Seeds a shuffled order, together with the `seed` setting.
    pub acquire_seed: u64,
    /// From the end of rendering until a frame may be shown.
    pub present_latency: Duration,
    pub on_resize: Reaction,
    /// Applies while a swapchain's `preTransform` differs from a rotated surface's transform.
    pub on_rotate: Reaction,
    pub on_minimise: Reaction,
    /// Whether a minimised surface reports all extents as 0x0.
    pub minimised_is_zero: bool,
    /// Whether only the height is 0 then.
    pub minimised_keeps_width: bool,
    pub on_hide: Reaction,
    /// In the order reported, all over the one renderer. Empty: the renderer's own.
    pub devices: Vec<DeviceSpec>,
    pub scalings: vk::PresentScalingFlagsEXT,
    pub gravities: vk::PresentGravityFlagsEXT,
    /// Groups of modes between which a swapchain can change. Unset: any that can be.
    pub compatible_modes: Option<Vec<Vec<vk::PresentModeKHR>>>,
    /// A FIFO present waits until the next acquire will not have to.
    pub blocks_in_present: bool,
    /// An acquire hands out the image on screen, and signals when a flip frees it.
    pub signals_late: bool,
    /// The slowest and the fastest rate of a monitor that refreshes when a frame is ready.
    pub vrr: Option<(Refresh, Refresh)>,
    /// The refreshes that a frame spends in the compositor after it has left the queue.
    pub compositor_frames: u32,
    /// Whether destroying a swapchain waits until its queued frames have been shown.
    pub destroy_waits: bool,
    /// A wait for a present does not end while the surface is minimised or hidden.
    pub hidden_stalls_present_wait: bool,
    /// `currentExtent` in percent of the size that the window's toolkit sees.
    pub scale_percent: u32,
    /// How long after the window Vulkan learns of a new size.
    pub extent_lag: Duration,
    pub transform_lag: Duration,
    /// A quarter turn swaps the sides of the window.
    pub rotation_swaps_extent: bool,
    /// A lost surface's swapchain holds its window until it is retired or destroyed.
    pub lost_keeps_window: bool,
    /// A query that fails fills its outputs with rubbish.
    pub failure_leaves_rubbish: bool,
}

impl Default for Profile {
    fn default() -> Self {
        let from_both = |outcome| Reaction { outcome, from: ReportedBy::Both };
        Self {
            name: "default".to_owned(),
            min_images: 2,
            min_images_by_mode: Vec::new(),
            max_images: 16,
            extra_images: 0,
            extent: ExtentRule::Native,
            max_extent: None,
            headless_extent: vk::Extent2D::default(),
            max_layers: 2,
            formats: None,
            modes: vec![
                vk::PresentModeKHR::IMMEDIATE,
                vk::PresentModeKHR::MAILBOX,
                vk::PresentModeKHR::FIFO,
                vk::PresentModeKHR::FIFO_RELAXED,
                PRESENT_MODE_FIFO_LATEST_READY,
                vk::PresentModeKHR::SHARED_DEMAND_REFRESH,
                vk::PresentModeKHR::SHARED_CONTINUOUS_REFRESH,
            ],
            // The eight rotations and mirrorings, and INHERIT.
            transforms: vk::SurfaceTransformFlagsKHR::from_raw(0x1ff),
            current_transform: vk::SurfaceTransformFlagsKHR::IDENTITY,
            alpha: None,
            usage: None,
            separate_present_queue: false,
            hidden_extensions: Vec::new(),
            present_barrier: true,
            full_screen_exclusive: true,
            device_type: None,
            acquire_order: AcquireOrder::Oldest,
            acquire_seed: 0,
            present_latency: Duration::ZERO,
            on_resize: from_both(Outcome::OutOfDate),
            on_rotate: from_both(Outcome::Suboptimal),
            on_minimise: from_both(Outcome::OutOfDate),
            minimised_is_zero: true,
            minimised_keeps_width: false,
            on_hide: from_both(Outcome::Block),
            devices: Vec::new(),
            scalings: vk::PresentScalingFlagsEXT::from_raw(0b111),
            gravities: vk::PresentGravityFlagsEXT::from_raw(0b111),
            compatible_modes: None,
            blocks_in_present: false,
            signals_late: false,
            vrr: None,
            compositor_frames: 0,
            destroy_waits: true,
            hidden_stalls_present_wait: false,
            scale_percent: 100,
            extent_lag: Duration::ZERO,
            transform_lag: Duration::ZERO,
            rotation_swaps_extent: false,
            lost_keeps_window: false,
            failure_leaves_rubbish: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExtentRule {
    /// What the specification says for the kind of surface.
    Native,
    /// Current, minimum and maximum all equal the window.
    Window,
    /// `currentExtent` is 0xFFFFFFFF; any size may be created.
    Undefined,
    /// `currentExtent` is the window; any size may be created, and is scaled.
    Scaled,
}

/// Which free image an acquire hands out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AcquireOrder {
    /// The one that has been free longest.
    Oldest,
    /// The one freed last, so that indices repeat.
    Newest,
    Shuffled,
}

/// What a change to the surface does to its swapchain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reaction {
    pub outcome: Outcome,
    pub from: ReportedBy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// No code: presentation goes on.
    Nothing,
    Suboptimal,
    OutOfDate,
    SurfaceLost,
    /// No vblank comes, so FIFO releases no image. For minimising and hiding only.
    Block,
    /// As `Block`, but an acquire gives up with VK_TIMEOUT even when its timeout is infinite,
    /// which the specification forbids.
    Timeout,
}

/// The call that reports an outcome first. An error, once reported, comes from every call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReportedBy {
    Both,
    Acquire,
    Present,
}
