//! Ending swapchains and surfaces: what is queued is shown, no capture is lost, and nothing hangs.

use std::thread::JoinHandle;
use std::time::Duration;

use parking_lot::MutexGuard;

use super::{Engine, Locked, Surface, SurfaceId, SwapchainId, surface_record};
use crate::time::{Nanos, nanos};
use crate::trace::{Event, Record};

/// How long rendering or a window server may make no progress before we go on without it.
const PATIENCE: Duration = Duration::from_secs(2);
/// The longest that queued frames keep their pace; the rest are then shown at once.
const LONGEST_DRAIN: Duration = Duration::from_secs(3);

impl Engine {
    pub fn destroy_swapchain(&self, id: SwapchainId) {
        self.remove_swapchain(id, true);
    }

    /// Undoes `add_swapchain` for a creation that failed after all.
    pub fn discard_swapchain(&self, id: SwapchainId) {
        self.remove_swapchain(id, false);
    }

    fn remove_swapchain(&self, id: SwapchainId, traced: bool) {
        self.retire(id);
        let mut state = self.state.lock();
        self.advance_all(&mut state);
        self.drain(&mut state, id);
        let Ok(swapchain) = state.swapchain(id) else { return };
        swapchain.watch.stopping = true;
        swapchain.watch.wake.notify_all();
        let watch = swapchain.watch.thread.take();
        join(&mut state, watch);
        self.keep_last(&mut state, id);
        self.finish_blits(&mut state, id);
        let blits = self.traced_blits(&mut state, id);
        let Ok(surface) = state.surface(id.surface) else { return };
        surface.queue.remove_swapchain(id.number);
        surface.handle_changes(self);
        let _swapchain = surface.swapchains.remove(&id.number);
        let is_last = surface.swapchains.is_empty();
        if traced {
            self.note(|| Record { blits, ..id.record(Event::Destroy) });
        }
        if is_last {
            self.close_window(&mut state, id.surface);
        }
        self.stop_idle_vsync(&mut state);
        drop(state);
        self.flush_trace();
    }

    /// Shows a swapchain's queued frames, at their pace if that takes no great time.
    pub(super) fn drain(&self, state: &mut Locked<'_>, id: SwapchainId) {
        self.finish_rendering(state, id);
        // Another swapchain's unfinished frame may be ahead of these.
        let ahead =
            state.surface(id.surface).map(|surface| surface.queue.swapchains_ahead_of(id.number));
        for number in ahead.unwrap_or_default() {
            self.finish_rendering(state, SwapchainId { number, ..id });
        }
        let Ok(surface) = state.surface(id.surface) else { return };
        let schedule = surface.queue.schedule;
        let frames = surface
            .swapchains
            .keys()
            .map(|number| surface.queue.waiting(*number).count())
            .sum::<usize>();
        let needed =
            schedule.vblanks.period().max(schedule.throttle).saturating_mul(frames as Nanos + 1);
        let give_up = self
            .now()
            .saturating_add(needed.saturating_add(schedule.latency).min(nanos(LONGEST_DRAIN)));
        while let Ok(surface) = state.surface(id.surface)
            && surface.queue.waiting(id.number).next().is_some()
            && let Some(next) = surface.queue.poll_timeout().filter(|next| *next <= give_up)
        {
            if self.clock.is_virtual() {
                self.pass_virtual_time(state, next);
            } else {
                surface
                    .changed
                    .clone()
                    .wait_for(state, Duration::from_nanos(next.saturating_sub(self.now())));
            }
            self.advance(state, id.surface);
        }
        if let Ok(surface) = state.surface(id.surface) {
            surface.queue.flush(id.number, self.now());
            surface.queue.abandon(id.number);
        }
        self.advance(state, id.surface);
    }

    /// Waits for rendering while it progresses, and for its captures however slow the disk is.
    pub(super) fn finish_rendering(&self, state: &mut Locked<'_>, id: SwapchainId) {
        let progress = |surface: &Surface| {
            let watch = surface.swapchains.get(&id.number).map(|swapchain| &swapchain.watch);
            watch.map_or((0, false), |watch| (watch.unfinished(), watch.capturing))
        };
        // Counted, since another thread may go on presenting while the process exits.
        let mut frames_left =
            state.surface(id.surface).map_or(0, |surface| 2 * progress(surface).0 + 1);
        while let Some(before) = state.surface(id.surface).ok().map(|surface| progress(surface))
            && before != (0, false)
            && frames_left > 0
        {
            if self.wait_for_threads(state, id.surface, PATIENCE, |surface| {
                progress(surface) != before
            }) {
                frames_left -= 1;
            } else if !before.1 {
                return;
            }
        }
    }

    /// How many frames reached the window. The virtual clock's traces must not depend on that.
    pub(super) fn traced_blits(&self, state: &mut Locked<'_>, id: SwapchainId) -> Option<u64> {
        let surface = state.surface(id.surface).ok()?;
        let blits = surface.swapchains.get(&id.number)?.blits;
        (surface.output.is_some() && !self.clock.is_virtual()).then_some(blits)
    }

    /// Afterwards no blit reads the swapchain's images.
    fn finish_blits(&self, state: &mut Locked<'_>, id: SwapchainId) {
        let Ok(surface) = state.surface(id.surface) else { return };
        let last = surface.swapchains.get(&id.number).map_or(0, |swapchain| swapchain.last_shown);
        if surface.blitter.detour.is_none() && self.wait_for_window(state, id.surface, last) {
            return;
        }
        if let Ok(surface) = state.surface(id.surface) {
            surface.cancel_blits(id.number);
            let output = surface.output.clone();
            MutexGuard::unlocked(state, || output.inspect(|output| output.interrupt()));
            self.wait_for_window(state, id.surface, last);
            // The interruption lasts until the window is closed.
            self.close_window(state, id.surface);
        }
    }

    /// Waits, while the blitter progresses, until the window has had `frame`.
    pub(super) fn wait_for_window(
        &self,
        state: &mut Locked<'_>,
        id: SurfaceId,
        frame: u64,
    ) -> bool {
        while let Some(oldest) =
            state.surface(id).ok().and_then(|surface| surface.blitter.oldest_frame())
            && oldest <= frame
        {
            let waits_for_disk = state.surface(id).is_ok_and(|surface| surface.blitter.scanning);
            if !self.wait_for_threads(state, id, PATIENCE, |surface| {
                surface.blitter.oldest_frame() != Some(oldest)
            }) && !waits_for_disk
            {
                return false;
            }
        }
        true
    }

    /// Frees what the output holds. The blitter stays only if the surface still needs it.
    fn close_window(&self, state: &mut Locked<'_>, id: SurfaceId) {
        let Ok(surface) = state.surface(id) else { return };
        surface.blitter.forget_window_contents();
        surface.blitter.detour = None;
        let output = surface.output.clone();
        if !surface.needs_blitter(self) {
            surface.blitter.wake.notify_all();
            let thread = surface.blitter.thread.take();
            join(state, thread);
        }
        MutexGuard::unlocked(state, || output.inspect(|output| output.close()));
    }

    fn stop_idle_vsync(&self, state: &mut Locked<'_>) {
        if !state.surfaces.values().any(|surface| surface.needs_vsync(self)) {
            let thread = state.vsync.take();
            self.vsync_wake.notify_all();
            join(state, thread);
        }
    }

    /// Also ends any swapchain that the application has left on it.
    pub fn destroy_surface(&self, id: SurfaceId) {
        for swapchain in self.swapchains_of(id) {
            self.destroy_swapchain(swapchain);
        }
        let mut state = self.state.lock();
        let Ok(surface) = state.surface(id) else { return };

        surface.blitter.wake.notify_all();
        let blitter = surface.blitter.thread.take();
        join(&mut state, blitter);
        let surface = state.surfaces.remove(&id);
        state.barrier.retain(|member| *member != id);
        self.stop_idle_vsync(&mut state);
        drop(state);
        drop(surface);
        self.close_captures(id);
        self.note(|| surface_record(id, Event::SurfaceDestroy));
        self.flush_trace();
    }

    pub(super) fn swapchains_of(&self, id: SurfaceId) -> Vec<SwapchainId> {
        let mut state = self.state.lock();
        let Ok(surface) = state.surface(id) else { return Vec::new() };
        surface.swapchains.keys().map(|number| surface.swapchain_id(*number)).collect()
    }
}

fn join(state: &mut Locked<'_>, thread: Option<JoinHandle<()>>) {
    if let Some(thread) = thread {
        MutexGuard::unlocked(state, || _ = thread.join());
    }
}
