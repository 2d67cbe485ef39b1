//! The vsync thread, which waits for time and for nothing else.

use std::time::Duration;

use super::{Engine, Locked};
use crate::thread;

/// How often the thread looks for an application that has gone to sleep on the virtual clock.
const IDLE_CHECK: Duration = Duration::from_millis(500);

impl Engine {
    pub(super) fn run_vsync(&self) {
        thread::wake_promptly();

        let mut state = self.state.lock();
        while thread::is_current(&state.vsync) {
            if self.clock.is_virtual() {
                self.end_idle_absence(&mut state);
                continue;
            }
            match state.next_deadline.map(|deadline| deadline.saturating_sub(self.now())) {
                Some(0) => self.advance_all(&mut state),
                Some(left) => _ = self.vsync_wake.wait_for(&mut state, Duration::from_nanos(left)),
                None => self.vsync_wake.wait(&mut state),
            }
        }
    }

    /// A minimised application may sleep until its window wakes it. It then makes no call that
    /// would move the virtual clock, so the clock jumps to the end of the absence by itself.
    fn end_idle_absence(&self, state: &mut Locked<'_>) {
        if state.surfaces.values().all(|surface| surface.conditions.reappears_at().is_none()) {
            return self.vsync_wake.wait(state);
        }
        let before = self.now();
        if !self.vsync_wake.wait_for(state, IDLE_CHECK).timed_out() {
            return;
        }
        let reappears =
            state.surfaces.values().filter_map(|surface| surface.conditions.reappears_at()).min();
        let has_stopped = state.surfaces.values().any(|surface| {
            let conditions = &surface.conditions;
            let saw_no_size =
                surface.view(self).extent == Some(Default::default()) && !conditions.extent_is_news;
            let cannot_present =
                surface.swapchains.values().all(|chain| chain.out_of_date || chain.retired);
            conditions.reappears_at().is_some() && (saw_no_size || cannot_present)
        });
        if let Some(time) = reappears.filter(|_| has_stopped && self.now() == before) {
            self.pass_virtual_time(state, time);
        }
    }
}
