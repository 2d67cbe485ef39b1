//! Making and destroying swapchains, and the small calls on them.

use ash::vk::{self, Handle};
use softswap_present::call::Call;
use softswap_present::engine::Rendering;
use softswap_present::trace::HdrMetadata;

use crate::allocator::Callbacks;
use crate::boundary::{OutArray, guard, slice};
use crate::objects::device::DEVICES;
use crate::objects::swapchain::creation::create_for_call;
use crate::objects::swapchain::object::{PATIENCE, Swapchain, SwapchainRef};

pub unsafe extern "system" fn create_swapchain(
    device: vk::Device,
    info: *const vk::SwapchainCreateInfoKHR<'_>,
    callbacks: Callbacks<'_>,
    out: OutArray<vk::SwapchainKHR>,
) -> vk::Result {
    // SAFETY: the application's create info.
    unsafe { create_for_call(device, Call::Create, slice(info, 1), callbacks, out) }
}

pub unsafe extern "system" fn create_shared_swapchains(
    device: vk::Device,
    count: u32,
    infos: *const vk::SwapchainCreateInfoKHR<'_>,
    callbacks: Callbacks<'_>,
    out: OutArray<vk::SwapchainKHR>,
) -> vk::Result {
    // SAFETY: the application's create infos and their count.
    unsafe { create_for_call(device, Call::CreateShared, slice(infos, count), callbacks, out) }
}

pub extern "system" fn destroy_swapchain(
    device: vk::Device,
    handle: vk::SwapchainKHR,
    callbacks: Callbacks<'_>,
) {
    guard(|| {
        let Some(device) =
            DEVICES.get(device).ok().filter(|device| device.swapchains.live.lock().remove(&handle))
        else {
            return;
        };
        // SAFETY: it was listed, so it is live, and it is listed no more.
        let Some(swapchain) =
            (unsafe { device.allocator.or_given(callbacks).take::<Swapchain>(handle.as_raw()) })
        else {
            return;
        };
        swapchain.check_unused();
        device.targets.lock().remove_images(&swapchain.images);
        device.engine().destroy_swapchain(swapchain.id);
        swapchain.settled.settle_all();
        device.private_data.lock().retain(|(_, object), _| *object != handle.as_raw());
        let mut tickets = swapchain.last_presents.into_inner().into_iter().flatten();
        if tickets.any(|ticket| ticket.wait(PATIENCE) == vk::Result::TIMEOUT) {
            device.swapchains.stranded.lock().push(swapchain.images);
        }
    });
}

pub extern "system" fn get_swapchain_images(
    _device: vk::Device,
    swapchain: SwapchainRef,
    count: &mut u32,
    out: OutArray<vk::Image>,
) -> vk::Result {
    swapchain.with(|engine, swapchain| {
        let images = swapchain.images.handles();
        engine.query_swapchain(swapchain.id, Call::Images, || out.fill(count, &images))
    })
}

pub extern "system" fn get_swapchain_status(
    _device: vk::Device,
    swapchain: SwapchainRef,
) -> vk::Result {
    swapchain.with(|engine, swapchain| {
        engine.query_swapchain(swapchain.id, Call::Status, || vk::Result::SUCCESS)
    })
}

pub extern "system" fn acquire_full_screen_exclusive_mode(
    _device: vk::Device,
    swapchain: SwapchainRef,
) -> vk::Result {
    swapchain.with(|engine, swapchain| engine.acquire_full_screen(swapchain.id))
}

pub extern "system" fn release_full_screen_exclusive_mode(
    _device: vk::Device,
    swapchain: SwapchainRef,
) -> vk::Result {
    swapchain.with(|engine, swapchain| engine.release_full_screen(swapchain.id))
}

pub unsafe extern "system" fn set_hdr_metadata(
    _device: vk::Device,
    count: u32,
    swapchains: *const SwapchainRef,
    metadata: *const vk::HdrMetadataEXT<'_>,
) {
    guard(|| {
        // SAFETY: the application's arrays and their count.
        let (swapchains, metadata) = unsafe { (slice(swapchains, count), slice(metadata, count)) };
        let xy = |colour: vk::XYColorEXT| [colour.x, colour.y];
        for (swapchain, given) in swapchains.iter().zip(metadata) {
            let metadata = HdrMetadata {
                red: xy(given.display_primary_red),
                green: xy(given.display_primary_green),
                blue: xy(given.display_primary_blue),
                white: xy(given.white_point),
                max_luminance: given.max_luminance,
                min_luminance: given.min_luminance,
                max_content_light_level: given.max_content_light_level,
                max_frame_average_light_level: given.max_frame_average_light_level,
            };
            if let Ok(swapchain) = swapchain.get() {
                swapchain.device.engine().set_hdr_metadata(swapchain.id, metadata);
            }
        }
    });
}
