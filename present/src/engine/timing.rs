//! What the application can learn of its frames' timing: past presents, present ids and counters.

use std::collections::VecDeque;
use std::time::Duration;

use ash::vk;

use super::calls::Site;
use super::render_watch::STUCK_RENDERING;
use super::{Engine, Surface, Swapchain, SwapchainId};
use crate::call::Call;
use crate::queue::Flip;
use crate::time::Nanos;
use crate::trace::Record;
use crate::vk_next::ERROR_PRESENT_TIMING_QUEUE_FULL;

/// VK_GOOGLE_display_timing keeps "a limited amount of history".
const GOOGLE_HISTORY: usize = 256;
/// How long a present wait gives the window's server to take a frame that has been shown.
const LONGEST_BLIT: Duration = Duration::from_secs(2);

/// What a present asks to have recorded.
#[derive(Clone, Copy, Debug, Default)]
pub struct TimingQuery {
    /// VK_EXT_present_timing's stages; zero for no record.
    pub stages: u32,
    pub target_time: u64,
    pub time_domain_id: u64,
    pub google: Option<vk::PresentTimeGOOGLE>,
}

#[derive(Clone, Copy, Debug)]
pub struct PastPresent {
    frame: u64,
    pub present_id: u64,
    pub query: TimingQuery,
    pub ready_at: Option<Nanos>,
    /// `None` for a frame that was dropped, or is still queued.
    pub flip: Option<Flip>,
    left_queue: bool,
}

impl PastPresent {
    fn is_complete(&self) -> bool {
        self.left_queue && self.ready_at.is_some()
    }
}

#[derive(Default)]
pub struct History {
    staged: VecDeque<PastPresent>,
    slots: usize,
    google: VecDeque<PastPresent>,
    /// A query since the last present found nothing.
    asked_in_vain: bool,
}

impl History {
    pub fn check_room(&self, query: &TimingQuery) -> Result<(), vk::Result> {
        if query.stages != 0 && self.staged.len() >= self.slots {
            Err(ERROR_PRESENT_TIMING_QUEUE_FULL)
        } else {
            Ok(())
        }
    }

    pub fn handle_present(&mut self, frame: u64, present_id: u64, query: TimingQuery) {
        let past =
            PastPresent { frame, present_id, query, ready_at: None, flip: None, left_queue: false };
        self.asked_in_vain = false;
        if query.stages != 0 {
            self.staged.push_back(past);
        }
        if query.google.is_some() {
            if self.google.len() == GOOGLE_HISTORY {
                self.google.pop_front();
            }
            self.google.push_back(past);
        }
    }

    pub fn handle_ready(&mut self, frame: u64, now: Nanos) {
        self.update(frame, |past| past.ready_at = Some(now));
    }

    pub fn handle_shown(&mut self, frame: u64, flip: Flip) {
        self.update(frame, |past| (past.flip, past.left_queue) = (Some(flip), true));
    }

    pub fn handle_dropped(&mut self, frame: u64) {
        self.google.retain(|past| past.frame != frame);
        self.update(frame, |past| past.left_queue = true);
    }

    fn update(&mut self, frame: u64, change: impl Fn(&mut PastPresent)) {
        for records in [&mut self.staged, &mut self.google] {
            if let Ok(index) = records.binary_search_by_key(&frame, |past| past.frame) {
                change(&mut records[index]);
            }
        }
    }
}

impl Engine {
    /// Gives `answer` the refresh period and how often it has changed.
    pub fn refresh_period(
        &self,
        id: SwapchainId,
        call: Call,
        answer: impl FnOnce(Nanos, u64),
    ) -> vk::Result {
        self.swapchain_call(id, call, |state| {
            let surface = state.surface(id.surface)?;
            answer(surface.queue.schedule.vblanks.period(), surface.timing_changes);
            Ok(vk::Result::SUCCESS)
        })
    }

    pub fn set_timing_queue_size(&self, id: SwapchainId, slots: u32) -> vk::Result {
        self.swapchain_call(id, Call::TimingQueueSize, |state| {
            let history = &mut state.swapchain(id)?.history;
            if (slots as usize) < history.staged.len() {
                return Ok(vk::Result::NOT_READY);
            }
            history.slots = slots as usize;
            Ok(vk::Result::SUCCESS)
        })
    }

    /// Offers `take` the complete records, in order, and how often the refresh period has changed.
    /// It returns how many it took, and the call's result. `google` picks the extension.
    pub fn past_presents(
        &self,
        id: SwapchainId,
        google: bool,
        take: impl FnOnce(&[PastPresent], u64) -> (usize, vk::Result),
    ) -> vk::Result {
        self.swapchain_call(id, Call::PastTiming, |state| {
            // On the virtual clock a record is complete before its frame has really been rendered.
            let history = &state.swapchain(id)?.history;
            let records = if google { &history.google } else { &history.staged };
            let newest = records
                .iter()
                .take_while(|past| past.is_complete())
                .last()
                .map_or(0, |past| past.frame);
            self.wait_for_threads(state, id.surface, STUCK_RENDERING, |surface| {
                surface
                    .swapchains
                    .get(&id.number)
                    .is_none_or(|chain| chain.watch.has_finished(newest))
            });
            let changes = state.surface(id.surface)?.timing_changes;
            let Swapchain { history, watch, .. } = state.swapchain(id)?;
            let records = if google { &mut history.google } else { &mut history.staged };
            let is_over =
                |past: &&PastPresent| past.is_complete() && watch.has_finished(past.frame);
            let complete = records.iter().take_while(is_over).count();
            let is_polling = complete == 0
                && !records.is_empty()
                && std::mem::replace(&mut history.asked_in_vain, true);
            let (taken, result) = take(&records.make_contiguous()[..complete], changes);
            records.drain(..taken);
            // Asking twice with no present between is waiting, so virtual time must pass.
            if is_polling {
                self.skip_to_vblank(state, id.surface);
            }
            Ok(result)
        })
    }

    /// The vblanks since the swapchain's first frame was shown.
    pub fn vblank_counter(&self, id: SwapchainId, answer: impl FnOnce(u64)) -> vk::Result {
        self.swapchain_call(id, Call::Counter, |state| {
            let count = state.surface(id.surface)?.queue.schedule.vblanks.count_at(self.now());
            answer(
                state.swapchain(id)?.first_vblank.map_or(0, |first| count.saturating_sub(first)),
            );
            Ok(vk::Result::SUCCESS)
        })
    }

    /// Waits until the frame with `present_id`, or a later one, is in the window or replaced.
    pub fn wait_for_present(&self, id: SwapchainId, present_id: u64, timeout: Nanos) -> vk::Result {
        let site = Site::on_swapchain(id, Call::Wait);
        let began = self.now();
        let mut state = self.state.lock();
        let is_rendered = |surface: &Surface| {
            surface
                .swapchains
                .get(&id.number)
                .is_none_or(|chain| chain.watch.has_finished_id(present_id))
        };
        let shown = self.begin_call(&mut state, site).and_then(|()| {
            self.wait_for(&mut state, site, timeout, |surface| {
                let status = surface.status(self, id.number, Call::Wait);
                let swapchain = surface.swapchains.get(&id.number).ok_or(super::GONE)?;
                // A replaced frame can leave the queue before older ones.
                let queued =
                    || surface.queue.waiting(id.number).map(|frame| frame.details.present_id);
                let is_reached = swapchain.last_finished_id >= present_id
                    && !queued().any(|id| (1..=present_id).contains(&id));
                let is_delivered =
                    swapchain.last_finished_id >= present_id || queued().any(|id| id >= present_id);
                let status = match status {
                    // That is for a frame that could not be presented.
                    Err(vk::Result::ERROR_OUT_OF_DATE_KHR) if is_delivered => vk::Result::SUCCESS,
                    other => other?,
                };
                let is_over = is_reached && (self.clock.is_virtual() || is_rendered(surface));
                Ok(is_over.then_some((status, swapchain.last_shown)))
            })
        });
        let shown = shown.and_then(|shown| {
            let shown = shown.ok_or(vk::Result::TIMEOUT)?;
            self.wait_for_rendering(&mut state, site, timeout, is_rendered).map(|()| shown)
        });
        let result = match shown {
            Ok((status, frame)) => {
                let left = Duration::from_nanos(timeout.saturating_sub(self.now() - began));
                let has_landed = |surface: &Surface| {
                    surface.blitter.detour.is_some()
                        || surface.blitter.oldest_frame().is_none_or(|oldest| oldest > frame)
                };
                self.wait_for_threads(&mut state, id.surface, left.min(LONGEST_BLIT), has_landed);
                status
            }

            Err(error) => error,
        };
        self.end_call(state, site, result, || Record {
            present_id: Some(present_id),
            wait_ns: Some(self.now().saturating_sub(began)),
            timeout_ns: Some(timeout).filter(|timeout| *timeout != Nanos::MAX),
            ..Record::default()
        });
        result
    }
}
