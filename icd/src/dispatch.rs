//! The loader's way in, and which calls are ours. Every other goes to the renderer by its own pointer.

use std::ffi::CStr;

use ash::{ext, khr, vk};

use crate::boundary::{Name, guard};
use crate::entry::{
    acquire, any_object, calibration, device, discard, display, display_control, external, image,
    instance, memory, physical_device, present, queue, submit, surface, surface_query, swapchain,
    sync, target, timing,
};
use crate::objects::device::{DEVICES, Device};
use crate::objects::features;
use crate::objects::images::import;
use crate::objects::instance::INSTANCES;
use crate::objects::physical::CALIBRATION;

type Function = unsafe extern "system" fn();

/// When a device-level call is ours.
#[derive(Clone, Copy)]
enum When {
    /// The device has one of these extensions of ours.
    Enabled(&'static [&'static CStr]),
    /// The device passes this test.
    Offered(fn(&Device) -> bool),
    /// It wraps the renderer's, if that has it and the device passes this test.
    Wrapping(fn(&Device) -> bool),
}

/// Matches a name, and gives the function with its type forgotten, as Vulkan passes it.
macro_rules! by_name {
    ($name:expr, $($(#[$system:meta])? $($key:literal)|+ => $function:path,)*) => {
        match $name {
            // SAFETY: the caller turns it back into the type that goes with its name.
            $($(#[$system])? $($key)|+ => Some(unsafe { std::mem::transmute::<*const (), Function>($function as *const ()) }),)*
            _ => None,
        }
    };
}

fn global(name: &str) -> Option<Function> {
    by_name! { name,
        "vkCreateInstance" => instance::create_instance,
        "vkEnumerateInstanceVersion" => instance::enumerate_instance_version,
        "vkEnumerateInstanceExtensionProperties" => instance::enumerate_instance_extension_properties,
        "vkGetInstanceProcAddr" | "vk_icdGetInstanceProcAddr" => get_instance_proc_addr,
        "vk_icdGetPhysicalDeviceProcAddr" => get_physical_device_proc_addr,
        "vk_icdNegotiateLoaderICDInterfaceVersion" => negotiate_version,
    }
}

fn on_instance(name: &str) -> Option<Function> {
    by_name! { name,
        "vkDestroyInstance" => instance::destroy_instance,
        #[cfg(target_os = "linux")]
        "vkCreateXcbSurfaceKHR" => surface::linux::create_xcb_surface,
        #[cfg(target_os = "linux")]
        "vkCreateXlibSurfaceKHR" => surface::linux::create_xlib_surface,
        #[cfg(target_os = "linux")]
        "vkCreateWaylandSurfaceKHR" => surface::linux::create_wayland_surface,
        #[cfg(windows)]
        "vkCreateWin32SurfaceKHR" => surface::windows::create_win32_surface,
        "vkCreateHeadlessSurfaceEXT" => surface::create_headless_surface,
        "vkCreateDisplayPlaneSurfaceKHR" => surface::create_display_plane_surface,
        "vkDestroySurfaceKHR" => surface::destroy_surface,
    }
}

/// Ours only if the profile lists devices.
fn listing_devices(name: &str) -> Option<Function> {
    by_name! { name,
        "vkEnumeratePhysicalDevices" => instance::enumerate_physical_devices,
        "vkEnumeratePhysicalDeviceGroups" | "vkEnumeratePhysicalDeviceGroupsKHR" => instance::enumerate_physical_device_groups,
    }
}

fn on_physical_device(name: &str) -> Option<Function> {
    by_name! { name,
        "vkCreateDevice" => device::create_device,
        "vkEnumerateDeviceExtensionProperties" => physical_device::enumerate_device_extension_properties,
        "vkGetPhysicalDeviceProperties" => physical_device::get_physical_device_properties,
        "vkGetPhysicalDeviceQueueFamilyProperties" => physical_device::get_physical_device_queue_family_properties,
        "vkGetPhysicalDeviceCalibrateableTimeDomainsKHR" | "vkGetPhysicalDeviceCalibrateableTimeDomainsEXT" => calibration::get_physical_device_calibrateable_time_domains,
        #[cfg(target_os = "linux")]
        "vkGetPhysicalDeviceXcbPresentationSupportKHR" => surface::linux::get_physical_device_xcb_presentation_support,
        #[cfg(target_os = "linux")]
        "vkGetPhysicalDeviceXlibPresentationSupportKHR" => surface::linux::get_physical_device_xlib_presentation_support,
        #[cfg(target_os = "linux")]
        "vkGetPhysicalDeviceWaylandPresentationSupportKHR" => surface::linux::get_physical_device_wayland_presentation_support,
        #[cfg(windows)]
        "vkGetPhysicalDeviceWin32PresentationSupportKHR" => surface::windows::get_physical_device_win32_presentation_support,
        "vkGetPhysicalDeviceSurfaceSupportKHR" => surface_query::get_physical_device_surface_support,
        "vkGetPhysicalDeviceSurfaceCapabilitiesKHR" => surface_query::get_physical_device_surface_capabilities,
        "vkGetPhysicalDeviceSurfaceCapabilities2KHR" => surface_query::get_physical_device_surface_capabilities2,
        "vkGetPhysicalDeviceSurfaceCapabilities2EXT" => surface_query::get_physical_device_surface_capabilities2_ext,
        "vkGetPhysicalDeviceSurfaceFormatsKHR" => surface_query::get_physical_device_surface_formats,
        "vkGetPhysicalDeviceSurfaceFormats2KHR" => surface_query::get_physical_device_surface_formats2,
        "vkGetPhysicalDeviceSurfacePresentModesKHR" => surface_query::get_physical_device_surface_present_modes,
        "vkGetPhysicalDeviceSurfacePresentModes2EXT" => surface_query::get_physical_device_surface_present_modes2,
        "vkGetPhysicalDevicePresentRectanglesKHR" => surface_query::get_physical_device_present_rectangles,
        "vkGetPhysicalDeviceDisplayPropertiesKHR" => display::get_physical_device_display_properties,
        "vkGetPhysicalDeviceDisplayProperties2KHR" => display::get_physical_device_display_properties2,
        "vkGetPhysicalDeviceDisplayPlanePropertiesKHR" => display::get_physical_device_display_plane_properties,
        "vkGetPhysicalDeviceDisplayPlaneProperties2KHR" => display::get_physical_device_display_plane_properties2,
        "vkGetDisplayPlaneSupportedDisplaysKHR" => display::get_display_plane_supported_displays,
        "vkGetDisplayModePropertiesKHR" => display::get_display_mode_properties,
        "vkGetDisplayModeProperties2KHR" => display::get_display_mode_properties2,
        "vkGetDisplayPlaneCapabilitiesKHR" => display::get_display_plane_capabilities,
        "vkGetDisplayPlaneCapabilities2KHR" => display::get_display_plane_capabilities2,
        "vkCreateDisplayModeKHR" => display::create_display_mode,
        "vkReleaseDisplayEXT" => display::release_display,
    }
}

/// Ours only if the renderer has them.
fn wrapping_physical_device(name: &str) -> Option<Function> {
    by_name! { name.strip_suffix("KHR").unwrap_or(name),
        "vkGetPhysicalDeviceProperties2" => physical_device::get_physical_device_properties2,
        "vkGetPhysicalDeviceFeatures2" => physical_device::get_physical_device_features2,
        "vkGetPhysicalDeviceQueueFamilyProperties2" => physical_device::get_physical_device_queue_family_properties2,
    }
}

fn on_device(name: &str) -> Option<(Function, When)> {
    const SWAPCHAIN: &[&CStr] = &[khr::swapchain::NAME];
    fn presents(device: &Device) -> bool {
        device.has_any(SWAPCHAIN) || device.physical.has_present_only_family
    }
    fn is_watched(device: &Device) -> bool {
        presents(device) && device.engine().is_tracing()
    }
    fn is_filled(device: &Device) -> bool {
        presents(device) && device.fills_discards()
    }

    let groups = [
        (
            When::Wrapping(|_| true),
            by_name! { name,
                "vkGetDeviceProcAddr" => get_device_proc_addr,
                "vkDestroyDevice" => device::destroy_device,
                "vkSetDebugUtilsObjectNameEXT" => any_object::set_debug_utils_object_name,
                "vkSetDebugUtilsObjectTagEXT" => any_object::set_debug_utils_object_tag,
                "vkDebugMarkerSetObjectNameEXT" => any_object::debug_marker_set_object_name,
                "vkDebugMarkerSetObjectTagEXT" => any_object::debug_marker_set_object_tag,
            },
        ),
        (
            When::Wrapping(presents),
            by_name! { name,
                "vkQueueSubmit" => submit::queue_submit,
                "vkQueueSubmit2" | "vkQueueSubmit2KHR" => submit::queue_submit2,
                "vkQueueBindSparse" => submit::queue_bind_sparse,
                "vkQueueWaitIdle" => submit::queue_wait_idle,
                "vkDeviceWaitIdle" => submit::device_wait_idle,
                "vkWaitForFences" => sync::wait_for_fences,
                "vkGetFenceStatus" => sync::get_fence_status,
                "vkResetFences" => sync::reset_fences,
                "vkDestroyFence" => sync::destroy_fence,
                "vkDestroySemaphore" => sync::destroy_semaphore,
                "vkGetFenceFdKHR" => external::get_fence_fd,
                "vkImportFenceFdKHR" => external::import_fence_fd,
                "vkGetSemaphoreFdKHR" => external::get_semaphore_fd,
                "vkImportSemaphoreFdKHR" => external::import_semaphore_fd,
                "vkImportFenceWin32HandleKHR" => external::import_fence_win32_handle,
                "vkImportSemaphoreWin32HandleKHR" => external::import_semaphore_win32_handle,
                "vkCreateImage" => image::create_image,
                "vkBindImageMemory2" | "vkBindImageMemory2KHR" => image::bind_image_memory2,
                "vkSetPrivateData" | "vkSetPrivateDataEXT" => any_object::set_private_data,
                "vkGetPrivateData" | "vkGetPrivateDataEXT" => any_object::get_private_data,
                "vkDestroyPrivateDataSlot" | "vkDestroyPrivateDataSlotEXT" => any_object::destroy_private_data_slot,
            },
        ),
        (
            When::Wrapping(|device| {
                device.may_be_lost_on_demand || device.late.is_some() || is_watched(device)
            }),
            by_name! { name,
                "vkWaitSemaphores" | "vkWaitSemaphoresKHR" => sync::wait_semaphores,
                "vkGetSemaphoreCounterValue" | "vkGetSemaphoreCounterValueKHR" => sync::get_semaphore_counter_value,
            },
        ),
        (
            When::Wrapping(is_watched),
            by_name! { name,
                "vkAllocateMemory" => memory::allocate_memory,
                "vkFreeMemory" => memory::free_memory,
            },
        ),
        (
            When::Wrapping(|device| is_watched(device) || is_filled(device)),
            by_name! { name,
                "vkCreateImageView" => target::create_image_view,
                "vkDestroyImageView" => target::destroy_image_view,
                "vkCreateFramebuffer" => target::create_framebuffer,
                "vkDestroyFramebuffer" => target::destroy_framebuffer,
            },
        ),
        (
            When::Wrapping(is_filled),
            by_name! { name.strip_suffix("KHR").unwrap_or(name),
                "vkAllocateCommandBuffers" => discard::allocate_command_buffers,
                "vkCreateRenderPass" => discard::create_render_pass,
                "vkCreateRenderPass2" => discard::create_render_pass2,
                "vkCmdPipelineBarrier" => discard::cmd_pipeline_barrier,
                "vkCmdPipelineBarrier2" => discard::cmd_pipeline_barrier2,
                "vkCmdBeginRenderPass" => discard::cmd_begin_render_pass,
                "vkCmdBeginRenderPass2" => discard::cmd_begin_render_pass2,
                "vkCmdBeginRendering" => discard::cmd_begin_rendering,
                "vkCmdEndRenderPass" => discard::cmd_end_render_pass,
                "vkCmdEndRenderPass2" => discard::cmd_end_render_pass2,
                "vkCmdEndRendering" => discard::cmd_end_rendering,
            },
        ),
        (
            When::Wrapping(|device| device.may_be_lost_on_demand),
            by_name! { name,
                "vkCreateEvent" => sync::create_event,
                "vkDestroyEvent" => sync::destroy_event,
                "vkGetEventStatus" => sync::get_event_status,
            },
        ),
        (
            When::Wrapping(|device| is_watched(device) || device.follows_timelines()),
            by_name! { name, "vkCreateSemaphore" => sync::create_semaphore, },
        ),
        (
            When::Wrapping(Device::follows_timelines),
            by_name! { name,
                "vkSignalSemaphore" | "vkSignalSemaphoreKHR" => sync::signal_semaphore,
                "vkGetQueryPoolResults" => submit::get_query_pool_results,
                "vkQueueBeginDebugUtilsLabelEXT" => queue::queue_begin_debug_utils_label,
                "vkQueueInsertDebugUtilsLabelEXT" => queue::queue_insert_debug_utils_label,
                "vkQueueEndDebugUtilsLabelEXT" => queue::queue_end_debug_utils_label,
            },
        ),
        (
            When::Wrapping(|device| device.physical.has_present_only_family),
            by_name! { name,
                "vkGetDeviceQueue" => queue::get_device_queue,
                "vkGetDeviceQueue2" => queue::get_device_queue2,
                "vkCreateCommandPool" => queue::create_command_pool,
                "vkCreateBuffer" => queue::create_buffer,
            },
        ),
        (
            When::Enabled(SWAPCHAIN),
            by_name! { name,
                "vkCreateSwapchainKHR" => swapchain::create_swapchain,
                "vkDestroySwapchainKHR" => swapchain::destroy_swapchain,
                "vkGetSwapchainImagesKHR" => swapchain::get_swapchain_images,
                "vkAcquireNextImageKHR" => acquire::acquire_next_image,
                "vkAcquireNextImage2KHR" => acquire::acquire_next_image2,
                "vkQueuePresentKHR" => present::queue_present,
            },
        ),
        (
            When::Offered(|device| {
                let has_surfaces = device.physical.instance.enabled.contains(&khr::surface::NAME);
                device.has_any(SWAPCHAIN) || (device.has_device_group && has_surfaces)
            }),
            by_name! { name,
                "vkGetDeviceGroupPresentCapabilitiesKHR" => surface_query::get_device_group_present_capabilities,
                "vkGetDeviceGroupSurfacePresentModesKHR" => surface_query::get_device_group_surface_present_modes,
            },
        ),
        (
            When::Enabled(&[khr::display_swapchain::NAME]),
            by_name! { name,
                "vkCreateSharedSwapchainsKHR" => swapchain::create_shared_swapchains,
            },
        ),
        (
            When::Enabled(&[ext::display_control::NAME]),
            by_name! { name,
                "vkDisplayPowerControlEXT" => display_control::display_power_control,
                "vkRegisterDeviceEventEXT" => display_control::register_device_event,
                "vkRegisterDisplayEventEXT" => display_control::register_display_event,
                "vkGetSwapchainCounterEXT" => timing::get_swapchain_counter,
            },
        ),
        (
            When::Enabled(&[ext::full_screen_exclusive::NAME]),
            by_name! { name,
                "vkAcquireFullScreenExclusiveModeEXT" => swapchain::acquire_full_screen_exclusive_mode,
                "vkReleaseFullScreenExclusiveModeEXT" => swapchain::release_full_screen_exclusive_mode,
                "vkGetDeviceGroupSurfacePresentModes2EXT" => surface_query::get_device_group_surface_present_modes2,
            },
        ),
        (
            When::Enabled(features::MAINTENANCE),
            by_name! { name,
                "vkReleaseSwapchainImagesEXT" | "vkReleaseSwapchainImagesKHR" => acquire::release_swapchain_images,
            },
        ),
        (
            When::Enabled(&[khr::shared_presentable_image::NAME]),
            by_name! { name,
                "vkGetSwapchainStatusKHR" => swapchain::get_swapchain_status,
            },
        ),
        (
            When::Enabled(&[ext::hdr_metadata::NAME]),
            by_name! { name,
                "vkSetHdrMetadataEXT" => swapchain::set_hdr_metadata,
            },
        ),
        (
            When::Enabled(&[khr::present_wait::NAME]),
            by_name! { name, "vkWaitForPresentKHR" => timing::wait_for_present, },
        ),
        (
            When::Enabled(features::PRESENT_WAIT_2),
            by_name! { name, "vkWaitForPresent2KHR" => timing::wait_for_present2, },
        ),
        (
            When::Enabled(&[ash::google::display_timing::NAME]),
            by_name! { name,
                "vkGetRefreshCycleDurationGOOGLE" => timing::get_refresh_cycle_duration,
                "vkGetPastPresentationTimingGOOGLE" => timing::get_past_presentation_timing_google,
            },
        ),
        (
            When::Enabled(features::PRESENT_TIMING),
            by_name! { name,
                "vkSetSwapchainPresentTimingQueueSizeEXT" => timing::set_swapchain_present_timing_queue_size,
                "vkGetSwapchainTimingPropertiesEXT" => timing::get_swapchain_timing_properties,
                "vkGetSwapchainTimeDomainPropertiesEXT" => timing::get_swapchain_time_domain_properties,
                "vkGetPastPresentationTimingEXT" => timing::get_past_presentation_timing,
            },
        ),
        (
            When::Enabled(CALIBRATION),
            by_name! { name,
                "vkGetCalibratedTimestampsKHR" | "vkGetCalibratedTimestampsEXT" => calibration::get_calibrated_timestamps,
            },
        ),
    ];
    groups.into_iter().find_map(|(when, function)| Some((function?, when)))
}

/// A presentation call that is not ours must not reach the renderer either.
fn unless_presentation(name: &str, renderers: Option<Function>) -> Option<Function> {
    renderers.filter(|_| {
        !["Surface", "Swapchain", "Display", "Present"].iter().any(|word| name.contains(word))
    })
}

fn instance_function(handle: vk::Instance, name: &CStr) -> Option<Function> {
    let text = name.to_str().ok()?;
    if let Some(function) = global(text) {
        return Some(function);
    }
    let instance = INSTANCES.get(handle).ok()?;
    let renderers = instance.renderer_function(name);
    if let Some(ours) = listing_devices(text).filter(|_| !instance.listed_devices.is_empty()) {
        return renderers.and(Some(ours));
    }
    match on_device(text) {
        Some((ours, When::Enabled(_) | When::Offered(_))) => Some(ours),
        Some((ours, When::Wrapping(_))) => renderers.and(Some(ours)),
        None => on_instance(text).or_else(|| ours_on_physical_device(text, renderers)),
    }
}

fn physical_device_function(handle: vk::Instance, name: &CStr) -> Option<Function> {
    let instance = INSTANCES.get(handle).ok()?;
    ours_on_physical_device(
        name.to_str().ok()?,
        instance.renderer.physical_device_function(handle, name),
    )
}

fn ours_on_physical_device(name: &str, renderers: Option<Function>) -> Option<Function> {
    let wrapper = renderers.and(wrapping_physical_device(name));
    on_physical_device(name).or(wrapper).or(unless_presentation(name, renderers))
}

extern "system" fn get_device_proc_addr(handle: vk::Device, name: Name) -> Option<Function> {
    guard(|| {
        let (device, name) = (DEVICES.get(handle).ok()?, name.get()?);
        let (text, renderers) = (name.to_str().ok()?, device.renderer_function(name));
        match on_device(text) {
            Some((ours, When::Enabled(extensions))) => device.has_any(extensions).then_some(ours),
            Some((ours, When::Offered(applies))) => applies(&device).then_some(ours),
            Some((ours, When::Wrapping(applies))) if applies(&device) => renderers.and(Some(ours)),
            None if name == import::POINTER_QUERY => renderers.filter(|_| device.shows_host_memory),
            _ => unless_presentation(text, renderers),
        }
    })
}

/// Version 3 lets a driver own its surfaces; 7 is the newest.
const INTERFACE_VERSIONS: std::ops::RangeInclusive<u32> = 3..=7;

/// Lets discovery recognise this library under any file name.
#[unsafe(no_mangle)]
static SOFTSWAP_DRIVER: u8 = 1;

#[unsafe(export_name = "vk_icdNegotiateLoaderICDInterfaceVersion")]
extern "system" fn negotiate_version(version: &mut u32) -> vk::Result {
    // The loader's first call, and so before we read any clock.
    guard(softswap_present::app_clock::get);
    crate::os::stay_loaded();
    if *version < *INTERFACE_VERSIONS.start() {
        return vk::Result::ERROR_INCOMPATIBLE_DRIVER;
    }
    *version = (*version).min(*INTERFACE_VERSIONS.end());
    vk::Result::SUCCESS
}

#[unsafe(export_name = "vk_icdGetInstanceProcAddr")]
extern "system" fn get_instance_proc_addr(
    instance: vk::Instance,
    name: Name,
) -> vk::PFN_vkVoidFunction {
    guard(|| instance_function(instance, name.get()?))
}

#[unsafe(export_name = "vk_icdGetPhysicalDeviceProcAddr")]
extern "system" fn get_physical_device_proc_addr(
    instance: vk::Instance,
    name: Name,
) -> vk::PFN_vkVoidFunction {
    guard(|| physical_device_function(instance, name.get()?))
}
