//! What the renderer really receives, as told by the spy.

use ash::vk::Handle;
use ash::{ext, khr, nv};
use serde_json::{Value, json};
use vk::{Format, ImageCreateFlags, ImageUsageFlags as Usage, SwapchainCreateFlagsKHR as Flags};

use crate::support::*;

const DRAWING: Usage =
    Usage::from_raw(Usage::COLOR_ATTACHMENT.as_raw() | Usage::TRANSFER_DST.as_raw());

/// Checks every image against the specification's table for `Surface::info`, with `changes`.
#[cfg(unix)]
#[track_caller]
fn assert_images(spy: &Spy<'_>, chain: &Swapchain<'_>, changes: Value) {
    let mut expected = json!({
        "flags": 0, "type": "TYPE_2D", "format": "B8G8R8A8_UNORM", "extent": [64, 48, 1],
        "mip_levels": 1, "layers": 1, "samples": 1, "tiling": "OPTIMAL", "usage": DRAWING.as_raw(),
        "families": null, "layout": "UNDEFINED", "view_formats": [],
    });
    expected.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    let calls = spy.calls("vkCreateImage");
    for image in &chain.images {
        let call = calls.iter().rfind(|call| call["handle"] == image.as_raw()).unwrap();
        assert_eq!(call["info"], expected);
    }
}

/// The layer would wrap the handles that the spy reports.
fn bare() -> Setup {
    Setup::new().unvalidated()
}

#[cfg(unix)]
#[test]
fn images_are_created_as_the_specification_says() {
    for (readback, added) in [("auto", Usage::empty()), ("copy", Usage::TRANSFER_SRC)] {
        Case::new().spied().set("readback", readback).run(|run| {
            let spy = Spy::install(run);
            let x = Xvfb::start();
            let window = x.window(333, 77);
            let gpu = bare().gpu();
            let surface = gpu.surface(&window);
            for (format, layers, usage) in [
                (Format::B8G8R8A8_SRGB, 1, Usage::COLOR_ATTACHMENT),
                (Format::R8G8B8A8_UNORM, 2, Usage::STORAGE | Usage::SAMPLED),
                (Format::R5G6B5_UNORM_PACK16, 1, Usage::TRANSFER_SRC | Usage::TRANSFER_DST),
            ] {
                let info = surface.info().image_format(format).image_array_layers(layers);
                let chain = gpu.swapchain(&info.image_usage(usage).min_image_count(4));
                assert_eq!(chain.images.len(), 4);
                let (format, usage) = (format!("{format:?}"), (usage | added).as_raw());
                assert_images(&spy, &chain, json!({ "format": format, "extent": [333, 77, 1], "layers": layers, "usage": usage }));
            }
        });
    }
}

#[cfg(unix)]
#[test]
fn an_image_that_the_window_reads_differs_only_by_the_external_memory_structure() {
    for (direct, chained) in
        [("always", json!(["EXTERNAL_MEMORY_IMAGE_CREATE_INFO"])), ("off", json!([]))]
    {
        Case::new().spied().set("direct", direct).run(|run| {
            let spy = Spy::install(run);
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = bare().gpu();
            let surface = gpu.surface(&window);
            let chain = gpu.swapchain(&surface.info());
            assert_images(&spy, &chain, json!({}));
            assert_eq!(spy.calls("vkCreateImage").last().unwrap()["chain"], chained);
        });
    }
}

#[cfg(unix)]
#[test]
fn a_renderer_that_refuses_our_memory_draws_in_its_own() {
    Case::new().spied().env("SPY_TRICK", "no-import").set("direct", "always").run(|run| {
        let spy = Spy::install(run);
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = bare().gpu();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        assert_eq!(spy.calls("vkCreateImage").last().unwrap()["chain"], json!([]));
        chain.show(&Pixels::pattern(64, 48));
        window.expect(&Pixels::pattern(64, 48), 0);
    });
}

#[cfg(unix)]
#[test]
fn a_mutable_format_swapchain_passes_on_its_flags_and_list() {
    let formats = [Format::B8G8R8A8_SRGB, Format::B8G8R8A8_UNORM];
    for validated in [false, true] {
        Case::new()
            .spied()
            .capture("1")
            .run(|run| {
                let spy = Spy::install(run);
                let setup = if validated { Setup::new() } else { bare() };
                let gpu = setup.device_extensions(&[khr::swapchain_mutable_format::NAME]).gpu();
                let surface = gpu.surface(&Headless);
                let mut list = vk::ImageFormatListCreateInfo::default().view_formats(&formats);
                let info = surface.info().image_format(formats[0]).flags(Flags::MUTABLE_FORMAT);
                let mut chain = gpu.swapchain(&info.push_next(&mut list));
                let view = vk::ImageViewCreateInfo::default()
                    .image(chain.images[0])
                    .view_type(vk::ImageViewType::TYPE_2D)
                    .format(formats[1])
                    .subresource_range(
                        Gpu::transition(chain.images[0], chain.layout, chain.layout)
                            .subresource_range,
                    );
                gpu.own(
                    unsafe { gpu.device.create_image_view(&view, None) }.unwrap(),
                    ash::Device::destroy_image_view,
                );
                chain.show(&Pixels::pattern(64, 48));
                if !validated {
                    let flags = (ImageCreateFlags::MUTABLE_FORMAT
                        | ImageCreateFlags::EXTENDED_USAGE)
                        .as_raw();
                    let views = ["B8G8R8A8_SRGB", "B8G8R8A8_UNORM"];
                    assert_images(
                        &spy,
                        &chain,
                        json!({ "flags": flags, "format": views[0], "view_formats": views }),
                    );
                }
            })
            .capture(1)
            .assert_is(&Pixels::pattern(64, 48), 0);
    }
}

#[test]
fn a_mutable_format_swapchain_may_have_a_usage_that_only_a_view_supports() {
    Case::new().run(|_| {
        let gpu = bare().device_extensions(&[khr::swapchain_mutable_format::NAME]).gpu();
        let surface = gpu.surface(&Headless);
        let formats = [Format::R8G8B8A8_SRGB, Format::R8G8B8A8_UNORM];
        let mut list = vk::ImageFormatListCreateInfo::default().view_formats(&formats);
        let info = surface.info().image_format(formats[0]).image_usage(DRAWING | Usage::STORAGE);
        gpu.swapchain(&info.flags(Flags::MUTABLE_FORMAT).push_next(&mut list)).show(AMBER);
    });
}

#[cfg(unix)]
#[test]
fn split_instance_bind_regions_reaches_the_images_of_a_device_group() {
    Case::new().spied().env("SPY_TRICK", "group").run(|run| unsafe {
        let spy = Spy::install(run);
        let parent = bare().instance().unwrap();
        let mut groups = [vk::PhysicalDeviceGroupProperties::default()];
        parent.instance.enumerate_physical_device_groups(&mut groups).unwrap();
        let members = groups[0].physical_devices_as_slice();
        assert_eq!(members.len(), 2);
        let mut group = vk::DeviceGroupDeviceCreateInfo::default().physical_devices(members);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let names = [khr::swapchain::NAME.as_ptr()];
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&names);
        let device =
            parent.instance.create_device(members[0], &info.push_next(&mut group), None).unwrap();
        let gpu = Gpu::adopt(parent, device, 1);
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info().flags(Flags::SPLIT_INSTANCE_BIND_REGIONS));
        assert_images(
            &spy,
            &chain,
            json!({ "flags": ImageCreateFlags::SPLIT_INSTANCE_BIND_REGIONS.as_raw() }),
        );
        chain.show(AMBER);
    });
}

#[cfg(unix)]
#[test]
fn the_present_only_family_is_hidden_from_the_renderer() {
    Case::new().spied().set("present-queue", "separate").run(|run| {
        let spy = Spy::install(run);
        let gpu = bare().gpu();
        let surface = gpu.surface(&Headless);
        let info = surface.info().image_sharing_mode(vk::SharingMode::CONCURRENT);
        let chain = gpu.swapchain(&info.queue_family_indices(&[0, 1]));
        // With one real family, only exclusive sharing is valid.
        assert_images(&spy, &chain, json!({}));
        assert!(spy.calls("vkCreateDevice").iter().all(|call| call["queues"] == json!([[0, 1]])));
    });
}

#[cfg(unix)]
#[test]
fn images_that_cannot_be_read_in_place_are_copied() {
    Case::new().spied().env("SPY_TRICK", "tiling").run(|run| {
        let spy = Spy::install(run);
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = bare().gpu();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        assert_images(&spy, &chain, json!({ "usage": (DRAWING | Usage::TRANSFER_SRC).as_raw() }));
        chain.show(&Pixels::pattern(64, 48));
        window.expect(&Pixels::pattern(64, 48), 0);
    });
}

/// Draws through images that alias the swapchain's, and expects the result in the window.
fn present_through_aliases(gpu: &Gpu) {
    let x = Xvfb::start();
    let window = x.window(333, 77);
    let surface = gpu.surface(&window);
    let chain = gpu.swapchain(&surface.info());
    let aliases = [0, 1, 2].map(|index| unsafe {
        let mut of_swapchain = vk::ImageSwapchainCreateInfoKHR::default().swapchain(chain.handle);
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(chain.format)
            .extent(chain.extent.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(DRAWING);
        let image = gpu.device.create_image(&info.push_next(&mut of_swapchain), None).unwrap();
        let mut memory = vk::BindImageMemorySwapchainInfoKHR::default()
            .swapchain(chain.handle)
            .image_index(index);
        let bind = vk::BindImageMemoryInfo::default().image(image).push_next(&mut memory);
        gpu.device.bind_image_memory2(&[bind]).unwrap();
        gpu.own(image, ash::Device::destroy_image)
    });
    let pattern = Pixels::pattern(333, 77);
    for picture in [&pattern, &pattern.mirrored(), &pattern.turned(2)] {
        let index = chain.acquire();
        chain
            .paint(*aliases[index as usize], picture, &[], &[*chain.drawn[index as usize]])
            .unwrap();
        assert_eq!(chain.present(index), Code::SUCCESS);
        window.expect(picture, 0);
    }
}

#[test]
fn aliased_images_share_the_swapchains_memory() {
    for case in Case::on_each_path() {
        case.run(|_| present_through_aliases(&Gpu::new()));
    }
}

#[cfg(unix)]
#[test]
fn aliasing_passes_no_swapchain_down() {
    Case::new().spied().run(|run| {
        let spy = Spy::install(run);
        present_through_aliases(&bare().gpu());
        for call in [spy.calls("vkCreateImage"), spy.calls("vkBindImageMemory2")].concat() {
            assert!(!call["chain"].to_string().contains("SWAPCHAIN"), "{call}");
        }
    });
}

#[cfg(unix)]
#[test]
fn names_and_private_data_of_our_objects_stay_with_us() {
    for loader in Loader::BOTH {
        Case::new().spied().loader(loader).run(|run| unsafe {
            let spy = Spy::install(run);
            let gpu = bare().features::<vk::PhysicalDevicePrivateDataFeatures>(1).gpu();
            let surface = gpu.surface(&Headless);
            let mut chain = gpu.swapchain(&surface.info());
            let debug = ext::debug_utils::Device::new(&gpu.instance, &gpu.device);
            let name = vk::DebugUtilsObjectNameInfoEXT::default().object_name(c"name");
            let display = Plane(0).display(&gpu);
            for name in [
                name.object_handle(surface.handle),
                name.object_handle(chain.handle),
                name.object_handle(display),
                name.object_handle(chain.images[0]),
            ] {
                debug.set_debug_utils_object_name(&name).unwrap();
            }

            let device = &gpu.device;
            let [slot, other] = [(); 2].map(|()| {
                gpu.own(
                    device.create_private_data_slot(&Default::default(), None).unwrap(),
                    ash::Device::destroy_private_data_slot,
                )
            });
            assert_eq!(device.get_private_data(chain.handle, *slot), 0);
            device.set_private_data(chain.handle, *slot, 7).unwrap();
            device.set_private_data(chain.images[0], *slot, 8).unwrap();
            assert_eq!(
                [*slot, *other].map(|slot| device.get_private_data(chain.handle, slot)),
                [7, 0]
            );
            assert_eq!(device.get_private_data(chain.images[0], *slot), 8);
            chain.show(AMBER);

            let objects = spy.calls("object");
            assert!(
                !objects.is_empty() && objects.iter().all(|call| call["type"] == "IMAGE"),
                "{objects:?}"
            );
        });
    }
}

#[cfg(unix)]
#[test]
fn our_extensions_and_features_are_taken_out_and_the_rest_kept() {
    Case::new().spied().loader(Loader::Current).run(|run| {
        let spy = Spy::install(run);
        let ours = [
            khr::present_id::NAME,
            khr::present_wait::NAME,
            khr::display_swapchain::NAME,
            nv::present_barrier::NAME,
            ext::full_screen_exclusive::NAME,
            ext::swapchain_maintenance1::NAME,
        ];
        let gpu = bare()
            .instance_extensions(&[
                ext::surface_maintenance1::NAME,
                ext::swapchain_colorspace::NAME,
            ])
            .device_extensions(&ours)
            .device_extensions(&[khr::push_descriptor::NAME])
            .features::<vk::PhysicalDevicePresentIdFeaturesKHR>(1)
            .features::<vk::PhysicalDevicePrivateDataFeatures>(1)
            .features::<vk::PhysicalDevicePresentWaitFeaturesKHR>(1)
            .features::<vk::PhysicalDevicePresentBarrierFeaturesNV>(1)
            .features::<vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT>(1)
            .gpu();
        let created = spy.calls("vkCreateDevice").pop().unwrap();
        let sorted = |list: &Value| {
            let mut list: Vec<String> = serde_json::from_value(list.clone()).unwrap();
            list.retain(|name| !name.starts_with("LOADER"));
            list.sort();
            list
        };
        // The renderer's own VK_KHR_swapchain is what makes the PRESENT_SRC layout valid, and the
        // first two let it draw into a window's memory.
        assert_eq!(
            sorted(&created["extensions"]),
            [
                "VK_EXT_external_memory_host",
                "VK_KHR_external_memory",
                "VK_KHR_push_descriptor",
                "VK_KHR_swapchain"
            ]
        );
        assert_eq!(
            sorted(&created["chain"]),
            [
                "PHYSICAL_DEVICE_PRIVATE_DATA_FEATURES",
                "PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES"
            ]
        );
        for call in spy.calls("vkCreateInstance") {
            let is_ours = |name: &String| {
                ["_surface_", "display", "swapchain"].iter().any(|word| name.contains(word))
                    || (name.ends_with("_surface") && name != "VK_KHR_surface")
            };
            assert!(!sorted(&call["extensions"]).iter().any(is_ours), "{call}");
        }

        let offered = gpu.device_extensions();
        for hidden in ["VK_AMD_display_native_hdr", "VK_NV_low_latency2"] {
            assert!(!offered.iter().any(|name| name == hidden), "{hidden} takes a swapchain");
        }
        let mut distinct = sorted(&json!(offered));
        distinct.dedup();
        assert_eq!(distinct.len(), offered.len());
    });
}
