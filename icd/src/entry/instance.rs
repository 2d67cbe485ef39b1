//! Making and destroying instances.

use std::ffi::CStr;
use std::fmt::Display;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use parking_lot::Mutex;
use softswap_present::engine::EngineHandle;
use softswap_present::extensions::{self, Extension};
use softswap_present::log;
use softswap_present::settings::Settings;

use crate::allocator::{self, Allocator, Callbacks};
use crate::boundary::{self, Name, Out, OutArray, attempt, guard, produce};
use crate::entry::device::forget_leftovers;
use crate::objects::display::Displays;
use crate::objects::images::import;
use crate::objects::instance::{INSTANCES, Instance};
use crate::objects::physical::{PHYSICAL_DEVICES, Physical};
use crate::renderer::{self, Renderer};

/// Listed when there is no renderer to ask. Without them the loader would turn many applications
/// away before instance creation could say what is wrong.
const CORE_SINCE_1_1: [&CStr; 5] = [
    ash::khr::get_physical_device_properties2::NAME,
    ash::khr::device_group_creation::NAME,
    ash::khr::external_fence_capabilities::NAME,
    ash::khr::external_memory_capabilities::NAME,
    ash::khr::external_semaphore_capabilities::NAME,
];

/// A bad setting is left for instance creation to report.
fn configured_renderer() -> (Settings, Option<Renderer>) {
    let settings = Settings::from_env().unwrap_or_default();
    let renderer = Renderer::open(&settings.renderer).ok();
    (settings, renderer)
}

pub extern "system" fn enumerate_instance_version(version: Out<'_, u32>) -> vk::Result {
    produce(version, || {
        Ok(configured_renderer().1.map_or(vk::API_VERSION_1_3, |renderer| renderer.version()))
    })
}

pub extern "system" fn enumerate_instance_extension_properties(
    layer: Name,
    count: &mut u32,
    out: OutArray<vk::ExtensionProperties>,
) -> vk::Result {
    attempt(|| {
        if layer.get().is_some() {
            return Err(vk::Result::ERROR_LAYER_NOT_PRESENT);
        }
        let (settings, renderer) = configured_renderer();
        let renderers = match renderer {
            Some(renderer) => renderer.extensions()?,
            None => renderer::merge_extensions(
                &[],
                CORE_SINCE_1_1.map(|name| Extension { name, revision: 1, needs: &[] }).iter(),
            ),
        };
        let ours = extensions::INSTANCE
            .iter()
            .filter(|ours| extensions::offered(ours.name, &settings.profile.hidden_extensions));
        Ok(out.fill(count, &renderer::merge_extensions(&renderers, ours)))
    })
}

fn refuse(cause: impl Display) -> vk::Result {
    log!(Error, "{cause}");
    vk::Result::ERROR_INITIALIZATION_FAILED
}

pub extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: Out<'_, vk::Instance>,
) -> vk::Result {
    produce(out, || {
        let settings = Settings::from_env().map_err(refuse)?;
        log::set_level(settings.log);
        let renderer = Renderer::open(&settings.renderer).map_err(refuse)?;
        // SAFETY: the application's list.
        let asked = unsafe {
            boundary::names(info.pp_enabled_extension_names, info.enabled_extension_count)
        };
        let (enabled, mut passed_on) = renderer::split_enabled(&asked, |name| {
            extensions::offered(name, &settings.profile.hidden_extensions)
        })?;
        if enabled.contains(&ash::khr::surface::NAME) {
            let for_imports = import::instance_extensions(&settings, &renderer.extensions()?);
            passed_on.extend(for_imports.iter().filter(|name| !asked.contains(name)));
        }
        let mut all = Vec::new();
        let made = (0..settings.profile.devices.len().max(1)).try_for_each(|_| {
            create_in_renderer(&renderer, info, passed_on.clone(), callbacks)
                .map(|raw| all.push(raw))
        });
        let allocator = Allocator::default().or_given(callbacks);
        made.and_then(|()| register(&all, renderer, settings, enabled, allocator))
            // SAFETY: nothing else has seen the instances.
            .inspect_err(|_| all.iter().for_each(|raw| unsafe { raw.destroy_instance(callbacks) }))
    })
}

fn create_in_renderer(
    renderer: &Renderer,
    info: &vk::InstanceCreateInfo<'_>,
    mut extensions: Vec<&CStr>,
    callbacks: Callbacks<'_>,
) -> VkResult<ash::Instance> {
    // PRESENT_SRC needs the renderer's VK_KHR_swapchain, which needs this.
    if renderer::lists(&renderer.extensions()?, ash::khr::surface::NAME) {
        extensions.push(ash::khr::surface::NAME);
    }
    let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
    let info = info.enabled_extension_names(&names);
    let (create, mut handle) = (renderer.create_instance()?, vk::Instance::null());
    // SAFETY: the application's create info, with replacements that outlive the call.
    let mut create = |info| unsafe { create(&info, allocator::raw(callbacks), &mut handle) };
    // SAFETY: null, or the application's structure.
    let application = unsafe { info.p_application_info.as_ref() };
    let older = application.map(|application| application.api_version(renderer.version()));
    match (create(info), &older) {
        // SwiftShader refuses a version beyond its own, which the specification forbids.
        (vk::Result::ERROR_INCOMPATIBLE_DRIVER, Some(older)) => {
            create(info.application_info(older))
        }
        (result, _) => result,
    }
    .result()?;
    let look_up = |name: &CStr| {
        renderer::address(renderer::under_any_name(name, |name| renderer.function(handle, name)))
    };
    // SAFETY: the functions are the renderer's, for this instance.
    Ok(unsafe { ash::Instance::load_with(look_up, handle) })
}

fn register(
    all: &[ash::Instance],
    renderer: Renderer,
    settings: Settings,
    enabled: Vec<&'static CStr>,
    allocator: Allocator,
) -> VkResult<vk::Instance> {
    let (raw, twins) = (all[0].clone(), all[1..].to_vec());
    // SAFETY: a live instance, and then its own physical devices.
    let (devices, first) = unsafe {
        let devices = raw.enumerate_physical_devices()?;
        let first = devices.first().map(|device| raw.get_physical_device_properties(*device));
        (devices, first)
    };
    let first = first.ok_or_else(|| {
        refuse("the renderer finds no device: set SOFTSWAP_RENDERER to lavapipe or swiftshader")
    })?;
    let name = first.device_name_as_c_str().unwrap_or_default().to_string_lossy();
    log!(Info, "drawing with {name}");
    let first_of = |raw: &ash::Instance| {
        // SAFETY: a live instance.
        let devices = unsafe { raw.enumerate_physical_devices() }?;
        devices.first().copied().ok_or(vk::Result::ERROR_INITIALIZATION_FAILED)
    };
    let listed_devices: Vec<_> =
        all.iter().take(settings.profile.devices.len()).map(first_of).collect::<VkResult<_>>()?;
    let is_listed = !listed_devices.is_empty();
    let devices = if is_listed { listed_devices.clone() } else { devices };
    let engine = EngineHandle::open(settings, &name).map_err(refuse)?;
    let displays = Displays::new(engine.make_displays());
    let instance = Arc::new(Instance {
        raw,
        twins,
        listed_devices,
        renderer,
        engine,
        allocator,
        enabled,
        broken: crate::loader::broken_extension(),
        surfaces: Mutex::default(),
        displays,
    });
    let physicals: Vec<_> = devices
        .iter()
        .enumerate()
        .map(|(place, device)| Physical::new(instance.clone(), *device, is_listed.then_some(place)))
        .collect::<VkResult<_>>()?;
    for physical in physicals {
        PHYSICAL_DEVICES.insert(physical.raw, Arc::new(physical));
    }
    INSTANCES.insert(instance.raw.handle(), instance);
    Ok(all[0].handle())
}

pub extern "system" fn destroy_instance(handle: vk::Instance, callbacks: Callbacks<'_>) {
    guard(|| {
        let Ok(instance) = INSTANCES.get(handle) else { return };
        end_leftover_surfaces(&instance);
        forget_leftovers(&instance);
        INSTANCES.remove(|other| Arc::ptr_eq(other, &instance));
        PHYSICAL_DEVICES.remove(|physical| Arc::ptr_eq(&physical.instance, &instance));
        for raw in instance.twins.iter().chain([&instance.raw]) {
            // SAFETY: the application has finished with the instance, and so have we.
            unsafe { raw.destroy_instance(callbacks) };
        }
    });
}

/// Stops the threads of surfaces that the application has not destroyed. Their memory stays, since
/// their allocators may be gone.
fn end_leftover_surfaces(instance: &Instance) {
    let handles = instance.surfaces.lock().clone();
    handles
        .into_iter()
        .filter_map(|handle| instance.surface(handle))
        .for_each(|id| instance.engine.destroy_surface(id));
}

pub extern "system" fn enumerate_physical_devices(
    handle: vk::Instance,
    count: &mut u32,
    out: OutArray<vk::PhysicalDevice>,
) -> vk::Result {
    attempt(|| Ok(out.fill(count, &INSTANCES.get(handle)?.listed_devices)))
}

pub extern "system" fn enumerate_physical_device_groups(
    handle: vk::Instance,
    count: &mut u32,
    out: OutArray<vk::PhysicalDeviceGroupProperties<'_>>,
) -> vk::Result {
    attempt(|| {
        Ok(out.update(count, &INSTANCES.get(handle)?.listed_devices, |group, device| {
            (group.physical_device_count, group.subset_allocation) = (1, vk::FALSE);
            group.physical_devices[0] = *device;
        }))
    })
}
