//! The softswap Vulkan driver: the loader's contract, and the bridge from Vulkan's calls to the
//! presentation engine and the renderer.
//!
//! Entry points take references where Vulkan's rules make a pointer valid, so their callers, not
//! their bodies, carry that promise. Those marked `unsafe` take raw arrays too, and all have one
//! safety rule: the call is valid Vulkan.

mod allocator;
mod boundary;
mod calibration;
mod chain;
mod device;
mod dispatch;
mod display;
mod features;
mod instance;
mod loader;
mod objects;
mod physical;
mod queue;
mod registry;
mod renderer;
mod surface;
mod swapchain;
mod sync;

use ash::vk;

use boundary::{Name, guard};

/// Version 3 lets a driver own its surfaces; 7 is the newest.
const INTERFACE_VERSIONS: std::ops::RangeInclusive<u32> = 3..=7;

/// Lets discovery recognise this library under any file name.
#[unsafe(no_mangle)]
static SOFTSWAP_DRIVER: u8 = 1;

#[unsafe(export_name = "vk_icdNegotiateLoaderICDInterfaceVersion")]
extern "system" fn negotiate_version(version: &mut u32) -> vk::Result {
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
    guard(|| dispatch::instance_function(instance, name.get()?))
}

#[unsafe(export_name = "vk_icdGetPhysicalDeviceProcAddr")]
extern "system" fn get_physical_device_proc_addr(
    instance: vk::Instance,
    name: Name,
) -> vk::PFN_vkVoidFunction {
    guard(|| dispatch::physical_device_function(instance, name.get()?))
}
