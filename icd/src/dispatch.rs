//! Which calls are ours. Every other goes to the renderer by its own pointer.

use std::ffi::CStr;

use ash::{ext, khr, vk};

use crate::boundary::{Name, guard};
use crate::device::{DEVICES, Device};
use crate::instance::INSTANCES;
use crate::surface::{self, query};
use crate::swapchain::{self, timing};
use crate::sync::{self, fences, loss, submit, timelines};
use crate::{calibration, device, display, features, instance, objects, physical, queue};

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
    ($name:expr, $($($key:literal)|+ => $function:path,)*) => {
        match $name {
            // SAFETY: the caller turns it back into the type that goes with its name.
            $($($key)|+ => Some(unsafe { std::mem::transmute::<*const (), Function>($function as *const ()) }),)*
            _ => None,
        }
    };
}

fn global(name: &str) -> Option<Function> {
    by_name! { name,
        "vkCreateInstance" => instance::create,
        "vkEnumerateInstanceVersion" => instance::enumerate_version,
        "vkEnumerateInstanceExtensionProperties" => instance::enumerate_extensions,
        "vkGetInstanceProcAddr" | "vk_icdGetInstanceProcAddr" => crate::get_instance_proc_addr,
        "vk_icdGetPhysicalDeviceProcAddr" => crate::get_physical_device_proc_addr,
        "vk_icdNegotiateLoaderICDInterfaceVersion" => crate::negotiate_version,
    }
}

fn on_instance(name: &str) -> Option<Function> {
    by_name! { name,
        "vkDestroyInstance" => instance::destroy,
        "vkCreateXcbSurfaceKHR" => surface::create_xcb,
        "vkCreateXlibSurfaceKHR" => surface::create_xlib,
        "vkCreateWaylandSurfaceKHR" => surface::create_wayland,
        "vkCreateHeadlessSurfaceEXT" => surface::create_headless,
        "vkCreateDisplayPlaneSurfaceKHR" => display::create_surface,
        "vkDestroySurfaceKHR" => surface::destroy,
    }
}

fn on_physical_device(name: &str) -> Option<Function> {
    by_name! { name,
        "vkCreateDevice" => device::create,
        "vkEnumerateDeviceExtensionProperties" => physical::enumerate_extensions,
        "vkGetPhysicalDeviceProperties" => physical::get_properties,
        "vkGetPhysicalDeviceQueueFamilyProperties" => physical::get_families,
        "vkGetPhysicalDeviceCalibrateableTimeDomainsKHR" | "vkGetPhysicalDeviceCalibrateableTimeDomainsEXT" => calibration::get_domains,
        "vkGetPhysicalDeviceXcbPresentationSupportKHR" => surface::xcb_support,
        "vkGetPhysicalDeviceXlibPresentationSupportKHR" => surface::xlib_support,
        "vkGetPhysicalDeviceWaylandPresentationSupportKHR" => surface::wayland_support,
        "vkGetPhysicalDeviceSurfaceSupportKHR" => query::support,
        "vkGetPhysicalDeviceSurfaceCapabilitiesKHR" => query::capabilities,
        "vkGetPhysicalDeviceSurfaceCapabilities2KHR" => query::capabilities2,
        "vkGetPhysicalDeviceSurfaceCapabilities2EXT" => query::capabilities_with_counters,
        "vkGetPhysicalDeviceSurfaceFormatsKHR" => query::formats,
        "vkGetPhysicalDeviceSurfaceFormats2KHR" => query::formats2,
        "vkGetPhysicalDeviceSurfacePresentModesKHR" => query::present_modes,
        "vkGetPhysicalDeviceSurfacePresentModes2EXT" => query::present_modes2,
        "vkGetPhysicalDevicePresentRectanglesKHR" => query::present_rectangles,
        "vkGetPhysicalDeviceDisplayPropertiesKHR" => display::query::displays,
        "vkGetPhysicalDeviceDisplayProperties2KHR" => display::query::displays2,
        "vkGetPhysicalDeviceDisplayPlanePropertiesKHR" => display::query::planes,
        "vkGetPhysicalDeviceDisplayPlaneProperties2KHR" => display::query::planes2,
        "vkGetDisplayPlaneSupportedDisplaysKHR" => display::query::plane_displays,
        "vkGetDisplayModePropertiesKHR" => display::query::modes,
        "vkGetDisplayModeProperties2KHR" => display::query::modes2,
        "vkGetDisplayPlaneCapabilitiesKHR" => display::query::plane_capabilities,
        "vkGetDisplayPlaneCapabilities2KHR" => display::query::plane_capabilities2,
        "vkCreateDisplayModeKHR" => display::create_mode,
        "vkReleaseDisplayEXT" => display::release,
    }
}

/// Ours only if the renderer has them.
fn wrapping_physical_device(name: &str) -> Option<Function> {
    by_name! { name.strip_suffix("KHR").unwrap_or(name),
        "vkGetPhysicalDeviceProperties2" => physical::get_properties2,
        "vkGetPhysicalDeviceFeatures2" => features::get_features2,
        "vkGetPhysicalDeviceQueueFamilyProperties2" => physical::get_families2,
    }
}

fn on_device(name: &str) -> Option<(Function, When)> {
    const SWAPCHAIN: &[&CStr] = &[khr::swapchain::NAME];
    let presents =
        |device: &Device| device.has_any(SWAPCHAIN) || device.physical.has_present_only_family;

    let groups = [
        (
            When::Wrapping(|_| true),
            by_name! { name,
                "vkGetDeviceProcAddr" => get_device_proc_addr,
                "vkDestroyDevice" => device::destroy,
                "vkSetDebugUtilsObjectNameEXT" => objects::set_name,
                "vkSetDebugUtilsObjectTagEXT" => objects::set_tag,
                "vkDebugMarkerSetObjectNameEXT" => objects::set_marker_name,
                "vkDebugMarkerSetObjectTagEXT" => objects::set_marker_tag,
            },
        ),
        (
            When::Wrapping(presents),
            by_name! { name,
                "vkQueueSubmit" => submit::submit,
                "vkQueueSubmit2" | "vkQueueSubmit2KHR" => submit::submit2,
                "vkQueueBindSparse" => submit::bind_sparse,
                "vkQueueWaitIdle" => submit::queue_wait_idle,
                "vkDeviceWaitIdle" => submit::device_wait_idle,
                "vkWaitForFences" => fences::wait,
                "vkGetFenceStatus" => fences::status,
                "vkResetFences" => fences::reset,
                "vkDestroyFence" => fences::destroy,
                "vkDestroySemaphore" => sync::semaphores::destroy,
                "vkGetFenceFdKHR" => sync::external::export_fence,
                "vkImportFenceFdKHR" => sync::external::import_fence,
                "vkGetSemaphoreFdKHR" => sync::external::export_semaphore,
                "vkImportSemaphoreFdKHR" => sync::external::import_semaphore,
                "vkCreateImage" => swapchain::alias::create_image,
                "vkBindImageMemory2" | "vkBindImageMemory2KHR" => swapchain::alias::bind_images,
                "vkSetPrivateData" | "vkSetPrivateDataEXT" => objects::set_private_data,
                "vkGetPrivateData" | "vkGetPrivateDataEXT" => objects::get_private_data,
                "vkDestroyPrivateDataSlot" | "vkDestroyPrivateDataSlotEXT" => objects::destroy_private_data_slot,
            },
        ),
        (
            When::Wrapping(|device| device.may_be_lost_on_demand),
            by_name! { name,
                "vkWaitSemaphores" | "vkWaitSemaphoresKHR" => fences::wait_timelines,
                "vkGetSemaphoreCounterValue" | "vkGetSemaphoreCounterValueKHR" => loss::counter_value,
                "vkCreateEvent" => loss::create_event,
                "vkDestroyEvent" => loss::destroy_event,
                "vkGetEventStatus" => loss::event_status,
            },
        ),
        (
            When::Wrapping(Device::follows_timelines),
            by_name! { name,
                "vkCreateSemaphore" => timelines::create_semaphore,
                "vkSignalSemaphore" | "vkSignalSemaphoreKHR" => timelines::signal,
                "vkGetQueryPoolResults" => submit::query_results,
                "vkQueueBeginDebugUtilsLabelEXT" => queue::begin_label,
                "vkQueueInsertDebugUtilsLabelEXT" => queue::insert_label,
                "vkQueueEndDebugUtilsLabelEXT" => queue::end_label,
            },
        ),
        (
            When::Wrapping(|device| device.physical.has_present_only_family),
            by_name! { name,
                "vkGetDeviceQueue" => queue::get,
                "vkGetDeviceQueue2" => queue::get2,
                "vkCreateCommandPool" => queue::create_command_pool,
                "vkCreateBuffer" => queue::create_buffer,
            },
        ),
        (
            When::Enabled(SWAPCHAIN),
            by_name! { name,
                "vkCreateSwapchainKHR" => swapchain::create::create,
                "vkDestroySwapchainKHR" => swapchain::destroy,
                "vkGetSwapchainImagesKHR" => swapchain::get_images,
                "vkAcquireNextImageKHR" => swapchain::acquire::acquire,
                "vkAcquireNextImage2KHR" => swapchain::acquire::acquire2,
                "vkQueuePresentKHR" => swapchain::present::present,
            },
        ),
        (
            When::Offered(|device| {
                let has_surfaces = device.physical.instance.enabled.contains(&khr::surface::NAME);
                device.has_any(SWAPCHAIN) || (device.has_device_group && has_surfaces)
            }),
            by_name! { name,
                "vkGetDeviceGroupPresentCapabilitiesKHR" => query::group_capabilities,
                "vkGetDeviceGroupSurfacePresentModesKHR" => query::group_modes,
            },
        ),
        (
            When::Enabled(&[khr::display_swapchain::NAME]),
            by_name! { name,
                "vkCreateSharedSwapchainsKHR" => swapchain::create::create_shared,
            },
        ),
        (
            When::Enabled(&[ext::display_control::NAME]),
            by_name! { name,
                "vkDisplayPowerControlEXT" => display::control::set_power,
                "vkRegisterDeviceEventEXT" => display::control::register_device_event,
                "vkRegisterDisplayEventEXT" => display::control::register_display_event,
                "vkGetSwapchainCounterEXT" => timing::counter,
            },
        ),
        (
            When::Enabled(&[ext::full_screen_exclusive::NAME]),
            by_name! { name,
                "vkAcquireFullScreenExclusiveModeEXT" => swapchain::acquire_full_screen,
                "vkReleaseFullScreenExclusiveModeEXT" => swapchain::release_full_screen,
                "vkGetDeviceGroupSurfacePresentModes2EXT" => query::group_modes2,
            },
        ),
        (
            When::Enabled(features::MAINTENANCE),
            by_name! { name,
                "vkReleaseSwapchainImagesEXT" | "vkReleaseSwapchainImagesKHR" => swapchain::acquire::release,
            },
        ),
        (
            When::Enabled(&[khr::shared_presentable_image::NAME]),
            by_name! { name,
                "vkGetSwapchainStatusKHR" => swapchain::get_status,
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
            by_name! { name, "vkWaitForPresentKHR" => timing::wait, },
        ),
        (
            When::Enabled(features::PRESENT_WAIT_2),
            by_name! { name, "vkWaitForPresent2KHR" => timing::wait2, },
        ),
        (
            When::Enabled(&[ash::google::display_timing::NAME]),
            by_name! { name,
                "vkGetRefreshCycleDurationGOOGLE" => timing::refresh_cycle,
                "vkGetPastPresentationTimingGOOGLE" => timing::past_google,
            },
        ),
        (
            When::Enabled(features::PRESENT_TIMING),
            by_name! { name,
                "vkSetSwapchainPresentTimingQueueSizeEXT" => timing::set_queue_size,
                "vkGetSwapchainTimingPropertiesEXT" => timing::properties,
                "vkGetSwapchainTimeDomainPropertiesEXT" => timing::domains,
                "vkGetPastPresentationTimingEXT" => timing::past,
            },
        ),
        (
            When::Enabled(calibration::EXTENSIONS),
            by_name! { name,
                "vkGetCalibratedTimestampsKHR" | "vkGetCalibratedTimestampsEXT" => calibration::get_timestamps,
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

pub fn instance_function(handle: vk::Instance, name: &CStr) -> Option<Function> {
    let text = name.to_str().ok()?;
    if let Some(function) = global(text) {
        return Some(function);
    }
    let renderers = INSTANCES.get(handle).ok()?.renderer_function(name);
    match on_device(text) {
        Some((ours, When::Enabled(_) | When::Offered(_))) => Some(ours),
        Some((ours, When::Wrapping(_))) => renderers.and(Some(ours)),
        None => on_instance(text).or_else(|| ours_on_physical_device(text, renderers)),
    }
}

pub fn physical_device_function(handle: vk::Instance, name: &CStr) -> Option<Function> {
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
            _ => unless_presentation(text, renderers),
        }
    })
}
