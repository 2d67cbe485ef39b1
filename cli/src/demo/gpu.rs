//! The demo's instance, surface and device.

use std::ffi::CStr;
use std::sync::Arc;

use anyhow::{Context, Result};
use ash::{ext, khr, vk};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use winit::window::Window;

/// An instance and one surface: a window's, or else a headless one.
pub struct Surface {
    pub instance: ash::Instance,
    pub calls: khr::surface::Instance,
    pub handle: vk::SurfaceKHR,
    entry: ash::Entry,
    window: Option<Arc<Window>>,
}

impl Surface {
    pub fn new(window: Option<Arc<Window>>) -> Result<Self> {
        let headless = [khr::surface::NAME, ext::headless_surface::NAME].map(CStr::as_ptr);
        let extensions = match &window {
            Some(window) => {
                ash_window::enumerate_required_extensions(window.display_handle()?.as_raw())?
            }
            None => &headless,
        };
        // SAFETY: loading the Vulkan loader has no precondition.
        let entry = unsafe { ash::Entry::load() }
            .context("no Vulkan loader (install the package libvulkan1)")?;
        let info = vk::InstanceCreateInfo::default().enabled_extension_names(extensions);
        // SAFETY: the create info and its names outlive the call.
        let instance = unsafe { entry.create_instance(&info, None) }.context("vkCreateInstance")?;
        let calls = khr::surface::Instance::new(&entry, &instance);
        let mut surface = Self { instance, calls, handle: vk::SurfaceKHR::null(), entry, window };
        surface.handle = surface.create().context("cannot create a surface")?;
        Ok(surface)
    }

    fn create(&self) -> Result<vk::SurfaceKHR> {
        let Some(window) = &self.window else {
            let calls = ext::headless_surface::Instance::new(&self.entry, &self.instance);
            // SAFETY: the instance has the extension.
            return Ok(unsafe { calls.create_headless_surface(&Default::default(), None) }?);
        };
        let (display, window) =
            (window.display_handle()?.as_raw(), window.window_handle()?.as_raw());
        // SAFETY: the instance has the window's extension, and `self` keeps the window alive.
        Ok(unsafe {
            ash_window::create_surface(&self.entry, &self.instance, display, window, None)
        }?)
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: a `Gpu` owns its surface, so the device and swapchains have gone first.
        unsafe {
            self.calls.destroy_surface(self.handle, None);
            self.instance.destroy_instance(None);
        }
    }
}

/// A device, and what it needs for one frame in flight.
pub struct Gpu {
    pub device: ash::Device,
    pub swapchains: khr::swapchain::Device,
    pub physical: vk::PhysicalDevice,
    /// The family that draws, and the one that presents if it is another.
    pub families: Vec<u32>,
    pub draw_queue: vk::Queue,
    pub present_queue: vk::Queue,
    pub commands: vk::CommandBuffer,
    pub acquired: vk::Semaphore,
    pub finished: vk::Fence,
    pool: vk::CommandPool,
    pub surface: Surface,
}

impl Gpu {
    pub fn new(surface: Surface) -> Result<Self> {
        // SAFETY: the instance is alive.
        let devices = unsafe { surface.instance.enumerate_physical_devices() }?;
        let physical = *devices.first().context("the driver offers no device")?;
        let [draws, presents] = queue_families(&surface, physical)?;
        let families = if draws == presents { vec![draws] } else { vec![draws, presents] };
        let queue = vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0]);
        let queues: Vec<_> =
            families.iter().map(|index| queue.queue_family_index(*index)).collect();
        let extensions = [khr::swapchain::NAME.as_ptr()];
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions);
        // SAFETY: the create info outlives the call.
        let device = unsafe { surface.instance.create_device(physical, &info, None) }
            .context("vkCreateDevice")?;
        // SAFETY: the device was given one queue in each of these families.
        let queue_of = |family| unsafe { device.get_device_queue(family, 0) };
        let mut gpu = Self {
            swapchains: khr::swapchain::Device::new(&surface.instance, &device),
            physical,
            families,
            draw_queue: queue_of(draws),
            present_queue: queue_of(presents),
            commands: vk::CommandBuffer::null(),
            acquired: vk::Semaphore::null(),
            finished: vk::Fence::null(),
            pool: vk::CommandPool::null(),
            device,
            surface,
        };
        let pool = vk::CommandPoolCreateInfo::default()
            .flags(vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER)
            .queue_family_index(draws);
        let buffer = vk::CommandBufferAllocateInfo::default().command_buffer_count(1);
        // SAFETY: the device is alive, and `drop` destroys whichever of these were made.
        unsafe {
            gpu.pool = gpu.device.create_command_pool(&pool, None)?;
            gpu.commands = gpu.device.allocate_command_buffers(&buffer.command_pool(gpu.pool))?[0];
            gpu.acquired = gpu.device.create_semaphore(&Default::default(), None)?;
            gpu.finished = gpu.device.create_fence(&Default::default(), None)?;
        }
        Ok(gpu)
    }
}

/// A family that draws, and one that presents.
fn queue_families(surface: &Surface, physical: vk::PhysicalDevice) -> Result<[u32; 2]> {
    // SAFETY: the device is the instance's.
    let all = unsafe { surface.instance.get_physical_device_queue_family_properties(physical) };
    let draws = all.iter().position(|family| family.queue_flags.contains(vk::QueueFlags::GRAPHICS));
    let draws = draws.context("the device cannot draw")? as u32;
    for family in std::iter::once(draws).chain(0..all.len() as u32) {
        // SAFETY: the family exists, and the surface is alive.
        if unsafe {
            surface.calls.get_physical_device_surface_support(physical, family, surface.handle)
        }? {
            return Ok([draws, family]);
        }
    }
    anyhow::bail!("the device cannot present to this surface")
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // SAFETY: the device is idle or lost, and null handles may be destroyed.
        unsafe {
            let _ = self.device.device_wait_idle();
            self.device.destroy_fence(self.finished, None);
            self.device.destroy_semaphore(self.acquired, None);
            self.device.destroy_command_pool(self.pool, None);
            self.device.destroy_device(None);
        }
    }
}
