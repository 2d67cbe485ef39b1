//! What a monitor would show during one refresh.

use super::shot::{Coverage, Shot};
use crate::pixels::Picture;

#[derive(Default)]
pub(super) struct Refresh {
    pub vblank: u64,
    pub first_wanted: Option<u64>,
    /// The refresh as it will end if no other frame arrives.
    pub shot: Shot,
}

#[derive(Default)]
pub(super) struct ScanOut {
    refresh: Option<Refresh>,
    /// All of the frame on screen, with which the next refresh begins.
    latest: Shot,
}

impl ScanOut {
    /// The refresh in which the latest frame appeared.
    pub fn refresh(&self) -> Option<&Refresh> {
        self.refresh.as_ref()
    }

    pub fn flip(&mut self, vblank: u64, scanline: u32, wanted: Option<u64>, picture: &Picture<'_>) {
        let refresh = self.refresh.get_or_insert_default();
        if refresh.vblank != vblank {
            std::mem::swap(&mut refresh.shot, &mut self.latest);
            (refresh.vblank, refresh.first_wanted) = (vblank, None);
        }
        refresh.first_wanted = refresh.first_wanted.or(wanted);

        self.latest.take_as_shown(picture);
        let extent = self.latest.extent;
        refresh.shot.reframe(extent);
        let tear = scanline.min(extent.height) as usize * extent.width as usize;
        refresh.shot.pixels[tear..].copy_from_slice(&self.latest.pixels[tear..]);
        if tear == 0 || self.latest.coverage != Coverage::Opaque {
            refresh.shot.coverage = self.latest.coverage;
        }
    }
}
