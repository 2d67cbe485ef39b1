//! Programs that bend a rule run on, as they do on Mesa, and only real misuse is recorded.

use crate::support::*;

#[test]
fn a_size_that_was_right_since_the_query_is_no_misuse_whoever_else_has_asked() {
    for invalid in ["tolerate", "refuse"] {
        let run = Case::new().set("invalid", invalid).run(|_| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&window);
            // The size that was queried, and one that only the toolkit saw.
            for used in [extent(64, 48), extent(70, 70)] {
                window.resize(64, 48);
                let info = surface.info().image_extent(used);
                window.resize(70, 70);
                window.resize(80, 80);
                let _ = surface.capabilities().unwrap();
                assert_eq!(gpu.swapchain(&info).frame(AMBER), Code::ERROR_OUT_OF_DATE_KHR);
            }
        });
        assert_eq!((misuses(&run), run.log()), (vec![], vec![]));
    }
}

#[test]
fn a_program_that_insists_on_a_wrong_size_is_warned_once_and_its_frames_are_shown() {
    let run = Case::new().run(|_| {
        let x = Xvfb::start();
        let window = x.window(32, 32);
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&window);
        gpu.swapchain(&surface.info()).show(AMBER);
        window.resize(64, 48);
        for frame in 1..=3 {
            let mut chain = gpu.swapchain(&surface.info().image_extent(extent(32, 32)));
            assert_eq!(chain.frame(tint(frame)), Code::SUBOPTIMAL_KHR);
            window.expect(&tinted(frame), 0);
        }
    });
    assert_eq!(misuses(&run), ["imageExtent"; 3]);
    assert_eq!(run.log().len(), 1);
}

#[test]
fn every_broken_field_is_recorded_and_too_few_images_become_enough() {
    let run = Case::new().set("profile", "wayland-mesa").run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        let info = surface.info().present_mode(Mode::IMMEDIATE);
        let mut chain = gpu.swapchain(&info.composite_alpha(vk::CompositeAlphaFlagsKHR::INHERIT));
        assert_eq!(chain.images.len(), 4);
        (0..8).for_each(|_| chain.show(AMBER));
    });
    assert_eq!(misuses(&run), ["presentMode", "minImageCount", "compositeAlpha"]);
}

#[test]
fn an_image_that_was_never_acquired_is_shown() {
    let run = virtual_clock().run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&window);
        let chain = gpu.swapchain(&surface.info());
        chain.paint(chain.images[1], tint(1), &[], &[]).unwrap();
        for _once_free_and_once_queued in 0..2 {
            assert_eq!(present_all(&[(&chain, 1)], &[]).0, Code::SUCCESS);
        }
        assert_eq!(present_all(&[(&chain, 99)], &[]).0, Code::ERROR_VALIDATION_FAILED_EXT);
        drop(chain);
        window.expect(&tinted(1), 0);
    });
    assert_eq!(misuses(&run), ["image-not-held"]);
}

#[test]
fn holding_too_many_images_does_not_hang_behind_the_one_on_screen() {
    let run = virtual_clock().run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        let chain = gpu.swapchain(&surface.info().min_image_count(2));
        for timeout in [FOREVER, i64::MAX as u64, FOREVER] {
            for (index, _) in [(); 2].map(|()| chain.try_acquire(timeout).unwrap()) {
                chain.draw(index, AMBER);
                assert_eq!(chain.present(index), Code::SUCCESS);
            }
        }
    });
    assert_eq!(misuses(&run), ["too-many-acquired"]);
    assert_eq!(run.trace().frames(Event::Shown), [1, 2, 3, 4, 5, 6]);
}

#[test]
fn device_groups_bring_their_present_query_without_swapchains() {
    Case::new().run(|_| {
        let instance = Setup::new().unvalidated().instance().unwrap();
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let names = [ash::khr::device_group::NAME.as_ptr()];
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&names);
        let device =
            unsafe { instance.instance.create_device(instance.physical, &info, None) }.unwrap();
        let groups = ash::khr::device_group::Device::new(&instance.instance, &device);
        let (mut capabilities, local) =
            (Default::default(), vk::DeviceGroupPresentModeFlagsKHR::LOCAL);
        unsafe {
            groups.get_device_group_present_capabilities(&mut capabilities).unwrap();
            assert_eq!(capabilities.modes, local);
            device.destroy_device(None);
        }
    });
}

#[cfg(unix)]
#[test]
fn a_chain_is_edited_after_the_first_thread_has_ended() {
    extern "C" fn end_this_thread(_: libc::c_int) {
        unsafe { libc::syscall(libc::SYS_exit, 0) };
    }
    let run = Case::new().run_to_any_end(|_| {
        let worker = std::thread::spawn(|| {
            let first = std::process::id();
            unsafe {
                libc::signal(libc::SIGUSR1, end_this_thread as *const () as usize);
                libc::syscall(libc::SYS_tgkill, first, first, libc::SIGUSR1);
            }
            wait_until("the first thread has ended", || {
                std::fs::read_link("/proc/self/exe").is_err()
            });
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&Headless);
            let chain = gpu.swapchain(&surface.info());
            let (acquired, timeline) =
                (gpu.semaphore(), gpu.semaphore_of(vk::SemaphoreType::TIMELINE));
            chain.acquire_with(FOREVER, *acquired, vk::Fence::null()).unwrap();
            let submitted =
                submit_between(&gpu, 0, &[(*acquired, 0)], &[(*timeline, 7)], vk::Fence::null());
            gpu.wait_idle().unwrap();
            let value = unsafe { gpu.device.get_semaphore_counter_value(*timeline) };
            unsafe { libc::_exit(i32::from((submitted, value) != (Ok(()), Ok(7))) + 40) }
        });
        let _ = worker.join();
    });
    assert_eq!(run.status().code(), Some(40), "{}", run.stderr());
}

#[test]
fn a_stale_old_swapchain_retires_the_current_one() {
    let run = Case::new().run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        let first = gpu.swapchain(&surface.info());
        let info = surface.info().old_swapchain(first.handle);
        let [second, mut third] = [(); 2].map(|()| gpu.swapchain(&info));
        third.show(AMBER);
        assert_eq!(second.try_acquire(0), Err(Code::ERROR_OUT_OF_DATE_KHR));
    });
    assert_eq!(misuses(&run), ["oldSwapchain", "retired-swapchain"]);
}
