//! A layer that lets the benchmark give turns to an unmodified program, on any driver.
//!
//! It reads a count from the socket that `BENCH_GATE` names, lets that many presents pass, answers
//! with a byte, and holds the program until the next count. When the socket closes the program ends.

use std::ffi::{CStr, c_char, c_void};
use std::io::{Read, Write};
use std::mem::transmute;
use std::os::unix::net::UnixStream;
use std::sync::{LazyLock, OnceLock};

use ash::vk;
use parking_lot::Mutex;

/// The programs use one driver, so what lies below is the same for all their instances and devices.
static NEXT_FOR_INSTANCE: OnceLock<vk::PFN_vkGetInstanceProcAddr> = OnceLock::new();
static NEXT_FOR_DEVICE: OnceLock<vk::PFN_vkGetDeviceProcAddr> = OnceLock::new();
static NEXT_CREATE_DEVICE: OnceLock<vk::PFN_vkCreateDevice> = OnceLock::new();
static NEXT_PRESENT: OnceLock<vk::PFN_vkQueuePresentKHR> = OnceLock::new();

static GATE: LazyLock<Mutex<Gate>> = LazyLock::new(|| {
    let socket = std::env::var_os("BENCH_GATE").expect("BENCH_GATE names a socket");
    Mutex::new(Gate { line: UnixStream::connect(socket).expect("BENCH_GATE"), allowed: 1 })
});

struct Gate {
    line: UnixStream,
    allowed: u64,
}

impl Gate {
    fn count_a_present(&mut self) {
        self.allowed -= 1;
        if self.allowed > 0 {
            return;
        }
        let mut count = [0; 8];
        if self.line.write_all(&[0]).and_then(|()| self.line.read_exact(&mut count)).is_err() {
            // SAFETY: it runs none of the program's code.
            unsafe { libc::_exit(0) };
        }
        self.allowed = u64::from_ne_bytes(count);
    }
}

/// The start of the loader's `VkLayerInstanceCreateInfo` and `VkLayerDeviceCreateInfo`.
#[repr(C)]
struct LoaderInfo {
    kind: vk::StructureType,
    next: *const c_void,
    /// Zero where `link` is the list of layers.
    function: u32,
    link: *const Link,
}

#[repr(C)]
struct Link {
    next: *const Link,
    for_instance: vk::PFN_vkGetInstanceProcAddr,
    /// Only in a device's list.
    for_device: Option<vk::PFN_vkGetDeviceProcAddr>,
}

/// Takes this layer's link off the loader's list.
///
/// # Safety
/// `chain` is the `pNext` of a create info that the loader has passed down.
unsafe fn take_link<'a>(mut chain: *const c_void, kind: vk::StructureType) -> &'a Link {
    // SAFETY: such a chain has the list, which each layer is meant to advance.
    unsafe {
        loop {
            let info = chain.cast::<LoaderInfo>().cast_mut();
            if (*info).kind == kind && (*info).function == 0 {
                let link = &*(*info).link;
                (*info).link = link.next;
                return link;
            }
            chain = (*info).next;
        }
    }
}

/// # Safety
/// `F` is the type of the function.
unsafe fn typed<F>(function: vk::PFN_vkVoidFunction) -> F {
    // SAFETY: the caller's promise.
    unsafe { std::mem::transmute_copy(&function.expect("a core function")) }
}

unsafe extern "system" fn create_instance(
    info: *const vk::InstanceCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    instance: *mut vk::Instance,
) -> vk::Result {
    // SAFETY: the loader's arguments, passed on to functions that have the types of their names.
    unsafe {
        let link = take_link((*info).p_next, vk::StructureType::LOADER_INSTANCE_CREATE_INFO);
        let next = NEXT_FOR_INSTANCE.get_or_init(|| link.for_instance);
        let create: vk::PFN_vkCreateInstance =
            typed(next(vk::Instance::null(), c"vkCreateInstance".as_ptr()));
        let result = create(info, allocator, instance);
        if result == vk::Result::SUCCESS {
            NEXT_CREATE_DEVICE.get_or_init(|| typed(next(*instance, c"vkCreateDevice".as_ptr())));
        }
        result
    }
}

unsafe extern "system" fn create_device(
    physical: vk::PhysicalDevice,
    info: *const vk::DeviceCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    device: *mut vk::Device,
) -> vk::Result {
    // SAFETY: the loader's arguments, passed on.
    unsafe {
        let link = take_link((*info).p_next, vk::StructureType::LOADER_DEVICE_CREATE_INFO);
        NEXT_FOR_DEVICE.get_or_init(|| link.for_device.unwrap());
        NEXT_CREATE_DEVICE.get().unwrap()(physical, info, allocator, device)
    }
}

/// It waits after the present, since a toolkit takes a late frame for a hidden window.
unsafe extern "system" fn queue_present(
    queue: vk::Queue,
    info: *const vk::PresentInfoKHR<'_>,
) -> vk::Result {
    // SAFETY: the program's arguments, passed on.
    let result = unsafe { NEXT_PRESENT.get().unwrap()(queue, info) };
    assert!(result.as_raw() >= 0, "a present failed with {result:?}");
    GATE.lock().count_a_present();
    result
}

fn untyped(function: *const ()) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader gives it back its type before it is called.
    unsafe { transmute::<*const (), vk::PFN_vkVoidFunction>(function) }
}

#[unsafe(export_name = "vkGetDeviceProcAddr")]
unsafe extern "system" fn for_device(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader's arguments, passed on; a function has the type of its name.
    unsafe {
        let next = NEXT_FOR_DEVICE.get()?(device, name);
        match CStr::from_ptr(name).to_bytes() {
            b"vkGetDeviceProcAddr" => untyped(for_device as _),
            b"vkQueuePresentKHR" if next.is_some() => {
                NEXT_PRESENT.get_or_init(|| typed(next));
                untyped(queue_present as _)
            }
            _ => next,
        }
    }
}

#[unsafe(export_name = "vkGetInstanceProcAddr")]
unsafe extern "system" fn for_instance(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader's arguments, passed on.
    unsafe {
        match CStr::from_ptr(name).to_bytes() {
            b"vkGetInstanceProcAddr" => untyped(for_instance as _),
            b"vkGetDeviceProcAddr" => untyped(for_device as _),
            b"vkCreateInstance" => untyped(create_instance as _),
            b"vkCreateDevice" => untyped(create_device as _),
            _ => NEXT_FOR_INSTANCE.get()?(instance, name),
        }
    }
}
