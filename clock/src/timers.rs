//! Timer descriptors on the virtual clock. The kernel's timer stays unarmed, and a thread that
//! lives while any of ours is armed adds the expirations to it.

use std::collections::BTreeMap;
use std::ffi::c_int;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::os::memory::PerProcess;
use crate::pace::Kind;
use crate::wait::{Deadline, Wait};
use crate::{Nanos, os, shared};

static TIMERS: PerProcess<Mutex<Timers>> = PerProcess::new();

#[derive(Default)]
struct Timers {
    armed: BTreeMap<c_int, Timer>,
    has_thread: bool,
}

#[derive(Clone, Copy)]
pub struct Timer {
    pub next: Deadline,
    /// Zero if it expires once.
    pub interval: Nanos,
}

fn lock() -> MutexGuard<'static, Timers> {
    TIMERS.get().lock().unwrap_or_else(PoisonError::into_inner)
}

fn bell() -> usize {
    (&raw const TIMERS).addr()
}

/// A forked child shares the descriptors, which its parent goes on serving.
pub fn forget_all() {
    TIMERS.abandon();
}

pub fn get(descriptor: c_int) -> Option<Timer> {
    let mut timers = lock();
    timers.expire();
    timers.armed.get(&descriptor).copied()
}

/// Returns the timer as it was.
pub fn disarm(descriptor: c_int) -> Option<Timer> {
    let mut timers = lock();
    let timer = timers.armed.remove(&descriptor)?;
    shared::get().waiters.ring(bell(), 1);
    Some(timer)
}

/// False if no thread could be started to serve it.
pub fn arm(descriptor: c_int, timer: Timer) -> bool {
    let mut timers = lock();
    timers.armed.insert(descriptor, timer);
    timers.expire();
    if !timers.has_thread && !timers.armed.is_empty() {
        timers.has_thread = os::spawn("softswap-timers", serve);
        if !timers.has_thread {
            timers.armed.clear();
            return false;
        }
    }
    shared::get().waiters.ring(bell(), 1);
    true
}

fn serve() {
    loop {
        let mut timers = lock();
        timers.expire();
        let Some(next) = timers.armed.values().map(|timer| timer.next.0).min() else {
            timers.has_thread = false;
            return;
        };
        let wait = Wait::begin(Deadline(next), bell());
        drop(timers);
        // The timer is usually the timeout of a wait for descriptors.
        wait.finish_by_ring(Kind::Descriptor, || {});
    }
}

impl Timers {
    /// Also forgets the timers that are over, and those whose descriptors were closed.
    fn expire(&mut self) {
        let now = shared::get().now();
        self.armed.retain(|descriptor, timer| {
            let Some(late) = now.checked_sub(timer.next.0) else { return true };
            let count = 1 + late.checked_div(timer.interval).unwrap_or(0);
            timer.next.0 = timer.next.0.saturating_add(count.saturating_mul(timer.interval));
            os::timer::add_expirations(*descriptor, count) && timer.interval > 0
        });
    }
}
