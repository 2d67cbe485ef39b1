//! Making surfaces and swapchains.

use std::sync::Arc;

use ash::vk;

use super::ongoing::Ongoing;
use crate::call::Call;
use crate::engine::model::{
    Destination, DeviceHealth, State, Surface, SurfaceId, SurfaceKind, SurfaceView, Swapchain,
    SwapchainConfig, SwapchainId,
};
use crate::engine::{Engine, threads};
use crate::trace::Record;
use crate::{log, names};

/// What the trace says of an attempt to create a swapchain.
pub struct Creation {
    pub call: Call,
    pub extent: vk::Extent2D,
    pub format: vk::SurfaceFormatKHR,
    pub mode: vk::PresentModeKHR,
    pub min_images: u32,
    pub old_swapchain: Option<SwapchainId>,
}

impl Engine {
    pub fn create_surface(
        self: &Arc<Self>,
        kind: SurfaceKind,
        destination: Destination,
    ) -> Result<SurfaceId, vk::Result> {
        let id = self.session.number_surface();
        let key =
            if let Destination::Window(window) = &destination { Some(window.key()) } else { None };
        let window = self.lock().windows.find(&self.session, key, id);
        let mut surface = Surface::new(&self.session, id, kind, destination, window.clone());
        let mut call = Ongoing::on_surface(self, id, Call::CreateSurface);
        surface.inherit_changes();
        call.state.surfaces.insert(id, Box::new(surface));
        let made = threads::start(self, &mut call.state, id).and_then(|()| call.begin());
        call.end(made.err().unwrap_or(vk::Result::SUCCESS), || {
            let window = window.lock();
            let (window, earlier_frames) = (Some(window.number), Some(window.frames));
            Record { kind: Some(kind.name().into()), window, earlier_frames, ..Record::default() }
        });
        crate::debugger::await_if_asked(|| self.session.flush_trace());
        if self.settings().profile.scale_percent != 100 {
            let _ = self.lock().surface(id).map(|surface| surface.note_other_size());
        }
        made.map(|()| id).inspect_err(|_| self.destroy_surface(id))
    }

    /// Retires a swapchain, and says whether it had exclusive full screen.
    pub fn retire(&self, id: SwapchainId) -> bool {
        self.lock().surface(id.surface).is_ok_and(|surface| surface.retire(id.number))
    }

    /// For a creation whose `oldSwapchain` names the wrong one.
    pub fn retire_all_on_window(&self, id: SurfaceId) {
        let mut state = self.lock();
        let key = state.surface(id).ok().and_then(|surface| surface.key);
        for surface in state.surfaces.values_mut().filter(|it| it.shares_window(id, key)) {
            for number in Vec::from_iter(surface.swapchains.keys().copied()) {
                surface.retire(number);
            }
        }
    }

    /// Whether `old` may be the `oldSwapchain` of one on `surface`: not retired, and on its window.
    pub fn may_replace(&self, old: SwapchainId, surface: SurfaceId) -> bool {
        let mut state = self.lock();
        let key_of = |id| state.surfaces.get(&id).and_then(|surface| surface.key);
        let same_window = old.surface == surface
            || key_of(surface).is_some_and(|key| Some(key) == key_of(old.surface));
        same_window && state.swapchain(old).is_ok_and(|swapchain| !swapchain.retired)
    }

    /// Opens a creation, which [`Engine::end_create`] must close whatever comes of it.
    pub fn begin_create(
        &self,
        id: SurfaceId,
        call: Call,
        device: &DeviceHealth,
    ) -> Result<SurfaceView, vk::Result> {
        if let Some(app) = self.session.clock.app.filter(|_| !self.lock().has_made_swapchains()) {
            (app.align)();
        }
        let mut call = Ongoing { device: Some(device), ..Ongoing::on_surface(self, id, call) };
        call.begin()?;
        if device.is_lost() {
            return Err(vk::Result::ERROR_DEVICE_LOST);
        }
        call.state.check_available(id)?;
        let surface = call.surface()?;
        surface.recall_window_extents();
        Ok(surface.view())
    }

    /// Whether the surface has had this size at some moment since the application asked for it.
    pub fn was_extent(&self, id: SurfaceId, extent: vk::Extent2D) -> bool {
        let mut state = self.lock();
        state.surface(id).is_ok_and(|surface| surface.conditions.known_extents.is_fair(extent))
    }

    /// Whether `other` is another surface of the same kind, with no current swapchain.
    pub fn is_vacant_peer(&self, surface: SurfaceId, other: SurfaceId) -> bool {
        let state = self.lock();
        let both = state.surfaces.get(&surface).zip(state.surfaces.get(&other));
        both.is_some_and(|(surface, other)| {
            surface.id != other.id
                && surface.kind == other.kind
                && other.swapchains.values().all(|swapchain| swapchain.retired)
        })
    }

    /// Whether the displays of these surfaces can share images.
    pub fn can_share(&self, surfaces: &[SurfaceId]) -> bool {
        let state = self.lock();
        let mut planes = surfaces.iter().filter_map(|id| state.surfaces.get(id)?.plane.as_ref());
        surfaces.len() == 1 || planes.all(|plane| plane.display.spec.shareable)
    }

    /// Whether the surface's window can read images where they are drawn.
    pub fn takes_pages(&self, id: SurfaceId) -> bool {
        let mut state = self.lock();
        state.surface(id).is_ok_and(|it| it.output.as_ref().is_some_and(|it| it.takes_pages()))
    }

    pub fn add_swapchain(
        self: &Arc<Self>,
        surface: SurfaceId,
        config: SwapchainConfig,
    ) -> Result<SwapchainId, vk::Result> {
        // The first name is claimed on the disk, which must not happen under the lock.
        self.session.capture.as_ref().map(|capture| capture.file(surface, 1, 0));
        let mut state = self.lock();
        state.check_available(surface)?;
        check_special_modes(&mut state, surface, &config)?;
        let id = state.number_swapchain(surface);
        let joins_barrier = config.barrier && !state.barrier.contains(&surface);
        if joins_barrier {
            state.barrier.push(surface);
        }
        let mut swapchain = Swapchain { holds_barrier: joins_barrier, ..Swapchain::new(config) };
        let owner = state.surface(surface)?;
        swapchain.watch.thread = Some(threads::start_render(self, id)?);
        owner.add_swapchain(id.number, swapchain);
        let started = threads::start(self, &mut state, surface);
        drop(state);
        started.map(|()| id).inspect_err(|_| self.discard_swapchain(id))
    }

    /// Closes a creation that [`Engine::begin_create`] opened.
    pub fn end_create(
        &self,
        surface: SurfaceId,
        creation: &Creation,
        made: Result<SwapchainId, vk::Result>,
    ) {
        let number = made.ok().map(|id| id.number);
        let mut call =
            Ongoing { swapchain: number, ..Ongoing::on_surface(self, surface, creation.call) };
        let mut record = Record {
            width: Some(creation.extent.width),
            height: Some(creation.extent.height),
            format: Some(names::format_name(creation.format.format).into()),
            color_space: Some(names::color_space_name(creation.format.color_space).into()),
            mode: Some(names::mode_name(creation.mode).into()),
            min_images: Some(creation.min_images),
            old_swapchain: creation.old_swapchain.map(|old| old.number),
            ..Record::default()
        };
        if let Ok(surface) = call.surface() {
            record.frame = Some(surface.next_frame());
            surface.set_format(number, creation.format);
            if let Some(swapchain) = number.and_then(|number| surface.swapchains.get(&number)) {
                let (mode, images) = (
                    names::mode_name(swapchain.effective_mode(self.settings())),
                    swapchain.config.image_count,
                );
                let vk::Extent2D { width, height } = creation.extent;
                log!(
                    Info,
                    "surface {}: a {width}x{height} swapchain of {images} images, {mode}",
                    surface.id
                );
                (record.mode, record.images) = (Some(mode.into()), Some(images));
                record.period_ns = Some(surface.queue.schedule.vblanks.period());
            }
        }
        call.end(made.err().unwrap_or(vk::Result::SUCCESS), || record);
    }
}

fn check_special_modes(
    state: &mut State,
    id: SurfaceId,
    config: &SwapchainConfig,
) -> Result<(), vk::Result> {
    let barrier_period = state.barrier_period();
    let surface = state.surface(id)?;
    let monitor = surface.monitor_extent(config);
    if config.controls_full_screen
        && surface.kind == SurfaceKind::Win32
        && surface.named_monitor(config).is_none()
    {
        log!(Error, "hmonitor is not a monitor's handle: take one from MonitorFromWindow");
    } else if config.controls_full_screen && monitor != Some(config.extent) {
        let vk::Extent2D { width, height } = monitor.unwrap_or_default();
        log!(
            Error,
            "application-controlled full screen needs imageExtent to be the monitor's, {width}x{height}"
        );
    } else if config.barrier
        && barrier_period.is_some_and(|period| period != surface.queue.schedule.vblanks.period())
    {
        log!(Error, "the members of the present barrier must have the same refresh rate");
    } else {
        return Ok(());
    }
    Err(vk::Result::ERROR_INITIALIZATION_FAILED)
}
