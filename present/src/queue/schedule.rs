//! When the frame at the head of the queue may be shown.

use super::{Flip, Frame, Holdup, Pacing, Target, VariableRefresh};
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
    /// With it, `vblanks` gives only the shortest time between refreshes.
    pub variable: Option<VariableRefresh>,
    /// The refreshes between a frame's leaving the queue and its being seen.
    pub compositor_frames: u32,
    /// How many frames may pass without a vblank of their own in the refresh after `blank_until`.
    burst: u64,
    /// As it left the queue, before any compositor.
    last_flip: Option<Flip>,
}

impl Schedule {
    pub fn new(vblanks: Vblanks, latency: Nanos) -> Self {
        let (paused, blank_until, throttle, variable, compositor_frames, burst, last_flip) =
            Default::default();
        Self {
            vblanks,
            latency,
            paused,
            blank_until,
            throttle,
            variable,
            compositor_frames,
            burst,
            last_flip,
        }
    }

    /// Shows nothing until `time`. No burst follows, even if an earlier one was not used up.
    pub fn stall_until(&mut self, time: Nanos) {
        (self.blank_until, self.burst) = (time, 0);
    }

    /// Shows nothing for `span`, and then lets as many frames through at once as that has cost.
    pub fn stall_and_burst(&mut self, now: Nanos, span: Nanos) {
        self.blank_until = self.vblanks.at_or_before(now.saturating_add(span));
        self.burst = self.vblanks.count_at(self.blank_until) - self.vblanks.count_at(now);
    }

    /// Whether a flip at `time` is a further one of the burst, which the stall's end has begun.
    fn is_in_burst(&self, time: Nanos) -> bool {
        let start = self.vblanks.after(self.blank_until);
        self.burst > 0
            && self.last_flip.is_some_and(|last| last.at >= start)
            && time < self.vblanks.after(start)
    }

    fn variable_for<T>(&self, frame: &Frame<T>) -> Option<VariableRefresh> {
        self.variable.filter(|_| !frame.barrier)
    }

    fn compositor_refreshes<T>(&self, frame: &Frame<T>) -> u64 {
        if frame.needs_vblank() { self.compositor_frames.into() } else { 0 }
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
        let composing = self.compositor_refreshes(frame) * self.vblanks.period();
        let wanted = target.map_or(0, |target| {
            self.not_before(target).saturating_sub(if target.relative { 0 } else { composing })
        });
        let at_once = eligible.max(last.unwrap_or(0)).max(wanted);
        if !frame.needs_vblank() {
            return Some(at_once);
        }
        if self.paused {
            return None;
        }
        if self.is_in_burst(at_once) {
            return Some(at_once);
        }
        if let Some(variable) = self.variable_for(frame) {
            let throttled = last.map_or(0, |last| last + self.throttle);
            let unblanked =
                if self.blank_until > 0 { self.vblanks.after(self.blank_until) } else { 0 };
            return Some(
                variable.next_start(at_once.max(throttled).max(unblanked), self.vblanks.period()),
            );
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
        match self.variable_for(frame) {
            _ if !frame.needs_vblank() => due,
            Some(variable) if now.saturating_sub(due) >= self.vblanks.period() => {
                variable.next_start(now - self.vblanks.period(), self.vblanks.period())
            }
            Some(_) => due,
            None => due.max(self.vblanks.at_or_before(now)),
        }
    }

    /// The number of the refresh in which a flip at `at` falls, and how far into it.
    fn place<T>(&mut self, frame: &Frame<T>, at: Nanos) -> (u64, Nanos) {
        let period = self.vblanks.period();
        match self.variable.as_mut().filter(|_| !frame.barrier) {
            Some(variable) if variable.next_start(at, period) == at => {
                (variable.begin(at, period), 0)
            }
            Some(variable) => {
                let (began, number) = variable.at_or_before(at, period);
                (number, at - began)
            }
            None => (self.vblanks.count_at(at), at.saturating_sub(self.vblanks.at_or_before(at))),
        }
    }

    /// What kept a frame that was ready from an earlier refresh than `at`.
    fn holdup<T>(&self, frame: &Frame<T>, at: Nanos) -> Option<Holdup> {
        let unhindered = Self { paused: false, blank_until: 0, throttle: 0, ..*self };
        let (due, untimed) = (self.due(frame)?, self.due_for(frame, None)?);
        if at > due {
            Some(Holdup::Overslept)
        } else if due > untimed {
            Some(Holdup::Target)
        } else {
            (untimed > unhindered.due_for(frame, None)?).then_some(Holdup::Event)
        }
    }

    pub(super) fn record_flip<T>(&mut self, frame: &Frame<T>, at: Nanos) -> Flip {
        let holdup = self.holdup(frame, at);
        // The specification wants the two times equal in IMMEDIATE.
        let held_back =
            frame.pacing != Pacing::Immediate && self.due(frame) > self.due_for(frame, None);
        let earliest =
            self.due_for(frame, None).filter(|_| held_back).map_or(at, |due| due.min(at));
        let is_in_burst = frame.needs_vblank() && self.is_in_burst(at);
        self.burst -= u64::from(is_in_burst);
        let (vblank, late) = self.place(frame, at);
        let torn_after = Some(late).filter(|late| *late > 0 && !is_in_burst);
        let missed = match self.last_flip {
            Some(last) if frame.pacing != Pacing::Immediate => {
                vblank.saturating_sub(last.vblank + u64::from(torn_after.is_none()))
            }
            _ => 0,
        };
        let left =
            *self.last_flip.insert(Flip { at, earliest, vblank, torn_after, missed, holdup });
        let refreshes = self.compositor_refreshes(frame);
        let delay = refreshes * self.vblanks.period();
        Flip { at: at + delay, earliest: earliest + delay, vblank: vblank + refreshes, ..left }
    }
}
