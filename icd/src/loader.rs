//! What the application's Vulkan loader keeps from working.

use std::ffi::CStr;
use std::ops::RangeInclusive;

use ash::vk;
use softswap_present::log;

/// These return VK_SUCCESS from vkCreateSharedSwapchainsKHR without calling the driver or writing a
/// handle: https://github.com/KhronosGroup/Vulkan-Loader/commit/48eaacc83
const DROP_SHARED_CREATION: RangeInclusive<u32> =
    vk::make_api_version(0, 1, 3, 285)..=vk::make_api_version(0, 1, 4, 352);

/// The extension of ours whose calls this process's loader does not pass on, if there is one.
pub fn broken_extension() -> Option<&'static CStr> {
    let version = version().filter(|version| DROP_SHARED_CREATION.contains(version))?;
    log!(
        Info,
        "VK_KHR_display_swapchain is hidden, since Vulkan loader 1.{}.{} never passes on \
         vkCreateSharedSwapchainsKHR: use loader 1.4.353 or later",
        vk::api_version_minor(version),
        vk::api_version_patch(version)
    );
    Some(ash::khr::display_swapchain::NAME)
}

/// The driver interface does not tell the version, so the loader is asked as an application asks.
fn version() -> Option<u32> {
    let loader = crate::os::open_loader()?;
    let mut version = 0;
    // SAFETY: the name's type, and a place for its answer.
    let result = unsafe {
        let query = loader.get::<vk::PFN_vkEnumerateInstanceVersion>(b"vkEnumerateInstanceVersion");
        query.ok()?(&mut version)
    };
    (result == vk::Result::SUCCESS).then_some(version)
}
