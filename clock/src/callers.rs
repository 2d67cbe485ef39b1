//! Which code keeps real time: the driver, the renderer and the loader, known by their addresses.
//!
//! The C library needs no entry. Its calls to itself never come here.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use crate::os::objects;

const MOST_OBJECTS: usize = 16;
/// How the file names of the loader, and of lavapipe's compiler, begin.
const KNOWN_BY_NAME: [&[u8]; 2] = [b"libvulkan.so", b"libLLVM"];

static EXEMPT: [Entry; MOST_OBJECTS] = [const { Entry::free() }; MOST_OBJECTS];

struct Entry {
    /// Zero while the entry is free.
    start: AtomicUsize,
    length: AtomicUsize,
}

impl Entry {
    const fn free() -> Self {
        Self { start: AtomicUsize::new(0), length: AtomicUsize::new(0) }
    }
}

#[inline]
pub fn keeps_real_time(address: usize) -> bool {
    let holds =
        |entry: &Entry| address.wrapping_sub(entry.start.load(SeqCst)) < entry.length.load(SeqCst);
    EXEMPT.iter().any(holds)
}

/// Gives real time to the object that holds `address`, and to those that are known by name.
pub fn exempt(address: usize) {
    objects::for_each(|name, range| {
        if range.contains(&address) || KNOWN_BY_NAME.iter().any(|known| name.starts_with(known)) {
            add(range);
        }
    });
}

fn add(range: Range<usize>) {
    if keeps_real_time(range.start) {
        return;
    }
    let take =
        |entry: &&Entry| entry.start.compare_exchange(0, range.start, SeqCst, SeqCst).is_ok();
    if let Some(entry) = EXEMPT.iter().find(take) {
        entry.length.store(range.len(), SeqCst);
    }
}

/// The next library to be loaded may get the addresses of one that was closed.
pub fn forget_unloaded() {
    for entry in EXEMPT.iter().filter(|entry| entry.length.load(SeqCst) != 0) {
        let mut is_loaded = false;
        objects::for_each(|_, range| is_loaded |= range.start == entry.start.load(SeqCst));
        if !is_loaded && entry.length.swap(0, SeqCst) != 0 {
            entry.start.store(0, SeqCst);
        }
    }
}
