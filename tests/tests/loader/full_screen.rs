//! Exclusive full screen. The validation layer knows it on Windows only, so these go without.

use ash::ext::full_screen_exclusive;

use crate::support::*;

const LOST: Code = Code::ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT;
const FAILED: Code = Code::ERROR_INITIALIZATION_FAILED;

fn gpu() -> Gpu {
    Setup::new().unvalidated().device_extensions(&[full_screen_exclusive::NAME]).gpu()
}

fn create<'a>(
    gpu: &'a Gpu,
    info: vk::SwapchainCreateInfoKHR<'_>,
    policy: vk::FullScreenExclusiveEXT,
) -> Result<Swapchain<'a>, Code> {
    let mut exclusive =
        vk::SurfaceFullScreenExclusiveInfoEXT::default().full_screen_exclusive(policy);
    gpu.try_swapchain(&info.push_next(&mut exclusive))
}

fn controlled<'a>(
    gpu: &'a Gpu,
    info: vk::SwapchainCreateInfoKHR<'_>,
) -> Result<Swapchain<'a>, Code> {
    create(gpu, info, vk::FullScreenExclusiveEXT::APPLICATION_CONTROLLED)
}

fn functions(gpu: &Gpu) -> full_screen_exclusive::Device {
    full_screen_exclusive::Device::new(&gpu.instance, &gpu.device)
}

fn acquire(chain: &Swapchain<'_>) -> Result<(), Code> {
    unsafe { functions(chain.gpu).acquire_full_screen_exclusive_mode(chain.handle) }
}

fn release(chain: &Swapchain<'_>) {
    unsafe { functions(chain.gpu).release_full_screen_exclusive_mode(chain.handle) }.unwrap();
}

#[test]
fn its_queries_work_under_both_loaders() {
    for loader in Loader::BOTH {
        small_displays().loader(loader).run(|_| unsafe {
            let gpu = gpu();
            let queries = full_screen_exclusive::Instance::new(&gpu.entry, &gpu.instance);
            each_kind(|kind, target| {
                let surface = gpu.surface(target);
                let mut policy = vk::SurfaceFullScreenExclusiveInfoEXT::default()
                    .full_screen_exclusive(vk::FullScreenExclusiveEXT::APPLICATION_CONTROLLED);
                let info = vk::PhysicalDeviceSurfaceInfo2KHR::default()
                    .surface(surface.handle)
                    .push_next(&mut policy);
                let mut support = vk::SurfaceCapabilitiesFullScreenExclusiveEXT::default();
                let mut found = vk::SurfaceCapabilities2KHR::default().push_next(&mut support);
                gpu.surfaces2
                    .get_physical_device_surface_capabilities2(gpu.physical, &info, &mut found)
                    .unwrap();
                assert!(support.full_screen_exclusive_supported == vk::TRUE || kind == "wayland");
                // Chromium builds its loader without the means to pass on unknown instance calls.
                if loader == Loader::System {
                    let modes = two_call(|count, out| {
                        (queries.fp().get_physical_device_surface_present_modes2_ext)(
                            gpu.physical,
                            &info,
                            count,
                            out,
                        )
                    });
                    assert_eq!(modes, surface.modes().unwrap());
                }
                assert_eq!(
                    functions(&gpu).get_device_group_surface_present_modes2(&info),
                    Ok(vk::DeviceGroupPresentModeFlagsKHR::LOCAL)
                );
            });
        });
    }
}

#[cfg(unix)]
#[test]
fn application_control_needs_the_monitors_extent() {
    small_displays().run(|_| {
        let x = Xvfb::start_with(extent(320, 200), &[]);
        let (whole, small) = (x.window(320, 200), x.window(64, 48));
        let gpu = gpu();
        let (whole, small, headless) =
            (gpu.surface(&whole), gpu.surface(&small), gpu.surface(&Headless));
        let display = gpu.surface(&Plane(0));
        let part = gpu.surface(&Plane(1).info(&gpu).image_extent(extent(32, 24)));
        for info in [whole.info(), headless.info(), display.info()] {
            let mut chain = controlled(&gpu, info).unwrap();
            assert_eq!(acquire(&chain), Ok(()));
            chain.show(AMBER);
        }
        for info in [small.info(), headless.info().image_extent(extent(63, 48)), part.info()] {
            assert_eq!(controlled(&gpu, info).err(), Some(FAILED));
            create(&gpu, info, vk::FullScreenExclusiveEXT::ALLOWED).unwrap().show(AMBER);
        }
    });
}

#[test]
fn after_a_release_nothing_is_presented_until_access_is_acquired_again() {
    small_displays().run(|_| {
        let gpu = gpu();
        let surface = gpu.surface(&Headless);
        let mut chain = controlled(&gpu, surface.info()).unwrap();
        for _ in 0..4 {
            assert_eq!(acquire(&chain), Ok(()));
            chain.show(AMBER);
            let held = drawn(&chain, AMBER);
            release(&chain);
            assert_eq!(chain.present(held), LOST);
        }
    });
}

#[test]
fn access_is_exclusive_and_passes_to_a_successor() {
    small_displays().run(|_| {
        let gpu = gpu();
        let (surface, other) = (gpu.surface(&Headless), gpu.surface(&Headless));
        let rival = controlled(&gpu, other.info()).unwrap();
        let old = controlled(&gpu, surface.info()).unwrap();
        assert_eq!((acquire(&old), acquire(&rival)), (Ok(()), Err(FAILED)));

        let mut new = controlled(&gpu, surface.info().old_swapchain(old.handle)).unwrap();
        drop(old);
        new.show(AMBER);
        assert_eq!(acquire(&rival), Err(FAILED), "the successor has it");
        release(&new);
        assert_eq!((acquire(&rival), acquire(&new)), (Ok(()), Err(FAILED)));
        drop(rival);
        assert_eq!(acquire(&new), Ok(()), "destruction releases it");

        let rival = controlled(&gpu, other.info()).unwrap();
        assert!(
            controlled(&gpu, surface.info().old_swapchain(new.handle).image_extent(extent(8, 8)))
                .is_err()
        );
        assert_eq!(acquire(&rival), Ok(()), "a failed recreation releases it too");
    });
}

#[test]
fn lost_access_is_reported_and_can_be_acquired_again() {
    small_displays().set("events", "full-screen-exclusive-mode-lost@3").run(|_| {
        let gpu = gpu();
        let surface = gpu.surface(&Headless);
        let mut chain = controlled(&gpu, surface.info()).unwrap();
        assert_eq!(acquire(&chain), Ok(()));
        assert_eq!(
            [(); 4].map(|()| chain.frame(AMBER)),
            [Code::SUCCESS, Code::SUCCESS, LOST, LOST]
        );
        assert_eq!(acquire(&chain), Ok(()));
        (0..4).for_each(|_| chain.show(AMBER));
    });
}
