//! swapchain_maintenance1: present fences, mode changes, releasing images, deferred allocation.

use crate::support::*;

fn present_with_fence(chain: &Swapchain<'_>, index: u32, fence: vk::Fence) -> Code {
    let fences = [fence];
    let fences = vk::SwapchainPresentFenceInfoEXT::default().fences(&fences);
    chain.present_with(index, chained(&fences))
}

/// The layer objects to an event that the host sets after the submission.
#[test]
fn a_present_fence_waits_for_the_presents_semaphores() {
    on_both_renderers(real_clock(), |_| {
        let gpu = modern().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        let chain = gpu.swapchain(&surface.info());
        let (index, fence) = (chain.acquire(), gpu.fence());
        chain.paint(chain.images[index as usize], AMBER, &[], &[]).unwrap();
        let gate = gpu.gate(&[*chain.drawn[index as usize]]);
        let (presented, early) =
            (present_with_fence(&chain, index, *fence), gpu.wait(*fence, 30 * MS));
        gate.open();
        assert_eq!((presented, early), (Code::SUCCESS, Err(Code::TIMEOUT)));
        assert_eq!(gpu.wait(*fence, LONG), Ok(()));
    });
}

#[test]
fn a_present_fence_signals_for_shown_dropped_and_rejected_frames() {
    let runs = on_both_renderers(events("out-of-date:present@9"), |_| {
        let gpu = modern().gpu();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info().present_mode(Mode::MAILBOX));
        let fence = gpu.fence();
        for frame in 1..=9 {
            let index = chain.acquire();
            chain.draw(index, AMBER);
            let expected = if frame == 9 { OUT_OF_DATE } else { Code::SUCCESS };
            assert_eq!(present_with_fence(&chain, index, *fence), expected);
            assert_eq!(gpu.wait(*fence, LONG), Ok(()));
            unsafe { gpu.device.reset_fences(&[*fence]) }.unwrap();
            // This is what the fence is for.
            chain.drawn[index as usize] = gpu.semaphore();
        }
    });
    assert!(runs.iter().all(|run| run.trace().frames(Event::Dropped).len() > 2));
}

#[test]
fn a_present_changes_the_mode_from_its_own_frame_on() {
    let run = virtual_clock().set("frame-cost", "1ms").run(|_| {
        let gpu = modern().gpu();
        let surface = gpu.surface(&Headless);
        let mut compatible = [Mode::from_raw(-1); 8];
        let mut found =
            vk::SurfacePresentModeCompatibilityEXT::default().present_modes(&mut compatible);
        _ = capabilities_in(&surface, Mode::FIFO, &mut found);
        assert!(MODES.iter().all(|mode| compatible.contains(mode)), "{compatible:?}");
        assert!(!compatible.contains(&Mode::SHARED_DEMAND_REFRESH));

        let mut modes = vk::SwapchainPresentModesCreateInfoEXT::default().present_modes(&MODES);
        let mut chain = gpu.swapchain(&timed(&surface).push_next(&mut modes));
        let changes = [(3, Mode::MAILBOX), (6, Mode::IMMEDIATE), (8, Mode::FIFO)];
        for id in 1..=9 {
            let mode = Vec::from_iter(changes.iter().find(|it| it.0 == id).map(|it| it.1));
            let change = vk::SwapchainPresentModeInfoEXT::default().present_modes(&mode);
            let rest = if mode.is_empty() { Default::default() } else { chained(&change) };
            assert_eq!(frame_with_id(&mut chain, id, AMBER, rest), Code::SUCCESS);
            if id == 2 || id == 5 {
                assert_eq!(wait2(&chain, id, LONG), Code::SUCCESS);
            }
        }
    });
    assert_eq!(flips(&run), [(1, 10), (2, 20), (5, 30), (6, 31), (7, 32), (8, 40), (9, 50)]);
    let trace = run.trace();
    let modes: Vec<_> = trace.of(Event::Present).map(|line| line.mode.clone().unwrap()).collect();
    assert_eq!(modes.join(" "), "fifo fifo mailbox mailbox mailbox immediate immediate fifo fifo");
}

#[test]
fn released_images_can_be_acquired_again_and_are_never_shown() {
    let runs = on_both_renderers(virtual_clock().capture("all"), |_| {
        let gpu = modern().gpu();
        let surface = gpu.surface(&Headless);
        let chain = gpu.swapchain(&surface.info());
        let held = [(); 3].map(|()| chain.acquire());
        assert_eq!(chain.try_acquire(0), Err(Code::NOT_READY));
        chain.paint(chain.images[held[1] as usize], &picture(1, 64, 48), &[], &[]).unwrap();
        release(&chain, &held[1..2]).unwrap();
        assert_eq!(chain.try_acquire(0), Ok((held[1], false)));
        // A release keeps the image's contents and layout.
        let (handles, indices) = ([chain.handle], [held[1]]);
        let info = vk::PresentInfoKHR::default().swapchains(&handles).image_indices(&indices);
        assert_eq!(gpu.present(&info), Code::SUCCESS);
        let _successor = gpu.swapchain(&surface.info().old_swapchain(chain.handle));
        release(&chain, &[held[0], held[2]]).unwrap();
    });
    for run in runs {
        let trace = run.trace();
        assert_eq!(trace.of(Event::Release).filter(|line| line.frame.is_none()).count(), 3);
        assert_eq!(trace.frames(Event::Shown), [1]);
        run.capture(1).assert_is(&picture(1, 64, 48), 0);
    }
}

/// Memory that is reserved for writing, whether or not it has been touched. Shared mappings count,
/// since lavapipe 25 takes device memory from a file.
fn reserved_mib() -> u64 {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let writable = maps.lines().filter_map(|line| line.split_once(" rw")?.0.split_once('-'));
    let address = |text| u64::from_str_radix(text, 16).unwrap();
    writable.map(|(start, end)| address(end) - address(start)).sum::<u64>() >> 20
}

const DEFERRED: vk::SwapchainCreateFlagsKHR =
    vk::SwapchainCreateFlagsKHR::DEFERRED_MEMORY_ALLOCATION_EXT;

#[cfg(unix)]
#[test]
fn a_deferred_image_gets_its_memory_when_it_is_first_acquired() {
    real_clock().run(|_| {
        let gpu = modern().gpu();
        let surface = gpu.surface(&Headless);
        let info = surface.info().min_image_count(4).image_extent(extent(4096, 4096));
        let before = reserved_mib();
        let chain = gpu.swapchain(&info.flags(DEFERRED));
        let images_with_memory = || (reserved_mib() + 16 - before) / 64;
        assert_eq!(images_with_memory(), 0);
        for count in 1..=4 {
            chain.acquire();
            assert_eq!(images_with_memory(), count);
        }
    });
}

#[test]
fn deferred_images_reach_the_window() {
    for case in [real_clock(), real_clock().set("readback", "copy")] {
        on_both_renderers(case, |_| {
            let x = Xvfb::start();
            let window = x.window(67, 49);
            let gpu = modern().gpu();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().flags(DEFERRED));
            for frame in 1..=5 {
                chain.show(&picture(frame, 67, 49));
                window.expect(&picture(frame, 67, 49), 0);
            }
        });
    }
}

#[test]
fn either_name_is_enough_by_itself() {
    let names = [
        (
            Loader::System,
            INSTANCE_EXTENSIONS[1],
            DEVICE_EXTENSIONS[1],
            c"vkReleaseSwapchainImagesEXT",
        ),
        (
            Loader::Current,
            INSTANCE_EXTENSIONS[0],
            DEVICE_EXTENSIONS[0],
            c"vkReleaseSwapchainImagesKHR",
        ),
    ];
    for (loader, of_instance, of_device, function) in names {
        real_clock().loader(loader).run(|_| unsafe {
            let gpu = Setup::new()
                .instance_extensions(&[of_instance])
                .device_extensions(&[of_device])
                .features::<vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT>(1)
                .gpu();
            let surface = gpu.surface(&Headless);
            let chain = gpu.swapchain(&surface.info());
            let held = [(); 3].map(|()| chain.acquire());
            let found = gpu.instance.get_device_proc_addr(gpu.device.handle(), function.as_ptr());
            let release: vk::PFN_vkReleaseSwapchainImagesEXT = std::mem::transmute(found.unwrap());
            let info = vk::ReleaseSwapchainImagesInfoEXT::default().swapchain(chain.handle);
            assert_eq!(
                release(gpu.device.handle(), &info.image_indices(&held[2..])),
                Code::SUCCESS
            );
            assert_eq!(chain.acquire(), held[2]);
        });
    }
}
