//! An application's allocator that fails while the driver first looks at the renderer's images.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use crate::support::*;

static LIVE: AtomicI64 = AtomicI64::new(0);
/// How many more allocations succeed before one fails. Below zero, all do.
static UNTIL_FAILURE: AtomicI64 = AtomicI64::new(-1);

type Scope = vk::SystemAllocationScope;

extern "system" fn allocate(_: *mut c_void, size: usize, align: usize, _: Scope) -> *mut c_void {
    let mut block = null_mut();
    if UNTIL_FAILURE.fetch_sub(1, SeqCst) != 0 {
        LIVE.fetch_add(1, SeqCst);
        assert_eq!(unsafe { libc::posix_memalign(&mut block, align.max(8), size.max(1)) }, 0);
        // So that nothing gets away with reading what it never wrote.
        unsafe { block.write_bytes(0xA5, size) };
    }
    block
}

extern "system" fn reallocate(
    data: *mut c_void,
    old: *mut c_void,
    size: usize,
    align: usize,
    scope: Scope,
) -> *mut c_void {
    let new = allocate(data, size, align, scope);
    if !new.is_null() && !old.is_null() {
        unsafe { new.copy_from(old, size.min(libc::malloc_usable_size(old))) };
        free(data, old);
    }
    new
}

extern "system" fn free(_: *mut c_void, block: *mut c_void) {
    LIVE.fetch_sub((!block.is_null()).into(), SeqCst);
    unsafe { libc::free(block) };
}

/// From a new instance to a swapchain and back, failing one allocation once the surface exists.
/// Returns whether that allocation was reached.
fn create_failing(entry: &ash::Entry, window: &Window, failing: i64) -> bool {
    let callbacks = vk::AllocationCallbacks::default()
        .pfn_allocation(Some(allocate))
        .pfn_reallocation(Some(reallocate))
        .pfn_free(Some(free));
    let own = Some(&callbacks);
    unsafe {
        let names = [khr::surface::NAME.as_ptr(), khr::xcb_surface::NAME.as_ptr()];
        let info = vk::InstanceCreateInfo::default().enabled_extension_names(&names);
        let instance = entry.create_instance(&info, own).unwrap();
        let physical = instance.enumerate_physical_devices().unwrap()[0];
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let names = [khr::swapchain::NAME.as_ptr()];
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        let device =
            instance.create_device(physical, &info.enabled_extension_names(&names), own).unwrap();
        let info = vk::XcbSurfaceCreateInfoKHR::default()
            .connection(window.connection.get_raw_xcb_connection())
            .window(window.id);
        let surface = khr::xcb_surface::Instance::new(entry, &instance)
            .create_xcb_surface(&info, own)
            .unwrap();
        let surfaces = khr::surface::Instance::new(entry, &instance);
        let swapchains = khr::swapchain::Device::new(&instance, &device);
        let attempt = || {
            let found = surfaces.get_physical_device_surface_capabilities(physical, surface)?;
            let format = surfaces.get_physical_device_surface_formats(physical, surface)?[0];
            surfaces.get_physical_device_surface_present_modes(physical, surface)?;
            let info = vk::SwapchainCreateInfoKHR::default()
                .surface(surface)
                .min_image_count(2)
                .image_format(format.format)
                .image_extent(found.current_extent)
                .image_array_layers(1)
                .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
                .pre_transform(found.current_transform)
                .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
                .present_mode(Mode::FIFO);
            swapchains.create_swapchain(&info, own).map(|it| swapchains.destroy_swapchain(it, own))
        };

        UNTIL_FAILURE.store(failing, SeqCst);
        let result = attempt();
        let reached = UNTIL_FAILURE.swap(-1, SeqCst) < 0;
        let out_of_memory = [Code::ERROR_OUT_OF_HOST_MEMORY, Code::ERROR_OUT_OF_DEVICE_MEMORY];
        assert!(result.err().is_none_or(|it| reached && out_of_memory.contains(&it)), "{result:?}");
        assert_eq!(attempt(), Ok(()), "with memory again");

        surfaces.destroy_surface(surface, own);
        device.destroy_device(own);
        instance.destroy_instance(own);
        reached
    }
}

#[test]
fn failing_each_allocation_of_the_first_queries_and_creation_neither_crashes_nor_leaks() {
    on_both_renderers(Case::new().limit(PATIENCE * 10), |_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let entry = unsafe { ash::Entry::load() }.unwrap();
        for failing in 0.. {
            eprintln!("failing allocation {failing}");
            let reached = create_failing(&entry, &window, failing);
            assert_eq!(LIVE.load(SeqCst), 0, "blocks are left");
            if !reached {
                assert!(failing > 0);
                break;
            }
        }
    });
}
