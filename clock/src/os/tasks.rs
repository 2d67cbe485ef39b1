//! What `/proc` says of threads.

use libc::pid_t;

use super::file::{File, labelled_number, number};
use super::system_call;

pub struct Status {
    /// Waiting for the disk is not sleep, and neither is waiting for a processor.
    pub is_asleep: bool,
    /// How often it has left a processor.
    pub switches: u64,
}

pub enum Missing {
    Ended,
    Hidden,
}

pub fn status(process: pid_t, thread: pid_t) -> Option<Status> {
    enum Field {
        State,
        Switches,
        Other,
    }
    let (mut state, mut switches, mut field) = (None, 0_u64, Field::Other);
    File::at(format_args!("/proc/{process}/task/{thread}/status")).ok()?.for_each_word(|word| {
        match field {
            Field::State => state = word.first().copied(),
            Field::Switches => switches = switches.wrapping_add(number(word).unwrap_or(0)),
            Field::Other => {}
        }
        field = match word {
            b"State:" => Field::State,
            b"voluntary_ctxt_switches:" | b"nonvoluntary_ctxt_switches:" => Field::Switches,
            _ => Field::Other,
        };
    });
    Some(Status { is_asleep: !matches!(state?, b'R' | b'D' | b't'), switches })
}

/// Whether `test` holds for every thread of a process.
pub fn all_threads(process: pid_t, mut test: impl FnMut(pid_t) -> bool) -> Result<bool, Missing> {
    let folder = File::at(format_args!("/proc/{process}/task"))
        .map_err(|_| if has_ended(process) { Missing::Ended } else { Missing::Hidden })?;
    Ok(folder.all_names(|name| number(name).is_none_or(&mut test)))
}

pub fn for_each_child(process: pid_t, thread: pid_t, mut visit: impl FnMut(pid_t)) {
    if let Ok(file) = File::at(format_args!("/proc/{process}/task/{thread}/children")) {
        file.for_each_word(|word| number(word).into_iter().for_each(&mut visit));
    }
}

pub fn has_ended(process: pid_t) -> bool {
    // SAFETY: signal zero is never sent.
    unsafe { system_call(libc::SYS_kill, [process as usize, 0]) == Err(libc::ESRCH) }
}

/// How many descriptors the kernel's table for this process has room for.
pub fn descriptor_room() -> usize {
    let status = File::at(format_args!("/proc/thread-self/status")).ok();
    let room = status.and_then(|file| labelled_number(&file, b"FDSize:"));
    room.map_or(libc::FD_SETSIZE, |room| room as usize)
}
