//! The extensions that softswap implements itself.

use std::ffi::CStr;

#[derive(Clone, Copy, Debug)]
pub struct Extension {
    pub name: &'static CStr,
    pub revision: u32,
    /// Those of ours that it depends on: hiding one hides this too.
    pub needs: &'static [&'static CStr],
}

const fn extension(
    name: &'static CStr,
    revision: u32,
    needs: &'static [&'static CStr],
) -> Extension {
    Extension { name, revision, needs }
}

const SURFACE: &CStr = c"VK_KHR_surface";
const CAPABILITIES_2: &CStr = c"VK_KHR_get_surface_capabilities2";
const DISPLAY: &CStr = c"VK_KHR_display";
const SWAPCHAIN: &CStr = c"VK_KHR_swapchain";
const PRESENT_ID_2: &CStr = c"VK_KHR_present_id2";

pub const INSTANCE: &[Extension] = &[
    extension(SURFACE, 25, &[]),
    extension(c"VK_KHR_xcb_surface", 6, &[SURFACE]),
    extension(c"VK_KHR_xlib_surface", 6, &[SURFACE]),
    extension(c"VK_KHR_wayland_surface", 6, &[SURFACE]),
    extension(c"VK_KHR_win32_surface", 6, &[SURFACE]),
    extension(c"VK_EXT_headless_surface", 1, &[SURFACE]),
    extension(CAPABILITIES_2, 1, &[SURFACE]),
    extension(c"VK_KHR_surface_protected_capabilities", 1, &[CAPABILITIES_2]),
    extension(c"VK_EXT_surface_maintenance1", 1, &[CAPABILITIES_2]),
    extension(c"VK_KHR_surface_maintenance1", 1, &[CAPABILITIES_2]),
    extension(c"VK_EXT_swapchain_colorspace", 5, &[SURFACE]),
    extension(DISPLAY, 23, &[SURFACE]),
    extension(c"VK_KHR_get_display_properties2", 1, &[DISPLAY]),
    extension(c"VK_EXT_direct_mode_display", 1, &[DISPLAY]),
    extension(c"VK_EXT_display_surface_counter", 1, &[DISPLAY]),
];

pub const DEVICE: &[Extension] = &[
    extension(SWAPCHAIN, 70, &[SURFACE]),
    extension(c"VK_KHR_swapchain_mutable_format", 1, &[SWAPCHAIN]),
    extension(c"VK_KHR_display_swapchain", 10, &[SWAPCHAIN, DISPLAY]),
    extension(c"VK_EXT_display_control", 1, &[SWAPCHAIN, c"VK_EXT_display_surface_counter"]),
    extension(c"VK_EXT_full_screen_exclusive", 4, &[SWAPCHAIN, CAPABILITIES_2]),
    extension(c"VK_NV_present_barrier", 1, &[SWAPCHAIN, CAPABILITIES_2]),
    extension(c"VK_EXT_swapchain_maintenance1", 1, &[SWAPCHAIN, c"VK_EXT_surface_maintenance1"]),
    extension(c"VK_KHR_swapchain_maintenance1", 1, &[SWAPCHAIN, c"VK_KHR_surface_maintenance1"]),
    extension(c"VK_KHR_present_id", 1, &[SWAPCHAIN]),
    extension(c"VK_KHR_present_wait", 1, &[c"VK_KHR_present_id"]),
    extension(PRESENT_ID_2, 1, &[SWAPCHAIN, CAPABILITIES_2]),
    extension(c"VK_KHR_present_wait2", 1, &[PRESENT_ID_2]),
    extension(c"VK_GOOGLE_display_timing", 1, &[SWAPCHAIN]),
    extension(c"VK_EXT_calibrated_timestamps", 2, &[]),
    extension(c"VK_KHR_calibrated_timestamps", 1, &[]),
    extension(c"VK_EXT_present_timing", 3, &[PRESENT_ID_2, c"VK_KHR_calibrated_timestamps"]),
    extension(c"VK_KHR_incremental_present", 2, &[SWAPCHAIN]),
    extension(c"VK_EXT_present_mode_fifo_latest_ready", 1, &[SWAPCHAIN]),
    extension(c"VK_KHR_present_mode_fifo_latest_ready", 1, &[SWAPCHAIN]),
    extension(c"VK_KHR_shared_presentable_image", 1, &[SWAPCHAIN, CAPABILITIES_2]),
    extension(c"VK_EXT_hdr_metadata", 3, &[SWAPCHAIN]),
];

/// Whether an extension bears on surfaces or swapchains, so that the renderer's must stay hidden.
/// The words catch most of those that the registry has yet to gain.
pub fn is_about_presentation(name: &CStr) -> bool {
    const WORDS: [&str; 10] = [
        "surface",
        "swapchain",
        "display",
        "_present",
        "low_latency",
        "anti_lag",
        "hdr_",
        "frame_token",
        "frame_boundary",
        // It lets a chained structure stand in for a swapchain's imageUsage.
        "VK_KHR_extended_flags",
    ];
    let text = name.to_string_lossy();
    find(name).is_some() || WORDS.iter().any(|word| text.contains(word))
}

pub fn find(name: &CStr) -> Option<&'static Extension> {
    INSTANCE.iter().chain(DEVICE).find(|extension| extension.name == name)
}

/// Whether `name` is ours on this system, and neither it nor anything that it needs is `hidden`.
pub fn offered(name: &CStr, hidden: &[String]) -> bool {
    !hidden.iter().any(|other| other.as_bytes() == name.to_bytes())
        && !crate::os::FOREIGN_EXTENSIONS.contains(&name)
        && find(name).is_some_and(|found| found.needs.iter().all(|need| offered(need, hidden)))
}
