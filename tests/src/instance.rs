//! An instance, under the validation layer unless a test breaks rules on purpose.

use std::ffi::{CStr, c_char, c_void};
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::{ext, khr, vk};
use parking_lot::Mutex;

use crate::Gpu;

/// Enabled wherever they are offered.
const COMMON_EXTENSIONS: [&CStr; 9] = [
    khr::surface::NAME,
    khr::xcb_surface::NAME,
    khr::xlib_surface::NAME,
    khr::wayland_surface::NAME,
    khr::win32_surface::NAME,
    ext::headless_surface::NAME,
    khr::get_surface_capabilities2::NAME,
    khr::display::NAME,
    ext::debug_utils::NAME,
];

/// What to ask of an instance and its device, beyond Vulkan 1.3, the surface extensions,
/// VK_KHR_swapchain and timeline semaphores.
#[derive(Clone, Default)]
pub struct Setup {
    instance_extensions: Vec<&'static CStr>,
    pub(crate) device_extensions: Vec<&'static CStr>,
    /// Feature structures: each one's type, and its members, all true.
    pub(crate) features: Vec<(vk::StructureType, usize)>,
    unvalidated: bool,
}

impl Setup {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn instance_extensions(mut self, names: &[&'static CStr]) -> Self {
        self.instance_extensions.extend(names);
        self
    }

    pub fn device_extensions(mut self, names: &[&'static CStr]) -> Self {
        self.device_extensions.extend(names);
        self
    }

    /// Enables the first `count` members of the feature structure `T`.
    pub fn features<T: vk::TaggedStructure>(mut self, count: usize) -> Self {
        self.features.push((T::STRUCTURE_TYPE, count));
        self
    }

    /// Without the layer, which also wraps handles and makes surface queries of its own.
    pub fn unvalidated(self) -> Self {
        Self { unvalidated: true, ..self }
    }

    pub fn instance(&self) -> VkResult<Arc<Instance>> {
        Instance::create(self).map(Arc::new)
    }

    #[track_caller]
    pub fn gpu(&self) -> Gpu {
        self.device(&self.instance().expect("vkCreateInstance")).expect("vkCreateDevice")
    }

    pub fn device(&self, instance: &Arc<Instance>) -> VkResult<Gpu> {
        Gpu::create(self, instance.clone())
    }
}

/// Dropping it fails the test if the validation layer has said anything that was not taken.
pub struct Instance {
    pub entry: ash::Entry,
    pub instance: ash::Instance,
    /// softswap's device, or else the first.
    pub physical: vk::PhysicalDevice,
    pub surfaces: khr::surface::Instance,
    pub surfaces2: khr::get_surface_capabilities2::Instance,
    pub displays: khr::display::Instance,
    messenger: vk::DebugUtilsMessengerEXT,
    messages: Box<Mutex<Vec<String>>>,
}

impl Instance {
    fn create(setup: &Setup) -> VkResult<Self> {
        // SAFETY: the loader's initialisers are sound to run.
        let entry = unsafe { ash::Entry::load() }.expect("this test needs libvulkan1");
        // SAFETY: no arguments.
        let offered = unsafe { entry.enumerate_instance_extension_properties(None) }?;
        let is_offered =
            |name: &&CStr| offered.iter().any(|offer| offer.extension_name_as_c_str() == Ok(*name));
        let common = COMMON_EXTENSIONS.into_iter().filter(is_offered);
        let extensions: Vec<*const c_char> =
            common.chain(setup.instance_extensions.iter().copied()).map(CStr::as_ptr).collect();
        let layers = [c"VK_LAYER_KHRONOS_validation".as_ptr()];
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let info = vk::InstanceCreateInfo::default()
            .application_info(&application)
            .enabled_layer_names(if setup.unvalidated || cfg!(windows) { &[] } else { &layers })
            .enabled_extension_names(&extensions);
        // SAFETY: `info` borrows all that it points to.
        let instance = unsafe { entry.create_instance(&info, None) }?;

        let messages = Box::<Mutex<Vec<String>>>::default();
        type Severity = vk::DebugUtilsMessageSeverityFlagsEXT;
        let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::ERROR | Severity::WARNING)
            .message_type(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION)
            .pfn_user_callback(Some(collect))
            .user_data((&raw const *messages).cast_mut().cast());
        let debug = ext::debug_utils::Instance::new(&entry, &instance);
        let mut this = Self {
            // SAFETY: `messages` is boxed and outlives the messenger.
            messenger: unsafe { debug.create_debug_utils_messenger(&info, None) }?,
            messages,
            physical: vk::PhysicalDevice::null(),
            surfaces: khr::surface::Instance::new(&entry, &instance),
            surfaces2: khr::get_surface_capabilities2::Instance::new(&entry, &instance),
            displays: khr::display::Instance::new(&entry, &instance),
            entry,
            instance,
        };
        // SAFETY: the instance is live.
        let devices = unsafe { this.instance.enumerate_physical_devices() }?;
        let ours = devices.iter().find(|&&device| this.name_of(device).starts_with("softswap"));
        this.physical = *ours.unwrap_or(&devices[0]);
        Ok(this)
    }

    pub fn name_of(&self, device: vk::PhysicalDevice) -> String {
        // SAFETY: the device is this instance's.
        let properties = unsafe { self.instance.get_physical_device_properties(device) };
        properties.device_name_as_c_str().unwrap().to_string_lossy().into_owned()
    }

    pub fn queue_families(&self) -> Vec<vk::QueueFamilyProperties> {
        // SAFETY: the device is this instance's.
        unsafe { self.instance.get_physical_device_queue_family_properties(self.physical) }
    }

    pub fn device_extensions(&self) -> Vec<String> {
        // SAFETY: the device is this instance's.
        let offered = unsafe { self.instance.enumerate_device_extension_properties(self.physical) };
        let name = |offer: &vk::ExtensionProperties| {
            offer.extension_name_as_c_str().unwrap().to_string_lossy().into_owned()
        };
        offered.unwrap().iter().map(name).collect()
    }

    /// What the validation layer has said since the last call.
    pub fn take_messages(&self) -> Vec<String> {
        std::mem::take(&mut self.messages.lock())
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let debug = ext::debug_utils::Instance::new(&self.entry, &self.instance);
        // SAFETY: every device and surface holds or borrows this, so all are gone.
        unsafe {
            debug.destroy_debug_utils_messenger(self.messenger, None);
            self.instance.destroy_instance(None);
        }
        let messages = self.take_messages();
        assert!(messages.is_empty() || std::thread::panicking(), "validation: {messages:#?}");
    }
}

unsafe extern "system" fn collect(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    messages: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid data, and the pointer that the messenger was given.
    let (id, text, messages) = unsafe {
        let messages = &*messages.cast::<Mutex<Vec<String>>>();
        ((*data).message_id_name_as_c_str(), (*data).message_as_c_str(), messages)
    };
    let [id, text] = [id, text].map(|part| part.unwrap_or_default().to_string_lossy());
    // Printed too, in case the process does not live to report it.
    eprintln!("validation: {id}");
    messages.lock().push(format!("{id}: {text}"));
    vk::FALSE
}
