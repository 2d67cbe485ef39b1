//! When and how to get another frame from an application that draws only on demand.
//!
//! Exposure comes first, since it changes nothing. Resizing is for one that ignores exposure.

use std::time::Duration;

/// Until it is known to draw on demand, it must first have been idle for this long.
const FIRST_REST: Duration = Duration::from_millis(200);
/// Exposure gets this long to bring a frame, before a resize is tried.
const EXPOSURE_TRIAL: Duration = Duration::from_millis(800);
/// The time between exposures that bring nothing.
const REPEAT: Duration = Duration::from_millis(100);
/// The pause after a frame, in which one that is still animating draws the next by itself.
const BREATH: Duration = Duration::from_millis(20);
/// A frame may follow a nudge by chance, as after loading, but hardly this often.
const NO_CHANCE: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Nudge {
    Expose,
    /// By the smallest step, and back the next time.
    Resize,
}

#[derive(Debug)]
pub struct Coaxer {
    /// The strongest nudge that has brought frames.
    pub needs: Option<Nudge>,
    /// How many frames have followed each kind of nudge.
    answers: [u32; 2],
    may_resize: bool,
    last_frame: Duration,
    /// The time of the last nudge since that frame, and the strongest.
    tried: Option<(Duration, Nudge)>,
}

impl Coaxer {
    /// For an application of which nothing is known.
    pub fn learning() -> Self {
        Self {
            needs: None,
            answers: [0; 2],
            may_resize: true,
            last_frame: Duration::ZERO,
            tried: None,
        }
    }

    /// It resizes only if it must, since a resize would rescue one that mishandles a result.
    pub fn knowing(needs: Option<Nudge>) -> Self {
        Self { needs, may_resize: needs == Some(Nudge::Resize), ..Self::learning() }
    }

    pub fn handle_frame(&mut self, now: Duration) {
        self.last_frame = now;
        if let Some((_, nudge)) = self.tried.take() {
            self.answers[nudge as usize] += 1;
            if self.answers[nudge as usize] >= NO_CHANCE {
                self.needs = self.needs.max(Some(nudge));
            }
        }
    }

    /// `idle` is how long it has made no call, not counting what it spent waiting for a core.
    pub fn poll_nudge(&mut self, now: Duration, idle: Duration) -> Option<Nudge> {
        let may_resize = self.may_resize && self.needs != Some(Nudge::Expose);
        let nudge = match self.tried {
            None if self.needs.is_some() && now - self.last_frame >= BREATH => self.needs?,
            None if idle >= FIRST_REST => Nudge::Expose,
            Some((at, _)) if now - at < REPEAT => return None,
            Some((_, Nudge::Expose)) if may_resize && idle >= EXPOSURE_TRIAL => Nudge::Resize,
            Some(_) => Nudge::Expose,
            None => return None,
        };
        self.tried = Some((now, self.tried.map_or(nudge, |(_, earlier)| earlier.max(nudge))));
        Some(nudge)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The frames and resizes in five seconds, of an application that answers `answered` alone.
    fn tried(coaxer: &mut Coaxer, answered: Option<Nudge>) -> (u32, u32) {
        let (mut frames, mut resizes, mut last) = (0, 0, Duration::ZERO);
        for now in (0..5000).step_by(25).map(Duration::from_millis) {
            let nudge = coaxer.poll_nudge(now, now - last);
            resizes += u32::from(nudge == Some(Nudge::Resize));
            if nudge.is_some() && nudge == answered {
                coaxer.handle_frame(now);
                (frames, last) = (frames + 1, now);
            }
        }
        (frames, resizes)
    }

    #[test]
    fn it_learns_the_gentlest_nudge_that_works() {
        for (answered, resizes) in [(Nudge::Expose, 0..1), (Nudge::Resize, 80..120)] {
            let mut coaxer = Coaxer::learning();
            let tried = tried(&mut coaxer, Some(answered));
            assert!(tried.0 >= 80 && resizes.contains(&tried.1), "{answered:?}: {tried:?}");
            assert_eq!(coaxer.needs, Some(answered));
        }
    }

    #[test]
    fn a_window_that_stays_still_is_resized_at_most_once() {
        assert_eq!(tried(&mut Coaxer::learning(), None), (0, 1));
        assert_eq!(tried(&mut Coaxer::knowing(Some(Nudge::Expose)), None), (0, 0));
    }

    #[test]
    fn an_application_that_waits_for_a_core_is_left_alone() {
        assert_eq!(Coaxer::learning().poll_nudge(Duration::from_secs(9), Duration::ZERO), None);
    }
}
