//! Making and destroying devices.

use std::ffi::CStr;
use std::sync::Arc;

use ash::vk;
use parking_lot::Mutex;
use softswap_present::events::{Action, EventSpec};

use crate::allocator::Callbacks;
use crate::boundary::{self, Out, guard, produce};
use crate::chain::{Chain, ChainCopy, Treatment};
use crate::objects::device::{DEVICES, Device, Swapchains};
use crate::objects::features;
use crate::objects::images::import::{self, Importer};
use crate::objects::instance::Instance;
use crate::objects::physical::{
    CALIBRATION, PHYSICAL_DEVICES, Physical, create_renderers_device, renderers_calibration,
};
use crate::objects::submission::queue::{QUEUES, register_queues};
use crate::objects::swapchain::object::end_leftover_swapchains;
use crate::objects::sync::backlog::Backlog;
use crate::objects::sync::fences::Fences;
use crate::objects::sync::loss::Loss;
use crate::objects::sync::real_queues::{Queues, queues_for_renderer};
use crate::objects::sync::semaphores::Semaphores;
use crate::objects::sync::tickets::Tickets;
use crate::objects::sync::timelines::Timelines;
use crate::objects::targets::OWNERS;
use crate::renderer;

pub extern "system" fn create_device(
    handle: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::Device>,
) -> vk::Result {
    produce(out, || {
        let physical = PHYSICAL_DEVICES.get(handle)?;
        // SAFETY: the application's create info.
        let (chain, asked, queues) = unsafe {
            (
                Chain::new(info.p_next),
                boundary::names(info.pp_enabled_extension_names, info.enabled_extension_count),
                boundary::slice(info.p_queue_create_infos, info.queue_create_info_count),
            )
        };
        features::check_asked(&physical, chain)?;
        let (enabled, mut passed_on) =
            renderer::split_enabled(&asked, |name| physical.offers(name))?;
        passed_on.extend(needed_of_renderer(&physical, &enabled));
        let presents = enabled.contains(&ash::khr::swapchain::NAME);
        let for_imports = if presents { import::device_extensions(&physical) } else { &[] };
        passed_on.extend(for_imports.iter().filter(|name| !asked.contains(name)));
        let names: Vec<_> = passed_on.iter().map(|name| name.as_ptr()).collect();
        let queues = queues_for_renderer(&physical, queues);
        let kept = ChainCopy::new(chain, |kind| {
            if features::is_ours(kind) { Treatment::Remove } else { Treatment::Keep }
        });
        let info = vk::DeviceCreateInfo {
            p_next: kept.head(),
            ..info.enabled_extension_names(&names).queue_create_infos(&queues)
        };
        let raw = Arc::new(create_renderers_device(&physical, &info, callbacks)?);

        let loses = |event: &EventSpec| {
            matches!(event.action, Action::Result { result: vk::Result::ERROR_DEVICE_LOST, .. })
        };
        let may_be_lost_on_demand =
            presents && physical.instance.engine.settings().events.iter().any(loses);
        let device = Arc::new(Device {
            allocator: physical.instance.allocator.or_given(callbacks),
            group_size: chain
                .find::<vk::DeviceGroupDeviceCreateInfo>()
                .map_or(1, |group| group.physical_device_count.max(1)),
            queues: Queues::new(
                &raw,
                &queues,
                physical.has_present_only_family,
                may_be_lost_on_demand,
            ),
            late: physical.instance.engine.settings().profile.signals_late.then(Default::default),
            importer: Importer::new(&physical, raw.handle()).filter(|_| !for_imports.is_empty()),
            shows_host_memory: asked.contains(&ash::ext::external_memory_host::NAME),
            raw,
            physical,
            enabled,
            shares_semaphores: passed_on.contains(&ash::khr::external_semaphore_fd::NAME),
            has_device_group: passed_on.contains(&ash::khr::device_group::NAME),
            may_be_lost_on_demand,
            health: Arc::default(),
            loss: Loss::default(),
            timelines: Timelines::default(),
            backlog: Backlog::default(),
            semaphores: Semaphores::default(),
            semaphore_count: 0.into(),
            fences: Fences::default(),
            progress: Default::default(),
            memory: Default::default(),
            targets: Mutex::default(),
            tickets: Tickets::default(),
            swapchains: Swapchains::default(),
            private_data: Mutex::default(),
        });
        register_queues(&device);
        DEVICES.insert(device.raw.handle(), device.clone());
        Ok(device.raw.handle())
    })
}

/// The renderer's own extensions that ours rest on.
fn needed_of_renderer(
    physical: &Physical,
    enabled: &[&CStr],
) -> impl Iterator<Item = &'static CStr> {
    // The PRESENT_SRC layout is part of it.
    let swapchain = Some(ash::khr::swapchain::NAME).filter(|name| {
        enabled.contains(name) && renderer::lists(&physical.renderer_extensions, name)
    });
    let calibrates = CALIBRATION.iter().any(|name| enabled.contains(name));
    swapchain.into_iter().chain(renderers_calibration(physical).filter(|_| calibrates))
}

pub extern "system" fn destroy_device(handle: vk::Device, callbacks: Callbacks<'_>) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        end_leftover_swapchains(&device);
        forget(|other| std::ptr::eq(other, &*device));
        OWNERS.lock().retain(|_, owner| *owner != handle);
        device.tickets.destroy(&device.raw);
        // SAFETY: the application has finished with the device, and so have we.
        unsafe { device.raw.destroy_device(callbacks) };
    });
}

/// Lets go of the devices that the application has not destroyed, so that the session can end.
pub fn forget_leftovers(instance: &Instance) {
    let is_leftover = |device: &Device| std::ptr::eq(&*device.physical.instance, instance);
    for device in DEVICES.all().iter().filter(|device| is_leftover(device)) {
        end_leftover_swapchains(device);
    }
    forget(is_leftover);
}

fn forget(unwanted: impl Fn(&Device) -> bool) {
    QUEUES.remove(|queue| unwanted(&queue.device));
    DEVICES.remove(|device| unwanted(device));
}
