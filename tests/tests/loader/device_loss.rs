//! An injected loss is as safe as a real one: nothing runs on, and nothing waits for ever.

use crate::support::*;

const LOST: Code = Code::ERROR_DEVICE_LOST;

fn losing(case: Case) -> Case {
    case.set("events", "device-lost:present@2")
}

/// Runs `prepare` between the drawing and the present of the frame that loses the device.
fn lose<T>(chain: &mut Swapchain<'_>, prepare: impl FnOnce() -> T) -> T {
    chain.show(AMBER);
    let index = drawn(chain, AMBER);
    let prepared = prepare();
    assert_eq!(chain.present(index), LOST);
    prepared
}

#[test]
fn work_has_finished_by_the_time_that_any_call_reports_the_loss() {
    for case in Case::on_each_renderer() {
        losing(case).run(|_| {
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&Headless);
            let mut chain = gpu.swapchain(&surface.info());
            let (buffer, memory) = gpu.upload(&[0; 4]);
            let (_gate, work) = lose(&mut chain, || {
                let fill =
                    |commands| unsafe { gpu.device.cmd_fill_buffer(commands, *buffer, 0, 4, 7) };
                (gpu.gate(&[]), gpu.submit(0, &[], &[], fill).unwrap())
            });
            unsafe {
                let mapped = gpu.device.map_memory(*memory, 0, 4, Default::default()).unwrap();
                assert_eq!(mapped.cast::<u32>().read_volatile(), 7);
                assert_eq!(gpu.device.get_fence_status(*work.fence), Err(LOST));
            }
        });
    }
}

#[test]
fn nothing_hangs_behind_timeline_values_that_the_host_will_never_signal() {
    for queue in ["shared", "separate"] {
        for case in Case::on_each_renderer() {
            losing(case).set("present-queue", queue).run(|_| {
                let gpu = Setup::new().unvalidated().gpu();
                let surface = gpu.surface(&Headless);
                let mut chain = gpu.swapchain(&surface.info());
                let (timeline, fence) =
                    (gpu.semaphore_of(vk::SemaphoreType::TIMELINE), gpu.fence());
                let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP);
                let pool = unsafe { gpu.device.create_query_pool(&info.query_count(1), None) };
                let pool = gpu.own(pool.unwrap(), ash::Device::destroy_query_pool);
                let at = |value| [(*timeline, value)];
                let wait_for_value = || unsafe {
                    let semaphores = [*timeline];
                    let info =
                        vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&[9]);
                    gpu.device.wait_semaphores(&info, FOREVER)
                };
                std::thread::scope(|threads| {
                    let waiters = lose(&mut chain, || {
                        // The host owes 1 and 3, and the first batch brings 2.
                        submit_between(&gpu, 0, &at(1), &at(2), vk::Fence::null()).unwrap();
                        submit_between(&gpu, 0, &at(2), &[], vk::Fence::null()).unwrap();
                        submit_between(&gpu, 0, &at(3), &at(4), *fence).unwrap();
                        (threads.spawn(|| gpu.wait(*fence, FOREVER)), threads.spawn(wait_for_value))
                    });
                    assert_eq!(
                        [waiters.0.join().unwrap(), waiters.1.join().unwrap()],
                        [Err(LOST); 2]
                    );
                });
                signal_from_host(&gpu, *timeline, 1);
                unsafe {
                    let wait = vk::QueryResultFlags::WAIT;
                    assert_eq!(
                        gpu.device.get_query_pool_results(*pool, 0, &mut [0_u32], wait),
                        Err(LOST)
                    );
                    assert_eq!(gpu.device.get_semaphore_counter_value(*timeline), Err(LOST));
                    assert_eq!(gpu.device.queue_wait_idle(*gpu.queue(0)), Err(LOST));
                }
                assert_eq!(gpu.wait_idle(), Err(LOST));
            });
        }
    }
}

#[test]
fn a_program_that_carries_on_after_the_loss_is_not_blamed_for_what_it_held() {
    let run = losing(Case::new()).run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info().min_image_count(2));
        lose(&mut chain, || ());
        assert_eq!([(); 3].map(|()| chain.frame(AMBER)), [LOST; 3]);
    });
    assert_eq!(misuses(&run), [""; 0]);
    assert_eq!(line(&run.trace(), Event::Dropped, 1, 2).reason.as_deref(), Some("rejected"));
}
