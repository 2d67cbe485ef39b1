//! The last frame, and getting everything onto the disk for an application that destroys nothing.

use std::time::Duration;

use super::drain;
use super::lock::Locked;
use super::model::{SurfaceId, SwapchainId, each_layer};
use super::session::Session;
use crate::trace::{Event, Record};

/// An application that has stopped presenting may be killed next, with no chance to write.
pub fn write_for_now(state: &mut Locked<'_>, id: SwapchainId) {
    let session = state.session;
    if let Some(capture) = session.capture.as_ref().filter(|_| keep(state, id)) {
        state.unlocked(|| capture.write_last_for_now(id.surface));
    }
}

/// Copies the surface's newest frame if it is this swapchain's, since it may prove the last.
pub fn keep(state: &mut Locked<'_>, id: SwapchainId) -> bool {
    let session = state.session;
    let frames = &session.settings.capture_frames;
    if let Some(capture) = session.capture.as_ref().filter(|_| frames.last)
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
        state.unlocked(move || {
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

pub fn close_captures(session: &Session, id: SurfaceId) {
    let Some(capture) = &session.capture else { return };
    capture.end_scan(id);
    if let Some(frame) = capture.write_last(id) {
        session.note_capture_file(id, frame);
    }
}

/// Gets every frame presented so far into the captures, and those onto the disk.
pub fn write_out(state: &mut Locked<'_>) {
    let session = state.session;
    if session.capture.is_none() && !session.watches_monitor() {
        return;
    }
    for surface in Vec::from_iter(state.surfaces.keys().copied()) {
        for id in state.swapchains_of(surface) {
            drain::finish_rendering(state, id);
            if session.watches_monitor() {
                drain::show_everything(state, id);
            }
            keep(state, id);
        }
        end_recording(state, surface);
        state.awaiting(|| close_captures(session, surface));
    }
    state.awaiting(|| session.capture.as_ref().inspect(|capture| capture.flush()));
}

/// Tells the recorder the time, so that a last still frame keeps its length.
pub fn end_recording(state: &mut Locked<'_>, id: SurfaceId) {
    let now = state.session.now();
    let Ok(surface) = state.surface(id) else { return };
    let vblanks = surface.queue.schedule.vblanks;
    if let Some(recording) = surface.recording.clone() {
        state.awaiting(|| recording.send(vblanks.count_at(now), vblanks.period(), 0, None));
    }
}

/// The `hold-after` setting: the application stays here until it is ended from outside.
pub fn hold(mut state: Locked<'_>, id: SwapchainId, frame: u64) -> ! {
    let session = state.session;
    drain::show_everything(&mut state, id);
    write_out(&mut state);
    let blits = state.surface(id.surface).ok().and_then(|surface| surface.traced_blits(id.number));
    drop(state);
    session.report_unfired();
    let drift_ns = session.report_drift();
    session.note(|| Record { frame: Some(frame), blits, drift_ns, ..id.record(Event::Held) });
    session.flush_trace();
    let _ = crate::thread::spawn(crate::thread::HELD, || sleep_for_ever());
    sleep_for_ever()
}

fn sleep_for_ever() -> ! {
    loop {
        std::thread::sleep(Duration::from_secs(3600));
    }
}
