//! One surface: its queue, its swapchains, and what follows each change in the queue.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use ash::vk;
use parking_lot::Condvar;

use super::blitter::{Blitter, Job};
use super::conditions::Conditions;
use super::script::Script;
use super::{Details, Engine, Plane, SurfaceId, Swapchain, SwapchainId, surface_record};
use crate::output::{Output, WindowKey};
use crate::pixels::Placement;
use crate::profile::ExtentRule;
use crate::queue::{Change, DropReason, Flip, Frame, PresentQueue};
use crate::time::Nanos;
use crate::trace::{Event, Record};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SurfaceKind {
    Xcb,
    Xlib,
    Wayland,
    Headless,
    Display,
}

impl SurfaceKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Xcb => "xcb",
            Self::Xlib => "xlib",
            Self::Wayland => "wayland",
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
    pub id: SurfaceId,
    pub kind: SurfaceKind,
    /// The window, or the viewer of a surface that has none.
    pub output: Option<Arc<dyn Output>>,
    pub plane: Option<Plane>,
    /// Equal for surfaces that share a window or a plane.
    pub key: Option<WindowKey>,
    pub queue: PresentQueue<Details>,
    pub swapchains: BTreeMap<u32, Swapchain>,
    pub conditions: Conditions,
    pub script: Script,
    pub blitter: Blitter,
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
    pub fn next_frame(&self) -> u64 {
        self.frames_presented + 1
    }

    pub fn swapchain_id(&self, number: u32) -> SwapchainId {
        SwapchainId { surface: self.id, number }
    }

    pub fn record(&self, event: Event) -> Record<'static> {
        surface_record(self.id, event)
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
    pub fn has_blitter_work(&self, engine: &Engine) -> bool {
        (self.output.is_some() && !self.shows_inside_present()) || engine.scan_out().is_some()
    }

    pub fn view(&self, engine: &Engine) -> SurfaceView {
        let profile = &engine.settings.profile;
        let size = self.conditions.extent;
        let (extent, extent_is_fixed) = match (profile.extent, &self.plane) {
            _ if self.conditions.minimised_until.is_some() && profile.minimised_is_zero => {
                (Some(vk::Extent2D::default()), true)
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
            reads_pixels: self.output.is_some() || engine.capture.is_some(),
        }
    }

    /// When `advance` next has something to do.
    pub fn deadline(&self) -> Option<Nanos> {
        let deadlines =
            [self.queue.poll_timeout(), self.script.poll_timeout(), self.conditions.deadline()];
        deadlines.into_iter().flatten().min()
    }

    pub fn advance(&mut self, engine: &Engine, now: Nanos) {
        self.queue.handle_timeout(now);
        self.handle_changes(engine);
        self.advance_conditions(engine, now);
    }

    pub fn handle_changes(&mut self, engine: &Engine) {
        while let Some(change) = self.queue.poll_change() {
            match change {
                Change::Shown(frame, flip) => self.handle_shown(engine, frame, flip),
                Change::Dropped(frame, reason) => self.handle_dropped(engine, &frame, reason),
                Change::Released { swapchain, image, frame } => engine.note(|| Record {
                    image: Some(image),
                    frame,
                    ..self.swapchain_id(swapchain).record(Event::Release)
                }),
            }
            self.changed.notify_all();
        }
    }

    fn frame_record(&self, event: Event, frame: &Frame<Details>) -> Record<'static> {
        Record {
            frame: Some(frame.number),
            image: Some(frame.image),
            ..self.swapchain_id(frame.swapchain).record(event)
        }
    }

    fn handle_shown(&mut self, engine: &Engine, frame: Frame<Details>, flip: Flip) {
        let Some(swapchain) = self.swapchains.get_mut(&frame.swapchain) else { return };
        swapchain.history.handle_shown(frame.number, flip);
        swapchain.last_shown = frame.number;
        swapchain.last_finished_id = swapchain.last_finished_id.max(frame.details.present_id);
        swapchain.first_vblank.get_or_insert(flip.vblank);
        let placement = self.swapchains[&frame.swapchain].placement(self, &frame.details);
        let period = self.queue.schedule.vblanks.period();
        let scanline =
            flip.torn_after.map(|late| (late * u64::from(placement.target.height) / period) as u32);
        engine.note(|| Record {
            vblank: Some(flip.vblank),
            vblank_ns: Some(engine.clock.elapsed(flip.at)),
            latency_ns: Some(engine.now().saturating_sub(frame.presented_at)),
            missed: Some(flip.missed).filter(|missed| *missed > 0),
            scanline,
            ..self.frame_record(Event::Shown, &frame)
        });
        if self.has_blitter_work(engine) {
            let job = Job::new(frame, placement, flip.vblank, scanline.unwrap_or(0));
            self.queue_blit(engine, job);
        }
    }

    fn handle_dropped(&mut self, engine: &Engine, frame: &Frame<Details>, reason: DropReason) {
        if let Some(swapchain) = self.swapchains.get_mut(&frame.swapchain) {
            swapchain.history.handle_dropped(frame.number);
            if reason == DropReason::Replaced {
                swapchain.last_finished_id =
                    swapchain.last_finished_id.max(frame.details.present_id);
            }
        }
        engine.note(|| Record {
            reason: Some(reason.name().into()),
            ..self.frame_record(Event::Dropped, frame)
        });
    }
}
