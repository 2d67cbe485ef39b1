//! Each swapchain's thread that waits for rendering, so that no other has to.

use std::time::Duration;

use ash::vk;

use crate::engine::last_frame;
use crate::engine::lock::Locked;
use crate::engine::model::{SwapchainId, each_layer};
use crate::time::Nanos;

/// How often a wait for rendering looks up, to see whether it is still wanted.
const SLICE: Nanos = 100_000_000;
/// After this long with no present, the newest frame may well be the last.
const LULL: Duration = Duration::from_millis(500);

pub fn run(state: &mut Locked<'_>, id: SwapchainId) -> Result<(), vk::Result> {
    let session = state.session;
    let mut may_be_last = false;
    loop {
        let swapchain = state.swapchain(id)?;
        if swapchain.watch.stopping {
            return Ok(());
        }
        let Some(oldest) = swapchain.watch.oldest().cloned() else {
            let wake = swapchain.watch.wake.clone();
            if !std::mem::take(&mut may_be_last) {
                state.wait(&wake);
            } else if !state.is_woken_within(&wake, LULL) {
                last_frame::write_for_now(state, id);
            }
            continue;
        };
        let result = state.unlocked(|| oldest.rendering.wait(SLICE));
        if result == vk::Result::TIMEOUT {
            continue;
        }
        let swapchain = state.swapchain(id)?;
        swapchain.watch.handle_finished();
        may_be_last = session.captures_last();
        let (images, layers) = (swapchain.config.images.clone(), swapchain.config.layers);
        if result != vk::Result::SUCCESS {
            let device = swapchain.config.device.clone();
            state.lose_device(&device);
        } else if !session.clock.is_virtual() {
            // A vblank that came first must not see this frame as finished.
            state.advance(id.surface);
            state.surface(id.surface)?.handle_ready(oldest.frame, oldest.presented_at);
            state.advance(id.surface);
        }
        state.surface(id.surface)?.handle_rendered();
        if let Some(capture) = session.capture.as_ref().filter(|_| oldest.captured) {
            state.unlocked(|| {
                each_layer(&*images, layers, oldest.frame, |layer, picture| {
                    capture.submit(id.surface, oldest.frame.frame, layer, picture);
                });
            });
            state.swapchain(id)?.watch.capturing = false;
            state.surface(id.surface)?.end_read(id.number, oldest.frame.image);
        }
    }
}
