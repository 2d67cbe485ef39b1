//! Ending swapchains and surfaces, with the threads that served them.

use std::sync::Arc;

use crate::engine::lock::Locked;
use crate::engine::model::{DeviceHealth, Surface, SurfaceId, SwapchainId, surface_record};
use crate::engine::{Engine, drain, last_frame, threads, window};
use crate::trace::{Event, Record};

impl Engine {
    pub fn destroy_swapchain(&self, id: SwapchainId) {
        if self.settings().profile.destroy_waits {
            return remove_swapchain(self.lock(), id, true);
        }
        self.remove_lingering(|surface, number| !surface.is_showing(number));
        let mut state = self.lock();
        let _ = state.surface(id.surface).map(|surface| surface.retire(id.number));
        drain::finish_rendering(&mut state, id);
        let Some(surface) = state.surface(id.surface).ok().filter(|it| it.is_showing(id.number))
        else {
            return remove_swapchain(state, id, true);
        };
        surface.swapchains.entry(id.number).and_modify(|swapchain| swapchain.lingers = true);
        let blits = surface.traced_blits(id.number);
        self.session.note(|| Record { blits, ..id.record(Event::Destroy) });
        threads::stop_render(&mut state, id);
        if state.surface(id.surface).is_ok_and(|surface| has_done_with_window(surface)) {
            window::close(&mut state, id.surface);
        }
        state.flush_trace();
    }

    /// Ends the swapchains that still show frames after their destruction, since their device is going.
    pub fn finish_swapchains_of(&self, device: &Arc<DeviceHealth>) {
        self.remove_lingering(|surface, number| {
            Arc::ptr_eq(&surface.swapchains[&number].config.device, device)
        });
    }

    fn remove_lingering(&self, is_chosen: impl Fn(&Surface, u32) -> bool) {
        let mut chosen = Vec::new();
        for surface in self.lock().surfaces.values() {
            let lingering = surface
                .swapchains
                .iter()
                .filter(|(_, chain)| chain.lingers)
                .map(|(number, _)| *number);
            chosen.extend(
                lingering
                    .filter(|number| is_chosen(surface, *number))
                    .map(|number| surface.swapchain_id(number)),
            );
        }
        chosen.into_iter().for_each(|id| remove_swapchain(self.lock(), id, false));
    }

    /// Undoes `add_swapchain` for a creation that failed after all.
    pub fn discard_swapchain(&self, id: SwapchainId) {
        remove_swapchain(self.lock(), id, false);
    }

    /// Also ends any swapchain that the application has left on it.
    pub fn destroy_surface(&self, id: SurfaceId) {
        self.remove_lingering(|surface, _| surface.id == id);
        let leftovers = self.lock().swapchains_of(id);
        leftovers.into_iter().for_each(|swapchain| remove_swapchain(self.lock(), swapchain, true));
        let mut state = self.lock();
        let Ok(surface) = state.surface(id) else { return };
        surface.window.lock().shown_by.take_if(|surface| *surface == id);
        surface.blitter.wake.notify_all();
        let blitter = surface.blitter.thread.take();
        state.join(blitter);
        // The application may have closed its connection by now.
        if let Some(surface) = state.surface(id).ok().filter(|it| !it.shows_inside_present()) {
            surface.wind_up_errands();
            window::run_errands(&mut state, id);
        }
        last_frame::end_recording(&mut state, id);
        let surface = state.surfaces.remove(&id);
        state.barrier.retain(|member| *member != id);
        threads::stop_idle(&mut state);
        drop(state);
        drop(surface);
        last_frame::close_captures(&self.session, id);
        self.session.note(|| surface_record(id, Event::SurfaceDestroy));
        self.session.flush_trace();
    }
}

/// Frames that reached the window inside their presents need it no longer, and the application may
/// now close its connection.
fn has_done_with_window(surface: &Surface) -> bool {
    surface.swapchains.values().all(|chain| chain.lingers && surface.shows_inside_present())
}

fn remove_swapchain(mut state: Locked<'_>, id: SwapchainId, traced: bool) {
    let session = state.session;
    let Some(surface) =
        state.surface(id.surface).ok().filter(|it| it.swapchains.contains_key(&id.number))
    else {
        return;
    };
    surface.retire(id.number);
    state.advance_all();
    drain::drain(&mut state, id);
    threads::stop_render(&mut state, id);
    last_frame::keep(&mut state, id);
    drain::finish_blits(&mut state, id);
    let Ok(surface) = state.surface(id.surface) else { return };
    let blits = surface.traced_blits(id.number);
    surface.queue.remove_swapchain(id.number);
    surface.handle_changes();
    // Its images are freed after the lock is let go.
    let _swapchain = surface.swapchains.remove(&id.number);
    let is_last = has_done_with_window(surface);
    if traced {
        session.note(|| Record { blits, ..id.record(Event::Destroy) });
    }
    if is_last {
        window::close(&mut state, id.surface);
    }
    threads::stop_idle(&mut state);
    state.flush_trace();
}
