//! The last frame, and getting everything onto the disk for an application that destroys nothing.

use std::time::Duration;

use parking_lot::MutexGuard;

use super::render_watch::each_layer;
use super::{Engine, Locked, SurfaceId, SwapchainId};
use crate::trace::{Event, Record};

impl Engine {
    pub(super) fn captures_last(&self) -> bool {
        self.capture.is_some() && self.settings.capture_frames.last
    }

    /// An application that has stopped presenting may be killed next, with no chance to write.
    pub(super) fn write_last_for_now(&self, state: &mut Locked<'_>, id: SwapchainId) {
        if let Some(capture) = self.capture.as_ref().filter(|_| self.keep_last(state, id)) {
            MutexGuard::unlocked(state, || capture.write_last_for_now(id.surface));
        }
    }

    /// Copies the surface's newest frame if it is this swapchain's, since it may prove the last.
    pub(super) fn keep_last(&self, state: &mut Locked<'_>, id: SwapchainId) -> bool {
        let frames = &self.settings.capture_frames;
        if let Some(capture) = self.capture.as_ref().filter(|_| frames.last)
            && let Ok(surface) = state.surface(id.surface)
            && let Some(newest) = surface
                .newest
                .filter(|newest| newest.swapchain == id.number && !frames.contains(newest.frame))
            && let Some(swapchain) = surface.swapchains.get(&id.number)
            && swapchain.watch.has_finished(newest.frame)
            && let Some(pool) = surface.queue.pool_mut(id.number)
        {
            pool.begin_read(newest.image);
            let (images, layers) = (swapchain.config.images.clone(), swapchain.config.layers);
            MutexGuard::unlocked(state, move || {
                each_layer(&*images, layers, newest, |layer, picture| {
                    capture.hold_last(id.surface, newest.frame, layer, picture);
                });
            });
            return state
                .surface(id.surface)
                .map(|surface| surface.end_read(id.number, newest.image))
                .is_ok();
        }
        false
    }

    pub(super) fn close_captures(&self, id: SurfaceId) {
        let Some(capture) = &self.capture else { return };
        capture.end_scan(id);
        if let Some(frame) = capture.write_last(id) {
            self.note_capture_file(id, frame);
        }
    }

    /// Gets every frame presented so far into the captures, and those onto the disk.
    pub(super) fn write_out(&self) {
        let Some(capture) = &self.capture else { return };
        let surfaces: Vec<SurfaceId> = self.state.lock().surfaces.keys().copied().collect();
        for surface in surfaces {
            for id in self.swapchains_of(surface) {
                let mut state = self.state.lock();
                self.finish_rendering(&mut state, id);
                if self.scan_out().is_some() {
                    self.show_everything(&mut state, id);
                }
                self.keep_last(&mut state, id);
            }
            self.close_captures(surface);
        }
        capture.flush();
    }

    fn show_everything(&self, state: &mut Locked<'_>, id: SwapchainId) {
        self.drain(state, id);
        let last = state.swapchain(id).map_or(0, |swapchain| swapchain.last_shown);
        self.wait_for_window(state, id.surface, last);
    }

    /// The `hold-after` setting: the application stays here until it is ended from outside.
    pub(super) fn hold(&self, id: SwapchainId, frame: u64) -> ! {
        self.show_everything(&mut self.state.lock(), id);
        self.write_out();
        let blits = self.traced_blits(&mut self.state.lock(), id);
        self.report_unfired();
        self.note(|| Record { frame: Some(frame), blits, ..id.record(Event::Held) });
        self.flush_trace();
        let _ = crate::thread::spawn(crate::thread::HELD, || sleep_for_ever());
        sleep_for_ever()
    }
}

fn sleep_for_ever() -> ! {
    loop {
        std::thread::sleep(Duration::from_secs(3600));
    }
}
