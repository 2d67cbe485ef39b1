//! Makes the first frame's time the same however long the application took to get there.

use std::sync::atomic::Ordering::SeqCst;

use crate::shared::Shared;
use crate::wait::{self, Deadline};
use crate::{Nanos, SECOND};

/// Absorbs the waits of a start-up, whose number may depend on a window manager or a network.
const USUAL_LOADING: Nanos = SECOND;
/// Absorbs work that went on for so long that the clock had to follow real time.
const LONG_LOADING: Nanos = 60 * SECOND;

/// The application is about to have something to draw on.
pub fn align(shared: &Shared) {
    wait::sleep_until(Deadline(shared.now()));
    absorb_drift(shared);
    skip_to_next(shared, USUAL_LOADING);
}

/// The application is about to draw. No later drift is absorbed, since the skip would show.
pub fn end(shared: &Shared) {
    absorb_drift(shared);
    shared.has_loaded.store(true, SeqCst);
}

pub fn absorb_drift(shared: &Shared) {
    if shared.is_adrift.swap(false, SeqCst) {
        skip_to_next(shared, LONG_LOADING);
    }
}

fn skip_to_next(shared: &Shared, unit: Nanos) {
    shared.move_to((shared.now() / unit + 1).saturating_mul(unit));
}
