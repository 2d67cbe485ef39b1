//! What surfaces report.

use ash::khr;
use vk::{FormatFeatureFlags as Feature, ImageUsageFlags as Usage};

use crate::support::*;

fn features(instance: &Instance, format: vk::Format) -> Feature {
    let Instance { instance, physical, .. } = instance;
    unsafe { instance.get_physical_device_format_properties(*physical, format) }
        .optimal_tiling_features
}

#[test]
fn capabilities_follow_each_platforms_rules() {
    small_displays().run(|_| {
        let gpu = Gpu::new();
        let limits = unsafe { gpu.instance.get_physical_device_properties(gpu.physical) }.limits;
        each_kind(|kind, target| {
            let surface = gpu.surface(target);
            assert_eq!(surface.supports(0), Ok(true));
            let found = surface.capabilities().unwrap();
            let extents = [found.current_extent, found.min_image_extent, found.max_image_extent];
            let largest = extent(limits.max_image_dimension2_d, limits.max_image_dimension2_d);
            match kind {
                "xcb" | "xlib" | "win32" => assert_eq!(extents, [extent(64, 48); 3]),
                "display" => assert_eq!(found.current_extent, extent(64, 48)),
                _ => assert_eq!(extents, [extent(u32::MAX, u32::MAX), extent(1, 1), largest]),
            }
            assert_eq!((found.min_image_count, found.max_image_array_layers), (2, 2));
            assert!(found.max_image_count == 0 || found.max_image_count >= 3);
            assert_eq!(found.current_transform, vk::SurfaceTransformFlagsKHR::IDENTITY);
            assert_eq!(found.supported_transforms.as_raw(), 0x1ff);

            let info = vk::PhysicalDeviceSurfaceInfo2KHR::default().surface(surface.handle);
            let mut second = vk::SurfaceCapabilities2KHR::default();
            unsafe {
                gpu.surfaces2.get_physical_device_surface_capabilities2(
                    gpu.physical,
                    &info,
                    &mut second,
                )
            }
            .unwrap();
            assert_eq!(format!("{:?}", second.surface_capabilities), format!("{found:?}"));
        });
    });
}

#[test]
fn every_list_counts_then_fills() {
    for loader in Loader::BOTH {
        small_displays().loader(loader).run(|_| unsafe {
            // The layer remembers a short list as if it were the whole.
            let gpu = Setup::new().unvalidated().gpu();
            let (first, second, chains) =
                (gpu.surfaces.fp(), gpu.surfaces2.fp(), gpu.swapchains.fp());
            let groups = khr::swapchain::Instance::new(&gpu.entry, &gpu.instance);
            each_kind(|kind, target| {
                let surface = gpu.surface(target);
                let (physical, handle) = (gpu.physical, surface.handle);
                let formats = two_call(|count, out| {
                    (first.get_physical_device_surface_formats_khr)(physical, handle, count, out)
                });
                let info = vk::PhysicalDeviceSurfaceInfo2KHR::default().surface(handle);
                let formats2 = two_call(|count, out| {
                    (second.get_physical_device_surface_formats2_khr)(physical, &info, count, out)
                });
                assert!(formats2.iter().map(|entry| entry.surface_format).eq(formats));

                let modes = two_call(|count, out| {
                    (first.get_physical_device_surface_present_modes_khr)(
                        physical, handle, count, out,
                    )
                });
                assert!(MODES.iter().all(|mode| modes.contains(mode)), "{modes:?}");

                let chain = gpu.swapchain(&surface.info());
                let images = two_call(|count, out| {
                    (chains.get_swapchain_images_khr)(gpu.device.handle(), chain.handle, count, out)
                });
                assert_eq!(images, chain.images);

                let rectangles = two_call(|count, out| {
                    (groups.fp().get_physical_device_present_rectangles_khr)(
                        physical, handle, count, out,
                    )
                });
                if !matches!(kind, "wayland" | "headless") {
                    assert_eq!(rectangles, [extent(64, 48).into()]);
                }
            });
        });
    }
}

#[test]
fn the_formats_are_those_that_the_renderer_can_draw_to() {
    for case in Case::on_each_renderer() {
        case.run(|_| {
            let gpu = Gpu::new();
            let drawable =
                |&format: &vk::Format| features(&gpu, format).contains(Feature::COLOR_ATTACHMENT);
            let mut expected: Vec<_> =
                FORMATS.into_iter().chain(RARE_FORMATS).filter(drawable).collect();
            expected.sort();
            each_kind(|_, target| {
                let mut offered = gpu.surface(target).formats().unwrap();
                offered.sort_by_key(|entry| entry.format);
                assert!(
                    offered
                        .iter()
                        .all(|entry| entry.color_space == vk::ColorSpaceKHR::SRGB_NONLINEAR)
                );
                assert_eq!(offered.iter().map(|entry| entry.format).collect::<Vec<_>>(), expected);
            });
        });
    }
}

#[test]
fn the_usage_flags_are_those_that_the_renderer_supports() {
    for case in Case::on_each_path() {
        case.run(|_| {
            let gpu = Gpu::new();
            let surface = gpu.surface(&Headless);
            let offered = surface.capabilities().unwrap().supported_usage_flags;
            for (usage, feature) in [
                (Usage::TRANSFER_SRC, Feature::TRANSFER_SRC),
                (Usage::TRANSFER_DST, Feature::TRANSFER_DST),
                (Usage::SAMPLED, Feature::SAMPLED_IMAGE),
                (Usage::STORAGE, Feature::STORAGE_IMAGE),
                (Usage::COLOR_ATTACHMENT, Feature::COLOR_ATTACHMENT),
                (Usage::INPUT_ATTACHMENT, Feature::COLOR_ATTACHMENT),
                (Usage::DEPTH_STENCIL_ATTACHMENT, Feature::DEPTH_STENCIL_ATTACHMENT),
            ] {
                let able =
                    FORMATS.into_iter().filter(|&format| features(&gpu, format).contains(feature));
                assert_eq!(offered.contains(usage), able.clone().count() > 0, "{usage:?}");
                for format in able {
                    gpu.swapchain(&surface.info().image_format(format).image_usage(usage));
                }
            }
        });
    }
}

#[cfg(unix)]
#[test]
fn presentation_support_can_be_asked_before_there_is_a_surface() {
    for (case, answers) in
        [(Case::new(), &[true][..]), (Case::new().set("present-queue", "separate"), &[false, true])]
    {
        case.run(|_| unsafe {
            let (x, weston) = (Xvfb::start(), Weston::start());
            let (window, wayland) = (x.window_with(Api::Xlib, 24, 8, 8), weston.window());
            let parent = Setup::new().instance().unwrap();
            assert_eq!(parent.queue_families().len(), answers.len());
            let Instance { entry, instance, physical, .. } = &*parent;
            let xcb = khr::xcb_surface::Instance::new(entry, instance)
                .fp()
                .get_physical_device_xcb_presentation_support_khr;
            let xlib = khr::xlib_surface::Instance::new(entry, instance)
                .fp()
                .get_physical_device_xlib_presentation_support_khr;
            let wl = khr::wayland_surface::Instance::new(entry, instance)
                .fp()
                .get_physical_device_wayland_presentation_support_khr;
            for (family, &answer) in (0..).zip(answers) {
                let found = [
                    xcb(
                        *physical,
                        family,
                        window.connection.get_raw_xcb_connection(),
                        window.visual,
                    ),
                    xlib(*physical, family, window.xlib.unwrap() as _, window.visual),
                    wl(*physical, family, wayland.connection.backend().display_ptr().cast()),
                ];
                assert_eq!(found, [u32::from(answer); 3], "family {family}");
            }
        });
    }
}

#[test]
fn a_group_of_one_presents_locally() {
    Case::new().run(|_| unsafe {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let local = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
        let mut found = vk::DeviceGroupPresentCapabilitiesKHR::default().present_mask([7; 32]);
        gpu.swapchains.get_device_group_present_capabilities(&mut found).unwrap();
        assert_eq!(
            (found.modes, found.present_mask),
            (local, std::array::from_fn(|i| (i == 0).into()))
        );
        assert_eq!(
            gpu.swapchains.get_device_group_surface_present_modes(surface.handle),
            Ok(local)
        );

        let mut modes = vk::DeviceGroupSwapchainCreateInfoKHR::default().modes(local);
        let chain = gpu.swapchain(&surface.info().push_next(&mut modes));
        let fence = gpu.fence();
        let info = vk::AcquireNextImageInfoKHR::default().swapchain(chain.handle).device_mask(1);
        let (index, _) =
            gpu.swapchains.acquire_next_image2(&info.timeout(FOREVER).fence(*fence)).unwrap();
        gpu.wait(*fence, LONG).unwrap();
        chain.draw(index, tint(1));
        let mut group = vk::DeviceGroupPresentInfoKHR::default().device_masks(&[1]).mode(local);
        assert_eq!(
            chain.present_with(index, vk::PresentInfoKHR::default().push_next(&mut group)),
            Code::SUCCESS
        );
        window.expect(&tinted(1), 0);
    });
}

#[test]
fn no_surface_is_protected() {
    Case::new().run(|_| unsafe {
        let gpu =
            Setup::new().instance_extensions(&[c"VK_KHR_surface_protected_capabilities"]).gpu();
        let surface = gpu.surface(&Headless);
        let info = vk::PhysicalDeviceSurfaceInfo2KHR::default().surface(surface.handle);
        let mut protected = vk::SurfaceProtectedCapabilitiesKHR::default().supports_protected(true);
        let mut found = vk::SurfaceCapabilities2KHR::default().push_next(&mut protected);
        gpu.surfaces2
            .get_physical_device_surface_capabilities2(gpu.physical, &info, &mut found)
            .unwrap();
        assert_eq!(protected.supports_protected, vk::FALSE);
    });
}
