//! Ending swapchains and surfaces, with the threads that served them.

use crate::engine::lock::Locked;
use crate::engine::model::{SurfaceId, SwapchainId, surface_record};
use crate::engine::{Engine, drain, last_frame, threads, window};
use crate::trace::{Event, Record};

impl Engine {
    pub fn destroy_swapchain(&self, id: SwapchainId) {
        remove_swapchain(self.lock(), id, true);
    }

    /// Undoes `add_swapchain` for a creation that failed after all.
    pub fn discard_swapchain(&self, id: SwapchainId) {
        remove_swapchain(self.lock(), id, false);
    }

    /// Also ends any swapchain that the application has left on it.
    pub fn destroy_surface(&self, id: SurfaceId) {
        let leftovers = self.lock().swapchains_of(id);
        leftovers.into_iter().for_each(|swapchain| self.destroy_swapchain(swapchain));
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
        threads::stop_idle_vsync(&mut state);
        drop(state);
        drop(surface);
        last_frame::close_captures(&self.session, id);
        self.session.note(|| surface_record(id, Event::SurfaceDestroy));
        self.session.flush_trace();
    }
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
    let is_last = surface.swapchains.is_empty();
    if traced {
        session.note(|| Record { blits, ..id.record(Event::Destroy) });
    }
    if is_last {
        window::close(&mut state, id.surface);
    }
    threads::stop_idle_vsync(&mut state);
    state.flush_trace();
}
