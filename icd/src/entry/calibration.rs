//! Calibrated timestamps: the host's clocks and the engine's from us, the device's from the renderer.

use ash::prelude::VkResult;
use ash::vk;
use softswap_present::vk_next::{TIME_DOMAIN_PRESENT_STAGE_LOCAL, TIME_DOMAIN_SWAPCHAIN_LOCAL};
use softswap_present::{app_clock, time};

use crate::boundary::{self, Out, OutArray, attempt, produce};
use crate::objects::device::{DEVICES, Device};
use crate::objects::features;
use crate::objects::physical::{PHYSICAL_DEVICES, Physical, renderers_calibration};
use crate::renderer;

fn renderer_has_device_domain(physical: &Physical) -> VkResult<bool> {
    if renderers_calibration(physical).is_none() {
        return Ok(false);
    }
    let name = c"vkGetPhysicalDeviceCalibrateableTimeDomains";
    let function = renderer::under_any_name(name, |name| physical.instance.renderer_function(name));
    // SAFETY: the name's type.
    let query: vk::PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsKHR =
        unsafe { renderer::typed(function) }?;
    // SAFETY: `enumerate` passes a count with its array.
    let domains = boundary::enumerate(|count, items| unsafe { query(physical.raw, count, items) })?;
    Ok(domains.contains(&vk::TimeDomainKHR::DEVICE))
}

pub extern "system" fn get_physical_device_calibrateable_time_domains(
    handle: vk::PhysicalDevice,
    count: &mut u32,
    out: OutArray<vk::TimeDomainKHR>,
) -> vk::Result {
    attempt(|| {
        let physical = PHYSICAL_DEVICES.get(handle)?;
        let mut domains = Vec::from_iter(
            renderer_has_device_domain(&physical)?.then_some(vk::TimeDomainKHR::DEVICE),
        );
        domains.extend(time::HOST_CLOCKS.iter().map(|(domain, _)| domain));
        if features::offers_any(&physical, features::PRESENT_TIMING) {
            domains.extend([TIME_DOMAIN_PRESENT_STAGE_LOCAL, TIME_DOMAIN_SWAPCHAIN_LOCAL]);
        }
        Ok(out.fill(count, &domains))
    })
}

/// The device's time, and how far off it may be.
fn device_time(device: &Device) -> VkResult<(u64, u64)> {
    let info = vk::CalibratedTimestampInfoKHR::default().time_domain(vk::TimeDomainKHR::DEVICE);
    let (mut time, mut deviation) = (0, 0);
    // SAFETY: the name's type, and places for one answer.
    unsafe {
        let query: vk::PFN_vkGetCalibratedTimestampsKHR =
            device.extension_function(c"vkGetCalibratedTimestamps")?;
        query(device.raw.handle(), 1, &info, &mut time, &mut deviation).result()?;
    }
    Ok((time, deviation))
}

pub extern "system" fn get_calibrated_timestamps(
    handle: vk::Device,
    count: u32,
    infos: *const vk::CalibratedTimestampInfoKHR<'_>,
    times: OutArray<u64>,
    deviation: Out<'_, u64>,
) -> vk::Result {
    produce(deviation, || {
        let device = DEVICES.get(handle)?;
        let mut values = Vec::with_capacity(count as usize);
        let mut renderers_deviation = 1;
        let began = time::monotonic_raw();
        // SAFETY: the application's array and its count.
        for info in unsafe { boundary::slice(infos, count) } {
            values.push(match info.time_domain {
                vk::TimeDomainKHR::DEVICE => {
                    let time;
                    (time, renderers_deviation) = device_time(&device)?;
                    time
                }
                _ if app_clock::get().is_some() => device.engine().now(),
                domain => {
                    time::host_clock(domain).map_or_else(|| device.engine().now(), |read| read())
                }
            });
        }
        let taken = time::monotonic_raw() - began;
        let _ = times.fill(&mut { count }, &values);
        Ok(taken + renderers_deviation)
    })
}
