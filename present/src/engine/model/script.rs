//! Decides when a surface's or a window's events fire. Like the queue, it has no clock of its own.

use ash::vk;
use smallvec::SmallVec;

use crate::call::{CALLS, Call};
use crate::events::{Action, Trigger};
use crate::time::{Nanos, nanos};

/// Events, each by its place in the settings.
pub type Firing = SmallVec<[(usize, Action); 2]>;

struct Entry {
    event: usize,
    action: Action,
    trigger: Trigger,
    random: fastrand::Rng,
    spent: bool,
}

/// A result that waits for a call to return it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Armed {
    pub event: usize,
    pub result: vk::Result,
    pub from: Option<Call>,
}

pub struct Script {
    entries: Vec<Entry>,
    born: Nanos,
    calls: [u64; CALLS.len()],
    armed: Vec<Armed>,
}

impl Script {
    pub fn new(
        events: impl Iterator<Item = (usize, Action, Trigger)>,
        seed: u64,
        born: Nanos,
    ) -> Self {
        let entries = events
            .map(|(event, action, trigger)| {
                let random = fastrand::Rng::with_seed(seed ^ ((event as u64) << 48));
                Entry { event, action, trigger, random, spent: false }
            })
            .collect();
        Self { entries, born, calls: [0; CALLS.len()], armed: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// A call begins, and the next frame to be presented is `frame`.
    pub fn handle_call(&mut self, call: Call, frame: u64) -> Firing {
        self.calls[call as usize] += 1;
        let made = self.calls[call as usize];
        self.fire(|entry| match entry.trigger {
            Trigger::Frame(at) => {
                let is_result = matches!(entry.action, Action::Result { .. });
                frame >= at && (is_result || matches!(call, Call::Acquire | Call::Present))
            }
            Trigger::Every { count, call: wanted } => wanted == call && made.is_multiple_of(count),
            Trigger::Random { probability, call: wanted } => {
                wanted == call && entry.random.f64() < probability
            }
            Trigger::Time(_) | Trigger::After { .. } => false,
        })
    }

    pub fn handle_return(&mut self, call: Call) -> Firing {
        let nth = self.calls[call as usize];
        self.fire(|entry| entry.trigger == Trigger::After { call, nth })
    }

    pub fn handle_timeout(&mut self, now: Nanos) -> Firing {
        let age = now.saturating_sub(self.born);
        self.fire(|entry| matches!(entry.trigger, Trigger::Time(at) if nanos(at) <= age))
    }

    /// When the next timed event that `counts` is due.
    pub fn poll_timeout(&self, counts: fn(Action) -> bool) -> Option<Nanos> {
        let times = self.entries.iter().filter_map(|entry| match entry.trigger {
            Trigger::Time(at) if !entry.spent && counts(entry.action) => {
                Some(self.born.saturating_add(nanos(at)))
            }
            _ => None,
        });
        times.min()
    }

    /// The result, if any, that this call is to return.
    pub fn poll_result(&mut self, call: Call) -> Option<Armed> {
        let in_frames =
            |result| Call::Acquire.may_return(result) || Call::Present.may_return(result);
        let index = self.armed.iter().position(|armed| match armed.from {
            Some(from) => from == call,
            None if in_frames(armed.result) => {
                matches!(call, Call::Acquire | Call::Present) && call.may_return(armed.result)
            }
            None => call.may_return(armed.result),
        })?;
        Some(self.armed.remove(index))
    }

    /// Arms the results that are due, and returns the other actions.
    fn fire(&mut self, mut is_due: impl FnMut(&mut Entry) -> bool) -> Firing {
        let mut firing = Firing::new();
        for entry in &mut self.entries {
            if entry.spent || !is_due(entry) {
                continue;
            }
            entry.spent = !repeats(entry.trigger);
            if let Action::Result { result, from } = entry.action {
                let armed = Armed { event: entry.event, result, from };
                if !self.armed.contains(&armed) {
                    self.armed.push(armed);
                }
            } else {
                firing.push((entry.event, entry.action));
            }
        }
        firing
    }
}

pub fn repeats(trigger: Trigger) -> bool {
    matches!(trigger, Trigger::Every { .. } | Trigger::Random { .. })
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    const OUT_OF_DATE: Action =
        Action::Result { result: vk::Result::ERROR_OUT_OF_DATE_KHR, from: None };

    fn script(action: Action, trigger: Trigger, seed: u64) -> Script {
        Script::new([(0, action, trigger)].into_iter(), seed, 100)
    }

    fn failing_acquires(mut script: Script) -> Vec<u64> {
        (1..=20)
            .filter(|frame| {
                script.handle_call(Call::Acquire, *frame);
                let failed = script.poll_result(Call::Acquire).is_some();
                script.handle_return(Call::Acquire);
                failed
            })
            .collect()
    }

    #[test]
    fn each_trigger_picks_its_calls() {
        let call = Call::Acquire;
        assert_eq!(failing_acquires(script(OUT_OF_DATE, Trigger::Frame(7), 0)), [7]);
        assert_eq!(
            failing_acquires(script(OUT_OF_DATE, Trigger::Every { count: 8, call }, 0)),
            [8, 16]
        );
        assert_eq!(failing_acquires(script(OUT_OF_DATE, Trigger::After { call, nth: 3 }, 0)), [4]);
    }

    #[test]
    fn random_events_follow_their_seed() {
        let trigger = Trigger::Random { probability: 0.5, call: Call::Acquire };
        let run = |seed| failing_acquires(script(OUT_OF_DATE, trigger, seed));
        assert_eq!(run(1), run(1));
        assert_ne!(run(1), run(2));
    }

    #[test]
    fn a_time_counts_from_the_surface_and_fires_once() {
        let mut script = script(Action::Restore, Trigger::Time(Duration::from_nanos(50)), 0);
        assert_eq!(script.poll_timeout(|_| true), Some(150));
        assert!(script.handle_timeout(149).is_empty());
        assert_eq!(script.handle_timeout(150).len(), 1);
        assert_eq!(script.poll_timeout(|_| true), None);
    }

    #[test]
    fn a_result_for_a_query_waits_for_that_query() {
        let lost = Action::Result {
            result: vk::Result::ERROR_SURFACE_LOST_KHR,
            from: Some(Call::Formats),
        };
        let mut script = script(lost, Trigger::Frame(1), 0);
        script.handle_call(Call::Capabilities, 1);
        assert_eq!(script.poll_result(Call::Capabilities), None);
        assert!(script.poll_result(Call::Formats).is_some());
    }
}
