//! What the application can learn of its frames' timing: past presents, present ids and counters.

use std::time::Duration;

use ash::vk;

use super::ongoing::Ongoing;
use super::wait::STUCK_RENDERING;
use crate::call::Call;
use crate::engine::Engine;
use crate::engine::model::{GONE, PastPresent, Surface, Swapchain, SwapchainId};
use crate::time::Nanos;
use crate::trace::Record;

/// How long a present wait gives the window's server to take a frame that has been shown.
const LONGEST_BLIT: Duration = Duration::from_secs(2);

impl Engine {
    pub fn has_variable_refresh(&self, id: SwapchainId) -> bool {
        self.lock()
            .surface(id.surface)
            .is_ok_and(|surface| surface.queue.schedule.variable.is_some())
    }

    /// Gives `answer` the refresh period and how often it has changed.
    pub fn refresh_period(
        &self,
        id: SwapchainId,
        call: Call,
        answer: impl FnOnce(Nanos, u64),
    ) -> vk::Result {
        Ongoing::on_swapchain(self, id, call).run(|Ongoing { state, .. }| {
            let surface = state.surface(id.surface)?;
            answer(surface.queue.schedule.vblanks.period(), surface.timing_changes);
            Ok(vk::Result::SUCCESS)
        })
    }

    pub fn set_timing_queue_size(&self, id: SwapchainId, slots: u32) -> vk::Result {
        Ongoing::on_swapchain(self, id, Call::TimingQueueSize).run(|call| {
            let fits = call.swapchain()?.history.resize(slots as usize);
            Ok(if fits { vk::Result::SUCCESS } else { vk::Result::NOT_READY })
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
        Ongoing::on_swapchain(self, id, Call::PastTiming).run(|Ongoing { state, .. }| {
            // On the virtual clock a record is complete before its frame has really been rendered.
            let newest = state.swapchain(id)?.history.newest_complete(google);
            state.wait_for_threads(id.surface, STUCK_RENDERING, |surface| {
                surface.has_rendered(id.number, newest)
            });
            let changes = state.surface(id.surface)?.timing_changes;
            let Swapchain { history, watch, .. } = state.swapchain(id)?;
            let is_rendered = |frame| watch.has_finished(frame);
            let (result, is_polling) =
                history.hand_out(google, is_rendered, |past| take(past, changes));
            // Polling is waiting, so virtual time must pass.
            if is_polling {
                state.skip_to_vblank(id.surface);
            }
            Ok(result)
        })
    }

    /// The vblanks since the swapchain's first frame was shown.
    pub fn vblank_counter(&self, id: SwapchainId, answer: impl FnOnce(u64)) -> vk::Result {
        Ongoing::on_swapchain(self, id, Call::Counter).run(|Ongoing { state, .. }| {
            let count = state.surface(id.surface)?.queue.schedule.vblanks.count_at(self.now());
            answer(
                state.swapchain(id)?.first_vblank.map_or(0, |first| count.saturating_sub(first)),
            );
            Ok(vk::Result::SUCCESS)
        })
    }

    /// Waits until the frame with `present_id`, or a later one, is in the window or replaced.
    pub fn wait_for_present(&self, id: SwapchainId, present_id: u64, timeout: Nanos) -> vk::Result {
        let began = self.now();
        let mut call = Ongoing::on_swapchain(self, id, Call::Wait);
        let is_rendered = |surface: &Surface| {
            surface
                .swapchains
                .get(&id.number)
                .is_none_or(|chain| chain.watch.has_finished_id(present_id))
        };
        let mut has_stalled = false;
        let shown = call.begin().and_then(|()| {
            call.wait_for(timeout, |surface| {
                let status = surface.status(id.number, Call::Wait);
                let swapchain = surface.swapchains.get(&id.number).ok_or(GONE)?;
                // A replaced frame can leave the queue before older ones.
                let queued =
                    || surface.queue.waiting(id.number).map(|frame| frame.details.present_id);
                let is_reached = swapchain.last_finished_id >= present_id
                    && !queued().any(|id| (1..=present_id).contains(&id));
                let is_composing = (surface.composing.iter()).any(|frame| {
                    frame.swapchain == id.number && (1..=present_id).contains(&frame.present_id)
                });
                let is_stalled = self.settings().profile.hidden_stalls_present_wait
                    && surface.conditions.reappears_at().is_some()
                    && swapchain.last_seen_id < present_id;
                if is_stalled && !std::mem::replace(&mut has_stalled, true) {
                    surface.note_forbidden(
                        "a wait for a present lasts while the surface is out of sight",
                    );
                }
                let is_reached = is_reached && !is_composing && !is_stalled;
                let is_delivered =
                    swapchain.last_finished_id >= present_id || queued().any(|id| id >= present_id);
                let status = match status {
                    // That is for a frame that could not be presented.
                    Err(vk::Result::ERROR_OUT_OF_DATE_KHR) if is_delivered => vk::Result::SUCCESS,
                    other => other?,
                };
                let is_over =
                    is_reached && (self.session.clock.is_virtual() || is_rendered(surface));
                Ok(is_over.then_some((status, swapchain.last_shown)))
            })
        });
        let shown = shown.and_then(|shown| {
            let shown = shown.ok_or(vk::Result::TIMEOUT)?;
            call.wait_for_rendering(timeout, is_rendered).map(|()| shown)
        });
        let result = match shown {
            Ok((status, frame)) => {
                let left = Duration::from_nanos(timeout.saturating_sub(self.now() - began));
                let has_landed = |surface: &Surface| {
                    surface.blitter.detour.is_some()
                        || surface.blitter.oldest_frame().is_none_or(|oldest| oldest > frame)
                };
                call.state.wait_for_threads(id.surface, left.min(LONGEST_BLIT), has_landed);
                status
            }
            Err(error) => error,
        };
        call.end(result, || Record {
            present_id: Some(present_id),
            wait_ns: Some(self.now().saturating_sub(began)),
            timeout_ns: Some(timeout).filter(|timeout| *timeout != Nanos::MAX),
            ..Record::default()
        });
        result
    }
}
