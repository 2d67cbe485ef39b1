//! The thread that serves many small windows together. A vblank would otherwise wake a thread for
//! each, and each would wake the server. Whatever might wait is left to the window's own thread.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::engine::lock::Locked;
use crate::engine::model::{Damage, Images, Job, Surface, SurfaceId};
use crate::os::Condvar;
use crate::output::Output;
use crate::pixels::Picture;
use crate::thread;

/// How long a server may hold up the windows of other servers.
const PATIENCE: Duration = Duration::from_millis(10);

struct Part {
    surface: SurfaceId,
    job: Job,
    damage: Damage,
    /// These two are let go without the lock, and before the model hears that we are done with them.
    images: Option<Arc<dyn Images>>,
    output: Option<Arc<dyn Output>>,
    has_worked: bool,
}

pub fn run(state: &mut Locked<'_>, wake: &Condvar) {
    let mut parts = Vec::new();
    while thread::is_current(&state.batch) {
        parts.extend(state.surfaces.values_mut().filter_map(|surface| Part::start(surface)));
        if parts.is_empty() {
            state.wait(wake);
            continue;
        }
        state.unlocked(|| parts.iter_mut().for_each(Part::blit));
        parts.retain(|part| state.surface(part.surface).is_ok_and(|it| part.handle_blit(it)));
        let deadline = Instant::now() + PATIENCE;
        state.unlocked(|| parts.iter_mut().for_each(|part| part.finish(deadline)));
        for part in parts.drain(..) {
            let _ = state.surface(part.surface).map(|surface| part.handle_finish(surface));
        }
    }
}

impl Part {
    fn start(surface: &mut Surface) -> Option<Self> {
        if !surface.has_job_for_batch() {
            // A job may have ceased to suit a batch after only this thread was told of it.
            if surface.has_job_to_start() && !surface.blitter.resting {
                surface.wake_for_next_job();
            }
            return None;
        }
        let job = surface.blitter.start_next()?;
        let mut damage = Damage::default();
        surface.take_damage(&job).iter().for_each(|rect| damage.add(*rect));
        let chain = surface.swapchains.get(&job.frame.swapchain);
        let (images, output) = (chain.map(|it| it.config.images.clone()), surface.output.clone());
        Some(Self { surface: surface.id, job, damage, images, output, has_worked: false })
    }

    fn blit(&mut self) {
        let (images, placement) = (self.images.take(), self.job.frame.placement);
        let source = images.as_ref().and_then(|images| images.source(self.job.frame.image, 0));
        self.output.take_if(|output| {
            let send =
                |source| output.blit_in_batch(&Picture { source, placement }, self.damage.rects());
            !source.is_some_and(send)
        });
        self.has_worked = self.output.is_some();
    }

    /// Says whether the part goes on.
    fn handle_blit(&self, surface: &mut Surface) -> bool {
        let frame = self.job.frame;
        if self.has_worked {
            surface.handle_sent(frame);
            surface.end_read(frame.swapchain, frame.image);
        } else {
            surface.blitter.refuse(self.job.clone());
            surface.wake_for_next_job();
        }
        self.has_worked
    }

    fn finish(&mut self, deadline: Instant) {
        self.has_worked = self.output.take().is_some_and(|output| output.finish_batch(deadline));
    }

    fn handle_finish(&self, surface: &mut Surface) {
        surface.blitter.owes_wait = !self.has_worked;
        if self.has_worked {
            surface.blitter.set_busy(None);
            surface.changed.notify_all();
        }
        if surface.blitter.oldest_frame().is_some() {
            surface.wake_for_next_job();
        }
    }
}
