//! The frames of a surface that have been shown, and have yet to reach its window.

use std::collections::VecDeque;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use ash::vk;

use super::{Damage, Details, Newest, Surface};
use crate::os::Condvar;
use crate::output::Output;
use crate::pixels::Placement;
use crate::queue::{Flip, Frame, Pacing};
use crate::time::Nanos;

/// After this long over one frame, the blitter may be waiting for the application itself.
const SUSPICIOUSLY_LONG: Duration = Duration::from_millis(50);
/// A larger picture takes so long to copy that waking a thread for it hardly counts.
const MOST_PIXELS_IN_BATCH: u64 = 256 * 256;

#[derive(Clone)]
pub struct Job {
    pub frame: Newest,
    pub damage: Damage,
    pub pacing: Pacing,
    pub vblank: u64,
    pub seen_at: Nanos,
    pub scanline: u32,
}

impl Job {
    pub fn new(frame: Frame<Details>, placement: Placement, flip: Flip, scanline: u32) -> Self {
        let newest = Newest {
            swapchain: frame.swapchain,
            image: frame.image,
            frame: frame.number,
            placement,
        };
        Self {
            pacing: frame.pacing,
            vblank: flip.vblank,
            seen_at: flip.at,
            scanline,
            ..Self::of_newest(newest, frame.details.damage)
        }
    }

    pub fn of_newest(frame: Newest, damage: Damage) -> Self {
        Self { frame, damage, pacing: Pacing::Fifo, vblank: 0, seen_at: 0, scanline: 0 }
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
    pub last_blit: Option<Newest>,
    /// The thread is resting, and need not be woken for a frame that waits for no vblank.
    pub resting: bool,
    /// A frame is being handed to the scan-out capture, which waits when the disk is slow.
    pub scanning: bool,
    /// Wakes the thread that serves many windows together, if there is one.
    pub batch_wake: Option<Arc<Condvar>>,
    /// That thread could not send the next job, and leaves it to this window's own.
    pub was_refused: bool,
    /// That thread sent the job in hand, and leaves the wait for the server to this window's own.
    pub owes_wait: bool,
    pub wake: Arc<Condvar>,
    pub thread: Option<JoinHandle<()>>,
}

impl Blitter {
    /// The oldest frame that has been shown but is not in the window yet.
    pub fn oldest_frame(&self) -> Option<u64> {
        self.busy_with.or(self.jobs.front().map(|job| job.frame.frame))
    }

    pub fn start_next(&mut self) -> Option<Job> {
        self.was_refused = false;
        self.jobs.pop_front().inspect(|job| self.set_busy(Some(job.frame.frame)))
    }

    /// Undoes `start_next`.
    pub fn refuse(&mut self, job: Job) {
        self.jobs.push_front(job);
        self.was_refused = true;
        self.set_busy(None);
    }

    pub fn has_only_immediate_frames(&self) -> bool {
        self.jobs.iter().all(|job| job.pacing == Pacing::Immediate)
    }

    pub fn is_stalled(&self) -> bool {
        self.busy_since.is_some_and(|since| since.elapsed() > SUSPICIOUSLY_LONG)
    }

    pub fn set_busy(&mut self, frame: Option<u64>) {
        (self.busy_with, self.busy_since) = (frame, frame.map(|_| Instant::now()));
    }

    pub fn forget_window_contents(&mut self) {
        self.last_blit = None;
    }
}

impl Surface {
    pub fn queue_blit(&mut self, job: Job) {
        if self.session.scan_out().is_some() {
            self.session.note_capture(self.id, job.frame.frame);
        } else if self.recording.is_none()
            && let Some(replaced) = self.blitter.jobs.pop_back_if(|older| !older.pacing.throttles())
        {
            self.end_read(replaced.frame.swapchain, replaced.frame.image);
        }
        if let Some(pool) = self.queue.pool_mut(job.frame.swapchain) {
            pool.begin_read(job.frame.image);
        }
        let may_rest = self.blitter.resting && job.pacing == Pacing::Immediate;
        self.blitter.jobs.push_back(job);
        self.shed_blits();
        if !may_rest {
            self.wake_for_next_job();
        }
    }

    pub fn wake_for_next_job(&self) {
        let batch = self.blitter.batch_wake.as_ref().filter(|_| self.has_job_for_batch());
        batch.unwrap_or(&self.blitter.wake).notify_one();
    }

    /// Whether the next job is a small copy that a vblank has brought, as it may have to many windows.
    pub fn has_job_for_batch(&self) -> bool {
        let suits = |Job { frame, pacing, .. }: &Job| {
            let vk::Extent2D { width, height } = frame.placement.target;
            let images = self.swapchains.get(&frame.swapchain).map(|chain| &chain.config.images);
            *pacing != Pacing::Immediate
                && u64::from(width) * u64::from(height) <= MOST_PIXELS_IN_BATCH
                && images.is_some_and(|images| images.pages(frame.image).is_none())
        };
        self.blitter.jobs.front().is_some_and(suits)
            && self.has_job_to_start()
            && !self.blitter.was_refused
            && self.blitter.detour.is_none()
            && !self.conditions.lost
            && !self.session.watches_monitor()
    }

    /// The part of a job's picture that the window does not have.
    pub fn take_damage<'a>(&mut self, job: &'a Job) -> &'a [vk::Rect2D] {
        let Newest { swapchain, frame, placement, .. } = job.frame;
        let last_blit = self.blitter.last_blit.take().filter(|_| self.blitter.detour.is_none());
        let follows_last = last_blit.is_some_and(|last| {
            (last.swapchain, last.frame + 1, last.placement) == (swapchain, frame, placement)
        });
        if follows_last { job.damage.rects() } else { &[] }
    }

    pub fn handle_sent(&mut self, frame: Newest) {
        self.blitter.last_blit = Some(frame);
        self.swapchains.entry(frame.swapchain).and_modify(|swapchain| swapchain.blits += 1);
    }

    pub fn set_detour(&mut self, detour: Option<Arc<dyn Output>>) {
        self.blitter.detour = detour;
        self.blitter.forget_window_contents();
        self.shed_blits();
    }

    /// During a detour only the newest frame waits, to be sent once more when our way is clear.
    fn shed_blits(&mut self) {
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
            self.wake_for_next_job();
        }
        self.changed.notify_all();
    }

    pub fn end_read(&mut self, swapchain: u32, image: u32) {
        if let Some(pool) = self.queue.pool_mut(swapchain) {
            pool.end_read(image);
        }
        self.changed.notify_all();
    }

    /// How many frames reached the window. The virtual clock's traces must not depend on that.
    pub fn traced_blits(&self, swapchain: u32) -> Option<u64> {
        let blits = self.swapchains.get(&swapchain)?.blits;
        (self.output.is_some() && !self.session.clock.is_virtual()).then_some(blits)
    }

    pub fn cancel_blits(&mut self, swapchain: u32) {
        self.blitter.jobs.retain(|job| job.frame.swapchain != swapchain);
    }

    pub fn has_job_to_start(&self) -> bool {
        let next = self.blitter.jobs.front().filter(|_| self.blitter.busy_with.is_none());
        next.is_some_and(|job| self.has_rendered(job.frame.swapchain, job.frame.frame))
    }

    /// The shared image that is to be scanned out again at each vblank, if there is one.
    pub fn refreshing(&self) -> Option<Newest> {
        let last = self.blitter.last_blit?;
        let swapchain = self.swapchains.get(&last.swapchain)?;
        let continuous = swapchain.mode == vk::PresentModeKHR::SHARED_CONTINUOUS_REFRESH;
        let may_blit = !self.conditions.lost && !self.shows_inside_present();
        (continuous && may_blit && !swapchain.watch.stopping)
            .then(|| Newest { placement: swapchain.placement(self, &Details::default()), ..last })
    }
}
