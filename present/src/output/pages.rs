//! An image's memory, in a form that a window's server can be given to read.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use memmap2::{MmapMut, MmapRaw};

/// A range of addresses at which the renderer draws. It starts as private memory. An output may
/// put pages that its server reads behind the same addresses, and take them away again, so the
/// image depends on no connection and never waits for a server to be created or destroyed.
pub struct Pages {
    mapping: MmapRaw,
    is_lent: AtomicBool,
}

impl Pages {
    pub fn new(length: usize) -> io::Result<Self> {
        Ok(Self { mapping: MmapMut::map_anon(length)?.into(), is_lent: AtomicBool::new(false) })
    }

    pub fn start(&self) -> *mut u8 {
        self.mapping.as_mut_ptr()
    }

    pub fn length(&self) -> usize {
        self.mapping.len()
    }

    /// Whether a server may be reading them, so that nothing may be drawn there.
    pub fn is_lent(&self) -> bool {
        self.is_lent.load(Ordering::Acquire)
    }

    pub fn set_lent(&self, is_lent: bool) {
        self.is_lent.store(is_lent, Ordering::Release);
    }
}
