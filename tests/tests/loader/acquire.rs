//! Acquiring: timeouts, and the semaphore and fence as every other call sees them.

use std::time::{Duration, Instant};

use crate::support::*;

const NO_SEMAPHORE: vk::Semaphore = vk::Semaphore::null();
const NO_FENCE: vk::Fence = vk::Fence::null();

/// Runs `test` on both renderers, with a headless swapchain of eight images.
fn with_swapchain(test: impl Fn(&Gpu, &mut Swapchain<'_>)) {
    for case in Case::on_each_renderer() {
        case.set("refresh", "240").run(|_| {
            let gpu = Setup::new().features::<vk::PhysicalDeviceSynchronization2Features>(1).gpu();
            let surface = gpu.surface(&Headless);
            test(&gpu, &mut gpu.swapchain(&surface.info().min_image_count(8)));
        });
    }
}

fn signal(gpu: &Gpu, timeline: vk::Semaphore, value: u64) {
    let info = vk::SemaphoreSignalInfo::default().semaphore(timeline).value(value);
    unsafe { gpu.device.signal_semaphore(&info) }.unwrap();
}

#[test]
fn with_no_image_free_zero_is_not_ready_and_a_finite_wait_times_out() {
    with_swapchain(|gpu, chain| {
        let mut held: Vec<_> = (0..8).map(|_| chain.try_acquire(0).unwrap().0).collect();
        held.sort();
        assert_eq!(held, [0, 1, 2, 3, 4, 5, 6, 7]);
        let fence = gpu.fence();
        assert_eq!(chain.acquire_with(0, NO_SEMAPHORE, *fence), Err(Code::NOT_READY));
        assert_eq!(chain.acquire_with(1, NO_SEMAPHORE, *fence), Err(Code::TIMEOUT));
        let start = Instant::now();
        assert_eq!(chain.acquire_with(30 * MILLISECOND, NO_SEMAPHORE, *fence), Err(Code::TIMEOUT));
        assert!(start.elapsed() >= Duration::from_millis(30));
        assert_eq!(gpu.wait(*fence, 0), Err(Code::TIMEOUT), "a failed acquire signals nothing");

        for index in [5, 2] {
            chain.draw(index, AMBER);
            assert_eq!(chain.present(index), Code::SUCCESS);
        }
        assert_eq!(chain.try_acquire(FOREVER - 1), Ok((5, false)));
        assert_eq!(chain.try_acquire(30 * MILLISECOND), Err(Code::TIMEOUT), "2 stays on screen");
    });
}

#[test]
fn an_application_within_the_limit_always_gets_an_image() {
    Case::new().set("refresh", "500").run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        let mut random = fastrand::Rng::with_seed(7);
        for (mode, count) in MODES.into_iter().flat_map(|mode| [2, 3, 5].map(|count| (mode, count)))
        {
            let chain = gpu.swapchain(&surface.info().present_mode(mode).min_image_count(count));
            assert_eq!(chain.images.len(), count as usize);
            let mut held = Vec::new();
            for _ in 0..40 {
                if held.is_empty() || (held.len() <= count as usize - 2 && random.bool()) {
                    let (index, _) = chain.try_acquire(FOREVER).unwrap();
                    assert!(!held.contains(&index));
                    held.push(index);
                } else {
                    let index = held.swap_remove(random.usize(..held.len()));
                    chain.draw(index, AMBER);
                    assert_eq!(chain.present(index), Code::SUCCESS);
                }
            }
        }
    });
}

#[test]
fn a_semaphore_and_a_fence_are_both_signalled() {
    with_swapchain(|gpu, chain| {
        let (semaphore, fence) = (gpu.semaphore(), gpu.fence());
        for _ in 0..3 {
            chain.acquire_with(FOREVER, *semaphore, *fence).unwrap();
            gpu.wait(*fence, LONG).unwrap();
            let work = gpu.submit(0, &[*semaphore], &[], |_| {}).unwrap();
            gpu.wait(*work.fence, LONG).unwrap();
            unsafe { gpu.device.reset_fences(&[*fence]) }.unwrap();
        }
    });
}

#[test]
fn it_never_waits_behind_unrelated_work() {
    with_swapchain(|gpu, chain| unsafe {
        let (gate, semaphore) = (gpu.semaphore_of(vk::SemaphoreType::TIMELINE), gpu.semaphore());
        let (blocked, fence) = (gpu.fence(), gpu.fence());
        let waits = [vk::SemaphoreSubmitInfo::default()
            .semaphore(*gate)
            .value(1)
            .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)];
        let submit = vk::SubmitInfo2::default().wait_semaphore_infos(&waits);
        gpu.device.queue_submit2(*gpu.queue(0), &[submit], *blocked).unwrap();

        chain.acquire_with(FOREVER, *semaphore, *fence).unwrap();
        assert_eq!(gpu.wait(*fence, LONG), Ok(()));
        assert_eq!(gpu.device.get_fence_status(*blocked), Ok(false));
        signal(gpu, *gate, 1);
        gpu.wait(*blocked, LONG).unwrap();
    });
}

#[test]
fn the_fence_behaves_as_any_other() {
    with_swapchain(|gpu, chain| unsafe {
        let device = &gpu.device;
        let (fence, other) = (gpu.fence(), gpu.fence());
        chain.acquire_with(FOREVER, NO_SEMAPHORE, *fence).unwrap();
        assert_eq!(device.wait_for_fences(&[*other, *fence], false, LONG), Ok(()));
        assert_eq!(device.get_fence_status(*fence), Ok(true));
        assert_eq!(
            device.wait_for_fences(&[*fence, *other], true, MILLISECOND),
            Err(Code::TIMEOUT)
        );
        device.queue_submit(*gpu.queue(0), &[], *other).unwrap();
        assert_eq!(device.wait_for_fences(&[*fence, *other], true, LONG), Ok(()));

        device.reset_fences(&[*fence]).unwrap();
        assert_eq!(device.get_fence_status(*fence), Ok(false));
        device.queue_submit(*gpu.queue(0), &[], *fence).unwrap();
        assert_eq!(gpu.wait(*fence, LONG), Ok(()));

        // The renderer reuses the address of a fence that was destroyed while signalled.
        for _ in 0..4 {
            let fresh = gpu.fence();
            assert_eq!(device.get_fence_status(*fresh), Ok(false));
            chain.acquire_with(FOREVER, NO_SEMAPHORE, *fresh).unwrap();
            gpu.wait(*fresh, LONG).unwrap();
        }
    });
}

#[test]
fn waits_beside_the_semaphore_keep_their_values() {
    with_swapchain(|gpu, chain| unsafe {
        let (timeline, semaphore) =
            (gpu.semaphore_of(vk::SemaphoreType::TIMELINE), gpu.semaphore());
        for value in [1, 2] {
            let fence = gpu.fence();
            chain.acquire_with(FOREVER, *semaphore, NO_FENCE).unwrap();
            let (waits, values) = ([*semaphore, *timeline], [0, value]);
            if value == 1 {
                let mut values =
                    vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&values);
                let mut group =
                    vk::DeviceGroupSubmitInfo::default().wait_semaphore_device_indices(&[0, 0]);
                let submit = vk::SubmitInfo::default()
                    .wait_semaphores(&waits)
                    .wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS; 2])
                    .push_next(&mut values)
                    .push_next(&mut group);
                gpu.device
                    .queue_submit(*gpu.queue(0), &[vk::SubmitInfo::default(), submit], *fence)
                    .unwrap();
            } else {
                let wait = vk::SemaphoreSubmitInfo::default()
                    .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS);
                let waits = [0, 1].map(|i| wait.semaphore(waits[i]).value(values[i]));
                let submit = vk::SubmitInfo2::default().wait_semaphore_infos(&waits);
                gpu.device.queue_submit2(*gpu.queue(0), &[submit], *fence).unwrap();
            }
            assert_eq!(gpu.wait(*fence, 30 * MILLISECOND), Err(Code::TIMEOUT));
            signal(gpu, *timeline, value);
            assert_eq!(gpu.wait(*fence, LONG), Ok(()));
        }
    });
}

#[test]
fn the_semaphore_can_go_straight_to_a_present_and_serve_a_queue_afterwards() {
    with_swapchain(|gpu, chain| {
        (0..16).for_each(|_| chain.show(AMBER));
        let semaphore = gpu.semaphore();
        let (index, _) = chain.acquire_with(FOREVER, *semaphore, NO_FENCE).unwrap();
        assert_eq!(present_all(&[(chain, index)], &[*semaphore]).0, Code::SUCCESS);
        gpu.wait_idle().unwrap();
        for _ in 0..2 {
            gpu.submit(0, &[], &[*semaphore], |_| {}).unwrap();
            let work = gpu.submit(0, &[*semaphore], &[], |_| {}).unwrap();
            assert_eq!(gpu.wait(*work.fence, LONG), Ok(()));
        }
    });
}

#[test]
fn an_image_comes_back_as_it_was_presented() {
    for case in Case::on_each_path() {
        case.capture("all").run(|run| {
            {
                let gpu = Gpu::new();
                let surface = gpu.surface(&Headless);
                let mut chain = gpu.swapchain(&surface.info().min_image_count(2));
                chain.show(&Pixels::pattern(64, 48));
                chain.show(AMBER);
                assert_eq!(present_all(&[(&chain, chain.acquire())], &[]).0, Code::SUCCESS);
            }
            run.capture(3).assert_is(&Pixels::pattern(64, 48), 0);
        });
    }
}

/// Only SwiftShader can share semaphores. The layer objects to an import over an unused signal.
#[cfg(unix)]
#[test]
fn an_imported_payload_replaces_an_acquires_signal() {
    Case::new().renderer(Renderer::SwiftShader).run(|_| unsafe {
        use ash::khr::external_semaphore_fd as sharing;
        let gpu = Setup::new().unvalidated().device_extensions(&[sharing::NAME]).gpu();
        let functions = sharing::Device::new(&gpu.instance, &gpu.device);
        let kind = vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;
        let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(kind);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut export);
        let source = gpu
            .own(gpu.device.create_semaphore(&info, None).unwrap(), ash::Device::destroy_semaphore);
        let surface = gpu.surface(&Headless);
        let (chain, copy) = (gpu.swapchain(&surface.info()), gpu.semaphore());
        chain.acquire_with(FOREVER, *copy, NO_FENCE).unwrap();

        let info = vk::SemaphoreGetFdInfoKHR::default().semaphore(*source).handle_type(kind);
        let file = functions.get_semaphore_fd(&info).unwrap();
        let info = vk::ImportSemaphoreFdInfoKHR::default().semaphore(*copy).handle_type(kind);
        functions.import_semaphore_fd(&info.fd(file)).unwrap();

        // If the acquire's signal still stood, this wait would be left out.
        let (waits, stages, fence) = ([*copy], [vk::PipelineStageFlags::ALL_COMMANDS], gpu.fence());
        let batch = vk::SubmitInfo::default().wait_semaphores(&waits).wait_dst_stage_mask(&stages);
        gpu.device.queue_submit(*gpu.queue(0), &[batch], *fence).unwrap();
        let early = gpu.wait(*fence, 50 * MILLISECOND);

        let other = Setup::new().unvalidated().device_extensions(&[sharing::NAME]).gpu();
        let file = functions.get_semaphore_fd(
            &vk::SemaphoreGetFdInfoKHR::default().semaphore(*source).handle_type(kind),
        );
        let twin = other.semaphore();
        let import = info.semaphore(*twin).fd(file.unwrap());
        sharing::Device::new(&other.instance, &other.device).import_semaphore_fd(&import).unwrap();
        drop(other.submit(0, &[], &[*twin], |_| {}).unwrap());
        assert_eq!((early, gpu.wait(*fence, FOREVER)), (Err(Code::TIMEOUT), Ok(())));
    });
}
