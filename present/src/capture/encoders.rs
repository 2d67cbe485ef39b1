//! The threads that encode and write, behind a bounded queue.

use std::collections::BTreeSet;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

use ash::vk;
use crossbeam_channel::{Receiver, Sender};
use parking_lot::{Condvar, Mutex};

use super::folder::write_whole;
use super::shot::{Shot, pixel_count};
use crate::{log, thread};

const THREADS: usize = 2;
/// The pixels that may be unwritten (32 MiB), unless that is less than a frame for each thread.
const MAX_PIXELS: usize = 8 << 20;
const MAX_FRAMES: usize = 64;

pub(super) struct Encoders {
    shared: Arc<Shared>,
    /// The threads end when it is gone.
    jobs: Option<Sender<Job>>,
    threads: Vec<JoinHandle<()>>,
    process: u32,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    finished: Condvar,
    warned: AtomicBool,
}

#[derive(Default)]
struct State {
    /// The numbers of the tickets that are out, and their pixels in all.
    unwritten: BTreeSet<u64>,
    pixels: usize,
    next_number: u64,
    /// Buffers to use again, since fresh ones cost a fault for every page.
    spare: Vec<Shot>,
}

struct Job {
    file: PathBuf,
    shot: Shot,
    ticket: Ticket,
}

/// A frame's room in the queue, from before it is copied until it is written.
struct Ticket {
    shared: Arc<Shared>,
    number: u64,
    pixels: usize,
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let mut state = self.shared.state.lock();
        state.unwritten.remove(&self.number);
        state.pixels -= self.pixels;
        self.shared.finished.notify_all();
    }
}

impl Encoders {
    pub fn start() -> io::Result<Self> {
        // Never full, since each job has a ticket.
        let (jobs, queue) = crossbeam_channel::bounded(MAX_FRAMES);
        let (shared, threads) = Default::default();
        let mut encoders = Self { shared, jobs: Some(jobs), threads, process: std::process::id() };
        for _ in 0..THREADS {
            let (shared, queue) = (encoders.shared.clone(), queue.clone());
            encoders.threads.push(thread::spawn("softswap-png", move || shared.work(&queue))?);
        }
        Ok(encoders)
    }

    /// Waits for room, lets `fill` make a shot of this size, and queues it.
    pub fn submit(&self, file: PathBuf, extent: vk::Extent2D, fill: impl FnOnce(&mut Shot)) {
        let pixels = pixel_count(extent);
        if pixels == 0 || self.forked() {
            return;
        }
        let mut state = self.shared.state.lock();
        self.shared.finished.wait_while(&mut state, |state| {
            let frames = state.unwritten.len();
            frames >= MAX_FRAMES || (frames >= THREADS && state.pixels + pixels > MAX_PIXELS)
        });
        let number = state.next_number;
        state.next_number += 1;
        state.unwritten.insert(number);
        state.pixels += pixels;
        let mut shot = state.spare.pop().unwrap_or_default();
        drop(state);

        let ticket = Ticket { shared: self.shared.clone(), number, pixels };
        fill(&mut shot);
        let _ = self.jobs.as_ref().map(|jobs| jobs.send(Job { file, shot, ticket }));
    }

    /// Waits for the frames submitted so far, however many follow.
    pub fn flush(&self) {
        if self.forked() {
            return;
        }
        let mut state = self.shared.state.lock();
        let end = state.next_number;
        self.shared.finished.wait_while(&mut state, |state| {
            state.unwritten.first().is_some_and(|&oldest| oldest < end)
        });
    }

    /// A forked child has none of the threads, and its parent writes the frames.
    pub fn forked(&self) -> bool {
        std::process::id() != self.process
    }
}

impl Drop for Encoders {
    fn drop(&mut self) {
        let (jobs, threads) = (self.jobs.take(), std::mem::take(&mut self.threads));
        if self.forked() {
            return std::mem::forget((jobs, threads));
        }
        drop(jobs);
        for thread in threads {
            let _ = thread.join();
        }
    }
}

impl Shared {
    fn work(&self, queue: &Receiver<Job>) {
        let (mut samples, mut encoded) = (Vec::new(), Vec::new());
        for Job { file, shot, ticket } in queue {
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                shot.encode(&mut samples, &mut encoded)?;
                write_whole(&file, &encoded)
            }));
            if let Err(error) = outcome.unwrap_or_else(|_| Err(io::Error::other("encoding failed")))
                && !self.warned.swap(true, Ordering::Relaxed)
            {
                log!(
                    Warn,
                    "cannot write {}: {error}. Frames are missing from the capture; make room \
                     there or choose another folder with SOFTSWAP_CAPTURE",
                    file.display()
                );
            }
            let mut state = self.state.lock();
            if state.spare.len() < THREADS {
                state.spare.push(shot);
            }
            drop(state);
            drop(ticket);
        }
    }
}
