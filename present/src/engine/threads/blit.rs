//! Each window's thread, which takes shown frames to it, so that a slow server stalls no other.

use std::time::{Duration, Instant};

use ash::vk;

use crate::engine::lock::Locked;
use crate::engine::model::{Damage, Job, Newest, SurfaceId};
use crate::engine::window;
use crate::pixels::Picture;
use crate::queue::Pacing;
use crate::thread;

/// Frames that wait for no vblank would keep the blitter busy with pictures that nobody has time
/// to see, on cores that the renderer needs. After one, it rests for this many times as long as
/// the blit took, up to the limit, and goes on with the newest.
const REST_RATIO: u32 = 15;
const LONGEST_REST: Duration = Duration::from_millis(16);

pub fn run(state: &mut Locked<'_>, id: SurfaceId) -> Result<(), vk::Result> {
    let session = state.session;
    let mut rest_until = Instant::now();
    loop {
        if state.surface(id)?.has_errands_for_blitter() {
            window::run_errands(state, id);
        }
        let surface = state.surface(id)?;
        if !thread::is_current(&surface.blitter.thread) {
            return Ok(());
        }
        let wake = surface.blitter.wake.clone();
        let rest = rest_until.saturating_duration_since(Instant::now());
        surface.blitter.resting = surface.blitter.has_only_immediate_frames() && !rest.is_zero();
        if std::mem::take(&mut surface.blitter.owes_wait) {
            wait_for_server(state, id)?;
        } else if surface.blitter.resting {
            state.is_woken_within(&wake, rest);
        } else if surface.has_job_to_start() {
            let began = Instant::now();
            if do_next_job(state, id)? == Some(Pacing::Immediate) && !session.watches_monitor() {
                rest_until = Instant::now() + (began.elapsed() * REST_RATIO).min(LONGEST_REST);
            }
        } else if surface.refreshing().is_some() {
            refresh_at_vblank(state, id)?;
        } else if !surface.has_errands_for_blitter() {
            state.wait(&wake);
        }
    }
}

fn do_next_job(state: &mut Locked<'_>, id: SurfaceId) -> Result<Option<Pacing>, vk::Result> {
    let session = state.session;
    let surface = state.surface(id)?;
    let Some(job) = surface.blitter.start_next() else { return Ok(None) };
    let images =
        surface.swapchains.get(&job.frame.swapchain).map(|chain| chain.config.images.clone());
    let output = surface.output.clone().filter(|output| !output.blits_inside_present());
    if let Some(images) = images.filter(|_| session.watches_monitor()) {
        let Newest { image, frame, placement, .. } = job.frame;
        let (recording, vblanks) = (surface.recording.clone(), surface.queue.schedule.vblanks);
        surface.blitter.scanning = true;
        state.unlocked(move || {
            let Some(source) = images.source(image, 0) else { return };
            let picture = Picture { source, placement };
            if let Some(capture) = session.scan_out() {
                let wanted = session.settings.capture_frames.contains(frame);
                capture.scan(id, frame, job.vblank, job.scanline, wanted, &picture);
            }
            // A video has one rate, even where the monitor has not.
            recording.inspect(|it| {
                it.send(
                    vblanks.count_at(job.seen_at),
                    vblanks.period(),
                    job.scanline,
                    Some(&picture),
                )
            });
        });
        state.surface(id)?.blitter.scanning = false;
    }
    if let Some(output) = output {
        window::blit(state, id, &job, output);
    }
    state.surface(id)?.end_read(job.frame.swapchain, job.frame.image);
    wait_for_server(state, id)?;
    Ok(Some(job.pacing))
}

fn refresh_at_vblank(state: &mut Locked<'_>, id: SurfaceId) -> Result<(), vk::Result> {
    let session = state.session;
    let surface = state.surface(id)?;
    let now = session.now();
    let until_vblank = Duration::from_nanos(surface.queue.schedule.vblanks.after(now) - now);
    let wake = surface.blitter.wake.clone();
    if !state.is_woken_within(&wake, until_vblank)
        && let Some(frame) = state.surface(id)?.refreshing()
        && let Some(output) = state.surface(id)?.output.clone()
    {
        state.surface(id)?.blitter.set_busy(Some(frame.frame));
        window::blit(state, id, &Job::of_newest(frame, Damage::default()), output);
        wait_for_server(state, id)?;
    }
    Ok(())
}

/// Waiting here and not before the next blit keeps no image from the application meanwhile.
fn wait_for_server(state: &mut Locked<'_>, id: SurfaceId) -> Result<(), vk::Result> {
    let surface = state.surface(id)?;
    if let Some(output) = surface
        .output
        .clone()
        .filter(|_| !surface.conditions.lost && !surface.shows_inside_present())
        && let Err(lost) = state.unlocked(|| output.prepare())
    {
        state.surface(id)?.handle_window(Err(lost));
    }
    let surface = state.surface(id)?;
    surface.blitter.set_busy(None);
    surface.changed.notify_all();
    Ok(())
}
