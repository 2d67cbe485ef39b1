//! A `softswap` process's descendants, which are the members of its job.

use std::os::windows::io::AsRawHandle;
use std::process::{Child, ExitStatus};
use std::time::{Duration, Instant};

use windows_sys::Win32::Foundation::LocalFree;
use windows_sys::Win32::System::Threading::{
    GetThreadDescription, OpenThread, THREAD_QUERY_LIMITED_INFORMATION,
};

use super::handles::{owned, wide};
use super::process::{Descendant, KILLED, Pid};
use super::{job, snapshot};
use crate::os::Usage;

/// How long a killed process may take to go.
const KILL_LIMIT: Duration = Duration::from_secs(10);

/// The child's status, once it has ended.
pub fn poll(child: &mut Child) -> Option<ExitStatus> {
    child.try_wait().ok().flatten()
}

pub fn descendants_of(ancestor: Pid, spared: &[Pid]) -> Vec<Pid> {
    job::members(ancestor).into_iter().filter(|pid| !spared.contains(pid)).collect()
}

/// Whether any descendant has a thread of this name.
pub fn has_thread(name: &str) -> bool {
    let (name, processes) = (wide(name), snapshot::of(&job::members(Pid::own())));
    processes.iter().flat_map(|it| &it.threads).any(|thread| is_named(thread.id, &name))
}

fn is_named(thread: u32, name: &[u16]) -> bool {
    // SAFETY: the handle is new.
    let thread = unsafe { owned(OpenThread(THREAD_QUERY_LIMITED_INFORMATION, 0, thread)) };
    let mut text = std::ptr::null_mut();
    // SAFETY: the handle is open, and there is a place for the answer.
    if !thread.is_ok_and(|it| unsafe { GetThreadDescription(it.as_raw_handle(), &mut text) } >= 0) {
        return false;
    }
    // SAFETY: the text is ours to free. It ends in a zero, as `name` does, so no read passes its end.
    unsafe {
        let is_equal = name.iter().enumerate().all(|(place, unit)| *text.add(place) == *unit);
        LocalFree(text.cast());
        is_equal
    }
}

pub fn usage(processes: impl Iterator<Item = Pid>) -> Usage {
    let found = snapshot::of(&Vec::from_iter(processes));
    Usage {
        processor_time: found.iter().map(|process| process.processor_time).sum(),
        runnable: found.iter().flat_map(|it| &it.threads).any(|thread| thread.is_runnable),
    }
}

/// Kills every descendant. There is no grace, since Windows has no way to ask a process to end.
pub fn end(spared: &[Pid], _grace: Duration) {
    let began = Instant::now();
    loop {
        let remaining = descendants_of(Pid::own(), spared);
        if remaining.is_empty() {
            return;
        }
        if began.elapsed() > KILL_LIMIT {
            let pids: Vec<_> = remaining.iter().map(|pid| pid.0).collect();
            return say!("warning: cannot end the processes {pids:?}");
        }
        let processes: Vec<_> = remaining.into_iter().flat_map(Descendant::open).collect();
        processes.iter().for_each(|process| _ = process.kill(KILLED));
        // Until then their files are open, and cannot be removed.
        for process in processes {
            process.wait(KILL_LIMIT.saturating_sub(began.elapsed()));
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}
