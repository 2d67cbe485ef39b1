//! Physical devices: the renderer's, under our name and with our extensions.

use std::ffi::{CStr, CString};
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use softswap_present::{extensions, log};

use crate::boundary::{Name, Out, OutArray, attempt, guard};
use crate::instance::Instance;
use crate::registry::Registry;
use crate::renderer;
use crate::swapchain::ProvenLayouts;

pub static PHYSICAL_DEVICES: Registry<Arc<Physical>> = Registry::new();

/// The present-only family's index. It is offered only beside a renderer's single family.
pub const PRESENT_ONLY_FAMILY: u32 = 1;

pub struct Physical {
    pub raw: vk::PhysicalDevice,
    pub instance: Arc<Instance>,
    pub properties: vk::PhysicalDeviceProperties,
    pub memory: vk::PhysicalDeviceMemoryProperties,
    pub renderer_extensions: Vec<vk::ExtensionProperties>,
    /// With the present-only family, if there is one.
    pub families: Vec<vk::QueueFamilyProperties>,
    pub has_present_only_family: bool,
    pub layouts: ProvenLayouts,
}

impl Physical {
    pub fn new(instance: Arc<Instance>, raw: vk::PhysicalDevice) -> VkResult<Self> {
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
        let layouts = ProvenLayouts::default();
        Ok(Self {
            raw,
            instance,
            properties,
            memory,
            renderer_extensions,
            families,
            has_present_only_family,
            layouts,
        })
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

    /// A present submits a barrier, and perhaps a copy.
    pub fn can_present(&self, family: u32) -> bool {
        let able = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE | vk::QueueFlags::TRANSFER;
        self.families
            .get(family as usize)
            .is_some_and(|properties| properties.queue_flags.intersects(able))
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

    fn named_properties(&self) -> vk::PhysicalDeviceProperties {
        let own = self.properties.device_name_as_c_str().unwrap_or_default().to_string_lossy();
        let own = &own
            [..own.floor_char_boundary(vk::MAX_PHYSICAL_DEVICE_NAME_SIZE - "softswap ()\0".len())];
        let name = CString::new(format!("softswap ({own})")).unwrap_or_default();
        self.properties.device_name(&name).unwrap_or(self.properties)
    }
}

pub extern "system" fn get_properties(
    handle: vk::PhysicalDevice,
    out: Out<'_, vk::PhysicalDeviceProperties>,
) {
    guard(|| {
        _ = PHYSICAL_DEVICES.get(handle).map(|physical| out.write(physical.named_properties()))
    });
}

pub extern "system" fn get_properties2(
    handle: vk::PhysicalDevice,
    out: &mut vk::PhysicalDeviceProperties2<'_>,
) {
    guard(|| {
        let Ok(physical) = PHYSICAL_DEVICES.get(handle) else { return };
        // SAFETY: the application's own call, which is ours only if the renderer has it.
        unsafe { physical.instance.raw.get_physical_device_properties2(handle, out) };
        out.properties = physical.named_properties();
    });
}

pub extern "system" fn enumerate_extensions(
    handle: vk::PhysicalDevice,
    layer: Name,
    count: &mut u32,
    out: OutArray<vk::ExtensionProperties>,
) -> vk::Result {
    attempt(|| {
        if layer.get().is_some() {
            return Err(vk::Result::ERROR_LAYER_NOT_PRESENT);
        }
        let physical = PHYSICAL_DEVICES.get(handle)?;
        let ours = extensions::DEVICE.iter().filter(|ours| physical.offers(ours.name));
        Ok(out.fill(count, &renderer::merge_extensions(&physical.renderer_extensions, ours)))
    })
}

pub extern "system" fn get_families(
    handle: vk::PhysicalDevice,
    count: &mut u32,
    out: OutArray<vk::QueueFamilyProperties>,
) {
    guard(|| _ = PHYSICAL_DEVICES.get(handle).map(|physical| out.fill(count, &physical.families)));
}

pub extern "system" fn get_families2(
    handle: vk::PhysicalDevice,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties2<'_>,
) {
    guard(|| {
        let Ok(physical) = PHYSICAL_DEVICES.get(handle) else { return };
        let query = physical.instance.raw.fp_v1_1().get_physical_device_queue_family_properties2;
        if !physical.has_present_only_family {
            // SAFETY: the application's own call.
            return unsafe { query(handle, count, out) };
        }
        // SAFETY: the application's array and its count.
        let _ = unsafe { OutArray::new(out) }.update(count, &physical.families, |place, family| {
            // SAFETY: room for the renderer's one family, which fills the chained structures of both.
            unsafe { query(handle, &mut 1, place) };
            place.queue_family_properties = *family;
        });
    });
}
