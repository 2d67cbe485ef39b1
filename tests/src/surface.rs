//! Surfaces of every kind, and their queries.

use ash::prelude::VkResult;
use ash::{ext, vk};

use crate::Instance;

pub const fn extent(width: u32, height: u32) -> vk::Extent2D {
    vk::Extent2D { width, height }
}

/// Something that a surface can be made for. It must outlive the surface.
pub trait Target {
    fn create_surface(
        &self,
        instance: &Instance,
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) -> VkResult<vk::SurfaceKHR>;
}

pub struct Headless;

impl Target for Headless {
    fn create_surface(
        &self,
        instance: &Instance,
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) -> VkResult<vk::SurfaceKHR> {
        let functions = ext::headless_surface::Instance::new(&instance.entry, &instance.instance);
        // SAFETY: the default create info is valid.
        unsafe { functions.create_headless_surface(&Default::default(), allocator) }
    }
}

/// The plane of the virtual display with this index, filled in the display's first mode.
pub struct Plane(pub u32);

impl Plane {
    pub fn display(&self, instance: &Instance) -> vk::DisplayKHR {
        let (displays, physical) = (&instance.displays, instance.physical);
        // SAFETY: the device is the instance's.
        unsafe { displays.get_display_plane_supported_displays(physical, self.0) }.unwrap()[0]
    }

    pub fn info(&self, instance: &Instance) -> vk::DisplaySurfaceCreateInfoKHR<'static> {
        let (displays, physical) = (&instance.displays, instance.physical);
        // SAFETY: the display is the device's.
        let modes =
            unsafe { displays.get_display_mode_properties(physical, self.display(instance)) };
        let mode = modes.unwrap()[0];
        vk::DisplaySurfaceCreateInfoKHR::default()
            .display_mode(mode.display_mode)
            .plane_index(self.0)
            .transform(vk::SurfaceTransformFlagsKHR::IDENTITY)
            .alpha_mode(vk::DisplayPlaneAlphaFlagsKHR::OPAQUE)
            .image_extent(mode.parameters.visible_region)
    }
}

impl Target for Plane {
    fn create_surface(
        &self,
        instance: &Instance,
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) -> VkResult<vk::SurfaceKHR> {
        self.info(instance).create_surface(instance, allocator)
    }
}

impl Target for vk::DisplaySurfaceCreateInfoKHR<'_> {
    fn create_surface(
        &self,
        instance: &Instance,
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) -> VkResult<vk::SurfaceKHR> {
        // SAFETY: the create info borrows all that it points to.
        unsafe { instance.displays.create_display_plane_surface(self, allocator) }
    }
}

pub struct Surface<'a> {
    pub instance: &'a Instance,
    pub handle: vk::SurfaceKHR,
}

impl Instance {
    #[track_caller]
    pub fn surface(&self, target: &dyn Target) -> Surface<'_> {
        Surface { instance: self, handle: target.create_surface(self, None).expect("a surface") }
    }
}

impl Surface<'_> {
    pub fn supports(&self, family: u32) -> VkResult<bool> {
        let Instance { surfaces, physical, .. } = self.instance;
        // SAFETY: both handles are the instance's.
        unsafe { surfaces.get_physical_device_surface_support(*physical, family, self.handle) }
    }

    pub fn capabilities(&self) -> VkResult<vk::SurfaceCapabilitiesKHR> {
        let Instance { surfaces, physical, .. } = self.instance;
        // SAFETY: both handles are the instance's.
        unsafe { surfaces.get_physical_device_surface_capabilities(*physical, self.handle) }
    }

    pub fn formats(&self) -> VkResult<Vec<vk::SurfaceFormatKHR>> {
        let Instance { surfaces, physical, .. } = self.instance;
        // SAFETY: both handles are the instance's.
        unsafe { surfaces.get_physical_device_surface_formats(*physical, self.handle) }
    }

    pub fn modes(&self) -> VkResult<Vec<vk::PresentModeKHR>> {
        let Instance { surfaces, physical, .. } = self.instance;
        // SAFETY: both handles are the instance's.
        unsafe { surfaces.get_physical_device_surface_present_modes(*physical, self.handle) }
    }

    /// Three opaque BGRA8 UNORM images in FIFO, of the surface's size, or 64x48 if it has none.
    #[track_caller]
    pub fn info<'b>(&self) -> vk::SwapchainCreateInfoKHR<'b> {
        let current = self.capabilities().expect("the surface's capabilities").current_extent;
        vk::SwapchainCreateInfoKHR::default()
            .surface(self.handle)
            .min_image_count(3)
            .image_format(vk::Format::B8G8R8A8_UNORM)
            .image_extent(if current.width == u32::MAX { extent(64, 48) } else { current })
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_DST)
            .pre_transform(vk::SurfaceTransformFlagsKHR::IDENTITY)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
            .present_mode(vk::PresentModeKHR::FIFO)
    }
}

impl Drop for Surface<'_> {
    fn drop(&mut self) {
        // SAFETY: a test declares a swapchain after its surface, so that it is dropped first.
        unsafe { self.instance.surfaces.destroy_surface(self.handle, None) };
    }
}
