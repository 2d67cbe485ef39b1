//! Virtual displays: modes, planes, clocks, ownership and control.

use ash::{ext, khr};

use crate::support::*;

fn unlike_displays() -> Case {
    Case::new().set("displays", "64x48@60,80x60@144")
}

fn custom_mode(gpu: &Gpu, size: vk::Extent2D, millihertz: u32) -> Result<vk::DisplayModeKHR, Code> {
    let parameters =
        vk::DisplayModeParametersKHR { visible_region: size, refresh_rate: millihertz };
    let info = vk::DisplayModeCreateInfoKHR::default().parameters(parameters);
    unsafe { gpu.displays.create_display_mode(gpu.physical, Plane(0).display(gpu), &info, None) }
}

fn controlling() -> Setup {
    Setup::new()
        .instance_extensions(&[ext::display_surface_counter::NAME])
        .device_extensions(&[ext::display_control::NAME])
}

#[test]
fn there_are_two_alike_by_default() {
    Case::new().run(|_| {
        let gpu = Gpu::new();
        let found =
            unsafe { gpu.displays.get_physical_device_display_properties(gpu.physical) }.unwrap();
        assert_eq!(found.len(), 2);
        assert_eq!(found[0].physical_resolution, found[1].physical_resolution);
        assert_ne!(found[0].display, found[1].display);
        assert_ne!(unsafe { found[0].display_name_as_c_str() }, unsafe {
            found[1].display_name_as_c_str()
        });
    });
}

#[test]
fn displays_modes_and_planes_follow_the_setting_in_both_forms_of_each_query() {
    for loader in Loader::BOTH {
        unlike_displays().loader(loader).run(|_| unsafe {
            // The layer wraps a mode in a new handle each time that it is listed.
            let gpu = Setup::new()
                .unvalidated()
                .instance_extensions(&[khr::get_display_properties2::NAME])
                .gpu();
            let second = khr::get_display_properties2::Instance::new(&gpu.entry, &gpu.instance);
            let (first, second, physical) = (gpu.displays.fp(), second.fp(), gpu.physical);
            let displays = two_call(|count, out| {
                (first.get_physical_device_display_properties_khr)(physical, count, out)
            });
            let displays2 = two_call(|count, out| {
                (second.get_physical_device_display_properties2_khr)(physical, count, out)
            });
            let planes = two_call(|count, out| {
                (first.get_physical_device_display_plane_properties_khr)(physical, count, out)
            });
            let planes2 = two_call(|count, out| {
                (second.get_physical_device_display_plane_properties2_khr)(physical, count, out)
            });
            assert_eq!([displays.len(), displays2.len(), planes.len(), planes2.len()], [2; 4]);

            for (i, (size, rate)) in
                [(extent(64, 48), 60_000), (extent(80, 60), 144_000)].into_iter().enumerate()
            {
                let (display, plane) = (displays[i].display, i as u32);
                assert_eq!(
                    format!("{:?}", displays2[i].display_properties),
                    format!("{:?}", displays[i])
                );
                assert_eq!(
                    format!("{:?}", planes2[i].display_plane_properties),
                    format!("{:?}", planes[i])
                );
                assert_eq!(
                    (displays[i].physical_resolution, planes[i].current_display),
                    (size, display)
                );
                let usable = two_call(|count, out| {
                    (first.get_display_plane_supported_displays_khr)(physical, plane, count, out)
                });
                assert_eq!(usable, [display]);

                let modes = two_call(|count, out| {
                    (first.get_display_mode_properties_khr)(physical, display, count, out)
                });
                let modes2 = two_call(|count, out| {
                    (second.get_display_mode_properties2_khr)(physical, display, count, out)
                });
                assert_eq!(
                    format!("{:?}", modes2[0].display_mode_properties),
                    format!("{:?}", modes[0])
                );
                assert_eq!(
                    (modes[0].parameters.visible_region, modes[0].parameters.refresh_rate),
                    (size, rate)
                );

                let mode = modes[0].display_mode;
                let able =
                    gpu.displays.get_display_plane_capabilities(physical, mode, plane).unwrap();
                let mut able2 = vk::DisplayPlaneCapabilities2KHR::default();
                let info = vk::DisplayPlaneInfo2KHR::default().mode(mode).plane_index(plane);
                assert_eq!(
                    (second.get_display_plane_capabilities2_khr)(physical, &info, &mut able2),
                    Code::SUCCESS
                );
                assert_eq!(format!("{:?}", able2.capabilities), format!("{able:?}"));
                assert!(able.supported_alpha.contains(vk::DisplayPlaneAlphaFlagsKHR::OPAQUE));
                assert_eq!(able.max_dst_extent, size);
            }
        });
    }
}

#[test]
fn each_display_has_a_clock_at_its_own_rate() {
    for clock in ["virtual", "real"] {
        let run =
            unlike_displays().set("clock", clock).set("refresh", "7").capture("9").run(|_| {
                let gpu = Gpu::new();
                for plane in [0, 1] {
                    let surface = gpu.surface(&Plane(plane));
                    let mut chain = gpu.swapchain(&surface.info());
                    let pattern = Pixels::pattern(chain.extent.width, chain.extent.height);
                    (0..12).for_each(|_| chain.show(&pattern));
                }
            });
        let paced = if clock == "real" { on_grid } else { all_at };
        assert!(paced(60.0, &intervals(&run.trace(), 1)[..8]));
        assert!(paced(144.0, &intervals(&run.trace(), 2)[..8]));
        run.capture(9).assert_is(&Pixels::pattern(64, 48), 0);
    }
}

#[test]
fn a_created_mode_sets_the_size_and_the_rate() {
    let run = unlike_displays().set("clock", "virtual").capture("1").run(|_| {
        let gpu = Gpu::new();
        let mode = custom_mode(&gpu, extent(32, 24), 50_000).unwrap();
        let surface =
            gpu.surface(&Plane(0).info(&gpu).display_mode(mode).image_extent(extent(32, 24)));
        let mut chain = gpu.swapchain(&surface.info());
        (0..12).for_each(|_| chain.show(&Pixels::pattern(32, 24)));
    });
    assert!(all_at(50.0, &intervals(&run.trace(), 1)[..8]));
    run.capture(1).assert_is(&Pixels::pattern(32, 24), 0);
}

/// A replay makes a surface of the whole mode, and then the swapchain that it has recorded.
#[test]
fn a_swapchain_of_another_size_fills_the_display() {
    let run = small_displays().capture("last").run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Plane(0));
        let mut chain = gpu.swapchain(&surface.info().image_extent(extent(20, 20)));
        for _ in 0..5 {
            let code = chain.frame(&Pixels::quadrants(20, 20));
            assert!(matches!(code, Code::SUCCESS | Code::SUBOPTIMAL_KHR), "{code:?}");
        }
    });
    assert_eq!(
        crate::composition::corners_match(&run.capture(5), &Pixels::quadrants(64, 48)),
        Ok(())
    );
}

#[test]
fn an_impossible_mode_is_refused() {
    unlike_displays().run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        for (size, rate) in [
            (extent(0, 48), 60_000),
            (extent(64, 0), 60_000),
            (extent(64, 48), 0),
            (extent(u32::MAX, 48), 60_000),
        ] {
            assert_eq!(custom_mode(&gpu, size, rate), Err(Code::ERROR_INITIALIZATION_FAILED));
        }
    });
}

#[test]
fn a_display_that_is_not_acquired_takes_no_swapchain() {
    Case::new().set("displays", "64x48@60,64x48@60:released").run(|_| {
        let gpu = Setup::new().instance_extensions(&[ext::direct_mode_display::NAME]).gpu();
        let surfaces = [0, 1].map(|plane| gpu.surface(&Plane(plane)));
        let refused = Some(Code::ERROR_INITIALIZATION_FAILED);
        assert_eq!(gpu.try_swapchain(&surfaces[1].info()).err(), refused);
        gpu.swapchain(&surfaces[0].info()).show(AMBER);
        let release = ext::direct_mode_display::Instance::new(&gpu.entry, &gpu.instance)
            .fp()
            .release_display_ext;
        assert_eq!(unsafe { release(gpu.physical, Plane(0).display(&gpu)) }, Code::SUCCESS);
        assert_eq!(gpu.try_swapchain(&surfaces[0].info()).err(), refused);
    });
}

#[test]
fn only_display_surfaces_have_a_vblank_counter() {
    small_displays().run(|_| {
        let gpu = controlling().gpu();
        let functions = ext::display_surface_counter::Instance::new(&gpu.entry, &gpu.instance);
        each_kind(|kind, target| {
            let surface = gpu.surface(target);
            let mut found = vk::SurfaceCapabilities2EXT::default();
            let query = functions.fp().get_physical_device_surface_capabilities2_ext;
            assert_eq!(unsafe { query(gpu.physical, surface.handle, &mut found) }, Code::SUCCESS);
            assert_eq!(found.supported_surface_counters.is_empty(), kind != "display");
            assert_eq!(found.current_extent, surface.capabilities().unwrap().current_extent);
        });
    });
}

#[test]
fn the_counter_counts_vblanks() {
    for clock in ["virtual", "real"] {
        unlike_displays().set("clock", clock).run(|_| {
            let gpu = controlling().gpu();
            let control = ext::display_control::Device::new(&gpu.instance, &gpu.device);
            let surface = gpu.surface(&Plane(1));
            let vblank = vk::SurfaceCounterFlagsEXT::VBLANK;
            let mut counters =
                vk::SwapchainCounterCreateInfoEXT::default().surface_counters(vblank);
            let mut chain = gpu.swapchain(&surface.info().push_next(&mut counters));
            let handle = chain.handle;
            let count = || {
                let mut value = 0;
                let read = control.fp().get_swapchain_counter_ext;
                assert_eq!(
                    unsafe { read(gpu.device.handle(), handle, vblank, &mut value) },
                    Code::SUCCESS
                );
                value
            };
            (0..5).for_each(|_| chain.show(AMBER));
            let before = count();
            if clock == "virtual" {
                (0..10).for_each(|_| chain.show(AMBER));
                assert_eq!(count(), before + 10);
            } else {
                wait_until("vblanks pass with nothing presented", || count() > before + 10);
            }
        });
    }
}

#[cfg(unix)]
#[test]
fn a_display_event_signals_at_a_vblank_and_a_hotplug_event_at_an_unplugging() {
    for clock in ["virtual", "real"] {
        small_displays().set("clock", clock).set("events", "unplug@1").run(|_| unsafe {
            let gpu = controlling().gpu();
            let control = ext::display_control::Device::new(&gpu.instance, &gpu.device);
            let (device, null) = (gpu.device.handle(), std::ptr::null());
            let mut fence = vk::Fence::null();
            let hotplug = vk::DeviceEventInfoEXT::default()
                .device_event(vk::DeviceEventTypeEXT::DISPLAY_HOTPLUG);
            assert_eq!(
                (control.fp().register_device_event_ext)(device, &hotplug, null, &mut fence),
                Code::SUCCESS
            );
            let hotplug = gpu.own(fence, ash::Device::destroy_fence);
            let start = std::time::Instant::now();
            for _ in 0..4 {
                let event = vk::DisplayEventInfoEXT::default()
                    .display_event(vk::DisplayEventTypeEXT::FIRST_PIXEL_OUT);
                let register = control.fp().register_display_event_ext;
                assert_eq!(
                    register(device, Plane(0).display(&gpu), &event, null, &mut fence),
                    Code::SUCCESS
                );
                let vblank = gpu.own(fence, ash::Device::destroy_fence);
                assert_eq!(gpu.device.wait_for_fences(&[*hotplug, *vblank], false, LONG), Ok(()));
                assert_eq!(gpu.device.get_fence_status(*vblank), Ok(true));
            }
            assert!(clock == "virtual" || start.elapsed().as_millis() >= 49);
            assert_eq!(gpu.wait(*hotplug, MILLISECOND), Err(Code::TIMEOUT));
            let surface = gpu.surface(&Plane(0));
            assert_eq!(gpu.swapchain(&surface.info()).frame(AMBER), Code::ERROR_SURFACE_LOST_KHR);
            assert_eq!(gpu.wait(*hotplug, 0), Ok(()));
            // Layer 1.4.309's thread check does not know that these two calls make fences.
            drop(hotplug);
            let mut messages = gpu.take_messages();
            messages.retain(|message| !message.contains("Couldn't find VkFence Object"));
            assert_eq!(messages, [""; 0]);
        });
    }
}

#[test]
fn a_display_presents_again_after_being_powered_off() {
    small_displays().run(|run| {
        let gpu = controlling().gpu();
        let control = ext::display_control::Device::new(&gpu.instance, &gpu.device);
        let surface = gpu.surface(&Plane(0));
        let mut chain = gpu.swapchain(&surface.info());
        chain.show(AMBER);
        for state in [
            vk::DisplayPowerStateEXT::SUSPEND,
            vk::DisplayPowerStateEXT::OFF,
            vk::DisplayPowerStateEXT::ON,
        ] {
            let info = vk::DisplayPowerInfoEXT::default().power_state(state);
            let set = control.fp().display_power_control_ext;
            assert_eq!(
                unsafe { set(gpu.device.handle(), Plane(0).display(&gpu), &info) },
                Code::SUCCESS
            );
        }
        (0..4).for_each(|_| chain.show(AMBER));
        run.wait_for(Event::Shown, 5);
    });
}
