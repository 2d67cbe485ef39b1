//! The surface and swapchain calls that can fail, and the results that each may return.

use ash::vk::Result as R;

use crate::vk_next::ERROR_PRESENT_TIMING_QUEUE_FULL;

/// A Vulkan call, with its `2` and `EXT` variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    CreateSurface,
    Support,
    Capabilities,
    Formats,
    PresentModes,
    PresentRectangles,
    GroupPresentModes,
    Create,
    CreateShared,
    Images,
    Acquire,
    Present,
    Release,
    Status,
    Wait,
    Counter,
    RefreshCycle,
    PastTiming,
    TimingProperties,
    TimingQueueSize,
    TimeDomains,
    AcquireFullScreen,
    ReleaseFullScreen,
}

/// Each call's short name, which events use, and its Vulkan name, which the trace uses.
pub const CALLS: [(Call, &str, &str); 23] = [
    (Call::CreateSurface, "create-surface", "vkCreateSurfaceKHR"),
    (Call::Support, "support", "vkGetPhysicalDeviceSurfaceSupportKHR"),
    (Call::Capabilities, "capabilities", "vkGetPhysicalDeviceSurfaceCapabilitiesKHR"),
    (Call::Formats, "formats", "vkGetPhysicalDeviceSurfaceFormatsKHR"),
    (Call::PresentModes, "present-modes", "vkGetPhysicalDeviceSurfacePresentModesKHR"),
    (Call::PresentRectangles, "present-rectangles", "vkGetPhysicalDevicePresentRectanglesKHR"),
    (Call::GroupPresentModes, "group-present-modes", "vkGetDeviceGroupSurfacePresentModesKHR"),
    (Call::Create, "create", "vkCreateSwapchainKHR"),
    (Call::CreateShared, "create-shared", "vkCreateSharedSwapchainsKHR"),
    (Call::Images, "images", "vkGetSwapchainImagesKHR"),
    (Call::Acquire, "acquire", "vkAcquireNextImageKHR"),
    (Call::Present, "present", "vkQueuePresentKHR"),
    (Call::Release, "release", "vkReleaseSwapchainImagesKHR"),
    (Call::Status, "status", "vkGetSwapchainStatusKHR"),
    (Call::Wait, "wait", "vkWaitForPresentKHR"),
    (Call::Counter, "counter", "vkGetSwapchainCounterEXT"),
    (Call::RefreshCycle, "refresh-cycle", "vkGetRefreshCycleDurationGOOGLE"),
    (Call::PastTiming, "past-timing", "vkGetPastPresentationTimingEXT"),
    (Call::TimingProperties, "timing-properties", "vkGetSwapchainTimingPropertiesEXT"),
    (Call::TimingQueueSize, "timing-queue-size", "vkSetSwapchainPresentTimingQueueSizeEXT"),
    (Call::TimeDomains, "time-domains", "vkGetSwapchainTimeDomainPropertiesEXT"),
    (Call::AcquireFullScreen, "acquire-full-screen", "vkAcquireFullScreenExclusiveModeEXT"),
    (Call::ReleaseFullScreen, "release-full-screen", "vkReleaseFullScreenExclusiveModeEXT"),
];

impl Call {
    pub fn short_name(self) -> &'static str {
        CALLS[self as usize].1
    }

    pub fn vulkan_name(self) -> &'static str {
        CALLS[self as usize].2
    }

    /// Whether the specification lets this call return `result`. VK_INCOMPLETE is left out: it
    /// follows from the application's array, not from the platform.
    pub fn may_return(self, result: R) -> bool {
        use Call::*;
        match result {
            R::ERROR_UNKNOWN => true,
            R::ERROR_OUT_OF_HOST_MEMORY => self != Release,
            R::ERROR_OUT_OF_DEVICE_MEMORY => {
                !matches!(self, Release | Counter | RefreshCycle | PastTiming)
            }
            R::ERROR_SURFACE_LOST_KHR => !matches!(
                self,
                CreateSurface | PresentRectangles | Images | Counter | TimingQueueSize
            ),
            R::ERROR_DEVICE_LOST => matches!(
                self,
                Create
                    | CreateShared
                    | Acquire
                    | Present
                    | Status
                    | Wait
                    | Counter
                    | RefreshCycle
                    | PastTiming
            ),
            R::ERROR_OUT_OF_DATE_KHR => {
                matches!(self, Acquire | Present | Status | Wait | Counter | PastTiming)
            }
            R::SUBOPTIMAL_KHR | R::ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT => {
                matches!(self, Acquire | Present | Status | Wait)
            }
            R::TIMEOUT => matches!(self, Acquire | Wait),
            R::NOT_READY => matches!(self, Acquire | TimingProperties | TimingQueueSize),
            R::ERROR_INITIALIZATION_FAILED => matches!(self, Create | AcquireFullScreen),
            R::ERROR_NATIVE_WINDOW_IN_USE_KHR | R::ERROR_COMPRESSION_EXHAUSTED_EXT => {
                self == Create
            }
            R::ERROR_INCOMPATIBLE_DISPLAY_KHR => self == CreateShared,
            ERROR_PRESENT_TIMING_QUEUE_FULL => self == Present,
            _ => false,
        }
    }
}

/// Each result's short name, which events use, and its Vulkan name, which the trace uses.
pub const RESULTS: [(R, &str, &str); 18] = [
    (R::SUCCESS, "success", "VK_SUCCESS"),
    (R::NOT_READY, "not-ready", "VK_NOT_READY"),
    (R::TIMEOUT, "timeout", "VK_TIMEOUT"),
    (R::INCOMPLETE, "incomplete", "VK_INCOMPLETE"),
    (R::SUBOPTIMAL_KHR, "suboptimal", "VK_SUBOPTIMAL_KHR"),
    (R::ERROR_OUT_OF_DATE_KHR, "out-of-date", "VK_ERROR_OUT_OF_DATE_KHR"),
    (R::ERROR_SURFACE_LOST_KHR, "surface-lost", "VK_ERROR_SURFACE_LOST_KHR"),
    (R::ERROR_DEVICE_LOST, "device-lost", "VK_ERROR_DEVICE_LOST"),
    (R::ERROR_OUT_OF_HOST_MEMORY, "out-of-host-memory", "VK_ERROR_OUT_OF_HOST_MEMORY"),
    (R::ERROR_OUT_OF_DEVICE_MEMORY, "out-of-device-memory", "VK_ERROR_OUT_OF_DEVICE_MEMORY"),
    (R::ERROR_INITIALIZATION_FAILED, "initialization-failed", "VK_ERROR_INITIALIZATION_FAILED"),
    (
        R::ERROR_NATIVE_WINDOW_IN_USE_KHR,
        "native-window-in-use",
        "VK_ERROR_NATIVE_WINDOW_IN_USE_KHR",
    ),
    (
        R::ERROR_INCOMPATIBLE_DISPLAY_KHR,
        "incompatible-display",
        "VK_ERROR_INCOMPATIBLE_DISPLAY_KHR",
    ),
    (
        R::ERROR_COMPRESSION_EXHAUSTED_EXT,
        "compression-exhausted",
        "VK_ERROR_COMPRESSION_EXHAUSTED_EXT",
    ),
    (
        R::ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT,
        "full-screen-exclusive-mode-lost",
        "VK_ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT",
    ),
    (
        ERROR_PRESENT_TIMING_QUEUE_FULL,
        "present-timing-queue-full",
        "VK_ERROR_PRESENT_TIMING_QUEUE_FULL_EXT",
    ),
    (R::ERROR_VALIDATION_FAILED_EXT, "validation-failed", "VK_ERROR_VALIDATION_FAILED_EXT"),
    (R::ERROR_UNKNOWN, "unknown", "VK_ERROR_UNKNOWN"),
];

/// The VkResult's name.
pub fn result_name(result: R) -> &'static str {
    RESULTS.iter().find(|entry| entry.0 == result).map_or("VK_ERROR_UNKNOWN", |entry| entry.2)
}
