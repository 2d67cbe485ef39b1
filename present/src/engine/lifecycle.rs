//! Making surfaces and swapchains, and starting the threads that serve them.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::JoinHandle;

use ash::vk;

use super::calls::Site;
use super::conditions::Conditions;
use super::script::{Script, repeats};
use super::swapchain::FullScreen;
use super::{
    Destination, DeviceHealth, Engine, State, Surface, SurfaceId, SurfaceKind, SurfaceView,
    Swapchain, SwapchainConfig, SwapchainId, is_shared_mode,
};
use crate::call::Call;
use crate::events::{Action, EventSpec};
use crate::output::{self, Output, WindowKey};
use crate::profile::{ExtentRule, Outcome};
use crate::queue::{ImagePool, PresentQueue, Schedule};
use crate::time::nanos;
use crate::trace::Record;
use crate::vblank::Vblanks;
use crate::{log, thread};

impl Engine {
    pub fn create_surface(
        self: &Arc<Self>,
        kind: SurfaceKind,
        destination: Destination,
    ) -> Result<SurfaceId, vk::Result> {
        let id = {
            let mut state = self.state.lock();
            state.surfaces_made += 1;
            state.surfaces_made
        };
        let surface = self.new_surface(id, kind, destination);
        let mut state = self.state.lock();
        state.surfaces.insert(id, Box::new(surface));
        let site = Site::on_surface(id, Call::CreateSurface);
        let made =
            self.start_threads(&mut state, id).and_then(|()| self.begin_call(&mut state, site));
        let result = made.err().unwrap_or(vk::Result::SUCCESS);
        self.end_call(state, site, result, || Record {
            kind: Some(kind.name().into()),
            ..Record::default()
        });
        made.map(|()| id).inspect_err(|_| self.destroy_surface(id))
    }

    fn new_surface(&self, id: SurfaceId, kind: SurfaceKind, destination: Destination) -> Surface {
        let (settings, profile) = (&self.settings, &self.settings.profile);
        let lost = matches!(destination, Destination::Lost);
        let (output, plane, key) = match destination {
            Destination::Window(window) => (Some(window.clone()), None, Some(window.key())),
            Destination::Plane(plane) => {
                let key =
                    WindowKey { server: Arc::as_ptr(&plane.display).addr() as u64, window: 0 };
                (self.open_viewer(id, kind), Some(plane), Some(key))
            }
            Destination::Nowhere => (self.open_viewer(id, kind), None, None),
            Destination::Lost => (None, None, None),
        };
        let needs_extent = matches!(profile.extent, ExtentRule::Window | ExtentRule::Scaled);
        let extent = (plane.as_ref().map(|plane| plane.image_extent))
            .or(needs_extent.then_some(profile.headless_extent));
        let refresh = plane.as_ref().map_or(settings.refresh, |plane| plane.mode.refresh);
        let vblanks = Vblanks::new(self.clock.origin, refresh.period());
        let events = (settings.events.iter().enumerate())
            .filter(|(index, event)| {
                event.surface.is_none_or(|only| only == id) && !self.is_spent(*index, event)
            })
            .map(|(index, event)| (index, event.action, event.trigger));
        let mut conditions = Conditions::new(extent, profile);
        conditions.lost = lost;
        Surface {
            id,
            kind,
            output,
            plane,
            key,
            queue: PresentQueue::new(Schedule::new(vblanks, nanos(profile.present_latency))),
            swapchains: BTreeMap::new(),
            conditions,
            script: Script::new(events, settings.seed ^ (u64::from(id) << 32), self.now()),
            blitter: Default::default(),
            frames_presented: 0,
            newest: None,
            timing_changes: 0,
            tolerated_fields: Default::default(),
            changed: Arc::default(),
        }
    }

    /// A loss that has happened is not repeated on the surface that the application makes to recover.
    fn is_spent(&self, index: usize, event: &EventSpec) -> bool {
        let profile = &self.settings.profile;
        let is_loss = match event.action {
            Action::Result { result, .. } => {
                matches!(result, vk::Result::ERROR_SURFACE_LOST_KHR | vk::Result::ERROR_DEVICE_LOST)
            }
            Action::Minimise(_) => profile.on_minimise.outcome == Outcome::SurfaceLost,
            Action::Hide(_) => profile.on_hide.outcome == Outcome::SurfaceLost,
            action => action == Action::Unplug,
        };
        is_loss && !repeats(event.trigger) && self.fired[index].load(Ordering::Relaxed)
    }

    fn open_viewer(&self, id: SurfaceId, kind: SurfaceKind) -> Option<Arc<dyn Output>> {
        let socket = self.settings.view_socket.as_ref()?;
        output::open_view(socket, &format!("{} surface {id}", kind.name()))
            .inspect_err(|cause| log!(Warn, "surface {id} will not be viewed: {cause}"))
            .ok()
    }

    /// Retires a swapchain, and says whether it had exclusive full screen.
    pub fn retire(&self, id: SwapchainId) -> bool {
        let mut state = self.state.lock();
        let Ok(swapchain) = state.swapchain(id) else { return false };
        swapchain.retired = true;
        let had_full_screen =
            std::mem::replace(&mut swapchain.full_screen, FullScreen::NotHeld) == FullScreen::Held;
        if let Ok(surface) = state.surface(id.surface) {
            surface.queue.leave_barrier(id.number);
        }
        had_full_screen
    }

    /// Whether `old` may be the `oldSwapchain` of one on `surface`: not retired, and on its window.
    pub fn may_replace(&self, old: SwapchainId, surface: SurfaceId) -> bool {
        let mut state = self.state.lock();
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
        let mut state = self.state.lock();
        self.begin_call(&mut state, Site { device: Some(device), ..Site::on_surface(id, call) })?;
        if device.is_lost() {
            return Err(vk::Result::ERROR_DEVICE_LOST);
        }
        state.check_available(id)?;
        let surface = state.surface(id)?;
        surface.recall_window_extents();
        Ok(surface.view(self))
    }

    /// Whether the surface has had this size at some moment since the application asked for it.
    pub fn was_extent(&self, id: SurfaceId, extent: vk::Extent2D) -> bool {
        let mut state = self.state.lock();
        state.surface(id).is_ok_and(|surface| surface.conditions.known_extents.is_fair(extent))
    }

    /// Whether `other` is another surface of the same kind, with no current swapchain.
    pub fn is_vacant_peer(&self, surface: SurfaceId, other: SurfaceId) -> bool {
        let state = self.state.lock();
        let both = state.surfaces.get(&surface).zip(state.surfaces.get(&other));
        both.is_some_and(|(surface, other)| {
            surface.id != other.id
                && surface.kind == other.kind
                && other.swapchains.values().all(|swapchain| swapchain.retired)
        })
    }

    /// Whether the displays of these surfaces can share images.
    pub fn can_share(&self, surfaces: &[SurfaceId]) -> bool {
        let state = self.state.lock();
        let mut planes = surfaces.iter().filter_map(|id| state.surfaces.get(id)?.plane.as_ref());
        surfaces.len() == 1 || planes.all(|plane| plane.display.spec.shareable)
    }

    pub fn add_swapchain(
        self: &Arc<Self>,
        surface: SurfaceId,
        config: SwapchainConfig,
    ) -> Result<SwapchainId, vk::Result> {
        // The first name is claimed on the disk, which must not happen under the lock.
        self.capture.as_ref().map(|capture| capture.file(surface, 1, 0));
        let mut state = self.state.lock();
        state.check_available(surface)?;
        self.check_special_modes(&mut state, surface, &config)?;
        state.swapchains_made += 1;
        let id = SwapchainId { surface, number: state.swapchains_made };
        let joins_barrier = config.barrier && !state.barrier.contains(&surface);
        if joins_barrier {
            state.barrier.push(surface);
        }
        let profile = &self.settings.profile;
        let pool = if is_shared_mode(config.mode) {
            ImagePool::shared()
        } else {
            ImagePool::new(
                config.image_count,
                profile.acquire_order,
                profile.acquire_seed ^ self.settings.seed,
            )
        };
        let mut swapchain = Swapchain { holds_barrier: joins_barrier, ..Swapchain::new(config) };
        let owner = state.surface(surface)?;
        owner.fit_new_swapchain(self, &mut swapchain);
        let watch =
            self.spawn("softswap-render", surface, move |engine| _ = engine.watch_rendering(id));
        swapchain.watch.thread = Some(watch?);
        owner.queue.add_swapchain(id.number, pool);
        owner.swapchains.insert(id.number, swapchain);
        let started = self.start_threads(&mut state, surface);
        drop(state);
        started.map(|()| id).inspect_err(|_| self.discard_swapchain(id))
    }

    fn check_special_modes(
        &self,
        state: &mut State,
        id: SurfaceId,
        config: &SwapchainConfig,
    ) -> Result<(), vk::Result> {
        let barrier_period = state.barrier_period();
        let surface = state.surface(id)?;
        let monitor = surface.monitor_extent(self);
        if config.controls_full_screen && monitor != Some(config.extent) {
            let vk::Extent2D { width, height } = monitor.unwrap_or_default();
            log!(
                Error,
                "application-controlled full screen needs imageExtent to be the monitor's, {width}x{height}"
            );
        } else if config.barrier
            && barrier_period
                .is_some_and(|period| period != surface.queue.schedule.vblanks.period())
        {
            log!(Error, "the members of the present barrier must have the same refresh rate");
        } else {
            return Ok(());
        }
        Err(vk::Result::ERROR_INITIALIZATION_FAILED)
    }

    fn start_threads(self: &Arc<Self>, state: &mut State, id: SurfaceId) -> Result<(), vk::Result> {
        let surface = state.surface(id)?;
        if surface.needs_blitter(self) && surface.blitter.thread.is_none() {
            surface.blitter.thread =
                Some(self.spawn("softswap-blit", id, move |engine| _ = engine.run_blitter(id))?);
        }
        if surface.needs_vsync(self) && state.vsync.is_none() {
            state.vsync = Some(self.spawn("softswap-vsync", id, Engine::run_vsync)?);
        }
        Ok(())
    }

    /// A thread that panics loses its surface, so that nobody waits for it for ever.
    fn spawn(
        self: &Arc<Self>,
        name: &str,
        surface: SurfaceId,
        body: impl FnOnce(&Engine) + Send + 'static,
    ) -> Result<JoinHandle<()>, vk::Result> {
        let engine = self.clone();
        let guarded = move || {
            if catch_unwind(AssertUnwindSafe(|| body(&engine))).is_err()
                && let Ok(surface) = engine.state.lock().surface(surface)
            {
                surface.lose(&engine);
            }
        };
        thread::spawn(name, guarded).map_err(|error| {
            log!(Error, "cannot start a thread ({error}): raise the limit on threads or memory");
            vk::Result::ERROR_OUT_OF_HOST_MEMORY
        })
    }
}

impl Surface {
    /// A swapchain that lost a race with a resize is as if resized. One whose size was never right
    /// is only suboptimal, or an application that insists on that size would never show a frame.
    fn fit_new_swapchain(&mut self, engine: &Engine, swapchain: &mut Swapchain) {
        let view = self.view(engine);
        let known = &mut self.conditions.known_extents;
        let was_right = view.extent_is_news || known.is_fair(swapchain.config.extent);
        let lost_a_race = known.handle_creation() && was_right;
        match view.extent {
            Some(extent) if lost_a_race && (view.extent_is_fixed || view.extent_is_news) => {
                swapchain.handle_resize(extent);
            }
            Some(extent) if view.extent_is_fixed => swapchain.misfit = !swapchain.fits(extent),
            _ => {}
        }
    }

    /// Events can be due while there is no swapchain.
    fn is_active(&self) -> bool {
        !self.swapchains.is_empty() || !self.script.is_empty()
    }

    pub fn needs_blitter(&self, engine: &Engine) -> bool {
        self.is_active() && self.has_blitter_work(engine)
    }

    pub fn needs_vsync(&self, engine: &Engine) -> bool {
        if engine.clock.is_virtual() { !self.script.is_empty() } else { self.is_active() }
    }
}

impl State {
    fn check_available(&mut self, id: SurfaceId) -> Result<(), vk::Result> {
        let surface = self.surface(id)?;
        if surface.conditions.lost {
            return Err(vk::Result::ERROR_SURFACE_LOST_KHR);
        }
        if surface.plane.as_ref().is_some_and(|plane| !plane.display.is_acquired()) {
            log!(
                Error,
                "surface {id} is on a display that is not acquired: it was released, or the settings say so"
            );
            return Err(vk::Result::ERROR_INITIALIZATION_FAILED);
        }
        let key = surface.key;
        let on_window = |other: &Surface| {
            other.id == id || (key.is_some() && other.key == key && !other.conditions.lost)
        };
        let mut swapchains = self
            .surfaces
            .values()
            .filter(|other| on_window(other))
            .flat_map(|other| other.swapchains.values());
        if swapchains.any(|swapchain| !swapchain.retired) {
            log!(
                Warn,
                "surface {id}'s window has a swapchain already: pass it as oldSwapchain, or destroy it first"
            );
            return Err(vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR);
        }
        Ok(())
    }
}
