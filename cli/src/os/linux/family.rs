//! This process's descendants, however they have detached themselves.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, ExitStatus};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, WaitOptions, getpid, kill_process, set_child_subreaper, wait};

use crate::os::Usage;

/// The unit of processor time in `/proc`.
const JIFFY: Duration = Duration::from_millis(10);
/// How long a killed process may take to go.
const KILL_LIMIT: Duration = Duration::from_secs(10);

/// Makes orphaned descendants our children instead of init's.
pub(super) fn adopt_orphans() -> std::io::Result<()> {
    Ok(set_child_subreaper(Some(getpid()))?)
}

/// The child's status, once it has ended.
pub fn poll(child: &mut Child) -> Option<ExitStatus> {
    reap(Some(Pid::from_child(child)))
}

/// Collects every child that has ended, and returns the status of `wanted` if it is among them.
pub(super) fn reap(wanted: Option<Pid>) -> Option<ExitStatus> {
    let mut found = None;
    while let Ok(Some((pid, status))) = wait(WaitOptions::NOHANG) {
        if Some(pid) == wanted {
            found = Some(ExitStatus::from_raw(status.as_raw()));
        }
    }
    found
}

/// The fields of a `stat` file from the state on. The name before them may hold any byte.
fn stat_fields(stat: &[u8]) -> impl Iterator<Item = &str> {
    let fields = stat.rsplit(|byte| *byte == b')').next().unwrap_or_default();
    str::from_utf8(fields).unwrap_or_default().split_whitespace()
}

fn parent_in(stat: &[u8]) -> Option<Pid> {
    Pid::from_raw(stat_fields(stat).nth(1)?.parse().ok()?)
}

/// Parents come before their children. The `spared` are left out with all their descendants.
pub(super) fn descendants(spared: &[Pid]) -> Vec<Pid> {
    descendants_of(getpid(), spared)
}

pub fn descendants_of(ancestor: Pid, spared: &[Pid]) -> Vec<Pid> {
    let parents: Vec<(Pid, Pid)> = (fs::read_dir("/proc").into_iter().flatten().flatten())
        .filter_map(|entry| {
            let pid = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
            Some((pid, parent_in(&fs::read(entry.path().join("stat")).ok()?)?))
        })
        .filter(|(pid, _)| !spared.contains(pid))
        .collect();
    let mut family = vec![ancestor];
    let mut next = 0;
    while let Some(&member) = family.get(next) {
        family.extend(parents.iter().filter(|(_, parent)| *parent == member).map(|(pid, _)| pid));
        next += 1;
    }
    family.split_off(1)
}

/// Whether any descendant has a thread of this name.
pub fn has_thread(name: &str) -> bool {
    let tasks = |pid: Pid| fs::read_dir(format!("/proc/{}/task", pid.as_raw_nonzero()));
    let mut threads = descendants(&[]).into_iter().flat_map(tasks).flatten().flatten();
    threads
        .any(|task| fs::read_to_string(task.path().join("comm")).is_ok_and(|it| it.trim() == name))
}

pub fn usage(processes: impl Iterator<Item = Pid>) -> Usage {
    let mut usage = Usage::default();
    for pid in processes {
        let folder = Path::new("/proc").join(pid.as_raw_nonzero().to_string());
        let stat = fs::read(folder.join("stat")).unwrap_or_default();
        let times = stat_fields(&stat).skip(11).take(4);
        usage.processor_time += JIFFY * times.filter_map(|it| it.parse::<u32>().ok()).sum::<u32>();
        let mut threads = fs::read_dir(folder.join("task")).into_iter().flatten().flatten();
        usage.runnable = usage.runnable
            || threads.any(|thread| {
                let stat = fs::read(thread.path().join("stat")).unwrap_or_default();
                matches!(stat_fields(&stat).next(), Some("R" | "D"))
            });
    }
    usage
}

/// Asks every descendant to end, and kills those that remain after `grace`.
pub fn end(spared: &[Pid], grace: Duration) {
    let began = Instant::now();
    let mut asked = false;
    loop {
        reap(None);
        let remaining = descendants(spared);
        if remaining.is_empty() {
            return;
        }
        if began.elapsed() > grace + KILL_LIMIT {
            let pids: Vec<_> = remaining.iter().map(|pid| pid.as_raw_nonzero()).collect();
            return say!("warning: cannot end the processes {pids:?}");
        }
        let signals: &[Signal] = match asked {
            false => &[Signal::TERM, Signal::CONT],
            true if began.elapsed() > grace => &[Signal::KILL],
            true => &[],
        };
        for pid in remaining {
            for signal in signals {
                let _ = kill_process(pid, *signal);
            }
        }
        asked = true;
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_name_cannot_pass_for_other_fields() {
        assert_eq!(parent_in(b"7 (a) S 1 \xff) S 42 7 7"), Pid::from_raw(42));
    }

    #[test]
    fn the_thread_that_samples_is_runnable() {
        assert!(usage([getpid()].into_iter()).runnable);
    }
}
