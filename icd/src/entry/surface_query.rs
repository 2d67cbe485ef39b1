//! Queries about a surface.

use ash::vk;
use softswap_present::call::Call;
use softswap_present::engine::{SurfaceKind, SurfaceView};
use softswap_present::vk_next;

use crate::boundary::{Out, OutArray, attempt, put};
use crate::chain::{Chain, OutChain};
use crate::entry::timing::STAGES;
use crate::objects::device::DEVICES;
use crate::objects::features;
use crate::objects::offer::Offer;
use crate::objects::physical::{PHYSICAL_DEVICES, Physical};

/// Far from any true value, yet as a count too small to exhaust the machine's memory.
const RUBBISH: u32 = 0x00ab_abab;

fn ask(
    handle: vk::PhysicalDevice,
    surface: vk::SurfaceKHR,
    call: Call,
    answer: impl FnOnce(&Offer<'_>) -> vk::Result,
) -> vk::Result {
    attempt(|| {
        let physical = PHYSICAL_DEVICES.get(handle)?;
        let id = physical.instance.surface(surface).ok_or(vk::Result::ERROR_SURFACE_LOST_KHR)?;
        Ok(physical.instance.engine.query_surface(id, call, |view| {
            answer(&Offer {
                physical: &physical,
                view: *view,
                lists: physical.instance.engine.lists(id),
            })
        }))
    })
}

/// The specification leaves a failed query's outputs undefined, so a profile may have them spoilt.
fn spoil_on_failure(
    handle: vk::PhysicalDevice,
    result: vk::Result,
    spoil: impl FnOnce(),
) -> vk::Result {
    let physical = (result.as_raw() < 0).then(|| PHYSICAL_DEVICES.get(handle).ok()).flatten();
    if physical.is_some_and(|it| it.instance.engine.settings().profile.failure_leaves_rubbish) {
        spoil();
    }
    result
}

fn rubbish_capabilities() -> vk::SurfaceCapabilitiesKHR {
    let extent = vk::Extent2D { width: RUBBISH, height: RUBBISH };
    vk::SurfaceCapabilitiesKHR {
        min_image_count: RUBBISH,
        max_image_count: RUBBISH,
        current_extent: extent,
        min_image_extent: extent,
        max_image_extent: extent,
        max_image_array_layers: RUBBISH,
        supported_transforms: vk::SurfaceTransformFlagsKHR::from_raw(RUBBISH),
        current_transform: vk::SurfaceTransformFlagsKHR::from_raw(RUBBISH),
        supported_composite_alpha: vk::CompositeAlphaFlagsKHR::from_raw(RUBBISH),
        supported_usage_flags: vk::ImageUsageFlags::from_raw(RUBBISH),
    }
}

/// For VK_EXT_full_screen_exclusive's two queries, which the Linux loader does not know: it passes
/// its own surface handle where it should pass ours.
fn ask_with_any_handle(
    handle: vk::PhysicalDevice,
    surface: vk::SurfaceKHR,
    call: Call,
    answer: impl FnOnce(&Offer<'_>) -> vk::Result,
) -> vk::Result {
    attempt(|| {
        let physical = PHYSICAL_DEVICES.get(handle)?;
        if physical.instance.surface(surface).is_some() || surface == vk::SurfaceKHR::null() {
            return Ok(ask(handle, surface, call, answer));
        }
        Ok(answer(&Offer {
            physical: &physical,
            view: view_of_loaders_surface(&physical, surface),
            lists: Default::default(),
        }))
    })
}

/// Enough of a view to list the present modes.
fn view_of_loaders_surface(physical: &Physical, surface: vk::SurfaceKHR) -> SurfaceView {
    // SAFETY: the loader's handle points to a VkIcdSurfaceBase, which begins with its platform.
    let platform = unsafe { *(vk::Handle::as_raw(surface) as *const u32) };
    // VkIcdWsiPlatform's numbers.
    let kind = match platform {
        1 => SurfaceKind::Wayland,
        2 => SurfaceKind::Win32,
        3 => SurfaceKind::Xcb,
        4 => SurfaceKind::Xlib,
        8 => SurfaceKind::Display,
        _ => SurfaceKind::Headless,
    };
    let settings = physical.instance.engine.settings();
    let has_window = !matches!(kind, SurfaceKind::Display | SurfaceKind::Headless);
    SurfaceView {
        kind,
        extent: None,
        extent_is_fixed: false,
        extent_is_news: false,
        transform: vk::SurfaceTransformFlagsKHR::IDENTITY,
        has_alpha: false,
        shows_inside_present: kind == SurfaceKind::Wayland,
        reads_pixels: has_window
            || [&settings.capture, &settings.view_socket, &settings.record_socket]
                .iter()
                .any(|it| it.is_some()),
    }
}

pub extern "system" fn get_physical_device_surface_support(
    handle: vk::PhysicalDevice,
    family: u32,
    surface: vk::SurfaceKHR,
    out: Out<'_, vk::Bool32>,
) -> vk::Result {
    let result = ask(handle, surface, Call::Support, |offer| {
        put(out, offer.physical.can_present(family).into())
    });
    spoil_on_failure(handle, result, || _ = out.write(RUBBISH))
}

pub extern "system" fn get_physical_device_surface_capabilities(
    handle: vk::PhysicalDevice,
    surface: vk::SurfaceKHR,
    out: Out<'_, vk::SurfaceCapabilitiesKHR>,
) -> vk::Result {
    let result =
        ask(handle, surface, Call::Capabilities, |offer| put(out, offer.capabilities(None)));
    spoil_on_failure(handle, result, || _ = out.write(rubbish_capabilities()))
}

pub extern "system" fn get_physical_device_surface_capabilities2(
    handle: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR<'_>,
    out: &mut vk::SurfaceCapabilities2KHR<'_>,
) -> vk::Result {
    let result = ask(handle, info.surface, Call::Capabilities, |offer| {
        // SAFETY: the application's chains: one to read, and one for us to fill.
        let (asked, mut chain) = unsafe { (Chain::new(info.p_next), OutChain::new(out.p_next)) };
        let mode = asked.find::<vk::SurfacePresentModeEXT>().map(|asked| asked.present_mode);
        out.surface_capabilities = offer.capabilities(mode);
        fill_maintenance(offer, mode, &mut chain);
        fill_support(offer, &mut chain);
        vk::Result::SUCCESS
    });
    spoil_on_failure(handle, result, || out.surface_capabilities = rubbish_capabilities())
}

fn fill_maintenance(offer: &Offer<'_>, mode: Option<vk::PresentModeKHR>, chain: &mut OutChain<'_>) {
    if let Some(scaling) = chain.find::<vk::SurfacePresentScalingCapabilitiesEXT>() {
        scaling.supported_present_scaling = offer.profile().scalings;
        (scaling.supported_present_gravity_x, scaling.supported_present_gravity_y) =
            (offer.profile().gravities, offer.profile().gravities);
        (scaling.min_scaled_image_extent, scaling.max_scaled_image_extent) = offer.scaled_extents();
    }
    if let Some(compatible) = chain.find::<vk::SurfacePresentModeCompatibilityEXT>() {
        let modes = mode.map(|mode| offer.compatible_modes(mode)).unwrap_or_default();
        // SAFETY: the application's array and its count. A short one is no VK_INCOMPLETE here.
        let _ = unsafe { OutArray::new(compatible.p_present_modes) }
            .fill(&mut compatible.present_mode_count, &modes);
    }
}

fn fill_support(offer: &Offer<'_>, chain: &mut OutChain<'_>) {
    let offers = |extensions| vk::Bool32::from(features::offers_any(offer.physical, extensions));
    if let Some(protected) = chain.find::<vk::SurfaceProtectedCapabilitiesKHR>() {
        protected.supports_protected = vk::FALSE;
    }
    if let Some(shared) = chain.find::<vk::SharedPresentSurfaceCapabilitiesKHR>() {
        shared.shared_present_supported_usage_flags = offer.usage();
    }
    if let Some(full_screen) = chain.find::<vk::SurfaceCapabilitiesFullScreenExclusiveEXT>() {
        full_screen.full_screen_exclusive_supported = offer.supports_full_screen().into();
    }
    if let Some(barrier) = chain.find::<vk::SurfaceCapabilitiesPresentBarrierNV>() {
        barrier.present_barrier_supported = offer.supports_barrier().into();
    }
    if let Some(ids) = chain.find::<vk_next::SurfaceCapabilitiesPresentId2>() {
        ids.present_id2_supported = offers(features::PRESENT_ID_2);
    }
    if let Some(waits) = chain.find::<vk_next::SurfaceCapabilitiesPresentWait2>() {
        waits.present_wait2_supported = offers(features::PRESENT_WAIT_2);
    }
    if let Some(timing) = chain.find::<vk_next::PresentTimingSurfaceCapabilities>() {
        let supported = offers(features::PRESENT_TIMING);
        timing.present_timing_supported = supported;
        timing.present_at_absolute_time_supported = supported;
        timing.present_at_relative_time_supported = supported;
        timing.present_stage_queries = supported * STAGES.iter().sum::<u32>();
    }
}

pub extern "system" fn get_physical_device_surface_capabilities2_ext(
    handle: vk::PhysicalDevice,
    surface: vk::SurfaceKHR,
    out: &mut vk::SurfaceCapabilities2EXT<'_>,
) -> vk::Result {
    ask(handle, surface, Call::Capabilities, |offer| {
        let plain = offer.capabilities(None);
        *out = out
            .min_image_count(plain.min_image_count)
            .max_image_count(plain.max_image_count)
            .current_extent(plain.current_extent)
            .min_image_extent(plain.min_image_extent)
            .max_image_extent(plain.max_image_extent)
            .max_image_array_layers(plain.max_image_array_layers)
            .supported_transforms(plain.supported_transforms)
            .current_transform(plain.current_transform)
            .supported_composite_alpha(plain.supported_composite_alpha)
            .supported_usage_flags(plain.supported_usage_flags)
            .supported_surface_counters(offer.counters());
        vk::Result::SUCCESS
    })
}

pub extern "system" fn get_physical_device_surface_formats(
    handle: vk::PhysicalDevice,
    surface: vk::SurfaceKHR,
    count: &mut u32,
    out: OutArray<vk::SurfaceFormatKHR>,
) -> vk::Result {
    let result = ask(handle, surface, Call::Formats, |offer| out.fill(count, &offer.formats()));
    spoil_on_failure(handle, result, || *count = RUBBISH)
}

pub extern "system" fn get_physical_device_surface_formats2(
    handle: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR<'_>,
    count: &mut u32,
    out: OutArray<vk::SurfaceFormat2KHR<'_>>,
) -> vk::Result {
    let result = ask(handle, info.surface, Call::Formats, |offer| {
        out.update(count, &offer.formats(), |place, format| place.surface_format = *format)
    });
    spoil_on_failure(handle, result, || *count = RUBBISH)
}

pub extern "system" fn get_physical_device_surface_present_modes(
    handle: vk::PhysicalDevice,
    surface: vk::SurfaceKHR,
    count: &mut u32,
    out: OutArray<vk::PresentModeKHR>,
) -> vk::Result {
    let result = ask(handle, surface, Call::PresentModes, |offer| out.fill(count, &offer.modes()));
    spoil_on_failure(handle, result, || *count = RUBBISH)
}

pub extern "system" fn get_physical_device_surface_present_modes2(
    handle: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR<'_>,
    count: &mut u32,
    out: OutArray<vk::PresentModeKHR>,
) -> vk::Result {
    let result = ask_with_any_handle(handle, info.surface, Call::PresentModes, |offer| {
        out.fill(count, &offer.modes())
    });
    spoil_on_failure(handle, result, || *count = RUBBISH)
}

pub extern "system" fn get_physical_device_present_rectangles(
    handle: vk::PhysicalDevice,
    surface: vk::SurfaceKHR,
    count: &mut u32,
    out: OutArray<vk::Rect2D>,
) -> vk::Result {
    ask(handle, surface, Call::PresentRectangles, |offer| {
        out.fill(count, &[offer.view.extent.unwrap_or(offer.scaled_extents().1).into()])
    })
}

/// The first physical device of a group presents, and only its own images.
pub extern "system" fn get_device_group_present_capabilities(
    _handle: vk::Device,
    out: &mut vk::DeviceGroupPresentCapabilitiesKHR<'_>,
) -> vk::Result {
    out.present_mask = std::array::from_fn(|index| u32::from(index == 0));
    out.modes = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    vk::Result::SUCCESS
}

pub extern "system" fn get_device_group_surface_present_modes(
    handle: vk::Device,
    surface: vk::SurfaceKHR,
    out: Out<'_, vk::DeviceGroupPresentModeFlagsKHR>,
) -> vk::Result {
    attempt(|| {
        let physical = DEVICES.get(handle)?.physical.raw;
        Ok(ask_with_any_handle(physical, surface, Call::GroupPresentModes, |_| {
            put(out, vk::DeviceGroupPresentModeFlagsKHR::LOCAL)
        }))
    })
}

pub extern "system" fn get_device_group_surface_present_modes2(
    handle: vk::Device,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR<'_>,
    out: Out<'_, vk::DeviceGroupPresentModeFlagsKHR>,
) -> vk::Result {
    get_device_group_surface_present_modes(handle, info.surface, out)
}
