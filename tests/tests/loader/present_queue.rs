//! A present-only queue family beside a graphics family that cannot present.

use crate::support::*;

fn separate(case: Case) -> Case {
    case.set("present-queue", "separate").set("refresh", "240")
}

#[cfg(unix)]
#[test]
fn it_is_off_by_default_and_then_costs_nothing() {
    Case::new().run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        assert_eq!(gpu.queue_families().len(), 1);
        for name in [
            c"vkCmdPipelineBarrier",
            c"vkCmdPipelineBarrier2",
            c"vkCmdWaitEvents",
            c"vkCreateCommandPool",
            c"vkCreateBuffer",
        ] {
            assert!(provider(&gpu, name).contains("lvp"), "{name:?}");
        }
    });
}

#[test]
fn one_family_draws_and_the_other_presents() {
    for case in Case::on_each_renderer() {
        separate(case).run(|_| {
            let gpu = Gpu::new();
            let [graphics, present] = gpu.queue_families()[..] else { panic!("not two families") };
            assert!(graphics.queue_flags.contains(vk::QueueFlags::GRAPHICS));
            assert!(
                !present.queue_flags.intersects(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE)
            );
            let mut second = [vk::QueueFamilyProperties2::default(); 2];
            unsafe {
                gpu.instance.get_physical_device_queue_family_properties2(gpu.physical, &mut second)
            };
            assert_eq!(
                format!("{:?}", second.map(|family| family.queue_family_properties)),
                format!("{:?}", [graphics, present])
            );
            assert_ne!(*gpu.queue(0), *gpu.queue(1));
            let info = vk::DeviceQueueInfo2::default().queue_family_index(1);
            assert_eq!(unsafe { gpu.device.get_device_queue2(&info) }, *gpu.queue(1));
            each_kind(|_, target| {
                let surface = gpu.surface(target);
                assert_eq!([0, 1].map(|family| surface.supports(family)), [Ok(false), Ok(true)]);
            });
        });
    }
}

#[test]
fn concurrent_sharing_works() {
    for case in Case::on_each_path() {
        separate(case).run(|_| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            let info = surface.info().image_sharing_mode(vk::SharingMode::CONCURRENT);
            let mut chain = gpu.swapchain(&info.queue_family_indices(&[0, 1]));
            (1..=8).for_each(|frame| chain.show(tint(frame)));
            window.expect(&tinted(8), 0);
        });
    }
}

#[test]
fn ownership_transfers_work() {
    for case in Case::on_each_path() {
        separate(case).run(|_| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            let chain = gpu.swapchain(&surface.info());
            let released = gpu.semaphore();
            for frame in 1..=8 {
                let index = chain.acquire();
                let (image, owned) = (chain.images[index as usize], *chain.drawn[index as usize]);
                chain.paint(image, tint(frame), &[], &[]).unwrap();
                let transfer = Gpu::transition(image, chain.layout, chain.layout)
                    .src_queue_family_index(0)
                    .dst_queue_family_index(1);
                let _release = gpu
                    .submit(0, &[], &[*released], |commands| gpu.barrier(commands, transfer))
                    .unwrap();
                let _acquire = gpu
                    .submit(1, &[*released], &[owned], |commands| gpu.barrier(commands, transfer))
                    .unwrap();
                assert_eq!(chain.present(index), Code::SUCCESS);
            }
            window.expect(&tinted(8), 0);
        });
    }
}

#[test]
fn two_threads_may_use_the_two_queues_at_once() {
    for case in Case::on_each_renderer() {
        let run = separate(case).run(|_| {
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&Headless);
            let info = surface.info().image_sharing_mode(vk::SharingMode::CONCURRENT);
            let mut chain =
                gpu.swapchain(&info.queue_family_indices(&[0, 1]).present_mode(Mode::IMMEDIATE));
            std::thread::scope(|threads| {
                let presenter = threads.spawn(|| (0..200).for_each(|_| chain.show(AMBER)));
                while !presenter.is_finished() {
                    gpu.submit(0, &[], &[], |_| {}).unwrap();
                    unsafe { gpu.device.queue_wait_idle(*gpu.queue(0)) }.unwrap();
                }
            });
        });
        assert_eq!(run.trace().frames(Event::Shown).last(), Some(&200));
    }
}

#[test]
fn presenting_goes_on_while_the_graphics_queue_waits_for_the_host() {
    for case in Case::on_each_path() {
        separate(case).run(|_| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&window);
            let chain = gpu.swapchain(&surface.info());
            let (timeline, fence) = (gpu.semaphore_of(vk::SemaphoreType::TIMELINE), gpu.fence());
            let index = drawn(&chain, tint(1));
            submit_between(&gpu, 0, &[(*timeline, 1)], &[], vk::Fence::null()).unwrap();
            submit_between(&gpu, 0, &[], &[], *fence).unwrap();
            assert_eq!(chain.present(index), Code::SUCCESS);
            unsafe { gpu.device.queue_wait_idle(*gpu.queue(1)) }.unwrap();
            window.expect(&tinted(1), 0);
            assert_eq!(
                gpu.wait(*fence, 0),
                Err(Code::TIMEOUT),
                "the graphics queue keeps its order"
            );
            signal_from_host(&gpu, *timeline, 1);
            gpu.wait(*fence, FOREVER).unwrap();
        });
    }
}

#[test]
fn either_queue_may_wait_for_what_the_other_is_given_later() {
    for case in Case::on_each_renderer() {
        separate(case).run(|_| {
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&Headless);
            let chain = gpu.swapchain(&surface.info());
            let index = drawn(&chain, AMBER);
            let timeline = gpu.semaphore_of(vk::SemaphoreType::TIMELINE);
            let at = |value| [(*timeline, value)];
            submit_between(&gpu, 0, &at(1), &at(2), vk::Fence::null()).unwrap();
            submit_between(&gpu, 1, &[], &at(1), vk::Fence::null()).unwrap();
            submit_between(&gpu, 1, &at(3), &at(4), vk::Fence::null()).unwrap();
            assert_eq!(chain.present(index), Code::SUCCESS);
            submit_between(&gpu, 0, &at(2), &at(3), vk::Fence::null()).unwrap();
            gpu.wait_idle().unwrap();
            assert_eq!(unsafe { gpu.device.get_semaphore_counter_value(*timeline) }, Ok(4));
        });
    }
}
