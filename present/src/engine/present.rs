//! Presenting, in three steps: admit, queue once the driver has submitted, and finish.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;
use parking_lot::MutexGuard;
use smallvec::SmallVec;

use super::blitter::Job;
use super::calls::Site;
use super::render_watch::Unfinished;
use super::surface::Newest;
use super::{Engine, Locked, Rendering, Surface, SwapchainId, TimingQuery};
use crate::call::Call;
use crate::log::Level;
use crate::names::mode_name;
use crate::output::Output;
use crate::queue::{Frame, Pacing, Target};
use crate::time::{Nanos, nanos};
use crate::trace::{Event, HdrMetadata, Record};
use crate::vk_next::ERROR_PRESENT_TIMING_QUEUE_FULL;

/// How long a present that must show its own frame waits for rendering: it has to return some time.
const LONGEST_RENDERING: Duration = Duration::from_secs(30);

/// The parts of an image that changed; none means all of it. It never allocates.
#[derive(Clone, Debug, Default)]
pub struct Damage(SmallVec<[vk::Rect2D; 16]>);

impl Damage {
    /// Rectangles beyond what fits are merged into the last one.
    pub fn add(&mut self, rect: vk::Rect2D) {
        let is_full = self.0.len() == self.0.inline_size();
        match self.0.last_mut().filter(|_| is_full) {
            Some(last) => *last = bounds(*last, rect),
            None => self.0.push(rect),
        }
    }

    pub fn rects(&self) -> &[vk::Rect2D] {
        &self.0
    }
}

fn bounds(a: vk::Rect2D, b: vk::Rect2D) -> vk::Rect2D {
    let span = |a_start: i32, a_length: u32, b_start: i32, b_length: u32| {
        let end = a_start
            .saturating_add_unsigned(a_length)
            .max(b_start.saturating_add_unsigned(b_length));
        (a_start.min(b_start), end.abs_diff(a_start.min(b_start)))
    };
    let (x, width) = span(a.offset.x, a.extent.width, b.offset.x, b.extent.width);
    let (y, height) = span(a.offset.y, a.extent.height, b.offset.y, b.extent.height);
    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } }
}

/// What travels through the queue with a frame.
#[derive(Clone, Debug, Default)]
pub struct Details {
    pub present_id: u64,
    pub damage: Damage,
    /// VkDisplayPresentInfoKHR's source and destination.
    pub display_rects: Option<(vk::Rect2D, vk::Rect2D)>,
}

pub struct PresentRequest {
    pub image: u32,
    pub mode: Option<vk::PresentModeKHR>,
    pub target: Option<Target>,
    pub timing: TimingQuery,
    pub details: Details,
}

/// The engine's first word on a present.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Admission {
    Admitted,
    /// Its semaphores are consumed and its image is taken back, but nothing is shown.
    Rejected(vk::Result),
    /// Its semaphores are consumed, and its image stays whose it was.
    Declined(vk::Result),
    /// The whole call fails, and must leave everything as it was.
    Refused(vk::Result),
}

impl Engine {
    /// Moves the virtual clock on by what one frame costs.
    pub fn spend_frame_cost(&self, id: SwapchainId) {
        if !self.clock.is_virtual() {
            return;
        }
        let mut state = self.state.lock();
        let Ok(surface) = state.surface(id.surface) else { return };
        let throttled = (surface.swapchains.get(&id.number))
            .is_some_and(|swapchain| Pacing::of(swapchain.effective_mode(self)).throttles());
        let unset = if throttled { 0 } else { surface.queue.schedule.vblanks.period() / 4 };
        let cost = self.settings.frame_cost.map_or(unset, nanos);
        self.pass_virtual_time(&mut state, self.now().saturating_add(cost));
    }

    pub fn admit_present(&self, id: SwapchainId, request: &PresentRequest) -> Admission {
        use vk::Result as R;
        let mut state = self.state.lock();
        if let Some(output) = state.surface(id.surface).ok().and_then(|it| it.output.clone()) {
            MutexGuard::unlocked(&mut state, || output.flush_application());
        }
        let injected = self.begin_call(&mut state, Site::on_swapchain(id, Call::Present));
        let mut held = self.check_held(&mut state, id, request.image, "presented");
        let is_tolerated = self.tolerates_misuse()
            && state.swapchain(id).is_ok_and(|chain| request.image < chain.config.image_count);
        let verdict = injected.and_then(|()| {
            let _ = state.surface(id.surface)?.status(self, id.number, Call::Present)?;
            state.swapchain(id)?.history.check_room(&request.timing)
        });
        if !held && is_tolerated && verdict.is_ok() {
            held = state.surface(id.surface).is_ok_and(|surface| surface.claim(id.number, request));
        }
        match verdict {
            Err(
                error @ (R::ERROR_OUT_OF_HOST_MEMORY
                | R::ERROR_OUT_OF_DEVICE_MEMORY
                | R::ERROR_UNKNOWN),
            ) => Admission::Refused(error),
            Err(error) if !held || error == ERROR_PRESENT_TIMING_QUEUE_FULL => {
                Admission::Declined(error)
            }
            Err(error) => Admission::Rejected(error),
            Ok(()) if held => Admission::Admitted,
            Ok(()) if is_tolerated => Admission::Declined(R::SUCCESS),
            Ok(()) => Admission::Declined(R::ERROR_VALIDATION_FAILED_EXT),
        }
    }

    /// Queues an admitted frame behind its `rendering`, and returns the present's result.
    pub fn queue_present(
        &self,
        id: SwapchainId,
        request: &PresentRequest,
        admission: Admission,
        rendering: Option<Arc<dyn Rendering>>,
    ) -> vk::Result {
        let mut state = self.state.lock();
        let Ok(surface) = state.surface(id.surface) else { return super::GONE };
        let status = match admission {
            Admission::Admitted => surface.status(self, id.number, Call::Present),
            Admission::Rejected(error) | Admission::Declined(error) | Admission::Refused(error) => {
                Err(error)
            }
        };
        let result = status.unwrap_or_else(|error| error);
        let (number, now) = (surface.next_frame(), self.now());
        let Some(swapchain) = surface.swapchains.get_mut(&id.number) else { return super::GONE };
        let takes_image = matches!(admission, Admission::Admitted | Admission::Rejected(_));
        swapchain.mode = request.mode.filter(|_| takes_image).unwrap_or(swapchain.mode);
        let mode = swapchain.effective_mode(self);
        self.note_call(Site::on_swapchain(id, Call::Present), result, || Record {
            frame: Some(number).filter(|_| takes_image),
            image: Some(request.image),
            mode: Some(mode_name(mode).into()),
            present_id: Some(request.details.present_id).filter(|id| *id != 0),
            ..Record::default()
        });
        if takes_image {
            let frame = Frame {
                number,
                swapchain: id.number,
                image: request.image,
                pacing: Pacing::of(mode),
                presented_at: now,
                ready_at: None,
                target: request.target,
                barrier: swapchain.config.barrier && !swapchain.retired,
                details: request.details.clone(),
            };
            surface.frames_presented = number;
            match rendering.filter(|_| status.is_ok()) {
                Some(rendering) => surface.accept(self, frame, request.timing, rendering),
                None => surface.queue.handle_rejected(frame),
            }
            self.advance(&mut state, id.surface);
        }
        result
    }

    /// The last step, once every swapchain of the call has its frame queued. Returns `result`, or
    /// an error that has come up since.
    pub fn finish_present(
        &self,
        id: SwapchainId,
        request: &PresentRequest,
        result: vk::Result,
    ) -> vk::Result {
        let mut state = self.state.lock();
        let mut result = result;
        if let Some(output) = state.surface(id.surface).ok().and_then(|it| it.output_of_caller())
            && result.as_raw() >= 0
            && let Err(error) = self.show_inside_present(&mut state, id, request, output)
        {
            result = error;
        }
        self.fire_after(&mut state, Site::on_swapchain(id, Call::Present));
        let frame = state.surface(id.surface).map_or(0, |surface| surface.frames_presented);
        drop(state);
        if self.settings.hold_after.is_some_and(|last| frame >= last) {
            self.hold(id, frame);
        }
        self.flush_trace();
        result
    }

    /// Wayland's rule: the calling thread sends the frame. It waits for the rendering, for a target
    /// time, and in the FIFO modes until the frame before is shown. Waiting for this frame's own
    /// vblank would cost a thread one refresh for each of its windows.
    fn show_inside_present(
        &self,
        state: &mut Locked<'_>,
        id: SwapchainId,
        request: &PresentRequest,
        output: Arc<dyn Output>,
    ) -> Result<(), vk::Result> {
        let number = state.surface(id.surface)?.frames_presented;
        let is_rendered = |surface: &Surface| {
            surface.swapchains.get(&id.number).is_none_or(|chain| chain.watch.has_finished(number))
        };
        if !self.wait_for_threads(state, id.surface, LONGEST_RENDERING, is_rendered) {
            return Ok(());
        }
        let site = Site::on_swapchain(id, Call::Present);
        let _ = self.wait_for(state, site, Nanos::MAX, |surface| {
            Ok((!surface.queue.waits_for_its_turn(number)).then_some(()))
        })?;
        let own = |frame: &&Frame<Details>| frame.number == number;
        let queue = &state.surface(id.surface)?.queue;
        let early = |frame| queue.schedule.time_to_target(frame, self.now());
        let timeout = queue.waiting(id.number).find(own).map_or(0, early);
        if timeout > 0 {
            self.wait_for(state, site, timeout, |surface| {
                Ok(surface.queue.waiting(id.number).find(own).is_none().then_some(()))
            })?;
        }
        let surface = state.surface(id.surface)?;
        if let Some(newest) = surface.newest.filter(|_| !surface.conditions.lost) {
            let job = Job::of_newest(newest, request.details.damage.clone());
            self.blit(state, id.surface, &job, output);
        }
        if state.surface(id.surface)?.conditions.lost { Err(super::GONE) } else { Ok(()) }
    }

    /// Reports a present's extension structure that had to be ignored.
    pub fn report_invalid_present(&self, id: SwapchainId, message: &str) {
        self.report_misuse(id, Level::Error, "invalid-present-info", message);
    }

    pub fn set_hdr_metadata(&self, id: SwapchainId, metadata: HdrMetadata) {
        let frame = self.state.lock().surface(id.surface).ok().map(|surface| surface.next_frame());
        self.note(|| Record {
            hdr: Some(Box::new(metadata)),
            frame,
            ..id.record(Event::HdrMetadata)
        });
        self.flush_trace();
    }
}

impl Surface {
    /// Takes an image that was presented without being held. One that is queued already stays so,
    /// and a wait for this present must not last for ever.
    fn claim(&mut self, swapchain: u32, request: &PresentRequest) -> bool {
        let claimed = self.queue.handle_claim(swapchain, request.image);
        if let Some(chain) = self.swapchains.get_mut(&swapchain).filter(|_| !claimed) {
            chain.last_finished_id = chain.last_finished_id.max(request.details.present_id);
        }
        claimed
    }

    fn accept(
        &mut self,
        engine: &Engine,
        frame: Frame<Details>,
        timing: TimingQuery,
        rendering: Arc<dyn Rendering>,
    ) {
        let (swapchain, image, number, now) =
            (frame.swapchain, frame.image, frame.number, frame.presented_at);
        let Some(placement) =
            self.swapchains.get(&swapchain).map(|chain| chain.placement(self, &frame.details))
        else {
            return;
        };
        let newest = Newest { swapchain, image, frame: number, placement };
        self.newest = Some(newest);
        if let Some(plane) = &self.plane {
            plane.display.set_vblanks(self.queue.schedule.vblanks);
        }
        let captured = engine.scan_out().is_none()
            && engine.note_capture(self.swapchain_id(swapchain), number);
        if let Some(pool) = self.queue.pool_mut(swapchain).filter(|_| captured) {
            pool.begin_read(image);
        }
        if let Some(chain) = self.swapchains.get_mut(&swapchain) {
            chain.holds_barrier |= frame.barrier;
            let present_id = frame.details.present_id;
            chain.history.handle_present(number, present_id, timing);
            chain.watch.push(Unfinished {
                frame: newest,
                presented_at: now,
                present_id,
                rendering,
                captured,
            });
        }
        self.queue.handle_present(frame);
        // Real rendering takes no virtual time, so that no machine's speed shows in the result.
        if engine.clock.is_virtual() {
            self.handle_ready(engine, newest, now);
        }
    }
}
