//! The feature structures of our extensions, which the renderer never sees.

use std::ffi::CStr;

use ash::prelude::VkResult;
use ash::vk::{self, TaggedStructure};
use softswap_present::vk_next;

use crate::chain::{Chain, OutChain};
use crate::objects::physical::Physical;

/// Defines the three things that are done with every structure, from one list.
macro_rules! features {
    ($($structure:ty { $($field:ident),+ } in $($extension:literal)|+;)*) => {
        pub fn is_ours(kind: vk::StructureType) -> bool {
            [$(<$structure>::STRUCTURE_TYPE),*].contains(&kind)
        }

        pub fn report(physical: &Physical, chain: &mut OutChain<'_>) {
            $(if let Some(features) = chain.find::<$structure>() {
                $(features.$field = offers_any(physical, <$structure>::EXTENSIONS).into();)+
            })*
        }

        /// Fails if the application asks for a feature whose extension the profile hides.
        pub fn check_asked(physical: &Physical, chain: Chain<'_>) -> VkResult<()> {
            $(if chain.find::<$structure>().is_some_and(|asked| $(asked.$field != vk::FALSE)||+)
                && !offers_any(physical, <$structure>::EXTENSIONS)
            {
                return Err(vk::Result::ERROR_FEATURE_NOT_PRESENT);
            })*
            Ok(())
        }

        $(impl Feature for $structure {
            const EXTENSIONS: &'static [&'static CStr] = &[$($extension),+];
        })*
    };
}

trait Feature {
    /// Any of these provides it.
    const EXTENSIONS: &'static [&'static CStr];
}

features! {
    vk::PhysicalDevicePresentIdFeaturesKHR<'_> { present_id } in c"VK_KHR_present_id";
    vk::PhysicalDevicePresentWaitFeaturesKHR<'_> { present_wait } in c"VK_KHR_present_wait";
    vk::PhysicalDevicePresentBarrierFeaturesNV<'_> { present_barrier } in c"VK_NV_present_barrier";
    vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT<'_> { swapchain_maintenance1 }
        in c"VK_EXT_swapchain_maintenance1" | c"VK_KHR_swapchain_maintenance1";
    vk_next::FifoLatestReadyFeatures { present_mode_fifo_latest_ready }
        in c"VK_EXT_present_mode_fifo_latest_ready" | c"VK_KHR_present_mode_fifo_latest_ready";
    vk_next::PresentId2Features { present_id2 } in c"VK_KHR_present_id2";
    vk_next::PresentWait2Features { present_wait2 } in c"VK_KHR_present_wait2";
    vk_next::PresentTimingFeatures { present_timing, present_at_absolute_time, present_at_relative_time }
        in c"VK_EXT_present_timing";
}

pub const MAINTENANCE: &[&CStr] = vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT::EXTENSIONS;

pub const LATEST_READY: &[&CStr] = vk_next::FifoLatestReadyFeatures::EXTENSIONS;

pub const PRESENT_ID_2: &[&CStr] = vk_next::PresentId2Features::EXTENSIONS;

pub const PRESENT_WAIT_2: &[&CStr] = vk_next::PresentWait2Features::EXTENSIONS;

pub const PRESENT_TIMING: &[&CStr] = vk_next::PresentTimingFeatures::EXTENSIONS;

pub fn offers_any(physical: &Physical, extensions: &[&CStr]) -> bool {
    extensions.iter().any(|name| physical.offers(name))
}
