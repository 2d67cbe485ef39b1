//! Exclusive full screen, emulated: one swapchain at a time holds each monitor.

use ash::vk;

use super::swapchain::FullScreen;
use super::{Engine, Surface, SwapchainId};
use crate::call::Call;
use crate::log;

impl Surface {
    /// A surface with no screen of its own is taken to be on the first virtual display.
    pub fn monitor_extent(&self, engine: &Engine) -> Option<vk::Extent2D> {
        (self.plane.as_ref().map(|plane| plane.mode.extent))
            .or_else(|| self.output.as_ref()?.monitor_extent())
            .or_else(|| Some(engine.settings.displays.first()?.extent))
    }

    fn monitor(&self) -> Option<u64> {
        self.key.map(|key| key.server)
    }
}

impl Engine {
    pub fn acquire_full_screen(&self, id: SwapchainId) -> vk::Result {
        self.swapchain_call(id, Call::AcquireFullScreen, |state| {
            let monitor = state.surface(id.surface)?.monitor();
            let taken = (state.surfaces.values().filter(|surface| surface.monitor() == monitor))
                .flat_map(|surface| surface.swapchains.values())
                .any(|swapchain| swapchain.full_screen == FullScreen::Held);
            let out_of_sight = state.surface(id.surface)?.conditions.reappears_at().is_some();
            let swapchain = state.swapchain(id)?;
            if swapchain.full_screen != FullScreen::Held
                && (taken
                    || out_of_sight
                    || swapchain.retired
                    || !swapchain.config.controls_full_screen)
            {
                log!(Info, "swapchain {} cannot have exclusive full screen now", id.number);
                return Err(vk::Result::ERROR_INITIALIZATION_FAILED);
            }
            swapchain.full_screen = FullScreen::Held;
            Ok(vk::Result::SUCCESS)
        })
    }

    pub fn release_full_screen(&self, id: SwapchainId) -> vk::Result {
        self.swapchain_call(id, Call::ReleaseFullScreen, |state| {
            state.swapchain(id)?.full_screen = FullScreen::NotHeld;
            Ok(vk::Result::SUCCESS)
        })
    }
}
