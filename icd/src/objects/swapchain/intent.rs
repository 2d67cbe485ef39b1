//! Which surfaces a creation is for.
//!
//! Loaders up to 1.3.284 overwrite the surface of every create info passed to
//! vkCreateSharedSwapchainsKHR with the first one's. No valid call names a surface twice, so that
//! can be recognised, and undone where only one set of surfaces fits.

use ash::vk;
use softswap_present::engine::SurfaceId;
use softswap_present::log;

use crate::objects::device::Device;
use crate::objects::swapchain::object::find_swapchain;

const CAUSE: &str = "vkCreateSharedSwapchainsKHR names one surface for every swapchain, as older \
                     Vulkan loaders make it do";

/// The surface of each create info; `None` where it is not a live one.
pub fn intended_surfaces(
    device: &Device,
    infos: &[vk::SwapchainCreateInfoKHR<'_>],
) -> Vec<Option<SurfaceId>> {
    let instance = &device.physical.instance;
    let named: Vec<_> = infos.iter().map(|info| instance.surface(info.surface)).collect();
    let [Some(first), _, ..] = named[..] else { return named };
    if named.iter().any(|surface| *surface != Some(first)) {
        return named;
    }

    let of_old = |info: &vk::SwapchainCreateInfoKHR<'_>| {
        find_swapchain(device, info.old_swapchain).map(|old| old.id.surface)
    };
    let mut intended: Vec<_> = infos.iter().map(of_old).collect();
    intended[0] = Some(first);
    let unknown: Vec<_> = intended.iter_mut().filter(|surface| surface.is_none()).collect();
    let handles = instance.surfaces.lock().clone();
    let mut vacant: Vec<_> =
        handles.into_iter().filter_map(|handle| instance.surface(handle)).collect();
    vacant.retain(|other| device.engine().is_vacant_peer(first, *other));
    vacant.sort();
    if !unknown.is_empty() && unknown.len() != vacant.len() {
        log!(Error, "{CAUSE}: use a current loader, or create only the surfaces that will share");
        return named;
    }
    if unknown.len() > 1 {
        log!(Warn, "{CAUSE}: the other surfaces are taken in the order of their creation");
    }
    unknown.into_iter().zip(vacant).for_each(|(surface, vacant)| *surface = Some(vacant));
    intended
}
