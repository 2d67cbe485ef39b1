//! Physical devices: the renderer's, under our name and with our extensions.

use std::ffi::{CStr, CString};
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;
use softswap_present::log;
use softswap_present::profile::DeviceSpec;

use crate::allocator::{self, Callbacks};
use crate::objects::instance::Instance;
use crate::registry::Registry;
use crate::renderer;

pub static PHYSICAL_DEVICES: Registry<Arc<Physical>> = Registry::new();

/// The present-only family's index. It is offered only beside a renderer's single family.
pub const PRESENT_ONLY_FAMILY: u32 = 1;

pub struct Physical {
    pub raw: vk::PhysicalDevice,
    pub instance: Arc<Instance>,
    /// Its place in the profile's list of devices, if there is one.
    pub listed_at: Option<usize>,
    pub properties: vk::PhysicalDeviceProperties,
    pub memory: vk::PhysicalDeviceMemoryProperties,
    pub renderer_extensions: Vec<vk::ExtensionProperties>,
    /// With the present-only family, if there is one.
    pub families: Vec<vk::QueueFamilyProperties>,
    pub has_present_only_family: bool,
    /// Those that can be read in place, once the probe has run.
    pub proven_formats: Mutex<Option<Vec<vk::Format>>>,
}

impl Physical {
    pub fn new(
        instance: Arc<Instance>,
        raw: vk::PhysicalDevice,
        listed_at: Option<usize>,
    ) -> VkResult<Self> {
        // SAFETY: one of the instance's own physical devices.
        let (properties, memory, renderer_extensions, mut families) = unsafe {
            (
                instance.raw.get_physical_device_properties(raw),
                instance.raw.get_physical_device_memory_properties(raw),
                instance.raw.enumerate_device_extension_properties(raw)?,
                instance.raw.get_physical_device_queue_family_properties(raw),
            )
        };
        let wanted = instance.engine.settings().profile.separate_present_queue;
        let has_present_only_family = wanted && families.len() == 1;
        if has_present_only_family {
            // TRANSFER, because an ownership transfer is a command that needs some capability.
            families.push(vk::QueueFamilyProperties {
                queue_flags: vk::QueueFlags::TRANSFER,
                queue_count: 1,
                ..families[0]
            });
        } else if wanted {
            log!(
                Warn,
                "a separate present queue needs a renderer with one queue family, such as lavapipe"
            );
        }
        Ok(Self {
            raw,
            instance,
            listed_at,
            properties,
            memory,
            renderer_extensions,
            families,
            has_present_only_family,
            proven_formats: Mutex::default(),
        })
    }

    /// With the present-only family, the renderer has a single family and nothing to share between.
    pub fn renderer_sharing(&self, mode: vk::SharingMode) -> vk::SharingMode {
        if self.has_present_only_family { vk::SharingMode::EXCLUSIVE } else { mode }
    }

    pub fn is_software(&self) -> bool {
        self.properties.device_type == vk::PhysicalDeviceType::CPU
    }

    /// Whether one of our extensions works here, and is left by the profile.
    pub fn offers(&self, name: &CStr) -> bool {
        // SHARED_PRESENT is a layout that the renderer does not know; a software one ignores it.
        self.instance.offers(name)
            && (name != ash::khr::shared_presentable_image::NAME || self.is_software())
    }

    fn spec(&self) -> Option<&DeviceSpec> {
        self.instance.engine.settings().profile.devices.get(self.listed_at?)
    }

    pub fn is_able_to_present(&self) -> bool {
        self.spec().is_none_or(|spec| spec.can_present)
    }

    /// A present submits a barrier, and perhaps a copy.
    pub fn can_present(&self, family: u32) -> bool {
        let able = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE | vk::QueueFlags::TRANSFER;
        self.families
            .get(family as usize)
            .is_some_and(|properties| properties.queue_flags.intersects(able))
            && self.is_able_to_present()
            && (!self.has_present_only_family || family == PRESENT_ONLY_FAMILY)
    }

    pub fn format_features(&self, format: vk::Format) -> vk::FormatFeatureFlags {
        // SAFETY: one of the instance's own physical devices.
        unsafe { self.instance.raw.get_physical_device_format_properties(self.raw, format) }
            .optimal_tiling_features
    }

    /// The first of the `allowed` memory types that has all of `flags`.
    pub fn memory_type(&self, allowed: u32, flags: vk::MemoryPropertyFlags) -> Option<u32> {
        let mut types = (0..).zip(self.memory.memory_types_as_slice());
        types
            .find(|(index, kind)| allowed >> index & 1 != 0 && kind.property_flags.contains(flags))
            .map(|(index, _)| index)
    }

    /// The renderer's limits for images like `info`, if it supports them at all.
    pub fn image_limits(
        &self,
        info: &vk::ImageCreateInfo<'_>,
    ) -> VkResult<vk::ImageFormatProperties> {
        let vk::ImageCreateInfo { format, image_type, tiling, usage, flags, .. } = *info;
        // SAFETY: one of the instance's own physical devices.
        unsafe {
            self.instance.raw.get_physical_device_image_format_properties(
                self.raw, format, image_type, tiling, usage, flags,
            )
        }
    }

    pub fn named_properties(&self) -> vk::PhysicalDeviceProperties {
        let own = self.properties.device_name_as_c_str().unwrap_or_default().to_string_lossy();
        let own = &own
            [..own.floor_char_boundary(vk::MAX_PHYSICAL_DEVICE_NAME_SIZE - "softswap ()\0".len())];
        let spec = self.spec();
        let name =
            spec.and_then(|spec| spec.name.clone()).unwrap_or_else(|| format!("softswap ({own})"));
        let named = self
            .properties
            .device_name(&CString::new(name).unwrap_or_default())
            .unwrap_or(self.properties);
        let claimed = self.instance.engine.settings().profile.device_type;
        let vendor_id = spec.and_then(|spec| spec.vendor).unwrap_or(named.vendor_id);
        vk::PhysicalDeviceProperties {
            device_type: claimed.or(spec.map(|spec| spec.kind)).unwrap_or(named.device_type),
            vendor_id,
            // The loader sorts devices of one type by their two numbers' exclusive or.
            device_id: self.listed_at.map_or(named.device_id, |at| vendor_id ^ (at as u32 + 1)),
            ..named
        }
    }
}

pub fn create_renderers_device(
    physical: &Physical,
    info: &vk::DeviceCreateInfo<'_>,
    callbacks: Callbacks<'_>,
) -> VkResult<ash::Device> {
    let instance = physical.instance.raw.fp_v1_0();
    let mut handle = vk::Device::null();
    // SAFETY: a valid create info, and then the functions of the device that it made.
    unsafe {
        (instance.create_device)(physical.raw, info, allocator::raw(callbacks), &mut handle)
            .result()?;
        let look_up = |name: &CStr| (instance.get_device_proc_addr)(handle, name.as_ptr());
        Ok(ash::Device::load_with(
            |name| renderer::address(renderer::under_any_name(name, look_up)),
            handle,
        ))
    }
}

pub const CALIBRATION: &[&CStr] =
    &[ash::khr::calibrated_timestamps::NAME, ash::ext::calibrated_timestamps::NAME];

pub fn renderers_calibration(physical: &Physical) -> Option<&'static CStr> {
    CALIBRATION.iter().copied().find(|name| renderer::lists(&physical.renderer_extensions, name))
}
