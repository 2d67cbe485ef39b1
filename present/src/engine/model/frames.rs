//! A frame's life on its surface: presented, rendered, and shown or dropped.

use std::fmt::Write;
use std::sync::Arc;

use ash::vk::{self, Result as R};

use super::renders::Unfinished;
use super::{
    Admission, Details, GONE, Job, Newest, PresentRequest, Rendering, Surface, TimingQuery,
};
use crate::call::Call;
use crate::queue::{Change, DropReason, Flip, Frame, ImageState, Pacing};
use crate::time::Nanos;
use crate::trace::{Event, Record};
use crate::vk_next::ERROR_PRESENT_TIMING_QUEUE_FULL;

pub struct Composing {
    pub seen_at: Nanos,
    pub swapchain: u32,
    pub present_id: u64,
    frame: u64,
    flip: Flip,
}

impl Surface {
    /// `injected` is an event's result, and `held` says whether the application holds the image.
    pub fn admit(
        &mut self,
        number: u32,
        request: &PresentRequest,
        injected: Result<(), vk::Result>,
        held: bool,
    ) -> Admission {
        self.conditions.lists.is_news = false;
        let verdict = injected.and_then(|()| {
            let _ = self.status(number, Call::Present)?;
            self.swapchains.get(&number).ok_or(GONE)?.history.check_room(&request.timing)
        });
        let is_tolerated = self.session.tolerates_misuse()
            && self.swapchains.get(&number).is_some_and(|it| request.image < it.config.image_count);
        let held = held || (is_tolerated && verdict.is_ok() && self.claim(number, request));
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

    /// Takes an image that was presented without being held. One that is queued already stays so,
    /// and a wait for this present must not last for ever.
    fn claim(&mut self, swapchain: u32, request: &PresentRequest) -> bool {
        let claimed = self.queue.handle_claim(swapchain, request.image);
        if let Some(chain) = self.swapchains.get_mut(&swapchain).filter(|_| !claimed) {
            chain.last_finished_id = chain.last_finished_id.max(request.details.present_id);
        }
        claimed
    }

    /// Takes the image of a present. With no `rendering`, the present was rejected.
    pub fn handle_present(
        &mut self,
        number: u32,
        request: &PresentRequest,
        rendering: Option<Arc<dyn Rendering>>,
    ) {
        let Some(swapchain) = self.swapchains.get(&number) else { return };
        self.frames_presented += 1;
        self.window.lock().frames += 1;
        let frame = Frame {
            number: self.frames_presented,
            swapchain: number,
            image: request.image,
            pacing: Pacing::of(swapchain.effective_mode(&self.session.settings)),
            presented_at: self.session.now(),
            ready_at: None,
            target: request.target,
            barrier: swapchain.config.barrier && !swapchain.retired,
            details: request.details.clone(),
        };
        match rendering {
            Some(rendering) => self.accept(frame, request.timing, rendering),
            None => self.queue.handle_rejected(frame),
        }
    }

    fn accept(
        &mut self,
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
        let captured =
            self.session.scan_out().is_none() && self.session.note_capture(self.id, number);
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
        if self.session.clock.is_virtual() {
            self.handle_ready(newest, now);
        }
    }

    pub fn handle_ready(&mut self, ready: Newest, presented_at: Nanos) {
        let now = self.session.now();
        if let Some(swapchain) = self.swapchains.get_mut(&ready.swapchain) {
            swapchain.history.handle_ready(ready.frame, now);
        }
        self.session.note(|| Record {
            frame: Some(ready.frame),
            image: Some(ready.image),
            ..self.swapchain_id(ready.swapchain).record(Event::Ready)
        });
        self.queue.handle_ready(ready.frame, presented_at, now);
    }

    /// Whether a swapchain has frames in the queue.
    pub fn is_showing(&self, swapchain: u32) -> bool {
        self.queue.waiting(swapchain).next().is_some()
    }

    pub fn has_rendered(&self, swapchain: u32, frame: u64) -> bool {
        self.swapchains.get(&swapchain).is_none_or(|chain| chain.watch.has_finished(frame))
    }

    pub fn handle_changes(&mut self) {
        while let Some(change) = self.queue.poll_change() {
            match change {
                Change::Shown(frame, flip) => self.handle_shown(frame, flip),
                Change::Dropped(frame, reason) => self.handle_dropped(&frame, reason),
                Change::Released { swapchain, image, frame } => self.session.note(|| Record {
                    image: Some(image),
                    frame,
                    ..self.swapchain_id(swapchain).record(Event::Release)
                }),
            }
            self.changed.notify_all();
        }
    }

    pub fn advance_compositor(&mut self, now: Nanos) {
        while let Some(seen) = self.composing.pop_front_if(|frame| frame.seen_at <= now) {
            if let Some(swapchain) = self.swapchains.get_mut(&seen.swapchain) {
                swapchain.history.handle_shown(seen.frame, seen.flip);
            }
            self.changed.notify_all();
        }
    }

    fn frame_record(&self, event: Event, frame: &Frame<Details>) -> Record<'static> {
        Record {
            frame: Some(frame.number),
            image: Some(frame.image),
            ..self.swapchain_id(frame.swapchain).record(event)
        }
    }

    fn handle_shown(&mut self, frame: Frame<Details>, flip: Flip) {
        let Some(swapchain) = self.swapchains.get_mut(&frame.swapchain) else { return };
        let now = self.session.now();
        if flip.at > now {
            let (swapchain, present_id) = (frame.swapchain, frame.details.present_id);
            self.composing.push_back(Composing {
                seen_at: flip.at,
                swapchain,
                present_id,
                frame: frame.number,
                flip,
            });
        } else {
            swapchain.history.handle_shown(frame.number, flip);
        }
        swapchain.last_shown = frame.number;
        swapchain.last_finished_id = swapchain.last_finished_id.max(frame.details.present_id);
        if self.conditions.reappears_at().is_none() {
            swapchain.last_seen_id = swapchain.last_finished_id;
        }
        swapchain.first_vblank.get_or_insert(flip.vblank);
        let placement = self.swapchains[&frame.swapchain].placement(self, &frame.details);
        let period = self.queue.schedule.vblanks.period();
        let scanline =
            flip.torn_after.map(|late| (late * u64::from(placement.target.height) / period) as u32);
        self.session.note(|| Record {
            vblank: Some(flip.vblank),
            vblank_ns: Some(self.session.clock.elapsed(flip.at)),
            latency_ns: Some(now.max(flip.at).saturating_sub(frame.presented_at)),
            reason: flip.holdup.map(|holdup| holdup.name().into()),
            missed: Some(flip.missed).filter(|missed| *missed > 0),
            scanline,
            ..self.frame_record(Event::Shown, &frame)
        });
        if self.has_blitter_work() {
            let job = Job::new(frame, placement, flip, scanline.unwrap_or(0));
            self.queue_blit(job);
        }
    }

    fn handle_dropped(&mut self, frame: &Frame<Details>, reason: DropReason) {
        if let Some(swapchain) = self.swapchains.get_mut(&frame.swapchain) {
            swapchain.history.handle_dropped(frame.number);
            if reason == DropReason::Replaced {
                swapchain.last_finished_id =
                    swapchain.last_finished_id.max(frame.details.present_id);
            }
        }
        self.session.note(|| Record {
            reason: Some(reason.name().into()),
            ..self.frame_record(Event::Dropped, frame)
        });
    }

    pub fn describe_holders(&self, swapchain: u32) -> String {
        let mut text = String::new();
        let states = self.queue.pool(swapchain).into_iter().flat_map(|pool| pool.states());
        for (image, state) in states.enumerate() {
            let is_rendering = |number| {
                self.queue
                    .waiting(swapchain)
                    .any(|frame| frame.number == number && frame.ready_at.is_none())
            };
            let holder = match state {
                ImageState::Free { .. } => "free once it has been read".to_owned(),
                ImageState::Acquired | ImageState::Shared => "held by the application".to_owned(),
                ImageState::Queued { frame } if is_rendering(frame) => {
                    format!("still rendering (frame {frame})")
                }
                ImageState::Queued { frame } => format!("queued (frame {frame})"),
                ImageState::OnScreen { frame } => format!("on screen (frame {frame})"),
            };
            let _ = write!(text, "{}image {image} is {holder}", if image == 0 { "" } else { "; " });
        }
        if self.queue.schedule.paused {
            text.push_str("; the surface is out of sight");
        }
        text
    }
}
