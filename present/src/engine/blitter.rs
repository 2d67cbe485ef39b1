//! Each window's thread, which takes shown frames to it, so that a slow server stalls no other.

use std::collections::VecDeque;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use ash::vk;
use parking_lot::{Condvar, MutexGuard};

use super::surface::Newest;
use super::{Damage, Details, Engine, Locked, Surface, SurfaceId, SwapchainId};
use crate::output::{Lost, Output};
use crate::pixels::{Picture, Placement};
use crate::queue::{Frame, Pacing};
use crate::thread;

/// Frames that wait for no vblank would keep the blitter busy with pictures that nobody has time
/// to see, on cores that the renderer needs. After one, it rests for this many times as long as
/// the blit took, up to the limit, and goes on with the newest.
const REST_RATIO: u32 = 15;
const LONGEST_REST: Duration = Duration::from_millis(16);
/// After this long over one frame, the blitter may be waiting for the application itself.
const SUSPICIOUSLY_LONG: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub struct Job {
    frame: Newest,
    damage: Damage,
    pacing: Pacing,
    vblank: u64,
    scanline: u32,
}

impl Job {
    pub fn new(frame: Frame<Details>, placement: Placement, vblank: u64, scanline: u32) -> Self {
        let newest = Newest {
            swapchain: frame.swapchain,
            image: frame.image,
            frame: frame.number,
            placement,
        };
        Self {
            pacing: frame.pacing,
            vblank,
            scanline,
            ..Self::of_newest(newest, frame.details.damage)
        }
    }

    pub fn of_newest(frame: Newest, damage: Damage) -> Self {
        Self { frame, damage, pacing: Pacing::Fifo, vblank: 0, scanline: 0 }
    }
}

#[derive(Default)]
pub struct Blitter {
    jobs: VecDeque<Job>,
    /// The frame of the job in hand, until the server has it.
    busy_with: Option<u64>,
    busy_since: Option<Instant>,
    /// Takes the frames, inside each present, while the application shuts our own way out.
    pub detour: Option<Arc<dyn Output>>,
    /// What the window holds, which damage is relative to.
    last_blit: Option<Newest>,
    /// The thread is resting, and need not be woken for a frame that waits for no vblank.
    resting: bool,
    /// A frame is being handed to the scan-out capture, which waits when the disk is slow.
    pub scanning: bool,
    pub wake: Arc<Condvar>,
    pub thread: Option<JoinHandle<()>>,
}

impl Blitter {
    /// The oldest frame that has been shown but is not in the window yet.
    pub fn oldest_frame(&self) -> Option<u64> {
        self.busy_with.or(self.jobs.front().map(|job| job.frame.frame))
    }

    pub fn is_stalled(&self) -> bool {
        self.busy_since.is_some_and(|since| since.elapsed() > SUSPICIOUSLY_LONG)
    }

    fn set_busy(&mut self, frame: Option<u64>) {
        (self.busy_with, self.busy_since) = (frame, frame.map(|_| Instant::now()));
    }

    pub fn forget_window_contents(&mut self) {
        self.last_blit = None;
    }
}

impl Surface {
    pub fn queue_blit(&mut self, engine: &Engine, job: Job) {
        if engine.scan_out().is_some() {
            engine.note_capture(self.swapchain_id(job.frame.swapchain), job.frame.frame);
        } else if let Some(replaced) =
            self.blitter.jobs.pop_back_if(|older| !older.pacing.throttles())
        {
            self.end_read(replaced.frame.swapchain, replaced.frame.image);
        }
        if let Some(pool) = self.queue.pool_mut(job.frame.swapchain) {
            pool.begin_read(job.frame.image);
        }
        if !(self.blitter.resting && job.pacing == Pacing::Immediate) {
            self.blitter.wake.notify_one();
        }
        self.blitter.jobs.push_back(job);
        self.shed_blits();
    }

    /// During a detour only the newest frame waits, to be sent once more when our way is clear.
    pub fn shed_blits(&mut self) {
        while self.blitter.detour.is_some()
            && self.blitter.jobs.len() > 1
            && let Some(Job { frame, .. }) = self.blitter.jobs.pop_front()
        {
            self.end_read(frame.swapchain, frame.image);
        }
    }

    /// Some frame's rendering has really finished, which on the virtual clock may come after its flip.
    pub fn handle_rendered(&self) {
        if !self.blitter.jobs.is_empty() && !self.blitter.resting {
            self.blitter.wake.notify_one();
        }
        self.changed.notify_all();
    }

    pub fn cancel_blits(&mut self, swapchain: u32) {
        self.blitter.jobs.retain(|job| job.frame.swapchain != swapchain);
    }

    /// On the virtual clock a resize waits for the application's next call, so that no thread's
    /// speed decides which frame meets it. A restore cannot: the application may be asleep.
    fn has_chores_for_blitter(&self, engine: &Engine) -> bool {
        let chores = self.conditions.chores;
        !self.shows_inside_present()
            && (chores.announce || (chores.resize.is_some() && !engine.clock.is_virtual()))
    }

    fn has_job_to_start(&self) -> bool {
        self.blitter.jobs.front().is_some_and(|job| {
            self.swapchains
                .get(&job.frame.swapchain)
                .is_none_or(|chain| chain.watch.has_finished(job.frame.frame))
        })
    }

    /// The shared image that is to be scanned out again at each vblank, if there is one.
    fn refreshing(&self) -> Option<Newest> {
        let last = self.blitter.last_blit?;
        let swapchain = self.swapchains.get(&last.swapchain)?;
        let continuous = swapchain.mode == vk::PresentModeKHR::SHARED_CONTINUOUS_REFRESH;
        let may_blit = !self.conditions.lost && !self.shows_inside_present();
        (continuous && may_blit && !swapchain.watch.stopping)
            .then(|| Newest { placement: swapchain.placement(self, &Details::default()), ..last })
    }
}

impl Engine {
    pub(super) fn run_blitter(&self, id: SurfaceId) -> Result<(), vk::Result> {
        let mut state = self.state.lock();
        let mut rest_until = Instant::now();
        loop {
            if state.surface(id)?.has_chores_for_blitter(self) {
                self.do_window_chores(&mut state, id);
            }
            let surface = state.surface(id)?;
            if !thread::is_current(&surface.blitter.thread) {
                return Ok(());
            }
            let wake = surface.blitter.wake.clone();
            let needs_no_rest =
                surface.blitter.jobs.iter().any(|job| job.pacing != Pacing::Immediate);
            surface.blitter.resting = !needs_no_rest && Instant::now() < rest_until;
            if surface.blitter.resting {
                wake.wait_until(&mut state, rest_until);
            } else if surface.has_job_to_start() {
                let began = Instant::now();
                if self.do_next_job(&mut state, id)? == Some(Pacing::Immediate)
                    && self.scan_out().is_none()
                {
                    rest_until = Instant::now() + (began.elapsed() * REST_RATIO).min(LONGEST_REST);
                }
            } else if surface.refreshing().is_some() {
                self.refresh_at_vblank(&mut state, id)?;
            } else if !surface.has_chores_for_blitter(self) {
                wake.wait(&mut state);
            }
        }
    }

    fn do_next_job(
        &self,
        state: &mut Locked<'_>,
        id: SurfaceId,
    ) -> Result<Option<Pacing>, vk::Result> {
        let surface = state.surface(id)?;
        let Some(job) = surface.blitter.jobs.pop_front() else { return Ok(None) };
        surface.blitter.set_busy(Some(job.frame.frame));
        let images =
            surface.swapchains.get(&job.frame.swapchain).map(|chain| chain.config.images.clone());
        let output = surface.output.clone().filter(|output| !output.blits_inside_present());
        if let (Some(capture), Some(images)) = (self.scan_out(), images) {
            let Newest { image, frame, placement, .. } = job.frame;
            let wanted = self.settings.capture_frames.contains(frame);
            surface.blitter.scanning = true;
            MutexGuard::unlocked(state, move || {
                if let Some(source) = images.source(image, 0) {
                    capture.scan(
                        id,
                        frame,
                        job.vblank,
                        job.scanline,
                        wanted,
                        &Picture { source, placement },
                    );
                }
            });
            state.surface(id)?.blitter.scanning = false;
        }
        if let Some(output) = output {
            self.blit(state, id, &job, output);
        }
        state.surface(id)?.end_read(job.frame.swapchain, job.frame.image);
        self.wait_for_server(state, id)?;
        Ok(Some(job.pacing))
    }

    fn refresh_at_vblank(&self, state: &mut Locked<'_>, id: SurfaceId) -> Result<(), vk::Result> {
        let surface = state.surface(id)?;
        let now = self.now();
        let until_vblank = Duration::from_nanos(surface.queue.schedule.vblanks.after(now) - now);
        if surface.blitter.wake.clone().wait_for(state, until_vblank).timed_out()
            && let Some(frame) = state.surface(id)?.refreshing()
            && let Some(output) = state.surface(id)?.output.clone()
        {
            state.surface(id)?.blitter.set_busy(Some(frame.frame));
            self.blit(state, id, &Job::of_newest(frame, Damage::default()), output);
            self.wait_for_server(state, id)?;
        }
        Ok(())
    }

    /// Waiting here and not before the next blit keeps no image from the application meanwhile.
    fn wait_for_server(&self, state: &mut Locked<'_>, id: SurfaceId) -> Result<(), vk::Result> {
        let surface = state.surface(id)?;
        if let Some(output) = surface
            .output
            .clone()
            .filter(|_| !surface.conditions.lost && !surface.shows_inside_present())
            && let Err(lost) = MutexGuard::unlocked(state, || output.prepare())
        {
            state.surface(id)?.handle_window(self, Err(lost));
        }
        let surface = state.surface(id)?;
        surface.blitter.set_busy(None);
        surface.changed.notify_all();
        Ok(())
    }

    pub(super) fn blit(
        &self,
        state: &mut Locked<'_>,
        id: SurfaceId,
        job: &Job,
        output: Arc<dyn Output>,
    ) {
        let Some(surface) = state.surface(id).ok().filter(|surface| !surface.conditions.lost)
        else {
            return;
        };
        let Newest { swapchain, image, frame, placement } = job.frame;
        let images = surface.swapchains.get(&swapchain).map(|chain| chain.config.images.clone());
        let Some(images) = images else { return };
        let last_blit =
            surface.blitter.last_blit.take().filter(|_| surface.blitter.detour.is_none());
        let follows_last = last_blit.is_some_and(|last| {
            (last.swapchain, last.frame + 1, last.placement) == (swapchain, frame, placement)
        });
        let damage = if follows_last { job.damage.rects() } else { &[] };
        let sent: Result<bool, Lost> = MutexGuard::unlocked(state, move || {
            let Some(source) = images.source(image, 0) else { return Ok(false) };
            output.blit(&Picture { source, placement }, damage)
        });
        let Ok(surface) = state.surface(id) else { return };
        match sent {
            Ok(true) => {
                surface.blitter.last_blit = Some(job.frame);
                if let Ok(swapchain) =
                    state.swapchain(SwapchainId { surface: id, number: swapchain })
                {
                    swapchain.blits += 1;
                }
            }
            Ok(false) => {}
            Err(lost) => surface.handle_window(self, Err(lost)),
        }
    }
}
