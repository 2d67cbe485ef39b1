//! Talking to a surface's window, which may wait for its server and so is done without the lock.

use std::sync::Arc;

use super::lock::Locked;
use super::model::{Job, Newest, SurfaceId};
use crate::output::{Lost, Output};
use crate::pixels::Picture;

/// Takes in the window's size or loss: by a round trip, or as last heard. Only for the
/// application's threads, since it uses their connection.
pub fn hear(state: &mut Locked<'_>, id: SurfaceId, round_trip: bool) {
    let Some(surface) = state.surface(id).ok().filter(|surface| !surface.conditions.lost) else {
        return;
    };
    let Some(output) = surface.output.clone() else { return };
    let may_need_detour = surface.blitter.is_stalled() || surface.blitter.detour.is_some();
    let (news, detour) = state.unlocked(|| {
        let news = if round_trip { output.query_extent() } else { output.poll_extent() };
        (news, may_need_detour.then(|| output.detour()))
    });
    let Ok(surface) = state.surface(id) else { return };
    surface.handle_window(news);
    if let Some(detour) = detour {
        surface.set_detour(detour);
    }
}

/// Puts what the application has asked of the window ahead of the frame that it is presenting.
pub fn flush_application(state: &mut Locked<'_>, id: SurfaceId) {
    let Some(output) = state.surface(id).ok().and_then(|surface| surface.output.clone()) else {
        return;
    };
    let detour = state.awaiting(|| output.flush_application().then(|| output.detour()));
    if let Some((surface, detour)) = state.surface(id).ok().zip(detour) {
        surface.set_detour(detour);
    }
}

pub fn run_errands(state: &mut Locked<'_>, id: SurfaceId) {
    while let Some(surface) = state.surface(id).ok().filter(|surface| !surface.errands.in_hand)
        && let Some(errand) = surface.errands.waiting.pop_front()
        && let Some(output) = surface.output.clone()
    {
        surface.errands.in_hand = true;
        let (confirmation, news) =
            state.awaiting(|| (output.carry_out(errand), output.last_extent()));
        let Ok(surface) = state.surface(id) else { return };
        surface.errands.in_hand = false;
        surface.errands.are_overdue &= !surface.errands.waiting.is_empty();
        surface.handle_window(news);
        surface.handle_errand(errand, confirmation);
        let next = surface.deadline();
        state.plan(next);
    }
}

pub fn blit(state: &mut Locked<'_>, id: SurfaceId, job: &Job, output: Arc<dyn Output>) {
    let Some(surface) = state.surface(id).ok().filter(|surface| !surface.conditions.lost) else {
        return;
    };
    let Newest { swapchain, image, placement, .. } = job.frame;
    let images = surface.swapchains.get(&swapchain).map(|chain| chain.config.images.clone());
    let Some(images) = images else { return };
    let damage = surface.take_damage(job);
    let sent: Result<bool, Lost> = state.unlocked(move || {
        let Some(source) = images.source(image, 0) else { return Ok(false) };
        let picture = Picture { source, placement };
        match images.pages(image) {
            Some(pages) => output.blit_directly(&picture, pages, damage),
            None => output.blit(&picture, damage),
        }
    });
    let Ok(surface) = state.surface(id) else { return };
    match sent {
        Ok(true) => surface.handle_sent(job.frame),
        Ok(false) => {}
        Err(lost) => surface.handle_window(Err(lost)),
    }
}

/// Frees what the output holds. The blitter stays only if the surface still needs it.
pub fn close(state: &mut Locked<'_>, id: SurfaceId) {
    let Ok(surface) = state.surface(id) else { return };
    surface.blitter.forget_window_contents();
    surface.blitter.detour = None;
    let output = surface.output.clone();
    if !surface.needs_blitter() {
        surface.blitter.wake.notify_all();
        let thread = surface.blitter.thread.take();
        state.join(thread);
    }
    state.unlocked(|| output.inspect(|output| output.close()));
}
