//! VK_EXT_display_control: power, and fences that displays signal.

use ash::prelude::VkResult;
use ash::vk;

use crate::allocator::Callbacks;
use crate::boundary::{Out, attempt, produce};
use crate::objects::device::{DEVICES, Device};
use crate::objects::sync::fences::FenceSignal;

pub extern "system" fn display_power_control(
    handle: vk::Device,
    display: vk::DisplayKHR,
    info: &vk::DisplayPowerInfoEXT<'_>,
) -> vk::Result {
    attempt(|| {
        let device = DEVICES.get(handle)?;
        let display = device.physical.instance.displays.get(display)?;
        device.engine().power_display(display, info.power_state == vk::DisplayPowerStateEXT::ON);
        Ok(vk::Result::SUCCESS)
    })
}

fn event_fence(
    device: &Device,
    signal: FenceSignal,
    callbacks: Callbacks<'_>,
) -> VkResult<vk::Fence> {
    // SAFETY: a plain fence, which the application destroys.
    let fence = unsafe { device.raw.create_fence(&vk::FenceCreateInfo::default(), callbacks) }?;
    device.fences.signal(fence, signal);
    Ok(fence)
}

pub extern "system" fn register_device_event(
    handle: vk::Device,
    _info: &vk::DeviceEventInfoEXT<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::Fence>,
) -> vk::Result {
    produce(out, || {
        let device = DEVICES.get(handle)?;
        event_fence(&device, FenceSignal::Hotplug { after: device.engine().hotplugs() }, callbacks)
    })
}

pub extern "system" fn register_display_event(
    handle: vk::Device,
    display: vk::DisplayKHR,
    _info: &vk::DisplayEventInfoEXT<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::Fence>,
) -> vk::Result {
    produce(out, || {
        let device = DEVICES.get(handle)?;
        let vblank =
            device.physical.instance.displays.get(display)?.vblank_after(device.engine().now());
        event_fence(&device, FenceSignal::At(vblank), callbacks)
    })
}
