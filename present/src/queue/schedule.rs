//! When the frame at the head of the queue may be shown.

use super::{Flip, Frame, Pacing, Target};
use crate::time::Nanos;
use crate::vblank::Vblanks;

#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub vblanks: Vblanks,
    /// From the end of rendering until a frame is eligible.
    pub latency: Nanos,
    /// No vblank shows anything.
    pub paused: bool,
    /// Vblanks up to this time show nothing.
    pub blank_until: Nanos,
    /// The shortest time between flips that wait for a vblank.
    pub throttle: Nanos,
    last_flip: Option<Flip>,
}

impl Schedule {
    pub fn new(vblanks: Vblanks, latency: Nanos) -> Self {
        Self { vblanks, latency, paused: false, blank_until: 0, throttle: 0, last_flip: None }
    }

    pub(super) fn eligible<T>(&self, frame: &Frame<T>) -> Option<Nanos> {
        Some(frame.ready_at?.saturating_add(self.latency))
    }

    /// When `frame` would be shown if it were at the head.
    pub(super) fn due<T>(&self, frame: &Frame<T>) -> Option<Nanos> {
        self.due_for(frame, frame.target)
    }

    fn due_for<T>(&self, frame: &Frame<T>, target: Option<Target>) -> Option<Nanos> {
        let eligible = self.eligible(frame)?;
        let last = self.last_flip.map(|flip| flip.at);
        let wanted = target.map_or(0, |target| self.not_before(target));
        if !frame.needs_vblank() {
            return Some(eligible.max(last.unwrap_or(0)).max(wanted));
        }
        if self.paused {
            return None;
        }
        // Half a refresh of slack, so that 30 Hz on a 60 Hz display means every second vblank.
        let throttled =
            last.map_or(0, |last| last + self.throttle.saturating_sub(self.half_period()));
        let slot = self
            .vblanks
            .after(throttled.max(self.blank_until))
            .max(self.vblanks.at_or_after(wanted));
        Some(if eligible < slot {
            slot
        } else if frame.pacing == Pacing::FifoRelaxed && last.is_some() && !frame.barrier {
            eligible
        } else {
            self.vblanks.after(eligible)
        })
    }

    pub fn time_to_target<T>(&self, frame: &Frame<T>, now: Nanos) -> Nanos {
        frame.target.map_or(0, |target| self.not_before(target).saturating_sub(now))
    }

    fn not_before(&self, target: Target) -> Nanos {
        let time = match (target.relative, self.last_flip) {
            (false, _) => target.time,
            (true, Some(flip)) => flip.at.saturating_add(target.time),
            (true, None) => 0,
        };
        time.saturating_sub(if target.nearest { self.half_period() } else { 0 })
    }

    fn half_period(&self) -> Nanos {
        self.vblanks.period() / 2
    }

    /// When a flip that was `due` happens, given that it is `now`: vblanks slept through are gone.
    pub(super) fn flip_time<T>(&self, frame: &Frame<T>, due: Nanos, now: Nanos) -> Nanos {
        if frame.needs_vblank() { due.max(self.vblanks.at_or_before(now)) } else { due }
    }

    pub(super) fn record_flip<T>(&mut self, frame: &Frame<T>, at: Nanos) -> Flip {
        let vblank = self.vblanks.count_at(at);
        let torn_after =
            Some(at.saturating_sub(self.vblanks.at_or_before(at))).filter(|late| *late > 0);
        let missed = match self.last_flip {
            Some(last) if frame.pacing != Pacing::Immediate => {
                vblank.saturating_sub(last.vblank + u64::from(torn_after.is_none()))
            }
            _ => 0,
        };
        // The specification wants the two times equal in IMMEDIATE.
        let held_back =
            frame.pacing != Pacing::Immediate && self.due(frame) > self.due_for(frame, None);
        let earliest =
            self.due_for(frame, None).filter(|_| held_back).map_or(at, |due| due.min(at));
        *self.last_flip.insert(Flip { at, earliest, vblank, torn_after, missed })
    }
}
