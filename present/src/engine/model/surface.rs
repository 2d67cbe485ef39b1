//! One surface: its output, its queue and its swapchains.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use ash::vk;

use super::blits::Blitter;
use super::conditions::Conditions;
use super::errands::Errands;
use super::frames::Composing;
use super::script::Script;
use super::windows::{SharedWindow, script_of};
use super::{
    Details, FullScreen, Plane, SurfaceId, Swapchain, SwapchainConfig, SwapchainId, is_shared_mode,
    surface_record,
};
use crate::capture::Recording;
use crate::engine::session::Session;
use crate::log;
use crate::os::Condvar;
use crate::output::{self, Output, WindowKey};
use crate::pixels::Placement;
use crate::profile::ExtentRule;
use crate::queue::{ImagePool, PresentQueue, Schedule, VariableRefresh};
use crate::time::{Nanos, nanos};
use crate::trace::{Event, Record};
use crate::vblank::Vblanks;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SurfaceKind {
    Xcb,
    Xlib,
    Wayland,
    Win32,
    Headless,
    Display,
}

impl SurfaceKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Xcb => "xcb",
            Self::Xlib => "xlib",
            Self::Wayland => "wayland",
            Self::Win32 => "win32",
            Self::Headless => "headless",
            Self::Display => "display",
        }
    }
}

/// Where a surface's pictures go.
pub enum Destination {
    Window(Arc<dyn Output>),
    Plane(Plane),
    Nowhere,
    /// The window was gone before the surface was made.
    Lost,
}

/// A surface as its queries see it, at one moment.
#[derive(Clone, Copy, Debug)]
pub struct SurfaceView {
    pub kind: SurfaceKind,
    /// `None` where the swapchain decides.
    pub extent: Option<vk::Extent2D>,
    /// Whether a swapchain must have exactly that extent.
    pub extent_is_fixed: bool,
    /// Whether the extent has changed since the application last asked for it.
    pub extent_is_news: bool,
    pub transform: vk::SurfaceTransformFlagsKHR,
    pub has_alpha: bool,
    /// Whether frames can be shown only from inside a present.
    pub shows_inside_present: bool,
    /// Whether a window or a capture reads the images.
    pub reads_pixels: bool,
}

/// The frame that a surface ends on, unless another is presented.
#[derive(Clone, Copy)]
pub struct Newest {
    pub swapchain: u32,
    pub image: u32,
    pub frame: u64,
    pub placement: Placement,
}

pub struct Surface {
    pub(super) session: Arc<Session>,
    pub id: SurfaceId,
    pub kind: SurfaceKind,
    /// The window, or the viewer of a surface that has none.
    pub output: Option<Arc<dyn Output>>,
    pub recording: Option<Arc<Recording>>,
    pub plane: Option<Plane>,
    /// Equal for surfaces that share a window or a plane.
    pub key: Option<WindowKey>,
    pub queue: PresentQueue<Details>,
    pub swapchains: BTreeMap<u32, Swapchain>,
    pub conditions: Conditions,
    pub window: SharedWindow,
    /// The events that name this surface.
    pub script: Script,
    pub has_events: bool,
    pub errands: Errands,
    pub blitter: Blitter,
    /// Frames that have left the queue, and that the compositor has yet to show.
    pub composing: VecDeque<Composing>,
    pub frames_presented: u64,
    pub newest: Option<Newest>,
    /// Counts the changes of refresh rate.
    pub timing_changes: u64,
    /// The fields of a create info that have been warned of.
    pub tolerated_fields: BTreeSet<String>,
    /// Wakes the application's threads that wait on this surface.
    pub changed: Arc<Condvar>,
}

impl Surface {
    pub fn new(
        session: &Arc<Session>,
        id: SurfaceId,
        kind: SurfaceKind,
        destination: Destination,
        window: SharedWindow,
    ) -> Self {
        let (settings, profile) = (&session.settings, &session.settings.profile);
        let lost = matches!(destination, Destination::Lost);
        let (output, plane, key) = match destination {
            Destination::Window(window) => (Some(window.clone()), None, Some(window.key())),
            Destination::Plane(plane) => {
                let key =
                    WindowKey { server: Arc::as_ptr(&plane.display).addr() as u64, window: 0 };
                (open_viewer(session, id, kind), Some(plane), Some(key))
            }
            Destination::Nowhere => (open_viewer(session, id, kind), None, None),
            Destination::Lost => (None, None, None),
        };
        let needs_extent = matches!(profile.extent, ExtentRule::Window | ExtentRule::Scaled)
            && kind != SurfaceKind::Wayland
            && profile.headless_extent.width > 0;
        let extent = (plane.as_ref().map(|plane| plane.image_extent))
            .or(needs_extent.then_some(profile.headless_extent));
        // A display's mode has one rate, and no compositor.
        let vrr = profile.vrr.filter(|_| plane.is_none());
        let of_window = vrr.map_or(settings.refresh, |(_, fastest)| fastest);
        let refresh = plane.as_ref().map_or(of_window, |plane| plane.mode.refresh);
        let vblanks = Vblanks::new(session.clock.origin, refresh.period());
        let mut schedule = Schedule::new(vblanks, nanos(profile.present_latency));
        schedule.variable =
            vrr.map(|(slowest, _)| VariableRefresh::new(session.clock.origin, slowest.period()));
        schedule.compositor_frames = if plane.is_none() { profile.compositor_frames } else { 0 };
        let mut conditions = Conditions::new(extent, profile);
        conditions.lost = lost;
        let script = script_of(session, id, Some(id));
        let has_events = !script.is_empty() || !window.lock().script.is_empty();
        Self {
            session: session.clone(),
            id,
            kind,
            output,
            recording: open_recording(session, id),
            plane,
            key,
            queue: PresentQueue::new(schedule),
            swapchains: BTreeMap::new(),
            conditions,
            window,
            script,
            has_events,
            errands: Errands::default(),
            blitter: Default::default(),
            composing: VecDeque::new(),
            frames_presented: 0,
            newest: None,
            timing_changes: 0,
            tolerated_fields: Default::default(),
            changed: Arc::default(),
        }
    }

    pub fn next_frame(&self) -> u64 {
        self.frames_presented + 1
    }

    pub fn swapchain_id(&self, number: u32) -> SwapchainId {
        SwapchainId { surface: self.id, number }
    }

    pub fn record(&self, event: Event) -> Record<'static> {
        surface_record(self.id, event)
    }

    /// Whether this is the surface `id`, or another that has a hold on its window.
    pub fn shares_window(&self, id: SurfaceId, key: Option<WindowKey>) -> bool {
        let holds_window = !self.conditions.lost || self.session.settings.profile.lost_keeps_window;
        self.id == id || (key.is_some() && self.key == key && holds_window)
    }

    pub fn shows_inside_present(&self) -> bool {
        self.output.as_ref().is_some_and(|output| output.blits_inside_present())
    }

    /// The output that the presenting thread must feed itself, if there is one.
    pub fn output_of_caller(&self) -> Option<Arc<dyn Output>> {
        let own = self.output.as_ref().filter(|output| output.blits_inside_present());
        own.or(self.blitter.detour.as_ref()).cloned()
    }

    /// Whether a thread of ours puts shown frames somewhere.
    pub fn has_blitter_work(&self) -> bool {
        (self.output.is_some() && !self.shows_inside_present()) || self.session.watches_monitor()
    }

    pub fn view(&self) -> SurfaceView {
        let profile = &self.session.settings.profile;
        let size = self.conditions.extent;
        let (extent, extent_is_fixed) = match (profile.extent, &self.plane) {
            _ if self.conditions.minimised_until.is_some() && profile.minimised_is_zero => {
                (Some(self.minimised_extent()), true)
            }
            (ExtentRule::Undefined, _) => (None, false),
            // A plane scales whatever it is given.
            (ExtentRule::Native, Some(_)) | (ExtentRule::Scaled, _) => (size, false),
            (ExtentRule::Native | ExtentRule::Window, _) => (size, size.is_some()),
        };
        SurfaceView {
            kind: self.kind,
            extent,
            extent_is_fixed,
            extent_is_news: self.conditions.extent_is_news,
            transform: self.conditions.transform,
            has_alpha: self.kind == SurfaceKind::Headless
                || self.output.as_ref().is_some_and(|output| output.has_alpha()),
            shows_inside_present: self.shows_inside_present(),
            reads_pixels: self.output.is_some()
                || self.session.capture.is_some()
                || self.recording.is_some(),
        }
    }

    /// When `advance` next has something to do.
    pub fn deadline(&self) -> Option<Nanos> {
        let deadlines = [
            self.queue.poll_timeout(),
            self.next_timed_event(|_| true),
            self.conditions.deadline(),
            self.errands.deadline(),
            self.composing.front().map(|frame| frame.seen_at),
        ];
        deadlines.into_iter().flatten().min()
    }

    pub fn advance(&mut self, now: Nanos) {
        self.queue.handle_timeout(now);
        self.handle_changes();
        self.advance_compositor(now);
        self.advance_conditions(now);
    }

    pub fn add_swapchain(&mut self, number: u32, mut swapchain: Swapchain) {
        let (settings, config) = (&self.session.settings, &swapchain.config);
        let pool = if is_shared_mode(config.mode) {
            ImagePool::shared()
        } else {
            let seed = settings.profile.acquire_seed ^ settings.seed;
            ImagePool::new(config.image_count, settings.profile.acquire_order, seed)
        };
        self.window.lock().shown_by = Some(self.id);
        self.fit_new_swapchain(&mut swapchain);
        self.queue.add_swapchain(number, pool);
        self.swapchains.insert(number, swapchain);
    }

    /// A swapchain that lost a race with a resize is as if resized. One whose size was never right
    /// is only suboptimal, or an application that insists on that size would never show a frame.
    fn fit_new_swapchain(&mut self, swapchain: &mut Swapchain) {
        let view = self.view();
        let known = &mut self.conditions.known_extents;
        let was_right =
            view.extent_is_news || swapchain.extents().into_iter().any(|it| known.is_fair(it));
        let lost_a_race = known.handle_creation() && was_right;
        match view.extent {
            Some(extent) if lost_a_race && (view.extent_is_fixed || view.extent_is_news) => {
                swapchain.handle_resize(extent);
            }
            Some(extent) if view.extent_is_fixed => swapchain.misfit = !swapchain.fits(extent),
            _ => {}
        }
    }

    /// Says whether the swapchain had exclusive full screen.
    pub fn retire(&mut self, number: u32) -> bool {
        let Some(swapchain) = self.swapchains.get_mut(&number) else { return false };
        swapchain.retired = true;
        self.queue.leave_barrier(number);
        std::mem::replace(&mut swapchain.full_screen, FullScreen::NotHeld) == FullScreen::Held
    }

    /// A surface with no screen of its own is taken to be on the first virtual display.
    /// The monitor that a swapchain takes in exclusive full screen.
    pub fn monitor(&self, config: &SwapchainConfig) -> Option<u64> {
        (self.named_monitor(config).map(|(key, _)| key)).or(self.key.map(|key| key.server))
    }

    pub fn monitor_extent(&self, config: &SwapchainConfig) -> Option<vk::Extent2D> {
        (self.plane.as_ref().map(|plane| plane.mode.extent))
            .or_else(|| self.named_monitor(config).map(|(_, extent)| extent))
            .or_else(|| self.output.as_ref()?.monitor_extent())
            .or_else(|| Some(self.session.settings.displays.first()?.extent))
    }

    pub fn named_monitor(&self, config: &SwapchainConfig) -> Option<(u64, vk::Extent2D)> {
        self.output.as_ref()?.find_monitor(config.full_screen_monitor)
    }

    /// Events can be due while there is no swapchain.
    fn is_active(&self) -> bool {
        !self.swapchains.is_empty() || self.has_events
    }

    pub fn needs_blitter(&self) -> bool {
        self.is_active() && self.has_blitter_work()
    }

    pub fn needs_vsync(&self) -> bool {
        if self.session.clock.is_virtual() { self.has_events } else { self.is_active() }
    }
}

fn open_viewer(session: &Session, id: SurfaceId, kind: SurfaceKind) -> Option<Arc<dyn Output>> {
    let socket = session.settings.view_socket.as_ref()?;
    output::open_view(socket, &format!("{} surface {id}", kind.name()))
        .inspect_err(|cause| log!(Warn, "surface {id} will not be viewed: {cause}"))
        .ok()
}

fn open_recording(session: &Session, id: SurfaceId) -> Option<Arc<Recording>> {
    Recording::open(session.settings.record_socket.as_ref()?)
        .inspect_err(|cause| log!(Warn, "surface {id} will not be recorded: {cause}"))
        .ok()
        .map(Arc::new)
}
