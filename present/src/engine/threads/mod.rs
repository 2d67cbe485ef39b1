//! The engine's threads. Each ends when it finds that its handle has been taken from the model.

mod batch;
mod blit;
mod render;
mod vsync;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::JoinHandle;

use ash::vk;

use super::Engine;
use super::lock::Locked;
use super::model::{SurfaceId, SwapchainId};
use crate::{log, thread};

/// With fewer windows than this, each is served by its own thread alone.
const MANY_WINDOWS: usize = 8;

/// Starts those that a surface needs and lacks.
pub fn start(
    engine: &Arc<Engine>,
    state: &mut Locked<'_>,
    id: SurfaceId,
) -> Result<(), vk::Result> {
    let surface = state.surface(id)?;
    if surface.needs_blitter() && surface.blitter.thread.is_none() {
        let body = move |state: &mut Locked<'_>| _ = blit::run(state, id);
        surface.blitter.thread = Some(spawn(engine, "softswap-blit", id, body)?);
    }
    if surface.needs_vsync() && state.vsync.is_none() {
        state.vsync = Some(spawn(engine, "softswap-vsync", id, vsync::run)?);
    }
    let windows = state.surfaces.values().filter(|surface| surface.needs_blitter()).count();
    if state.batch.is_none() && windows >= MANY_WINDOWS {
        let wake = state.batch_wake.clone();
        let body = move |state: &mut Locked<'_>| batch::run(state, &wake);
        state.batch = Some(spawn(engine, "softswap-batch", id, body)?);
    }
    share_batch_wake(state);
    Ok(())
}

fn share_batch_wake(state: &mut Locked<'_>) {
    let wake = state.batch.as_ref().map(|_| state.batch_wake.clone());
    state.surfaces.values_mut().for_each(|surface| surface.blitter.batch_wake = wake.clone());
}

/// The caller holds the lock until the swapchain is in the model.
pub fn start_render(engine: &Arc<Engine>, id: SwapchainId) -> Result<JoinHandle<()>, vk::Result> {
    spawn(engine, "softswap-render", id.surface, move |state| _ = render::run(state, id))
}

pub fn stop_render(state: &mut Locked<'_>, id: SwapchainId) {
    let Ok(swapchain) = state.swapchain(id) else { return };
    swapchain.watch.stopping = true;
    swapchain.watch.wake.notify_all();
    let thread = swapchain.watch.thread.take();
    state.join(thread);
}

/// Stops those that all surfaces share, if none needs them.
pub fn stop_idle(state: &mut Locked<'_>) {
    if state.batch.is_some() && !state.surfaces.values().any(|surface| surface.needs_blitter()) {
        let thread = state.batch.take();
        share_batch_wake(state);
        state.batch_wake.notify_all();
        state.join(thread);
    }
    if !state.surfaces.values().any(|surface| surface.needs_vsync()) {
        let thread = state.vsync.take();
        state.session.vsync_wake.notify_all();
        state.join(thread);
    }
}

/// A thread that panics loses its surface, so that nobody waits for it for ever.
fn spawn(
    engine: &Arc<Engine>,
    name: &str,
    surface: SurfaceId,
    body: impl FnOnce(&mut Locked<'_>) + Send + 'static,
) -> Result<JoinHandle<()>, vk::Result> {
    let engine = engine.clone();
    let guarded = move || {
        if catch_unwind(AssertUnwindSafe(|| body(&mut engine.lock()))).is_err()
            && let Ok(surface) = engine.lock().surface(surface)
        {
            surface.lose();
        }
    };
    thread::spawn(name, guarded).map_err(|error| {
        log!(Error, "cannot start a thread ({error}): raise the limit on threads or memory");
        vk::Result::ERROR_OUT_OF_HOST_MEMORY
    })
}
