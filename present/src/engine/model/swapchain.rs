//! One swapchain.

use std::sync::Arc;

use ash::vk;

use super::history::History;
use super::renders::RenderWatch;
use super::{DeviceHealth, Scaling};
use crate::output::Pages;
use crate::pixels::{Orientation, Source};
use crate::profile::ReportedBy;
use crate::settings::Settings;
use crate::time::Nanos;

/// A swapchain's pixels. The engine reads an image only between the end of its rendering and its
/// next acquire, unless it is a shared presentable image.
pub trait Images: Send + Sync {
    /// `None` if the image has no memory yet, or none that the host can read.
    fn source(&self, image: u32, layer: u32) -> Option<Source<'_>>;

    /// The memory that an image's first row starts, if a window's server may be given it.
    fn pages(&self, _image: u32) -> Option<&Arc<Pages>> {
        None
    }
}

/// The queue work that must finish before a presented image can be read.
pub trait Rendering: Send + Sync {
    /// SUCCESS, TIMEOUT or an error.
    fn wait(&self, timeout: Nanos) -> vk::Result;
}

/// A valid create info.
#[derive(Clone)]
pub struct SwapchainConfig {
    pub images: Arc<dyn Images>,
    pub device: Arc<DeviceHealth>,
    pub image_count: u32,
    /// The surface's minImageCount, which limits how many images may be held.
    pub surface_min_images: u32,
    pub extent: vk::Extent2D,
    pub layers: u32,
    pub mode: vk::PresentModeKHR,
    pub pre_transform: vk::SurfaceTransformFlagsKHR,
    pub alpha: vk::CompositeAlphaFlagsKHR,
    pub scaling: Option<Scaling>,
    pub barrier: bool,
    /// The application acquires and releases exclusive full screen itself.
    pub controls_full_screen: bool,
    /// The monitor to take, if not the window's own.
    pub full_screen_monitor: Option<vk::HMONITOR>,
    /// The swapchain that this one replaces had exclusive full screen.
    pub inherits_full_screen: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FullScreen {
    NotHeld,
    Held,
    /// Taken away by the platform, until it is acquired again.
    Lost,
}

pub struct Swapchain {
    pub config: SwapchainConfig,
    /// The application's latest choice.
    pub mode: vk::PresentModeKHR,
    /// Known once its creation has ended.
    pub format: Option<vk::SurfaceFormatKHR>,
    pub retired: bool,
    /// The application has destroyed it, and it stays only until its frames have been shown.
    pub lingers: bool,
    /// The frame whose flip frees the image that the last acquire handed out early.
    pub awaited_flip: Option<u64>,
    pub out_of_date: bool,
    /// An injected SUBOPTIMAL.
    pub suboptimal: Option<ReportedBy>,
    /// The surface has had another size since this was made.
    pub outgrown: bool,
    /// It was made with a size that the surface does not take.
    pub misfit: bool,
    /// The other members wait for its frames. One that replaces a member starts with its first
    /// present: until then they may have every image queued, and the application none to go on with.
    pub holds_barrier: bool,
    pub full_screen: FullScreen,
    pub watch: RenderWatch,
    pub history: History,
    /// The highest present id that has been shown or replaced.
    pub last_finished_id: u64,
    /// The same, as it was when the surface was last in sight.
    pub last_seen_id: u64,
    pub first_vblank: Option<u64>,
    pub last_shown: u64,
    pub blits: u64,
    /// The rules whose breach has been reported already.
    pub misuses: Vec<&'static str>,
}

pub fn is_shared_mode(mode: vk::PresentModeKHR) -> bool {
    matches!(
        mode,
        vk::PresentModeKHR::SHARED_DEMAND_REFRESH | vk::PresentModeKHR::SHARED_CONTINUOUS_REFRESH
    )
}

impl Swapchain {
    pub fn new(config: SwapchainConfig) -> Self {
        Self {
            mode: config.mode,
            format: None,
            retired: false,
            lingers: false,
            awaited_flip: None,
            out_of_date: false,
            suboptimal: None,
            outgrown: false,
            misfit: false,
            holds_barrier: false,
            full_screen: if config.inherits_full_screen {
                FullScreen::Held
            } else {
                FullScreen::NotHeld
            },
            watch: RenderWatch::default(),
            history: History::default(),
            last_finished_id: 0,
            last_seen_id: 0,
            first_vblank: None,
            last_shown: 0,
            blits: 0,
            misuses: Vec::new(),
            config,
        }
    }

    /// The images' size, and the same as they are shown.
    pub fn extents(&self) -> [vk::Extent2D; 2] {
        let extent = self.config.extent;
        [extent, Orientation::from_vk(self.config.pre_transform).apply_extent(extent)]
    }

    /// One that asked for scaling fits any size.
    pub fn fits(&self, extent: vk::Extent2D) -> bool {
        self.config.scaling.is_some() || self.extents().contains(&extent)
    }

    /// Whether the new size concerns this swapchain.
    pub fn handle_resize(&mut self, extent: vk::Extent2D) -> bool {
        let outgrown = !self.fits(extent);
        self.outgrown |= outgrown;
        self.misfit &= outgrown;
        outgrown
    }

    /// As `handle_resize`, but a size that fits only the other way round is a change too.
    pub fn handle_new_size(&mut self, extent: vk::Extent2D) -> bool {
        let is_turned = self.config.scaling.is_none() && self.extents()[1] != extent;
        self.outgrown |= is_turned;
        self.handle_resize(extent) || is_turned
    }

    /// The mode in effect: the setting overrides any but the shared ones, whose image count differs.
    pub fn effective_mode(&self, settings: &Settings) -> vk::PresentModeKHR {
        settings.present_mode.filter(|_| !is_shared_mode(self.mode)).unwrap_or(self.mode)
    }
}
