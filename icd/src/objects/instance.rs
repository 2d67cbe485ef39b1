//! Instances, and the surfaces that they own.

use std::collections::HashSet;
use std::ffi::CStr;
use std::sync::Arc;

use ash::vk::{self, Handle};
use parking_lot::Mutex;
use softswap_present::engine::{EngineHandle, SurfaceId};
use softswap_present::extensions;

use crate::allocator::Allocator;
use crate::objects::display::Displays;
use crate::registry::Registry;
use crate::renderer::Renderer;

pub static INSTANCES: Registry<Arc<Instance>> = Registry::new();

pub struct Instance {
    pub raw: ash::Instance,
    /// Further instances of the renderer's, each of which lends a handle to one of the profile's devices.
    pub twins: Vec<ash::Instance>,
    /// Empty unless the profile lists devices.
    pub listed_devices: Vec<vk::PhysicalDevice>,
    pub renderer: Renderer,
    pub engine: EngineHandle,
    pub allocator: Allocator,
    /// Those of our extensions that are enabled.
    pub enabled: Vec<&'static CStr>,
    /// One of ours that the loader keeps from working.
    pub broken: Option<&'static CStr>,
    pub surfaces: Mutex<HashSet<vk::SurfaceKHR>>,
    pub displays: Displays,
}

/// What a VkSurfaceKHR points to.
pub struct Surface {
    pub id: SurfaceId,
}

impl Instance {
    /// Whether one of our extensions is left by the loader and the profile.
    pub fn offers(&self, name: &CStr) -> bool {
        self.broken != Some(name)
            && extensions::offered(name, &self.engine.settings().profile.hidden_extensions)
    }

    pub fn renderer_function(&self, name: &CStr) -> vk::PFN_vkVoidFunction {
        self.renderer.function(self.raw.handle(), name)
    }

    /// `None` for a handle that is not one of this instance's surfaces.
    pub fn surface(&self, handle: vk::SurfaceKHR) -> Option<SurfaceId> {
        let surfaces = self.surfaces.lock();
        // SAFETY: a listed handle points to a live `Surface`, and stays listed under the lock.
        surfaces.contains(&handle).then(|| unsafe { (*(handle.as_raw() as *const Surface)).id })
    }
}
