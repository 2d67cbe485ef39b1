//! Questions about a surface or a swapchain, which the driver answers.

use ash::vk;

use super::ongoing::Ongoing;
use crate::call::Call;
use crate::engine::Engine;
use crate::engine::model::{Lists, SurfaceId, SurfaceView, SwapchainId};
use crate::trace::Record;

impl Engine {
    pub fn lists(&self, id: SurfaceId) -> Lists {
        self.lock().surface(id).map(|surface| surface.conditions.lists).unwrap_or_default()
    }

    /// Answers a query about a surface, unless the surface is lost or a result is injected.
    pub fn query_surface(
        &self,
        id: SurfaceId,
        call: Call,
        answer: impl FnOnce(&SurfaceView) -> vk::Result,
    ) -> vk::Result {
        let mut query = Ongoing::on_surface(self, id, call);
        let view = query.begin().and_then(|()| {
            let surface = query.surface()?;
            if surface.conditions.lost && call.may_return(vk::Result::ERROR_SURFACE_LOST_KHR) {
                return Err(vk::Result::ERROR_SURFACE_LOST_KHR);
            }
            if call == Call::Capabilities {
                surface.conditions.extent_is_news = false;
                surface.recall_window_extents();
                let answer = surface.view().extent;
                surface.conditions.known_extents.handle_query(answer);
            }
            Ok(surface.view())
        });
        let result = view.map_or_else(|error| error, |view| query.state.unlocked(|| answer(&view)));
        let extent = view.ok().and_then(|view| view.extent).filter(|_| call == Call::Capabilities);
        query.end(result, || Record {
            width: extent.map(|extent| extent.width),
            height: extent.map(|extent| extent.height),
            ..Record::default()
        });
        result
    }

    /// Answers a query that needs nothing of the engine's but the swapchain's status.
    pub fn query_swapchain(
        &self,
        id: SwapchainId,
        call: Call,
        answer: impl FnOnce() -> vk::Result,
    ) -> vk::Result {
        Ongoing::on_swapchain(self, id, call).run(|_| Ok(answer()))
    }
}
