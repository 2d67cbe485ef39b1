//! A condition variable whose timed waits end on time.
//!
//! The system's own wait for its next tick, up to 15.6 ms, and `timeBeginPeriod` would change the
//! application's sleeps too. So a waiter here sleeps on an event and a high-resolution timer.

use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::ptr::null;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard};
use windows_sys::Win32::Foundation::FALSE;
use windows_sys::Win32::System::Threading::{
    CREATE_WAITABLE_TIMER_HIGH_RESOLUTION, CreateEventW, CreateWaitableTimerExW, INFINITE,
    SetEvent, SetWaitableTimer, TIMER_ALL_ACCESS, WaitForMultipleObjects, WaitForSingleObject,
};

use super::own;

/// How often a waiter looks for itself when the process has no handles left.
const POLL: Duration = Duration::from_millis(1);

/// As parking_lot's, and so never woken without a cause.
#[derive(Default)]
pub struct Condvar(Mutex<Sleepers>);

#[derive(Default)]
struct Sleepers {
    /// A notification takes its sleeper out of this.
    waiting: Vec<Arc<Sleeper>>,
    spare: Vec<Arc<Sleeper>>,
}

pub struct WaitResult(bool);

impl WaitResult {
    pub fn timed_out(&self) -> bool {
        self.0
    }
}

impl Condvar {
    pub fn notify_all(&self) {
        self.0.lock().waiting.drain(..).for_each(|sleeper| sleeper.wake());
    }

    pub fn notify_one(&self) {
        self.0.lock().waiting.pop().inspect(|sleeper| sleeper.wake());
    }

    pub fn wait<T>(&self, guard: &mut MutexGuard<'_, T>) {
        self.sleep(guard, None);
    }

    pub fn wait_for<T>(&self, guard: &mut MutexGuard<'_, T>, limit: Duration) -> WaitResult {
        self.sleep(guard, Instant::now().checked_add(limit))
    }

    pub fn wait_until<T>(&self, guard: &mut MutexGuard<'_, T>, end: Instant) -> WaitResult {
        self.sleep(guard, Some(end))
    }

    fn sleep<T>(&self, guard: &mut MutexGuard<'_, T>, end: Option<Instant>) -> WaitResult {
        let mut sleepers = self.0.lock();
        let sleeper = sleepers.spare.pop().unwrap_or_else(|| Arc::new(Sleeper::new()));
        sleepers.waiting.push(sleeper.clone());
        drop(sleepers);
        MutexGuard::unlocked(guard, || {
            loop {
                let left = end.map(|end| end.saturating_duration_since(Instant::now()));
                let mut sleepers = self.0.lock();
                let place = sleepers.waiting.iter().position(|it| Arc::ptr_eq(it, &sleeper));
                if place.is_none() || left == Some(Duration::ZERO) {
                    place.map(|place| sleepers.waiting.remove(place));
                    sleepers.spare.push(sleeper);
                    return WaitResult(place.is_some());
                }
                drop(sleepers);
                sleeper.sleep(left);
            }
        })
    }
}

struct Sleeper {
    event: Option<OwnedHandle>,
    timer: Option<OwnedHandle>,
}

impl Sleeper {
    fn new() -> Self {
        // SAFETY: no name and no attributes, and the handle is new.
        let timer =
            |flags| unsafe { own(CreateWaitableTimerExW(null(), null(), flags, TIMER_ALL_ACCESS)) };
        Self {
            // SAFETY: as above.
            event: unsafe { own(CreateEventW(null(), FALSE, FALSE, null())) },
            // Windows 10 has that flag from version 1803.
            timer: timer(CREATE_WAITABLE_TIMER_HIGH_RESOLUTION).or_else(|| timer(0)),
        }
    }

    fn wake(&self) {
        // SAFETY: the handle is open.
        self.event.as_ref().map(|event| unsafe { SetEvent(event.as_raw_handle()) });
    }

    /// May end early.
    fn sleep(&self, limit: Option<Duration>) {
        let Self { event: Some(event), timer: Some(timer) } = self else {
            return std::thread::sleep(POLL);
        };
        let handles = [event.as_raw_handle(), timer.as_raw_handle()];
        // In units of 100 ns, and negative for a time from now.
        let due = limit.map(|limit| -limit.as_nanos().div_ceil(100).try_into().unwrap_or(i64::MAX));
        // SAFETY: both handles are open, and the timer gets no callback.
        unsafe {
            match due {
                None => _ = WaitForSingleObject(handles[0], INFINITE),
                Some(due) if SetWaitableTimer(handles[1], &due, 0, None, null(), FALSE) != 0 => {
                    WaitForMultipleObjects(2, handles.as_ptr(), FALSE, INFINITE);
                }
                Some(_) => std::thread::sleep(POLL),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timed_wait_never_ends_early_even_after_a_notification_that_nobody_heard() {
        let (wake, lock) = (Condvar::default(), Mutex::new(()));
        wake.notify_all();
        let end = Instant::now() + Duration::from_millis(3);
        assert!(wake.wait_until(&mut lock.lock(), end).timed_out());
        assert!(Instant::now() >= end);
    }

    #[test]
    fn no_notification_is_lost() {
        let (wake, count) = (Condvar::default(), Mutex::new(0));
        let take_turns = |turn| {
            let mut count = count.lock();
            while *count < 300 {
                if *count % 3 == turn {
                    *count += 1;
                    wake.notify_all();
                } else {
                    assert!(!wake.wait_for(&mut count, Duration::from_secs(60)).timed_out());
                }
            }
        };
        std::thread::scope(|scope| {
            (0..3).for_each(|turn| _ = scope.spawn(move || take_turns(turn)))
        });
    }
}
