//! Logical devices.

use std::collections::HashMap;
use std::ffi::CStr;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;
use softswap_present::engine::{DeviceHealth, Engine};
use softswap_present::events::{Action, EventSpec};

use crate::allocator::{self, Allocator, Callbacks};
use crate::boundary::{self, Out, guard, produce};
use crate::chain::{Chain, ChainCopy, Treatment};
use crate::instance::Instance;
use crate::physical::{PHYSICAL_DEVICES, Physical};
use crate::queue::{self, QUEUES, Queues};
use crate::registry::Registry;
use crate::swapchain::Swapchains;
use crate::sync::{Backlog, Fences, Loss, Semaphores, Tickets, Timelines};
use crate::{calibration, features, renderer};

pub static DEVICES: Registry<Arc<Device>> = Registry::new();

pub struct Device {
    pub raw: Arc<ash::Device>,
    pub physical: Arc<Physical>,
    pub allocator: Allocator,
    /// Those of our extensions that are enabled.
    enabled: Vec<&'static CStr>,
    /// How many physical devices it stands for.
    pub group_size: u32,
    /// Its semaphores may be signalled or awaited from outside.
    pub shares_semaphores: bool,
    /// With VK_KHR_surface, that extension brings two queries about presentation.
    pub has_device_group: bool,
    /// An event may lose it while the renderer works on.
    pub may_be_lost_on_demand: bool,
    pub health: Arc<DeviceHealth>,
    pub loss: Loss,
    pub timelines: Timelines,
    pub backlog: Backlog,
    pub queues: Queues,
    pub semaphores: Semaphores,
    pub fences: Fences,
    pub tickets: Tickets,
    pub swapchains: Swapchains,
    /// By slot and object, for the objects that the renderer does not know.
    pub private_data: Mutex<HashMap<(vk::PrivateDataSlot, u64), u64>>,
}

impl Device {
    pub fn engine(&self) -> &Arc<Engine> {
        &self.physical.instance.engine
    }

    pub fn has_any(&self, extensions: &[&CStr]) -> bool {
        extensions.iter().any(|name| self.enabled.contains(name))
    }

    pub fn renderer_function(&self, name: &CStr) -> vk::PFN_vkVoidFunction {
        // SAFETY: the renderer's own device.
        unsafe { self.physical.instance.raw.get_device_proc_addr(self.raw.handle(), name.as_ptr()) }
    }

    /// An extension's function, for calls too rare to deserve a table.
    ///
    /// # Safety
    /// `F` is the type of the function called `name`.
    pub unsafe fn extension_function<F: Copy>(&self, name: &CStr) -> VkResult<F> {
        let of_instance = || self.physical.instance.renderer_function(name);
        // SAFETY: the caller's promise.
        unsafe {
            renderer::typed(
                renderer::under_any_name(name, |name| self.renderer_function(name))
                    .or_else(of_instance),
            )
        }
    }

    /// Whether we need to know what its batches wait for.
    pub fn follows_timelines(&self) -> bool {
        self.may_be_lost_on_demand || self.physical.has_present_only_family
    }

    pub fn check_not_lost(&self) -> VkResult<()> {
        if self.health.is_lost() {
            Err(self.observe(vk::Result::ERROR_DEVICE_LOST))
        } else {
            Ok(())
        }
    }

    /// Passes on a result. DEVICE_LOST lets the application free everything, so it is passed on only
    /// once the renderer has stopped. The caller holds no queue's lock.
    pub fn observe(&self, result: vk::Result) -> vk::Result {
        if result == vk::Result::ERROR_DEVICE_LOST {
            if !self.health.is_lost() {
                self.engine().lose_device(&self.health);
            }
            self.loss.stop_renderer(self);
        }
        result
    }
}

pub extern "system" fn create(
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
        let names: Vec<_> = passed_on.iter().map(|name| name.as_ptr()).collect();
        let queues = queue::for_renderer(&physical, queues);
        let kept = ChainCopy::new(chain, |kind| {
            if features::is_ours(kind) { Treatment::Remove } else { Treatment::Keep }
        });
        let info = vk::DeviceCreateInfo {
            p_next: kept.head(),
            ..info.enabled_extension_names(&names).queue_create_infos(&queues)
        };
        let raw = Arc::new(create_in_renderer(&physical, &info, callbacks)?);

        let loses = |event: &EventSpec| {
            matches!(event.action, Action::Result { result: vk::Result::ERROR_DEVICE_LOST, .. })
        };
        let may_be_lost_on_demand = enabled.contains(&ash::khr::swapchain::NAME)
            && physical.instance.engine.settings().events.iter().any(loses);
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
            fences: Fences::default(),
            tickets: Tickets::default(),
            swapchains: Swapchains::default(),
            private_data: Mutex::default(),
        });
        queue::register(&device);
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
    let calibrates = calibration::EXTENSIONS.iter().any(|name| enabled.contains(name));
    swapchain.into_iter().chain(calibration::renderers_extension(physical).filter(|_| calibrates))
}

pub fn create_in_renderer(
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

pub extern "system" fn destroy(handle: vk::Device, callbacks: Callbacks<'_>) {
    guard(|| {
        let Ok(device) = DEVICES.get(handle) else { return };
        device.swapchains.end_leftovers(&device);
        forget(|other| std::ptr::eq(other, &*device));
        device.tickets.destroy(&device.raw);
        // SAFETY: the application has finished with the device, and so have we.
        unsafe { device.raw.destroy_device(callbacks) };
    });
}

/// Lets go of the devices that the application has not destroyed, so that the session can end.
pub fn forget_leftovers(instance: &Instance) {
    let is_leftover = |device: &Device| std::ptr::eq(&*device.physical.instance, instance);
    for device in DEVICES.all().iter().filter(|device| is_leftover(device)) {
        device.swapchains.end_leftovers(device);
    }
    forget(is_leftover);
}

fn forget(unwanted: impl Fn(&Device) -> bool) {
    QUEUES.remove(|queue| unwanted(&queue.device));
    DEVICES.remove(|device| unwanted(device));
}
