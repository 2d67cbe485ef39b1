//! What the two timing extensions can learn of a swapchain's past presents.

use std::collections::VecDeque;

use ash::vk;

use crate::queue::Flip;
use crate::time::Nanos;
use crate::vk_next::ERROR_PRESENT_TIMING_QUEUE_FULL;

/// VK_GOOGLE_display_timing keeps "a limited amount of history".
const GOOGLE_HISTORY: usize = 256;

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

    /// False if more records than that are in use.
    pub fn resize(&mut self, slots: usize) -> bool {
        let fits = slots >= self.staged.len();
        self.slots = if fits { slots } else { self.slots };
        fits
    }

    /// The frame of the last record in the first run of complete ones. `google` picks the extension.
    pub fn newest_complete(&self, google: bool) -> u64 {
        let records = if google { &self.google } else { &self.staged };
        records.iter().take_while(|past| past.is_complete()).last().map_or(0, |past| past.frame)
    }

    /// Offers `take` the complete records, and removes as many as it says. Returns its result, and
    /// whether the application is polling: asking twice in vain with no present between.
    pub fn hand_out(
        &mut self,
        google: bool,
        is_rendered: impl Fn(u64) -> bool,
        take: impl FnOnce(&[PastPresent]) -> (usize, vk::Result),
    ) -> (vk::Result, bool) {
        let records = if google { &mut self.google } else { &mut self.staged };
        let is_over = |past: &&PastPresent| past.is_complete() && is_rendered(past.frame);
        let complete = records.iter().take_while(is_over).count();
        let is_polling = complete == 0
            && !records.is_empty()
            && std::mem::replace(&mut self.asked_in_vain, true);
        let (taken, result) = take(&records.make_contiguous()[..complete]);
        records.drain(..taken);
        (result, is_polling)
    }

    fn update(&mut self, frame: u64, change: impl Fn(&mut PastPresent)) {
        for records in [&mut self.staged, &mut self.google] {
            if let Ok(index) = records.binary_search_by_key(&frame, |past| past.frame) {
                change(&mut records[index]);
            }
        }
    }
}
