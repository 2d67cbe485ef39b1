//! A renderer for tests: lavapipe behind a wrapper that writes what it receives to `spy.jsonl`
//! and misbehaves on request. `softswap_tests::Spy` is its other end.

use std::collections::BTreeMap;
use std::ffi::{CStr, c_char, c_void};
use std::io::Write;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::SeqCst};

use ash::vk::{self, Handle};
use parking_lot::Mutex;
use serde_json::{Value, json};

/// While set, every submission and wait gives VK_ERROR_DEVICE_LOST.
#[unsafe(no_mangle)]
static SPY_LOST: AtomicBool = AtomicBool::new(false);
/// Counts creations down, and fails the one that finds it at zero.
#[unsafe(no_mangle)]
static SPY_FAIL_IN: AtomicI64 = AtomicI64::new(-1);
/// Images, memory, buffers, fences, semaphores and command pools that exist.
#[unsafe(no_mangle)]
static SPY_LIVE: AtomicI64 = AtomicI64::new(0);

static LAVAPIPE: LazyLock<libloading::Library> = LazyLock::new(|| {
    // SAFETY: a driver's initialisers are sound to run.
    unsafe { libloading::Library::new(std::env::var_os("SPY_LIBRARY").unwrap()) }.unwrap()
});
/// lavapipe's function behind each hook that has been handed out.
static REAL: Mutex<BTreeMap<String, unsafe extern "system" fn()>> = Mutex::new(BTreeMap::new());
/// A second instance, whose device completes the group of two.
static TWIN: AtomicU64 = AtomicU64::new(0);

const OBJECTS: [(&str, &str); 6] = [
    ("vkCreateImage", "vkDestroyImage"),
    ("vkAllocateMemory", "vkFreeMemory"),
    ("vkCreateBuffer", "vkDestroyBuffer"),
    ("vkCreateFence", "vkDestroyFence"),
    ("vkCreateSemaphore", "vkDestroySemaphore"),
    ("vkCreateCommandPool", "vkDestroyCommandPool"),
];
const LOSING: [&str; 7] = [
    "vkQueueSubmit",
    "vkQueueSubmit2",
    "vkQueueWaitIdle",
    "vkDeviceWaitIdle",
    "vkWaitForFences",
    "vkGetFenceStatus",
    "vkWaitSemaphores",
];

/// An argument that is only passed on.
type Word = u64;

fn asked_to(trick: &str) -> bool {
    std::env::var("SPY_TRICK").is_ok_and(|asked| asked == trick)
}

fn note(line: Value) {
    let mut file = std::fs::File::options().append(true).create(true).open("spy.jsonl").unwrap();
    file.write_all(format!("{line}\n").as_bytes()).unwrap();
}

/// Calls lavapipe's function of this name. Where that returns nothing, the result is meaningless.
macro_rules! real {
    (@any $argument:expr) => { _ };
    ($name:expr, $($argument:expr),*) => {{
        let function = REAL.lock()[$name];
        let cast: unsafe extern "system" fn($(real!(@any $argument)),*) -> vk::Result;
        // SAFETY: each hook passes on the arguments of the function that it stands for.
        unsafe {
            cast = std::mem::transmute_copy(&function);
            cast($($argument),*)
        }
    }};
}

#[unsafe(no_mangle)]
extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(version: &mut u32) -> vk::Result {
    type Negotiate = extern "system" fn(&mut u32) -> vk::Result;
    // SAFETY: the loader's contract gives the export this type.
    unsafe { LAVAPIPE.get::<Negotiate>(b"vk_icdNegotiateLoaderICDInterfaceVersion") }.unwrap()(
        version,
    )
}

#[unsafe(no_mangle)]
extern "system" fn vk_icdGetInstanceProcAddr(
    instance: Word,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    type Lookup = extern "system" fn(Word, *const c_char) -> vk::PFN_vkVoidFunction;
    // SAFETY: the loader's contract gives the export this type.
    let lookup = unsafe { LAVAPIPE.get::<Lookup>(b"vk_icdGetInstanceProcAddr") }.unwrap();
    Some(hook(name, lookup(instance, name)?))
}

extern "system" fn get_device_proc_addr(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let lookup = REAL.lock()["vkGetDeviceProcAddr"];
    // SAFETY: that is its type, and these are its arguments.
    let found = unsafe {
        std::mem::transmute_copy::<_, vk::PFN_vkGetDeviceProcAddr>(&lookup)(device, name)
    };
    Some(hook(name, found?))
}

fn hook(name: *const c_char, real: unsafe extern "system" fn()) -> unsafe extern "system" fn() {
    // SAFETY: a function's name is a C string.
    let name = unsafe { CStr::from_ptr(name) }.to_str().unwrap();
    let name = name.trim_end_matches("KHR").trim_end_matches("EXT");
    let creators = [
        create_image as *const (),
        create::<1> as _,
        create::<2> as _,
        create::<3> as _,
        create::<4> as _,
        create::<5> as _,
    ];
    let destroyers =
        [destroy::<0>, destroy::<1>, destroy::<2>, destroy::<3>, destroy::<4>, destroy::<5>];
    let losers = [lose::<0>, lose::<1>, lose::<2>, lose::<3>, lose::<4>, lose::<5>, lose::<6>];
    let presentation = ["Surface", "Swapchain", "Present", "Display", "AcquireNextImage"];
    let hook = match name {
        "vkGetDeviceProcAddr" => get_device_proc_addr as *const (),
        "vkCreateInstance" => create_instance as _,
        "vkEnumeratePhysicalDevices" if asked_to("group") => enumerate_devices as _,
        "vkEnumeratePhysicalDeviceGroups" if asked_to("group") => enumerate_groups as _,
        "vkEnumerateDeviceExtensionProperties" => enumerate_extensions as _,
        "vkCreateDevice" => create_device as _,
        "vkQueueSubmit" => submit as _,
        "vkBindImageMemory2" => bind_images as _,
        "vkSetDebugUtilsObjectName" => set_name as _,
        "vkSetPrivateData" => set_private_data as _,
        _ if presentation.iter().any(|word| name.contains(word)) => trap as _,
        _ => match (
            OBJECTS.iter().position(|&(create, destroy)| name == create || name == destroy),
            LOSING.iter().position(|&losing| name == losing),
        ) {
            (Some(kind), _) if name == OBJECTS[kind].0 => creators[kind],
            (Some(kind), _) => destroyers[kind] as _,
            (_, Some(call)) => losers[call] as _,
            _ => return real,
        },
    };
    REAL.lock().insert(name.to_owned(), real);
    // SAFETY: the caller casts it back to the type that goes with the name.
    unsafe { std::mem::transmute_copy(&hook) }
}

extern "system" fn trap() -> vk::Result {
    note(json!({ "call": "presentation" }));
    vk::Result::ERROR_UNKNOWN
}

fn items<'a, T>(first: *const T, count: u32) -> &'a [T] {
    // SAFETY: Vulkan's arrays have as many items as their counts say.
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(first, count as usize) } }
}

fn names(first: *const *const c_char, count: u32) -> Vec<String> {
    // SAFETY: extension names are C strings.
    let name = |&name| unsafe { CStr::from_ptr(name) }.to_string_lossy().into_owned();
    items(first, count).iter().map(name).collect()
}

fn links<'a>(next: *const c_void) -> impl Iterator<Item = &'a vk::BaseInStructure<'a>> {
    // SAFETY: each link of a chain is null or a structure.
    let follow = |next: *const vk::BaseInStructure<'a>| unsafe { next.as_ref() };
    std::iter::successors(follow(next.cast()), move |link| follow(link.p_next))
}

fn chain(next: *const c_void) -> Vec<String> {
    links(next).map(|link| format!("{:?}", link.s_type)).collect()
}

extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo<'_>,
    allocator: Word,
    instance: &mut Word,
) -> vk::Result {
    let extensions = names(info.pp_enabled_extension_names, info.enabled_extension_count);
    note(json!({ "call": "vkCreateInstance", "extensions": extensions }));
    if asked_to("group") {
        real!("vkCreateInstance", info, allocator, TWIN.as_ptr()).result().unwrap();
    }
    real!("vkCreateInstance", info, allocator, instance)
}

fn fill<T: Copy>(all: &[T], count: &mut u32, out: *mut T) -> vk::Result {
    *count = if out.is_null() { all.len() as u32 } else { (all.len() as u32).min(*count) };
    if !out.is_null() {
        // SAFETY: the caller made room for `count` items.
        unsafe { out.copy_from(all.as_ptr(), *count as usize) };
    }
    if *count as usize == all.len() { vk::Result::SUCCESS } else { vk::Result::INCOMPLETE }
}

fn both_devices(instance: Word) -> [vk::PhysicalDevice; 2] {
    [instance, TWIN.load(SeqCst)].map(|instance| {
        vk_icdGetInstanceProcAddr(instance, c"vkEnumeratePhysicalDevices".as_ptr());
        let mut device = vk::PhysicalDevice::null();
        real!("vkEnumeratePhysicalDevices", instance, &mut 1u32, &mut device).result().unwrap();
        device
    })
}

extern "system" fn enumerate_devices(
    instance: Word,
    count: &mut u32,
    out: *mut vk::PhysicalDevice,
) -> vk::Result {
    fill(&both_devices(instance), count, out)
}

extern "system" fn enumerate_groups(
    instance: Word,
    count: &mut u32,
    out: *mut vk::PhysicalDeviceGroupProperties<'_>,
) -> vk::Result {
    let mut group =
        vk::PhysicalDeviceGroupProperties { physical_device_count: 2, ..Default::default() };
    group.physical_devices[..2].copy_from_slice(&both_devices(instance));
    fill(&[group], count, out)
}

/// Adds extensions whose calls take a swapchain, as a GPU's driver has.
extern "system" fn enumerate_extensions(
    device: Word,
    layer: Word,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> vk::Result {
    let (mut all, mut found) = (vec![vk::ExtensionProperties::default(); 1024], 1024u32);
    real!("vkEnumerateDeviceExtensionProperties", device, layer, &mut found, all.as_mut_ptr())
        .result()
        .unwrap();
    all.truncate(found as usize);
    let added = std::env::var("SPY_EXTENSIONS");
    for name in
        added.as_deref().unwrap_or("VK_AMD_display_native_hdr VK_NV_low_latency2").split(' ')
    {
        let name = std::ffi::CString::new(name).unwrap();
        all.retain(|listed| listed.extension_name_as_c_str() != Ok(&name));
        all.push(vk::ExtensionProperties::default().extension_name(&name).unwrap().spec_version(1));
    }
    fill(&all, count, out)
}

extern "system" fn create_device(
    physical: Word,
    info: &vk::DeviceCreateInfo<'_>,
    allocator: Word,
    device: Word,
) -> vk::Result {
    let queues = items(info.p_queue_create_infos, info.queue_create_info_count).iter();
    note(json!({
        "call": "vkCreateDevice",
        "extensions": names(info.pp_enabled_extension_names, info.enabled_extension_count),
        "chain": chain(info.p_next),
        "queues": queues.map(|queue| [queue.queue_family_index, queue.queue_count]).collect::<Vec<_>>(),
    }));
    real!("vkCreateDevice", physical, info, allocator, device)
}

extern "system" fn create_image(
    device: Word,
    info: &vk::ImageCreateInfo<'_>,
    allocator: Word,
    image: &mut Word,
) -> vk::Result {
    let mut passed = *info;
    if asked_to("tiling") && info.tiling == vk::ImageTiling::OPTIMAL {
        passed.extent.width += 40;
    }
    let result = create::<0>(device, &raw const passed as Word, allocator, image);
    let is_list = |link: &&vk::BaseInStructure<'_>| {
        link.s_type == vk::StructureType::IMAGE_FORMAT_LIST_CREATE_INFO
    };
    // SAFETY: its type says what it is.
    let list = links(info.p_next).find(is_list).map(|link| unsafe {
        *std::ptr::from_ref(link).cast::<vk::ImageFormatListCreateInfo<'_>>()
    });
    let view_formats =
        list.map_or(&[][..], |list| items(list.p_view_formats, list.view_format_count));
    let concurrent = info.sharing_mode == vk::SharingMode::CONCURRENT;
    note(json!({
        "call": "vkCreateImage",
        "handle": *image,
        "chain": chain(info.p_next),
        "info": {
            "flags": info.flags.as_raw(),
            "type": format!("{:?}", info.image_type),
            "format": format!("{:?}", info.format),
            "extent": [info.extent.width, info.extent.height, info.extent.depth],
            "mip_levels": info.mip_levels,
            "layers": info.array_layers,
            "samples": info.samples.as_raw(),
            "tiling": format!("{:?}", info.tiling),
            "usage": info.usage.as_raw(),
            "families": concurrent.then(|| items(info.p_queue_family_indices, info.queue_family_index_count)),
            "layout": format!("{:?}", info.initial_layout),
            "view_formats": view_formats.iter().map(|format| format!("{format:?}")).collect::<Vec<_>>(),
        },
    }));
    result
}

extern "system" fn create<const KIND: usize>(
    device: Word,
    info: Word,
    allocator: Word,
    handle: &mut Word,
) -> vk::Result {
    if SPY_FAIL_IN.fetch_sub(1, SeqCst) == 0 {
        return vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
    }
    if OBJECTS[KIND].0 == "vkAllocateMemory" && asked_to("no-import") && is_import(info) {
        return vk::Result::ERROR_INVALID_EXTERNAL_HANDLE;
    }
    let result = real!(OBJECTS[KIND].0, device, info, allocator, handle);
    SPY_LIVE.fetch_add((result == vk::Result::SUCCESS).into(), SeqCst);
    result
}

fn is_import(allocate_info: Word) -> bool {
    // SAFETY: each structure of a chain begins so, and the chain ends in null.
    let link = |at: *const vk::BaseInStructure<'static>| unsafe { at.as_ref() };
    std::iter::successors(link(allocate_info as _), |last| link(last.p_next))
        .any(|it| it.s_type == vk::StructureType::IMPORT_MEMORY_HOST_POINTER_INFO_EXT)
}

extern "system" fn destroy<const KIND: usize>(device: Word, handle: Word, allocator: Word) {
    SPY_LIVE.fetch_sub((handle != 0).into(), SeqCst);
    let _ = real!(OBJECTS[KIND].1, device, handle, allocator);
}

/// Stands for calls of up to five arguments, which all travel in registers.
extern "system" fn lose<const CALL: usize>(
    a: Word,
    b: Word,
    c: Word,
    d: Word,
    e: Word,
) -> vk::Result {
    if SPY_LOST.load(SeqCst) {
        vk::Result::ERROR_DEVICE_LOST
    } else {
        real!(LOSING[CALL], a, b, c, d, e)
    }
}

extern "system" fn submit(
    queue: Word,
    count: u32,
    batches: *const vk::SubmitInfo<'_>,
    fence: Word,
) -> vk::Result {
    for batch in items(batches, count) {
        for wait in items(batch.p_wait_semaphores, batch.wait_semaphore_count) {
            note(json!({ "call": "wait", "handle": wait.as_raw() }));
        }
    }
    lose::<0>(queue, count.into(), batches as Word, fence, 0)
}

extern "system" fn bind_images(
    device: Word,
    count: u32,
    infos: *const vk::BindImageMemoryInfo<'_>,
) -> vk::Result {
    for info in items(infos, count) {
        note(
            json!({ "call": "vkBindImageMemory2", "handle": info.image.as_raw(), "chain": chain(info.p_next) }),
        );
    }
    real!("vkBindImageMemory2", device, count, infos)
}

extern "system" fn set_name(
    device: Word,
    info: &vk::DebugUtilsObjectNameInfoEXT<'_>,
) -> vk::Result {
    note(json!({ "call": "object", "type": format!("{:?}", info.object_type) }));
    real!("vkSetDebugUtilsObjectName", device, info)
}

extern "system" fn set_private_data(
    device: Word,
    kind: vk::ObjectType,
    handle: Word,
    slot: Word,
    data: Word,
) -> vk::Result {
    note(json!({ "call": "object", "type": format!("{kind:?}") }));
    real!("vkSetPrivateData", device, kind, handle, slot, data)
}
