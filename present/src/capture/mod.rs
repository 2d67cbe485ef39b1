//! PNG files of frames, and the stream for a recording.

mod encoders;
mod folder;
mod recording;
mod scanout;
mod shot;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use crate::pixels::Picture;
use encoders::Encoders;
use folder::Folder;
pub use folder::session_of;
pub use recording::Flip;
pub(crate) use recording::Recording;
use scanout::{Refresh, ScanOut};
use shot::Shot;

/// One session's captures. Dropping it writes all that it still holds.
pub struct Capture {
    // Dropped first: the folder's names stay claimed until the last file is written.
    encoders: Encoders,
    folder: Folder,
    surfaces: Mutex<HashMap<u32, Arc<Mutex<Kept>>>>,
    /// Files of frames that were taken for the last, by surface.
    provisional: Mutex<HashMap<u32, Vec<PathBuf>>>,
}

/// What is kept of a surface from one frame to the next.
#[derive(Default)]
struct Kept {
    /// Each layer's latest frame.
    last: BTreeMap<u32, (u64, Shot)>,
    scan_out: ScanOut,
}

impl Capture {
    /// Creates the folder if it is missing.
    pub fn open(folder: &Path) -> io::Result<Self> {
        let folder = Folder::open(folder)?;
        Ok(Self {
            encoders: Encoders::start()?,
            folder,
            surfaces: Mutex::default(),
            provisional: Mutex::default(),
        })
    }

    /// Where a frame goes. The first call claims this session's names in the folder.
    pub fn file(&self, surface: u32, frame: u64, layer: u32) -> PathBuf {
        self.folder.file(surface, frame, layer)
    }

    /// Copies the picture and queues it for encoding. Waits while the queue is full.
    pub fn submit(&self, surface: u32, frame: u64, layer: u32, picture: &Picture<'_>) {
        let file = self.file(surface, frame, layer);
        self.encoders.submit(file, picture.placement.target, |shot| shot.take(picture));
    }

    /// Keeps a copy for `write_last`, in place of an earlier frame's.
    pub fn hold_last(&self, surface: u32, frame: u64, layer: u32, picture: &Picture<'_>) {
        let kept = self.kept(surface);
        let mut kept = kept.lock();
        let (held, shot) = kept.last.entry(layer).or_default();
        *held = frame;
        shot.take(picture);
    }

    /// Submits the layers of the frame that is held, if any, and returns its number.
    pub fn write_last(&self, surface: u32) -> Option<u64> {
        let withdrawn = self.provisional.lock().remove(&surface);
        for file in withdrawn.into_iter().flatten() {
            self.flush();
            let _ = std::fs::remove_file(file);
        }
        let layers = self.take_kept(surface, |kept| std::mem::take(&mut kept.last))?;
        let last = layers.values().map(|(frame, _)| *frame).max()?;
        for (layer, (frame, shot)) in layers {
            if frame == last {
                let file = self.file(surface, frame, layer);
                self.encoders.submit(file, shot.extent, |queued| *queued = shot);
            }
        }
        Some(last)
    }

    /// As `write_last`, but the next call of either removes these files again.
    pub fn write_last_for_now(&self, surface: u32) {
        let layers = self.kept(surface).lock().last.len() as u32;
        if let Some(frame) = self.write_last(surface) {
            let files = (0..layers).map(|layer| self.file(surface, frame, layer)).collect();
            self.provisional.lock().insert(surface, files);
        }
    }

    /// Takes every shown frame in order: it is on screen from `scanline` of refresh `vblank`
    /// onwards. Each refresh in which a `wanted` frame appears is written, under the name of the
    /// first such frame, once a later refresh begins.
    pub fn scan(
        &self,
        surface: u32,
        frame: u64,
        vblank: u64,
        scanline: u32,
        wanted: bool,
        picture: &Picture<'_>,
    ) {
        let kept = self.kept(surface);
        let scan_out = &mut kept.lock().scan_out;
        if let Some(refresh) = scan_out.refresh().filter(|refresh| refresh.vblank != vblank) {
            self.write_refresh(surface, refresh);
        }
        scan_out.flip(vblank, scanline, wanted.then_some(frame), picture);
    }

    /// Writes the refresh that is still open, and forgets the screen.
    pub fn end_scan(&self, surface: u32) {
        let scan_out = self.take_kept(surface, |kept| std::mem::take(&mut kept.scan_out));
        if let Some(refresh) = scan_out.as_ref().and_then(ScanOut::refresh) {
            self.write_refresh(surface, refresh);
        }
    }

    /// Waits until all that was submitted is on disk.
    pub fn flush(&self) {
        self.encoders.flush();
    }

    fn write_refresh(&self, surface: u32, refresh: &Refresh) {
        if let Some(frame) = refresh.first_wanted {
            let file = self.file(surface, frame, 0);
            self.encoders.submit(file, refresh.shot.extent, |shot| shot.copy(&refresh.shot));
        }
    }

    fn kept(&self, surface: u32) -> Arc<Mutex<Kept>> {
        self.surfaces.lock().entry(surface).or_default().clone()
    }

    /// Takes something out of a surface's entry, and removes the entry if that empties it.
    fn take_kept<T>(&self, surface: u32, take: impl FnOnce(&mut Kept) -> T) -> Option<T> {
        let kept = self.surfaces.lock().get(&surface)?.clone();
        let taken = take(&mut kept.lock());
        drop(kept);
        self.surfaces.lock().retain(|_, kept| {
            let unused = Arc::get_mut(kept).map(Mutex::get_mut);
            !unused.is_some_and(|kept| kept.last.is_empty() && kept.scan_out.refresh().is_none())
        });
        Some(taken)
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        if self.encoders.forked() {
            return;
        }
        let surfaces: Vec<u32> = self.surfaces.get_mut().keys().copied().collect();
        for surface in surfaces {
            self.end_scan(surface);
            self.write_last(surface);
        }
    }
}
