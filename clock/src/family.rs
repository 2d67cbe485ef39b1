//! The processes whose work holds the clock still, and whether they are all asleep.

use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::SeqCst;

use libc::pid_t;

use crate::os::tasks::{self, Missing};
use crate::waiters::Waiters;
use crate::{os, shared};

const MOST_PROCESSES: usize = 1024;
/// How often to give way to a waiter that is between two slices of its wait.
const MOST_YIELDS: usize = 16;

#[repr(C)]
pub struct Family {
    /// The application's processes. Their children are members too.
    members: Processes,
    /// Those that members have connected to, such as the X server, which may owe them an answer.
    servers: Processes,
}

#[repr(C)]
struct Processes([AtomicI32; MOST_PROCESSES]);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    Asleep,
    Busy,
    /// `/proc` does not show us.
    Unknown,
}

impl Family {
    pub fn add_member(&self, process: pid_t) {
        self.members.add(process);
    }

    pub fn add_server(&self, process: pid_t) {
        self.servers.add(process);
    }

    /// Whether there was a moment at which every thread but the caller slept.
    ///
    /// One look at each cannot tell, since a thread may wake one that we have passed and then go
    /// to sleep. So there are two, between which no thread may have run. Waiters run at each
    /// slice; for them it is enough that none has left its wait.
    pub fn activity(&self, waiters: &Waiters) -> Activity {
        let own = os::thread_id();
        if shared::is_outsider() || tasks::status(os::process_id(), own).is_none() {
            return Activity::Unknown;
        }
        let (generation, real) = (waiters.generation(), os::real_time());
        let is_passed_over =
            |thread| thread == own || waiters.alive(real).any(|seat| seat.thread() == thread);
        let is_asleep = self.fingerprint(waiters, &is_passed_over).is_some_and(|before| {
            let mut others = waiters.alive(real).filter(|seat| seat.thread() != own);
            others.all(|seat| falls_asleep(seat.process(), seat.thread()))
                && self.fingerprint(waiters, &is_passed_over) == Some(before)
        });
        if is_asleep && waiters.generation() == generation {
            Activity::Asleep
        } else {
            Activity::Busy
        }
    }

    /// A number that changes when any thread runs, starts or ends. `None` if one is awake.
    fn fingerprint(
        &self,
        waiters: &Waiters,
        is_passed_over: &impl Fn(pid_t) -> bool,
    ) -> Option<u64> {
        let mut sum = 0_u64;
        for (processes, has_children) in [(&self.members, true), (&self.servers, false)] {
            for process in processes.iter() {
                let are_asleep = tasks::all_threads(process, |thread| {
                    if has_children {
                        // A child that is still starting, or is static, has not added itself.
                        tasks::for_each_child(process, thread, |child| self.members.add(child));
                    }
                    is_passed_over(thread)
                        || tasks::status(process, thread).is_some_and(|status| {
                            sum = sum.wrapping_mul(31).wrapping_add(status.switches);
                            sum = sum.wrapping_mul(31).wrapping_add(thread as u64);
                            status.is_asleep
                        })
                });
                match are_asleep {
                    Ok(true) | Err(Missing::Hidden) => {}
                    Ok(false) => return None,
                    Err(Missing::Ended) => {
                        waiters.forget_process(process);
                        processes.remove(process);
                    }
                }
            }
        }
        Some(sum)
    }
}

fn falls_asleep(process: pid_t, thread: pid_t) -> bool {
    (0..MOST_YIELDS).any(|_| {
        let is_asleep = tasks::status(process, thread).is_none_or(|status| status.is_asleep);
        if !is_asleep {
            os::give_way();
        }
        is_asleep
    })
}

impl Processes {
    fn iter(&self) -> impl Iterator<Item = pid_t> {
        self.0.iter().map(|entry| entry.load(SeqCst)).filter(|process| *process != 0)
    }

    fn add(&self, process: pid_t) {
        let take = |entry: &AtomicI32| entry.compare_exchange(0, process, SeqCst, SeqCst).is_ok();
        if self.iter().any(|known| known == process) || self.0.iter().any(take) {
            return;
        }
        // A script may start thousands of programs with no timed wait to clear them away.
        self.iter().filter(|known| tasks::has_ended(*known)).for_each(|known| self.remove(known));
        let _ = self.0.iter().any(take);
    }

    fn remove(&self, process: pid_t) {
        for entry in &self.0 {
            let _ = entry.compare_exchange(process, 0, SeqCst, SeqCst);
        }
    }
}
