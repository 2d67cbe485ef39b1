//! Keeps an acquire from handing out memory that a Wayland compositor has yet to release.

use std::time::Duration;

use ash::vk;

use super::ongoing::Ongoing;
use crate::engine::model::SwapchainId;
use crate::time::Nanos;

/// Waiting any longer for the compositor would cost more than moving the image.
const PATIENCE: Duration = Duration::from_millis(10);

/// Returns `image`, which is acquired, once it can be drawn on, or another in its place. A
/// compositor may keep a buffer for as long as it likes, so in the end the image moves out of it.
pub fn settle(
    call: &mut Ongoing<'_>,
    id: SwapchainId,
    image: u32,
    timeout: Nanos,
) -> Result<u32, vk::Result> {
    let swapchain = call.swapchain()?;
    if !swapchain.config.images.pages(image).is_some_and(|pages| pages.is_lent()) {
        return Ok(image);
    }
    let (images, is_early) = (swapchain.config.images.clone(), swapchain.awaited_flip.is_some());
    // On the virtual clock, which image comes next must not depend on the compositor's speed.
    let may_trade = !is_early && !call.state.session.clock.is_virtual();
    let Some((pages, output)) = images.pages(image).zip(call.surface()?.output.clone()) else {
        return Ok(image);
    };
    for patience in [Duration::ZERO, PATIENCE.min(Duration::from_nanos(timeout))] {
        call.state.awaiting(|| output.await_pages(pages, patience));
        if !pages.is_lent() {
            return Ok(image);
        }
        let is_home = |other| !images.pages(other).is_some_and(|pages| pages.is_lent());
        let surface = call.surface()?;
        if may_trade && let Some(other) = surface.queue.handle_trade(id.number, image, is_home) {
            surface.handle_changes();
            return Ok(other);
        }
    }
    call.state.awaiting(|| output.take_back(pages));
    Ok(image)
}
