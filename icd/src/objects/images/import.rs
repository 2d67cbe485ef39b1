//! Images in memory of our own, through VK_EXT_external_memory_host, so that a window's server can
//! read them where they are drawn.

use std::ffi::CStr;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::{ext, khr, vk};
use softswap_present::output::Pages;
use softswap_present::settings::{Direct, Readback, Settings};

use crate::objects::physical::Physical;
use crate::renderer;

pub const HOST: vk::ExternalMemoryHandleTypeFlags =
    vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;

/// What a Vulkan 1.0 instance needs for the device's extensions.
const OF_INSTANCE: [&CStr; 2] =
    [khr::get_physical_device_properties2::NAME, khr::external_memory_capabilities::NAME];
const OF_DEVICE: [&CStr; 2] = [khr::external_memory::NAME, ext::external_memory_host::NAME];

pub const POINTER_QUERY: &CStr = c"vkGetMemoryHostPointerPropertiesEXT";

/// Copying fewer takes microseconds, while sharing an image takes a file descriptor.
const FEWEST_PIXELS: u64 = 256 * 256;
/// No renderer that we import into asks for more, and no system's pages are smaller.
const START_ALIGNMENT: u64 = 4096;
/// Whole pages on any system.
const LENGTH_ALIGNMENT: u64 = 64 << 10;

fn is_allowed(settings: &Settings) -> bool {
    settings.direct != Direct::Off && settings.readback == Readback::Auto
}

/// Those to enable on the renderer's instance, which lists `offered`.
pub fn instance_extensions(
    settings: &Settings,
    offered: &[vk::ExtensionProperties],
) -> &'static [&'static CStr] {
    let has_all = OF_INSTANCE.iter().all(|name| renderer::lists(offered, name));
    if is_allowed(settings) && has_all { &OF_INSTANCE } else { &[] }
}

/// Those to enable on a renderer's device that has swapchains. A GPU would go on using the pages
/// that were first behind an image's addresses, so only a software renderer gets any.
pub fn device_extensions(physical: &Physical) -> &'static [&'static CStr] {
    let instance = &physical.instance;
    let offered = instance.renderer.extensions().unwrap_or_default();
    let is_able = physical.is_software()
        && instance.enabled.contains(&khr::surface::NAME)
        && !instance_extensions(instance.engine.settings(), &offered).is_empty()
        && OF_DEVICE.iter().all(|name| renderer::lists(&physical.renderer_extensions, name));
    if is_able { &OF_DEVICE } else { &[] }
}

/// A device's means of importing memory.
#[derive(Clone, Copy)]
pub struct Importer(vk::PFN_vkGetMemoryHostPointerPropertiesEXT);

impl Importer {
    /// For a device that has the [`device_extensions`].
    pub fn new(physical: &Physical, device: vk::Device) -> Option<Self> {
        let instance = &physical.instance.raw;
        // SAFETY: the renderer's own device, and the name's type.
        let query = unsafe {
            renderer::typed(instance.get_device_proc_addr(device, POINTER_QUERY.as_ptr()))
        };
        query.ok().map(Self)
    }

    /// Whether the settings and the renderer allow it for images like `info`.
    pub fn suits(physical: &Physical, info: &vk::ImageCreateInfo<'_>) -> bool {
        let pixels = u64::from(info.extent.width) * u64::from(info.extent.height);
        (physical.instance.engine.settings().direct == Direct::Always || pixels >= FEWEST_PIXELS)
            && info.array_layers == 1
            && can_import(physical, info)
    }

    /// New pages for an image, and its `needs` narrowed to an import of them.
    pub fn pages_for(
        self,
        device: &ash::Device,
        needs: vk::MemoryRequirements,
    ) -> VkResult<(Arc<Pages>, vk::MemoryRequirements)> {
        let size = needs.size.next_multiple_of(LENGTH_ALIGNMENT);
        let pages =
            Pages::new(size as usize).map_err(|_| vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        let mut usable = vk::MemoryHostPointerPropertiesEXT::default();
        // SAFETY: memory of ours, which is aligned as the renderer asks.
        unsafe { (self.0)(device.handle(), HOST, pages.start().cast(), &mut usable) }.result()?;
        let memory_type_bits = needs.memory_type_bits & usable.memory_type_bits;
        Ok((Arc::new(pages), vk::MemoryRequirements { size, memory_type_bits, ..needs }))
    }
}

fn can_import(physical: &Physical, info: &vk::ImageCreateInfo<'_>) -> bool {
    let mut kind = vk::PhysicalDeviceExternalImageFormatInfo::default().handle_type(HOST);
    let question = vk::PhysicalDeviceImageFormatInfo2::default()
        .format(info.format)
        .ty(info.image_type)
        .tiling(info.tiling)
        .usage(info.usage)
        .flags(info.flags)
        .push_next(&mut kind);
    let mut external = vk::ExternalImageFormatProperties::default();
    let mut host = vk::PhysicalDeviceExternalMemoryHostPropertiesEXT::default();
    let mut of_image = vk::ImageFormatProperties2::default().push_next(&mut external);
    let mut of_device = vk::PhysicalDeviceProperties2::default().push_next(&mut host);
    let instance = &physical.instance.raw;
    // SAFETY: the instance's own device, and the instance has the extensions for both calls.
    let answered = unsafe {
        instance.get_physical_device_properties2(physical.raw, &mut of_device);
        instance.get_physical_device_image_format_properties2(
            physical.raw,
            &question,
            &mut of_image,
        )
    };
    let features = external.external_memory_properties.external_memory_features;
    // SwiftShader imports host memory for any image, but leaves IMPORTABLE out of its answer.
    answered.is_ok()
        && !features.contains(vk::ExternalMemoryFeatureFlags::DEDICATED_ONLY)
        && host.min_imported_host_pointer_alignment <= START_ALIGNMENT
}
