//! All surfaces together: what is due next, and what concerns more than one.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::JoinHandle;

use ash::vk;

use super::windows::Windows;
use super::{DeviceHealth, GONE, Surface, SurfaceId, Swapchain, SwapchainId};
use crate::engine::session::Session;
use crate::log;
use crate::os::Condvar;
use crate::time::Nanos;

pub struct State {
    pub(super) session: Arc<Session>,
    pub surfaces: BTreeMap<SurfaceId, Box<Surface>>,
    pub windows: Windows,
    swapchains_made: u32,
    /// Tells an application that is asleep from one that is not.
    pub calls_made: u64,
    /// The surfaces that have joined the present barrier.
    pub barrier: Vec<SurfaceId>,
    pub vsync: Option<JoinHandle<()>>,
    pub batch: Option<JoinHandle<()>>,
    pub batch_wake: Arc<Condvar>,
    /// No surface has anything due before this.
    pub next_deadline: Option<Nanos>,
}

impl State {
    pub fn new(session: Arc<Session>) -> Self {
        let (surfaces, windows, swapchains_made, calls_made, barrier, vsync, next_deadline) =
            Default::default();
        Self {
            session,
            surfaces,
            windows,
            swapchains_made,
            calls_made,
            barrier,
            vsync,
            batch: None,
            batch_wake: Arc::default(),
            next_deadline,
        }
    }

    pub fn surface(&mut self, id: SurfaceId) -> Result<&mut Surface, vk::Result> {
        self.surfaces.get_mut(&id).map(Box::as_mut).ok_or(GONE)
    }

    pub fn swapchain(&mut self, id: SwapchainId) -> Result<&mut Swapchain, vk::Result> {
        self.surface(id.surface)?.swapchains.get_mut(&id.number).ok_or(GONE)
    }

    pub fn swapchains_of(&self, id: SurfaceId) -> Vec<SwapchainId> {
        let Some(surface) = self.surfaces.get(&id) else { return Vec::new() };
        surface.swapchains.keys().map(|number| surface.swapchain_id(*number)).collect()
    }

    pub fn has_made_swapchains(&self) -> bool {
        self.swapchains_made > 0
    }

    pub fn number_swapchain(&mut self, surface: SurfaceId) -> SwapchainId {
        self.swapchains_made += 1;
        SwapchainId { surface, number: self.swapchains_made }
    }

    /// Whether a swapchain can be made on this surface now.
    pub fn check_available(&mut self, id: SurfaceId) -> Result<(), vk::Result> {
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
        let mut swapchains = self
            .surfaces
            .values()
            .filter(|other| other.shares_window(id, key))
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

    /// Drops its queued frames, and wakes whatever waits on them.
    pub fn lose_device(&mut self, device: &DeviceHealth) {
        device.0.store(true, Ordering::Relaxed);
        for surface in self.surfaces.values_mut() {
            for (number, swapchain) in &surface.swapchains {
                if swapchain.config.device.is_lost() {
                    surface.queue.abandon(*number);
                }
            }
            surface.changed.notify_all();
        }
        self.advance_all();
    }

    /// Does what is due on one surface, and tells the vsync thread when more will be.
    pub fn advance(&mut self, id: SurfaceId) {
        let now = self.session.now();
        let Ok(surface) = self.surface(id) else { return };
        surface.advance(now);
        let own = surface.deadline();
        self.plan(own);
        if self.barrier.contains(&id) {
            self.advance_barrier(now);
        }
    }

    pub fn advance_all(&mut self) {
        let now = self.session.now();
        self.surfaces.values_mut().for_each(|surface| surface.advance(now));
        self.next_deadline = self.surfaces.values().filter_map(|surface| surface.deadline()).min();
        self.advance_barrier(now);
        if !self.session.clock.is_virtual() {
            self.session.vsync_wake.notify_all();
        }
    }

    pub fn plan(&mut self, deadline: Option<Nanos>) {
        if deadline.is_some_and(|new| self.next_deadline.is_none_or(|old| new < old)) {
            self.next_deadline = deadline;
            if !self.session.clock.is_virtual() {
                self.session.vsync_wake.notify_all();
            }
        }
    }

    /// Moves the virtual clock to `time`, stopping for everything that is due on the way.
    pub fn replay_until(&mut self, time: Nanos) {
        if !self.session.clock.is_virtual() {
            return;
        }
        while let Some(next) = self.next_deadline.filter(|next| *next <= time) {
            self.session.clock.jump_to(next);
            self.advance_all();
        }
        self.session.clock.jump_to(time);
    }
}
