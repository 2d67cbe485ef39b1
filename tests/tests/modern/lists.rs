//! What a surface lists, as a profile narrows it and events change it; and what a failure leaves.

use ash::ext;
use vk::{Format, PresentModeKHR as Mode};

use crate::support::*;

#[test]
fn formats_and_modes_change_during_a_run() {
    let events = "formats=R8G8B8A8_SRGB+B8G8R8A8_UNORM@2,formats=R8G8B8A8_SRGB@4,modes=fifo@5";
    let run = platform("default").set("events", events).run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        let listed =
            || surface.formats().unwrap().iter().map(|pair| pair.format).collect::<Vec<_>>();
        let mut chain = gpu.swapchain(&surface.info());
        assert_eq!(chain.first_complaint(), Code::SUBOPTIMAL_KHR);
        assert_eq!(listed(), [Format::R8G8B8A8_SRGB, Format::B8G8R8A8_UNORM]);
        assert_eq!(
            [chain.frame(AMBER), chain.frame(AMBER)],
            [Code::SUBOPTIMAL_KHR, Code::ERROR_OUT_OF_DATE_KHR]
        );
        drop(chain);
        let info = surface.info().image_format(listed()[0]).present_mode(Mode::MAILBOX);
        assert_eq!(gpu.swapchain(&info).first_complaint(), Code::ERROR_OUT_OF_DATE_KHR);
        assert_eq!(surface.modes().unwrap(), [Mode::FIFO]);
        // A program that remembers the first lists.
        gpu.swapchain(&surface.info().present_mode(Mode::MAILBOX)).show(AMBER);
    });
    assert_eq!(invalid_fields(&run), ["presentMode", "imageFormat"]);
}

#[test]
fn a_change_just_after_the_query_is_no_misuse() {
    // The second call is the one that fills the list.
    let run =
        platform("default").set("events", "formats=R8G8B8A8_SRGB@after=formats:2").run(|_| {
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&Headless);
            let info = surface.info().image_format(surface.formats().unwrap()[0].format);
            assert_eq!(gpu.swapchain(&info).frame(AMBER), Code::ERROR_OUT_OF_DATE_KHR);
        });
    assert_eq!(invalid_fields(&run), [""; 0]);
}

#[test]
fn scaling_and_compatible_modes_are_the_profiles() {
    let run = platform("scaling=stretch;gravity=none;compatible-modes=fifo+mailbox").run(|_| {
        let setup =
            Setup::new().unvalidated().instance_extensions(&[ext::surface_maintenance1::NAME]);
        let gpu = setup.device_extensions(&[ext::swapchain_maintenance1::NAME]).gpu();
        let surface = gpu.surface(&Headless);
        let offered = |mode| {
            let mut asked = vk::SurfacePresentModeEXT::default().present_mode(mode);
            let info = vk::PhysicalDeviceSurfaceInfo2KHR::default()
                .surface(surface.handle)
                .push_next(&mut asked);
            let (mut modes, mut scaling) =
                ([Mode::FIFO; 8], vk::SurfacePresentScalingCapabilitiesEXT::default());
            let mut compatible =
                vk::SurfacePresentModeCompatibilityEXT::default().present_modes(&mut modes);
            let mut out = vk::SurfaceCapabilities2KHR::default()
                .push_next(&mut scaling)
                .push_next(&mut compatible);
            unsafe {
                gpu.surfaces2.get_physical_device_surface_capabilities2(
                    gpu.physical,
                    &info,
                    &mut out,
                )
            }
            .unwrap();
            let count = compatible.present_mode_count as usize;
            (
                scaling.supported_present_scaling,
                scaling.supported_present_gravity_x.as_raw(),
                modes[..count].to_vec(),
            )
        };
        let stretch = vk::PresentScalingFlagsEXT::STRETCH;
        assert_eq!(offered(Mode::FIFO), (stretch, 0, vec![Mode::FIFO, Mode::MAILBOX]));
        assert_eq!(offered(Mode::IMMEDIATE), (stretch, 0, vec![Mode::IMMEDIATE]));
        let mut unscaled = vk::SwapchainPresentScalingCreateInfoEXT::default()
            .scaling_behavior(vk::PresentScalingFlagsEXT::ONE_TO_ONE);
        let mut modes = vk::SwapchainPresentModesCreateInfoEXT::default()
            .present_modes(&[Mode::FIFO, Mode::IMMEDIATE]);
        gpu.swapchain(&surface.info().push_next(&mut unscaled).push_next(&mut modes)).show(AMBER);
    });
    assert_eq!(invalid_fields(&run), ["pPresentModes", "scalingBehavior"]);
}

#[test]
fn a_lost_surfaces_swapchain_may_keep_the_window_until_it_is_destroyed() {
    for (keeps, meanwhile) in [(false, None), (true, Some(Code::ERROR_NATIVE_WINDOW_IN_USE_KHR))] {
        platform(&format!("lost-keeps-window={keeps}")).set("events", "surface-lost@2").run(|_| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = Setup::new().unvalidated().gpu();
            let lost = gpu.surface(&window);
            let mut chain = gpu.swapchain(&lost.info());
            assert_eq!(chain.first_complaint(), Code::ERROR_SURFACE_LOST_KHR);
            let surface = gpu.surface(&window);
            assert_eq!(gpu.try_swapchain(&surface.info()).err(), meanwhile);
            drop(chain);
            gpu.swapchain(&surface.info()).show(AMBER);
        });
    }
}

#[test]
fn a_failed_query_may_leave_rubbish() {
    for (setting, is_spoilt) in [("untouched", false), ("rubbish", true)] {
        let case = platform(&format!("failed-queries={setting}"));
        case.set("events", "surface-lost:capabilities@1").run(|_| {
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&Headless);
            let (mut found, mut count, queries) = (Default::default(), 0, gpu.surfaces.fp());
            let results = unsafe {
                [
                    (queries.get_physical_device_surface_capabilities_khr)(
                        gpu.physical,
                        surface.handle,
                        &mut found,
                    ),
                    (queries.get_physical_device_surface_formats_khr)(
                        gpu.physical,
                        surface.handle,
                        &mut count,
                        std::ptr::null_mut(),
                    ),
                ]
            };
            assert_eq!(results, [Code::ERROR_SURFACE_LOST_KHR; 2]);
            assert_eq!([found.current_extent.width > 0, count > 0], [is_spoilt; 2]);
        });
    }
}
