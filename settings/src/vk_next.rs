//! Vulkan definitions newer than ash 0.38, which stops at header 1.3.281.

use std::ffi::c_void;

use ash::vk;

pub const PRESENT_MODE_FIFO_LATEST_READY: vk::PresentModeKHR =
    vk::PresentModeKHR::from_raw(1_000_361_000);
pub const ERROR_PRESENT_TIMING_QUEUE_FULL: vk::Result = vk::Result::from_raw(-1_000_208_000);
pub const TIME_DOMAIN_PRESENT_STAGE_LOCAL: vk::TimeDomainKHR =
    vk::TimeDomainKHR::from_raw(1_000_208_000);
pub const TIME_DOMAIN_SWAPCHAIN_LOCAL: vk::TimeDomainKHR =
    vk::TimeDomainKHR::from_raw(1_000_208_001);

pub const SWAPCHAIN_PRESENT_ID_2: vk::SwapchainCreateFlagsKHR =
    vk::SwapchainCreateFlagsKHR::from_raw(1 << 6);
pub const SWAPCHAIN_PRESENT_WAIT_2: vk::SwapchainCreateFlagsKHR =
    vk::SwapchainCreateFlagsKHR::from_raw(1 << 7);
pub const SWAPCHAIN_PRESENT_TIMING: vk::SwapchainCreateFlagsKHR =
    vk::SwapchainCreateFlagsKHR::from_raw(1 << 9);

// VkPresentStageFlagBitsEXT
pub const STAGE_QUEUE_OPERATIONS_END: u32 = 1;
pub const STAGE_REQUEST_DEQUEUED: u32 = 2;
pub const STAGE_FIRST_PIXEL_OUT: u32 = 4;
pub const STAGE_FIRST_PIXEL_VISIBLE: u32 = 8;

// VkPresentTimingInfoFlagBitsEXT
pub const PRESENT_AT_RELATIVE_TIME: u32 = 1;
pub const PRESENT_AT_NEAREST_REFRESH_CYCLE: u32 = 2;

/// Declares structures that begin with `sType` and `pNext`, as ash would.
macro_rules! structures {
    ($($(#[$doc:meta])* $name:ident = $s_type:literal { $($field:ident: $kind:ty),* })*) => {$(
        $(#[$doc])*
        #[repr(C)]
        #[derive(Clone, Copy, Debug)]
        pub struct $name {
            pub s_type: vk::StructureType,
            pub p_next: *mut c_void,
            $(pub $field: $kind,)*
        }

        // SAFETY: the structure has the C layout of the one that this number names.
        unsafe impl vk::TaggedStructure for $name {
            const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw($s_type);
        }

        impl Default for $name {
            fn default() -> Self {
                Self {
                    s_type: <Self as vk::TaggedStructure>::STRUCTURE_TYPE,
                    p_next: std::ptr::null_mut(),
                    $($field: Default::default(),)*
                }
            }
        }
    )*};
}

structures! {
    /// VkPhysicalDevicePresentModeFifoLatestReadyFeaturesKHR
    FifoLatestReadyFeatures = 1_000_361_000 { present_mode_fifo_latest_ready: vk::Bool32 }

    /// VkSurfaceCapabilitiesPresentId2KHR
    SurfaceCapabilitiesPresentId2 = 1_000_479_000 { present_id2_supported: vk::Bool32 }
    /// VkPresentId2KHR
    PresentId2 = 1_000_479_001 { swapchain_count: u32, p_present_ids: *const u64 }
    /// VkPhysicalDevicePresentId2FeaturesKHR
    PresentId2Features = 1_000_479_002 { present_id2: vk::Bool32 }

    /// VkSurfaceCapabilitiesPresentWait2KHR
    SurfaceCapabilitiesPresentWait2 = 1_000_480_000 { present_wait2_supported: vk::Bool32 }
    /// VkPhysicalDevicePresentWait2FeaturesKHR
    PresentWait2Features = 1_000_480_001 { present_wait2: vk::Bool32 }
    /// VkPresentWait2InfoKHR
    PresentWait2Info = 1_000_480_002 { present_id: u64, timeout: u64 }

    /// VkPhysicalDevicePresentTimingFeaturesEXT
    PresentTimingFeatures = 1_000_208_000 {
        present_timing: vk::Bool32,
        present_at_absolute_time: vk::Bool32,
        present_at_relative_time: vk::Bool32
    }
    /// VkSwapchainTimingPropertiesEXT
    SwapchainTimingProperties = 1_000_208_001 { refresh_duration: u64, refresh_interval: u64 }
    /// VkSwapchainTimeDomainPropertiesEXT
    SwapchainTimeDomainProperties = 1_000_208_002 {
        time_domain_count: u32,
        p_time_domains: *mut vk::TimeDomainKHR,
        p_time_domain_ids: *mut u64
    }
    /// VkPresentTimingsInfoEXT
    PresentTimingsInfo = 1_000_208_003 { swapchain_count: u32, p_timing_infos: *const PresentTimingInfo }
    /// VkPresentTimingInfoEXT
    PresentTimingInfo = 1_000_208_004 {
        flags: u32,
        target_time: u64,
        time_domain_id: u64,
        present_stage_queries: u32,
        target_time_domain_present_stage: u32
    }
    /// VkPastPresentationTimingInfoEXT
    PastPresentationTimingInfo = 1_000_208_005 { flags: u32, swapchain: vk::SwapchainKHR }
    /// VkPastPresentationTimingPropertiesEXT
    PastPresentationTimingProperties = 1_000_208_006 {
        timing_properties_counter: u64,
        time_domains_counter: u64,
        presentation_timing_count: u32,
        p_presentation_timings: *mut PastPresentationTiming
    }
    /// VkPastPresentationTimingEXT
    PastPresentationTiming = 1_000_208_007 {
        present_id: u64,
        target_time: u64,
        present_stage_count: u32,
        p_present_stages: *mut PresentStageTime,
        time_domain: vk::TimeDomainKHR,
        time_domain_id: u64,
        report_complete: vk::Bool32
    }
    /// VkPresentTimingSurfaceCapabilitiesEXT
    PresentTimingSurfaceCapabilities = 1_000_208_008 {
        present_timing_supported: vk::Bool32,
        present_at_absolute_time_supported: vk::Bool32,
        present_at_relative_time_supported: vk::Bool32,
        present_stage_queries: u32
    }
    /// VkSwapchainCalibratedTimestampInfoEXT
    SwapchainCalibratedTimestampInfo = 1_000_208_009 {
        swapchain: vk::SwapchainKHR,
        present_stage: u32,
        time_domain_id: u64
    }
}

/// VkPresentStageTimeEXT
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct PresentStageTime {
    pub stage: u32,
    pub time: u64,
}
