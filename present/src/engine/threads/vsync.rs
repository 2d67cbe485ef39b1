//! The vsync thread, which waits for time and for nothing else.

use std::time::Duration;

use crate::engine::lock::Locked;
use crate::engine::model::Surface;
use crate::events::Action;
use crate::thread;
use crate::time::Nanos;

/// How often the thread looks for an application that has gone to sleep on the virtual clock. It is
/// less than the time after which a held key repeats.
const IDLE_CHECK: Duration = Duration::from_millis(400);

pub fn run(state: &mut Locked<'_>) {
    let session = state.session;
    thread::wake_promptly();
    while thread::is_current(&state.vsync) {
        if session.clock.is_virtual() {
            wake_sleeping_application(state);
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

/// An application may sleep until its window wakes it. It then makes no call that would move the
/// virtual clock, so the clock jumps by itself to whatever would.
fn wake_sleeping_application(state: &mut Locked<'_>) {
    let session = state.session;
    let has_input = session.settings.events.iter().any(|event| is_input(event.action));
    if !has_input
        && session.clock.app.is_none()
        && !state.surfaces.values().any(|it| is_owed_news(it))
    {
        return state.wait(&session.vsync_wake);
    }
    let calls_before = state.calls_made;
    if state.is_woken_within(&session.vsync_wake, IDLE_CHECK) || state.calls_made != calls_before {
        return;
    }
    state.catch_up();
    if let Some(time) = state.surfaces.values().filter_map(|surface| next_waking(surface)).min() {
        state.pass_virtual_time(time);
    }
    for surface in state.surfaces.values_mut().filter(|it| !it.errands.waiting.is_empty()) {
        surface.errands.are_overdue = true;
        surface.blitter.wake.notify_all();
    }
}

fn is_input(action: Action) -> bool {
    matches!(action, Action::Key(_) | Action::Click(_) | Action::Drag { .. })
}

/// Whatever makes this true wakes the thread.
fn is_owed_news(surface: &Surface) -> bool {
    surface.conditions.reappears_at().is_some() || !surface.errands.waiting.is_empty()
}

fn next_waking(surface: &Surface) -> Option<Nanos> {
    let conditions = &surface.conditions;
    let saw_no_size =
        surface.view().extent.is_some_and(|it| it.height == 0) && !conditions.extent_is_news;
    let cannot_present =
        surface.swapchains.values().all(|chain| chain.out_of_date || chain.retired);
    let has_stopped = saw_no_size || cannot_present || surface.errands.is_really_away;
    let input = surface.next_timed_event(is_input).filter(|_| surface.window.lock().frames > 0);
    [conditions.reappears_at().filter(|_| has_stopped), surface.errands.end(), input]
        .into_iter()
        .flatten()
        .min()
}
