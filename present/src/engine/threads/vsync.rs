//! The vsync thread, which waits for time and for nothing else.

use std::time::Duration;

use crate::engine::lock::Locked;
use crate::thread;

/// How often the thread looks for an application that has gone to sleep on the virtual clock.
const IDLE_CHECK: Duration = Duration::from_millis(500);

pub fn run(state: &mut Locked<'_>) {
    let session = state.session;
    thread::wake_promptly();
    while thread::is_current(&state.vsync) {
        if session.clock.is_virtual() {
            end_idle_absence(state);
            continue;
        }
        match state.next_deadline.map(|deadline| deadline.saturating_sub(session.now())) {
            Some(0) => state.advance_all(),
            Some(left) => {
                _ = state.is_woken_within(&session.vsync_wake, Duration::from_nanos(left))
            }
            None => state.wait(&session.vsync_wake),
        }
    }
}

/// A minimised application may sleep until its window wakes it. It then makes no call that
/// would move the virtual clock, so the clock jumps to the end of the absence by itself.
fn end_idle_absence(state: &mut Locked<'_>) {
    let session = state.session;
    if state.surfaces.values().all(|surface| surface.conditions.reappears_at().is_none()) {
        return state.wait(&session.vsync_wake);
    }
    let before = session.now();
    if state.is_woken_within(&session.vsync_wake, IDLE_CHECK) {
        return;
    }
    let reappears =
        state.surfaces.values().filter_map(|surface| surface.conditions.reappears_at()).min();
    let has_stopped = state.surfaces.values().any(|surface| {
        let conditions = &surface.conditions;
        let saw_no_size =
            surface.view().extent == Some(Default::default()) && !conditions.extent_is_news;
        let cannot_present =
            surface.swapchains.values().all(|chain| chain.out_of_date || chain.retired);
        conditions.reappears_at().is_some() && (saw_no_size || cannot_present)
    });
    if let Some(time) = reappears.filter(|_| has_stopped && session.now() == before) {
        state.pass_virtual_time(time);
    }
}
