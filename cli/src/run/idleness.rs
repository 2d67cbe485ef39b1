//! What `run` does about an application that has stopped drawing.

use std::time::Duration;

use super::Options;
use crate::desktop::Manager;
use crate::desktop::coax::Coaxer;

/// After this long without a frame, someone who waits for `--frames` is owed a word.
const LONG_REST: Duration = Duration::from_secs(10);

pub struct Idleness<'a> {
    coaxing: Option<(&'a Manager, Coaxer)>,
    owes_hint: bool,
    presented: u64,
    last_frame: Duration,
}

impl<'a> Idleness<'a> {
    pub fn new(options: &Options, manager: Option<&'a Manager>) -> Self {
        let coaxing = manager.filter(|_| options.coax).map(|it| (it, Coaxer::learning()));
        let owes_hint =
            manager.is_some() && options.frames.is_some() && !options.coax && !options.quiet;
        Self { coaxing, owes_hint, presented: 0, last_frame: Duration::ZERO }
    }

    pub fn handle(&mut self, presented: u64, now: Duration) {
        if std::mem::replace(&mut self.presented, presented) != presented || presented == 0 {
            self.last_frame = now;
            self.coaxing.iter_mut().for_each(|(_, coaxer)| coaxer.handle_frame(now));
        }
        let idle = now - self.last_frame;
        if let Some((manager, coaxer)) = &mut self.coaxing
            && let Some(nudge) = coaxer.poll_nudge(now, idle)
        {
            manager.nudge(nudge);
        }
        if idle >= LONG_REST && std::mem::take(&mut self.owes_hint) {
            say!("nothing has followed frame {presented}; if it draws on demand, add --coax");
        }
    }
}
