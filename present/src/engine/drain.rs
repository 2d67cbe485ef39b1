//! Getting queued frames out: all are shown, no capture is lost, and nothing hangs.

use std::time::Duration;

use super::lock::Locked;
use super::model::{Surface, SurfaceId, SwapchainId};
use super::window;
use crate::time::{Nanos, nanos};

/// How long rendering or a window server may make no progress before we go on without it.
const PATIENCE: Duration = Duration::from_secs(2);
/// The longest that queued frames keep their pace; the rest are then shown at once.
const LONGEST_DRAIN: Duration = Duration::from_secs(3);

/// Shows a swapchain's queued frames, at their pace if that takes no great time.
pub fn drain(state: &mut Locked<'_>, id: SwapchainId) {
    let session = state.session;
    finish_rendering(state, id);
    // Another swapchain's unfinished frame may be ahead of these.
    let ahead =
        state.surface(id.surface).map(|surface| surface.queue.swapchains_ahead_of(id.number));
    for number in ahead.unwrap_or_default() {
        finish_rendering(state, SwapchainId { number, ..id });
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
    let give_up = session
        .now()
        .saturating_add(needed.saturating_add(schedule.latency).min(nanos(LONGEST_DRAIN)));
    while let Ok(surface) = state.surface(id.surface)
        && surface.queue.waiting(id.number).next().is_some()
        && let Some(next) = surface.queue.poll_timeout().filter(|next| *next <= give_up)
    {
        if session.clock.is_virtual() {
            state.pass_virtual_time(next);
        } else {
            let (changed, left) = (surface.changed.clone(), next.saturating_sub(session.now()));
            state.is_woken_within(&changed, Duration::from_nanos(left));
        }
        state.advance(id.surface);
    }
    if let Ok(surface) = state.surface(id.surface) {
        surface.queue.flush(id.number, session.now());
        surface.queue.abandon(id.number);
    }
    state.advance(id.surface);
}

/// Waits for rendering while it progresses, and for its captures however slow the disk is.
pub fn finish_rendering(state: &mut Locked<'_>, id: SwapchainId) {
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
        if state.wait_for_threads(id.surface, PATIENCE, |surface| progress(surface) != before) {
            frames_left -= 1;
        } else if !before.1 {
            return;
        }
    }
}

/// Afterwards no blit reads the swapchain's images.
pub fn finish_blits(state: &mut Locked<'_>, id: SwapchainId) {
    let Ok(surface) = state.surface(id.surface) else { return };
    let last = surface.swapchains.get(&id.number).map_or(0, |swapchain| swapchain.last_shown);
    if surface.blitter.detour.is_none() && wait_for_window(state, id.surface, last) {
        return;
    }
    if let Ok(surface) = state.surface(id.surface) {
        surface.cancel_blits(id.number);
        let output = surface.output.clone();
        state.unlocked(|| output.inspect(|output| output.interrupt()));
        wait_for_window(state, id.surface, last);
        // The interruption lasts until the window is closed.
        window::close(state, id.surface);
    }
}

pub fn show_everything(state: &mut Locked<'_>, id: SwapchainId) {
    drain(state, id);
    let last = state.swapchain(id).map_or(0, |swapchain| swapchain.last_shown);
    wait_for_window(state, id.surface, last);
}

/// Waits, while the blitter progresses, until the window has had `frame`.
fn wait_for_window(state: &mut Locked<'_>, id: SurfaceId, frame: u64) -> bool {
    while let Some(oldest) =
        state.surface(id).ok().and_then(|surface| surface.blitter.oldest_frame())
        && oldest <= frame
    {
        let waits_for_disk = state.surface(id).is_ok_and(|surface| surface.blitter.scanning);
        if !state.wait_for_threads(id, PATIENCE, |surface| {
            surface.blitter.oldest_frame() != Some(oldest)
        }) && !waits_for_disk
        {
            return false;
        }
    }
    true
}
