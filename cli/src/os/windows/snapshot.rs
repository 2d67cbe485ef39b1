//! What every process is doing. No other call tells a thread that waits for a core from one asleep.

use std::time::Duration;

use windows_sys::Wdk::System::SystemInformation::{
    NtQuerySystemInformation, SystemProcessInformation,
};
use windows_sys::Win32::Foundation::STATUS_INFO_LENGTH_MISMATCH;
use windows_sys::Win32::System::WindowsProgramming::{
    SYSTEM_PROCESS_INFORMATION, SYSTEM_THREAD_INFORMATION,
};

use super::process::Pid;

/// Ready, Running, Standby, Transition and DeferredReady.
const RUNNABLE_STATES: [u32; 5] = [1, 2, 3, 6, 7];
/// Where `Reserved1` holds the user's and the kernel's time, in units of 100 ns.
const TIMES: std::ops::Range<usize> = 32..48;

pub struct Process {
    pub processor_time: Duration,
    pub threads: Vec<Thread>,
}

pub struct Thread {
    pub id: u32,
    pub is_runnable: bool,
}

pub fn of(wanted: &[Pid]) -> Vec<Process> {
    let words = query();
    let (mut rest, mut found): (&[u8], _) = (bytemuck::cast_slice(&words), Vec::new());
    // SAFETY: the structure holds only numbers and pointers.
    while let Some(process) = unsafe { read::<SYSTEM_PROCESS_INFORMATION>(rest) } {
        if wanted.contains(&Pid(process.UniqueProcessId as u32)) {
            found.push(describe(&process, &rest[size_of_val(&process)..]));
        }
        rest = match process.NextEntryOffset {
            0 => &[],
            offset => rest.get(offset as usize..).unwrap_or_default(),
        };
    }
    found
}

fn describe(process: &SYSTEM_PROCESS_INFORMATION, after: &[u8]) -> Process {
    let times = process.Reserved1[TIMES].as_chunks().0.iter().copied().map(u64::from_ne_bytes);
    let records = after.chunks(size_of::<SYSTEM_THREAD_INFORMATION>());
    let threads = (records.take(process.NumberOfThreads as usize))
        // SAFETY: the structure holds only numbers and pointers.
        .filter_map(|record| unsafe { read::<SYSTEM_THREAD_INFORMATION>(record) })
        .map(|thread| Thread {
            id: thread.ClientId.UniqueThread as u32,
            is_runnable: RUNNABLE_STATES.contains(&thread.ThreadState),
        });
    Process {
        processor_time: Duration::from_nanos(times.sum::<u64>() * 100),
        threads: threads.collect(),
    }
}

/// Words, for their alignment. Empty after a failure.
fn query() -> Vec<u64> {
    let mut words = vec![0_u64; 1 << 16];
    loop {
        let (place, size) = (words.as_mut_ptr().cast(), size_of_val(&words[..]) as u32);
        // SAFETY: a place for the answer, with its size.
        match unsafe { NtQuerySystemInformation(SystemProcessInformation, place, size, &mut 0) } {
            STATUS_INFO_LENGTH_MISMATCH => words.resize(words.len() * 2, 0),
            0.. => return words,
            _ => return Vec::new(),
        }
    }
}

/// # Safety
/// Any bytes must make a valid `T`.
unsafe fn read<T>(bytes: &[u8]) -> Option<T> {
    // SAFETY: there are enough bytes, and the caller's promise.
    (bytes.len() >= size_of::<T>()).then(|| unsafe { bytes.as_ptr().cast::<T>().read_unaligned() })
}
