//! The driver that does the drawing, opened as the loader would open it.

use std::ffi::{CStr, CString, c_void};
use std::path::PathBuf;
use std::ptr;

use ash::prelude::VkResult;
use ash::vk;
use softswap_present::discovery::{self, DiscoveryError, Manifest};
use softswap_present::extensions::{self, Extension};
use softswap_present::settings::RendererChoice;
use softswap_present::{app_clock, log};

use crate::boundary::enumerate;
use crate::os::{self, Library};

/// Version 5 lets the application ask for any API version.
const INTERFACE_VERSION: u32 = 5;

#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    #[error(transparent)]
    Discovery(#[from] DiscoveryError),
    #[error(
        "the renderer named by {0:?} does not load ({1}): reinstall it, or set SOFTSWAP_RENDERER to another"
    )]
    Library(PathBuf, String),
}

pub struct Renderer {
    get_instance_function: vk::PFN_vkGetInstanceProcAddr,
    get_physical_device_function: Option<vk::PFN_vkGetInstanceProcAddr>,
    _library: Library,
}

impl Renderer {
    pub fn open(choice: &RendererChoice) -> Result<Self, OpenError> {
        let mut failure = None;
        for manifest in discovery::candidates(choice)? {
            match Self::load(&manifest) {
                Ok(renderer) => return Ok(renderer),
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        Err(failure.unwrap_or(DiscoveryError::NoRenderer.into()))
    }

    fn load(manifest: &Manifest) -> Result<Self, OpenError> {
        let failed =
            |cause: &dyn ToString| OpenError::Library(manifest.path.clone(), cause.to_string());
        // It stays loaded: LLVM, inside lavapipe, is slow to load and leaks when it is unloaded.
        // SAFETY: an installed Vulkan driver, which is made to be loaded so.
        let library =
            unsafe { os::open_for_good(&manifest.library) }.map_err(|error| failed(&error))?;
        // SAFETY: the driver interface fixes each symbol's type, and the library outlives them.
        let (is_softswap, negotiate, exported, physical) = unsafe {
            (
                library.get::<*const u8>(b"SOFTSWAP_DRIVER").is_ok(),
                library.get::<unsafe extern "system" fn(*mut u32) -> vk::Result>(
                    b"vk_icdNegotiateLoaderICDInterfaceVersion",
                ),
                library.get::<vk::PFN_vkGetInstanceProcAddr>(b"vk_icdGetInstanceProcAddr"),
                library.get::<vk::PFN_vkGetInstanceProcAddr>(b"vk_icdGetPhysicalDeviceProcAddr"),
            )
        };
        if is_softswap {
            return Err(DiscoveryError::Itself(manifest.path.clone()).into());
        }
        let get_instance_function = *exported.map_err(|error| failed(&error))?;
        app_clock::get().inspect(|clock| (clock.exempt)(get_instance_function as *const c_void));
        let mut version = INTERFACE_VERSION;
        if negotiate
            // SAFETY: the first call into the driver, as the interface asks.
            .is_ok_and(|negotiate| unsafe { negotiate(&mut version) } != vk::Result::SUCCESS)
        {
            return Err(failed(&"it refuses the driver interface's version 5"));
        }
        log!(Debug, "the renderer is {:?}, with interface version {version}", manifest.library);
        let get_physical_device_function = physical.ok().map(|function| *function);
        Ok(Self { get_instance_function, get_physical_device_function, _library: library })
    }

    pub fn function(&self, instance: vk::Instance, name: &CStr) -> vk::PFN_vkVoidFunction {
        // SAFETY: the instance is null or the renderer's own.
        unsafe { (self.get_instance_function)(instance, name.as_ptr()) }
    }

    pub fn physical_device_function(
        &self,
        instance: vk::Instance,
        name: &CStr,
    ) -> vk::PFN_vkVoidFunction {
        // SAFETY: the instance is the renderer's own.
        unsafe { self.get_physical_device_function?(instance, name.as_ptr()) }
    }

    pub fn create_instance(&self) -> VkResult<vk::PFN_vkCreateInstance> {
        // SAFETY: the name's type.
        unsafe { typed(self.function(vk::Instance::null(), c"vkCreateInstance")) }
    }

    pub fn version(&self) -> u32 {
        let function = self.function(vk::Instance::null(), c"vkEnumerateInstanceVersion");
        let mut version = vk::API_VERSION_1_0;
        // SAFETY: the name's type, and a place for its answer.
        let _ = unsafe {
            typed::<vk::PFN_vkEnumerateInstanceVersion>(function).map(|query| query(&mut version))
        };
        version
    }

    pub fn extensions(&self) -> VkResult<Vec<vk::ExtensionProperties>> {
        let function =
            self.function(vk::Instance::null(), c"vkEnumerateInstanceExtensionProperties");
        // SAFETY: the name's type.
        let query: vk::PFN_vkEnumerateInstanceExtensionProperties = unsafe { typed(function) }?;
        // SAFETY: `enumerate` passes a count with its array.
        enumerate(|count, items| unsafe { query(ptr::null(), count, items) })
    }
}

/// # Safety
/// `F` is the function's true type.
pub unsafe fn typed<F: Copy>(function: vk::PFN_vkVoidFunction) -> VkResult<F> {
    const { assert!(size_of::<F>() == size_of::<vk::PFN_vkVoidFunction>()) };
    let function = function.ok_or(vk::Result::ERROR_EXTENSION_NOT_PRESENT)?;
    // SAFETY: the caller's promise.
    Ok(unsafe { std::mem::transmute_copy(&function) })
}

/// Looks a function up by its core name or its extension's, so that one table serves either.
pub fn under_any_name(
    name: &CStr,
    look_up: impl Fn(&CStr) -> vk::PFN_vkVoidFunction,
) -> vk::PFN_vkVoidFunction {
    let suffixed = |suffix: &[u8]| look_up(&CString::new([name.to_bytes(), suffix].concat()).ok()?);
    look_up(name).or_else(|| suffixed(b"KHR")).or_else(|| suffixed(b"EXT"))
}

pub fn address(function: vk::PFN_vkVoidFunction) -> *const c_void {
    function.map_or(ptr::null(), |function| function as *const c_void)
}

pub fn lists(extensions: &[vk::ExtensionProperties], name: &CStr) -> bool {
    extensions.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name))
}

/// The renderer's extensions, with ours in place of those about presentation.
pub fn merge_extensions<'a>(
    renderers: &[vk::ExtensionProperties],
    ours: impl Iterator<Item = &'a Extension>,
) -> Vec<vk::ExtensionProperties> {
    let kept = renderers.iter().filter(|listed| {
        listed.extension_name_as_c_str().is_ok_and(|name| !extensions::is_about_presentation(name))
    });
    let ours = ours.filter_map(|extension| {
        vk::ExtensionProperties::default()
            .spec_version(extension.revision)
            .extension_name(extension.name)
            .ok()
    });
    kept.copied().chain(ours).collect()
}

/// Splits the extensions that an application enables into ours and the renderer's.
pub fn split_enabled<'a>(
    enabled: &[&'a CStr],
    is_offered: impl Fn(&CStr) -> bool,
) -> VkResult<(Vec<&'static CStr>, Vec<&'a CStr>)> {
    let (ours, renderers): (Vec<&CStr>, _) =
        enabled.iter().partition(|name| extensions::is_about_presentation(name));
    let ours =
        ours.iter().map(|name| Some(extensions::find(name).filter(|_| is_offered(name))?.name));
    Ok((ours.collect::<Option<_>>().ok_or(vk::Result::ERROR_EXTENSION_NOT_PRESENT)?, renderers))
}
