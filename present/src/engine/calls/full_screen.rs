//! Exclusive full screen, emulated: one swapchain at a time holds each monitor.

use ash::vk;

use super::ongoing::Ongoing;
use crate::call::Call;
use crate::engine::Engine;
use crate::engine::model::{FullScreen, SwapchainId};
use crate::log;

impl Engine {
    pub fn acquire_full_screen(&self, id: SwapchainId) -> vk::Result {
        Ongoing::on_swapchain(self, id, Call::AcquireFullScreen).run(|Ongoing { state, .. }| {
            let config = state.swapchain(id)?.config.clone();
            let monitor = state.surface(id.surface)?.monitor(&config);
            let taken = state.surfaces.values().any(|surface| {
                surface.swapchains.values().any(|other| {
                    other.full_screen == FullScreen::Held
                        && surface.monitor(&other.config) == monitor
                })
            });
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
        Ongoing::on_swapchain(self, id, Call::ReleaseFullScreen).run(|Ongoing { state, .. }| {
            state.swapchain(id)?.full_screen = FullScreen::NotHeld;
            Ok(vk::Result::SUCCESS)
        })
    }
}
