//! What an application's pause in presenting comes to: a rest, a fallback or a hang.

use std::time::Duration;

use super::stopwatch::{Sample, Stopwatch};
use super::story::Story;
use super::verdict::Ending;
use crate::desktop::Sight;

/// A spin fills the trace fast, so it is cut short: after this many failures or swapchains, once
/// it has had the time that an application may take to let a resize settle.
const FLOOD: u64 = 100;
const SETTLING: Duration = Duration::from_millis(750);
/// Polling for an image is a spin only after this long on the trace's clock.
const LONGEST_POLL_NS: u64 = 10_000_000_000;
/// More than the driver's last frames and a resize's new background can account for.
const DRAWINGS_OF_ITS_OWN: u64 = 5;

/// One pause. Its times are the stopwatch's.
#[derive(Debug, Default)]
pub struct Vigil {
    pub watch: Stopwatch,
    last_call: Duration,
    last_pong: Duration,
    /// [`Sight::drawings`] at the last call, and now.
    drawings: Option<(u64, u64)>,
}

impl Vigil {
    pub fn handle_call(&mut self) {
        (self.last_call, self.drawings) = (self.watch.elapsed, None);
    }

    pub fn handle_sample(&mut self, sample: Sample, sight: Sight) {
        self.watch.handle(sample);
        self.drawings.get_or_insert((sight.drawings, 0)).1 = sight.drawings;
        if sight.missed_pings == 0 {
            self.last_pong = self.watch.elapsed;
        }
    }

    /// How long it has made no call.
    pub fn silence(&self) -> Duration {
        self.watch.elapsed - self.last_call
    }

    /// `may_rest` says that nothing has shown that the application would draw more.
    pub fn poll_ending(&self, story: &Story, patience: Duration, may_rest: bool) -> Option<Ending> {
        let elapsed = self.watch.elapsed;
        let floods = elapsed >= SETTLING && self.silence().is_zero() && floods(story);
        if elapsed < patience && !floods {
            return None;
        }
        let calling = !self.last_call.is_zero() && self.silence() < patience / 2;
        let draws = self.drawings.is_some_and(|(then, now)| now >= then + DRAWINGS_OF_ITS_OWN);
        // A toolkit's other threads may well be busy while it has nothing to draw.
        let spins = self.watch.busy > elapsed / 2 && !story.may_have_toolkit();
        let is_stuck = spins || elapsed - self.last_pong > patience / 2;
        Some(match calling || story.blocked.is_some() {
            false if draws => Ending::DrawsOtherwise,
            false if may_rest && !is_stuck => Ending::Idle,
            _ => Ending::Stalled { calling },
        })
    }
}

fn floods(story: &Story) -> bool {
    story.surfaces.values().any(|surface| {
        surface.churn() >= FLOOD
            || surface.trouble.as_ref().is_some_and(|trouble| {
                trouble.failures >= FLOOD
                    && (!trouble.is_wait() || trouble.lasted_ns >= LONGEST_POLL_NS)
            })
    })
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use super::*;
    use crate::os::Usage;

    #[test]
    fn a_silence_is_a_hang_only_where_something_shows_it() {
        let ending = |may_rest, runnable, seen: fn(u32) -> Sight| {
            let (mut vigil, start) = (Vigil::default(), Instant::now());
            for step in 0..=20 {
                let time = Duration::from_millis(100) * step;
                let processor_time = if runnable { time } else { Duration::ZERO };
                let sample = Sample { at: start + time, usage: Usage { processor_time, runnable } };
                vigil.handle_sample(sample, seen(step));
            }
            vigil.poll_ending(&Story::default(), Duration::from_secs(2), may_rest).unwrap()
        };
        let hung = Ending::Stalled { calling: false };
        let still = |_| Sight::default();
        assert_eq!(ending(true, false, still), Ending::Idle);
        assert_eq!([ending(false, false, still), ending(true, true, still)], [hung; 2]);
        let deaf = |missed_pings| Sight { missed_pings, ..Sight::default() };
        assert_eq!(ending(true, false, deaf), hung);
        let drawing = |step| Sight { drawings: u64::from(step), ..Sight::default() };
        assert_eq!(ending(false, true, drawing), Ending::DrawsOtherwise);
    }
}
