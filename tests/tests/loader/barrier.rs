//! The present barrier.

use std::time::Duration;

use crate::support::*;

pub fn setup() -> Setup {
    Setup::new()
        .device_extensions(&[ash::nv::present_barrier::NAME])
        .features::<vk::PhysicalDevicePresentBarrierFeaturesNV>(1)
}

pub fn member<'a>(
    gpu: &'a Gpu,
    info: vk::SwapchainCreateInfoKHR<'_>,
) -> Result<Swapchain<'a>, Code> {
    let mut barrier =
        vk::SwapchainPresentBarrierCreateInfoNV::default().present_barrier_enable(true);
    gpu.try_swapchain(&info.push_next(&mut barrier))
}

fn is_supported(surface: &Surface<'_>) -> bool {
    let Instance { surfaces2, physical, .. } = surface.instance;
    let info = vk::PhysicalDeviceSurfaceInfo2KHR::default().surface(surface.handle);
    let mut support = vk::SurfaceCapabilitiesPresentBarrierNV::default();
    let mut found = vk::SurfaceCapabilities2KHR::default().push_next(&mut support);
    unsafe { surfaces2.get_physical_device_surface_capabilities2(*physical, &info, &mut found) }
        .unwrap();
    support.present_barrier_supported == vk::TRUE
}

#[test]
fn members_flip_on_the_same_vblank_and_only_once_each_has_a_frame() {
    for devices in [1, 2] {
        let run = Case::new().set("refresh", "240").run(|run| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpus: Vec<_> = (0..devices).map(|_| setup().gpu()).collect();
            let (gpu, other_gpu) = (&gpus[0], &gpus[devices - 1]);
            let surfaces =
                [gpu.surface(&window), other_gpu.surface(&Headless), gpu.surface(&Headless)];
            let mut first = member(gpu, surfaces[0].info()).unwrap();
            let mut second = member(other_gpu, surfaces[1].info()).unwrap();
            let mut outsider = gpu.swapchain(&surfaces[2].info());

            first.show(tint(1));
            (0..10).for_each(|_| outsider.show(AMBER));
            assert!(run.trace().of(Event::Shown).all(|line| line.surface == Some(3)));
            assert!(window.pixels().compare(&tinted(1), 0).is_err());
            second.show(AMBER);
            window.expect(&tinted(1), 0);
            for frame in 2..=12 {
                second.show(AMBER);
                std::thread::sleep(Duration::from_millis(frame % 3 * 4));
                first.show(tint(frame));
            }
            window.expect(&tinted(12), 0);
        });
        let trace = run.trace();
        for frame in 1..=12 {
            let [first, second] =
                [1, 2].map(|surface| line(&trace, Event::Shown, surface, frame).vblank_ns);
            assert_eq!(first, second, "frame {frame}");
        }
    }
}

#[test]
fn members_keep_step_on_the_virtual_clock() {
    let run = virtual_clock().run(|_| {
        let gpu = setup().gpu();
        let surfaces = [(); 2].map(|()| gpu.surface(&Headless));
        let mut chains = surfaces.each_ref().map(|surface| member(&gpu, surface.info()).unwrap());
        (0..3).for_each(|_| chains[0].show(AMBER));
        assert_eq!(chains[0].try_acquire(200 * MILLISECOND), Err(Code::TIMEOUT));
        (0..2).for_each(|_| chains[1].show(AMBER));
        for _ in 0..10 {
            chains.iter_mut().for_each(|chain| chain.show(AMBER));
        }
    });
    let trace = run.trace();
    for frame in 1..=9 {
        let [first, second] = [1, 2].map(|surface| line(&trace, Event::Shown, surface, frame).t_ns);
        assert!(first == second && first >= 200 * MILLISECOND, "frame {frame}: {first}, {second}");
    }
}

#[test]
fn a_member_that_leaves_holds_nobody_back() {
    for recreate in [false, true] {
        Case::new().run(|run| {
            let gpu = setup().gpu();
            let surfaces = [(); 2].map(|()| gpu.surface(&Headless));
            let [mut staying, leaving] =
                surfaces.each_ref().map(|surface| member(&gpu, surface.info()).unwrap());
            staying.show(AMBER);
            let _kept = recreate.then(|| {
                (gpu.swapchain(&surfaces[1].info().old_swapchain(leaving.handle)), leaving)
            });
            run.wait_for(Event::Shown, 1);
            (0..5).for_each(|_| staying.show(AMBER));
        });
    }
}

#[test]
fn a_waiting_member_can_be_destroyed() {
    let run = Case::new().run(|_| {
        let gpu = setup().gpu();
        let surfaces = [(); 2].map(|()| gpu.surface(&Headless));
        let _idle = member(&gpu, surfaces[0].info()).unwrap();
        member(&gpu, surfaces[1].info()).unwrap().show(AMBER);
    });
    assert_eq!(run.trace().frames(Event::Shown), [1]);
}

#[test]
fn creation_fails_where_the_surface_does_not_support_it() {
    small_displays().run(|_| {
        let gpu = setup().gpu();
        each_kind(|kind, target| {
            let surface = gpu.surface(target);
            assert_eq!(is_supported(&surface), kind != "wayland");
            let expected = (kind == "wayland").then_some(Code::ERROR_INITIALIZATION_FAILED);
            assert_eq!(member(&gpu, surface.info()).err(), expected);
        });
    });
}

#[test]
fn one_thread_can_serve_two_members_where_fifo_blocks_in_present() {
    let run = Case::new().set("clock", "virtual").set("profile", "blocks-in=present").run(|_| {
        let gpu = setup().gpu();
        let surfaces = [gpu.surface(&Headless), gpu.surface(&Headless)];
        let mut members =
            surfaces.each_ref().map(|it| member(&gpu, it.info().min_image_count(2)).unwrap());
        (0..5).for_each(|_| members.iter_mut().for_each(|chain| chain.show(AMBER)));
    });
    assert_eq!(run.trace().of(Event::Shown).count(), 10);
}
