//! What a physical device says of itself.

use ash::vk;
use softswap_present::extensions;

use crate::boundary::{Name, Out, OutArray, attempt, guard};
use crate::chain::OutChain;
use crate::objects::features;
use crate::objects::physical::PHYSICAL_DEVICES;
use crate::renderer;

pub extern "system" fn get_physical_device_properties(
    handle: vk::PhysicalDevice,
    out: Out<'_, vk::PhysicalDeviceProperties>,
) {
    guard(|| {
        _ = PHYSICAL_DEVICES.get(handle).map(|physical| out.write(physical.named_properties()))
    });
}

pub extern "system" fn get_physical_device_properties2(
    handle: vk::PhysicalDevice,
    out: &mut vk::PhysicalDeviceProperties2<'_>,
) {
    guard(|| {
        let Ok(physical) = PHYSICAL_DEVICES.get(handle) else { return };
        // SAFETY: the application's own call, which is ours only if the renderer has it.
        unsafe { physical.instance.raw.get_physical_device_properties2(handle, out) };
        out.properties = physical.named_properties();
        // SAFETY: the application's chain, for us to fill.
        let mut chain = unsafe { OutChain::new(out.p_next) };
        let tell_apart = |uuid: &mut [u8; vk::UUID_SIZE]| {
            uuid[vk::UUID_SIZE - 1] ^= physical.listed_at.unwrap_or(0) as u8
        };
        if let Some(ids) = chain.find::<vk::PhysicalDeviceIDProperties>() {
            tell_apart(&mut ids.device_uuid);
        }
        if let Some(ids) = chain.find::<vk::PhysicalDeviceVulkan11Properties>() {
            tell_apart(&mut ids.device_uuid);
        }
    });
}

pub extern "system" fn enumerate_device_extension_properties(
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

pub extern "system" fn get_physical_device_queue_family_properties(
    handle: vk::PhysicalDevice,
    count: &mut u32,
    out: OutArray<vk::QueueFamilyProperties>,
) {
    guard(|| _ = PHYSICAL_DEVICES.get(handle).map(|physical| out.fill(count, &physical.families)));
}

pub extern "system" fn get_physical_device_queue_family_properties2(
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

pub extern "system" fn get_physical_device_features2(
    handle: vk::PhysicalDevice,
    out: &mut vk::PhysicalDeviceFeatures2<'_>,
) {
    guard(|| {
        let Ok(physical) = PHYSICAL_DEVICES.get(handle) else { return };
        // SAFETY: the application's chain, for us to fill.
        let mut chain = unsafe { OutChain::new(out.p_next) };
        chain.without(features::is_ours, |p_next| {
            let mut renderers = vk::PhysicalDeviceFeatures2 { p_next, ..Default::default() };
            // SAFETY: the application's own call, which is ours only if the renderer has it.
            unsafe { physical.instance.raw.get_physical_device_features2(handle, &mut renderers) };
            out.features = renderers.features;
        });
        features::report(&physical, &mut chain);
    });
}
