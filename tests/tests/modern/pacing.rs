//! Where FIFO blocks, when frames are seen, and what a destroy waits for, as platforms differ in them.

use ash::khr;

use crate::support::*;

const MS: u64 = 1_000_000;

fn show_frames(count: u64) {
    let gpu = Gpu::new();
    let surface = gpu.surface(&Headless);
    let mut chain = gpu.swapchain(&surface.info());
    (0..count).for_each(|_| chain.show(AMBER));
}

fn seen_at(run: &Run) -> Vec<u64> {
    run.trace().of(Event::Shown).map(|line| line.vblank_ns.unwrap() / MS).collect()
}

/// The milliseconds spent waiting in acquires, and the other calls that waited.
fn waits(run: &Run) -> (u64, Vec<(String, u64)>) {
    let trace = run.trace();
    let elsewhere = trace
        .of(Event::Waited)
        .map(|line| (line.call.as_ref().unwrap().to_string(), line.wait_ns.unwrap() / MS));
    (trace.of(Event::Acquire).map(|line| line.wait_ns.unwrap() / MS).sum(), elsewhere.collect())
}

#[test]
fn fifo_keeps_its_pace_wherever_it_blocks() {
    let elsewhere = |call: &str, spans: &[u64]| {
        spans.iter().map(|span| (call.to_owned(), *span)).collect::<Vec<_>>()
    };
    for (keys, expected) in [
        ("blocks-in=acquire", (40, vec![])),
        ("blocks-in=present", (0, elsewhere("vkQueuePresentKHR", &[20, 10, 10, 10]))),
        // The first flip frees nothing, so one acquire must wait for it.
        ("acquire-signal=late", (10, elsewhere("vkWaitForFences", &[10, 10, 10]))),
    ] {
        let run = platform(keys).run(|_| show_frames(6));
        assert_eq!(
            (seen_at(&run), waits(&run)),
            (vec![10, 20, 30, 40, 50, 60], expected),
            "{keys}"
        );
    }
}

#[test]
fn a_late_acquire_returns_an_index_and_signals_its_fence_at_the_flip() {
    let run = platform("acquire-signal=late").capture("all").run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info().min_image_count(2));
        [[0.0, 0.0, 0.0, 1.0], [1.0; 4]].into_iter().for_each(|colour| chain.show(colour));
        let fence = gpu.fence();
        assert_eq!(chain.acquire_with(FOREVER, vk::Semaphore::null(), *fence), Ok((0, false)));
        assert_eq!(gpu.wait(*fence, 9 * MS), Err(Code::TIMEOUT));
        assert_eq!(gpu.wait(*fence, 2 * MS), Ok(()));
        chain.draw(0, AMBER);
    });
    run.capture(1).assert_is(&Pixels::solid(64, 48, [0, 0, 0, 255]), 0);
}

#[test]
fn nothing_behind_a_late_acquire_seems_finished_before_the_flip() {
    platform("acquire-signal=late").run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info().min_image_count(2));
        (0..2).for_each(|_| chain.show(AMBER));
        let (acquired, late, never) = (gpu.semaphore(), gpu.fence(), gpu.fence());
        let timeline = gpu.semaphore_of(vk::SemaphoreType::TIMELINE);
        chain.acquire_with(FOREVER, *acquired, vk::Fence::null()).unwrap();
        let (waits, signals) = ([*acquired], [*timeline]);
        let mut values = vk::TimelineSemaphoreSubmitInfo::default().signal_semaphore_values(&[1]);
        let batch = vk::SubmitInfo::default()
            .wait_semaphores(&waits)
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS])
            .signal_semaphores(&signals)
            .push_next(&mut values);
        let reached = vk::SemaphoreWaitInfo::default().semaphores(&signals).values(&[1]);
        unsafe {
            gpu.device.queue_submit(*gpu.queue(0), &[batch], *late).unwrap();
            assert_eq!(
                gpu.device.wait_for_fences(&[*late, *never], false, 4 * MS),
                Err(Code::TIMEOUT)
            );
            assert_eq!(gpu.device.wait_semaphores(&reached, 4 * MS), Err(Code::TIMEOUT));
            assert_eq!(gpu.device.get_semaphore_counter_value(*timeline), Ok(0));
            assert_eq!(gpu.device.wait_semaphores(&reached, FOREVER), Ok(()));
            assert_eq!(gpu.device.get_semaphore_counter_value(*timeline), Ok(1));
        }
        gpu.wait_idle().unwrap();
    });
}

#[test]
fn a_burst_that_was_not_used_up_does_not_follow_a_later_stall() {
    let events = "burst=200ms@5,miss-vblanks=6@40";
    let run =
        platform("default").set("events", events).set("frame-cost", "6ms").run(|_| show_frames(50));
    assert!(seen_at(&run)[30..].is_sorted_by(|a, b| a < b), "{:?}", seen_at(&run));
}

#[test]
fn a_stall_is_followed_by_a_burst() {
    let run = platform("default").set("events", "burst=40ms@25ms").run(|_| show_frames(9));
    assert_eq!(seen_at(&run), [10, 20, 70, 70, 70, 70, 70, 80, 90]);
}

#[test]
fn ninety_frames_a_second_are_even_with_variable_refresh_and_repeat_below_its_range() {
    let intervals = |keys: &str, cost: &str| {
        let run =
            platform(keys).set("refresh", "144").set("frame-cost", cost).run(|_| show_frames(20));
        let trace = run.trace();
        let shown: Vec<_> = trace
            .of(Event::Shown)
            .map(|line| (line.vblank_ns.unwrap(), line.missed.unwrap_or(0)))
            .collect();
        let mut each: Vec<_> =
            shown.windows(2).map(|pair| ((pair[1].0 - pair[0].0) / MS, pair[1].1)).collect();
        each.sort();
        each.dedup();
        each
    };
    assert_eq!(intervals("vrr=off", "11ms"), [(6, 0), (13, 1)]);
    assert_eq!(intervals("vrr=48-144", "11ms"), [(11, 0)]);
    assert_eq!(intervals("vrr=48-144", "1ms"), [(6, 0)]);
    assert_eq!(intervals("vrr=48-144", "50ms"), [(50, 2)]);
}

fn waiting_gpu() -> Gpu {
    let setup = Setup::new()
        .unvalidated()
        .device_extensions(&[khr::present_id::NAME, khr::present_wait::NAME]);
    setup
        .features::<vk::PhysicalDevicePresentIdFeaturesKHR>(1)
        .features::<vk::PhysicalDevicePresentWaitFeaturesKHR>(1)
        .gpu()
}

fn wait_for_present(chain: &Swapchain<'_>, id: u64, timeout: u64) -> Result<(), Code> {
    let waits = khr::present_wait::Device::new(&chain.gpu.instance, &chain.gpu.device);
    unsafe { waits.wait_for_present(chain.handle, id, timeout) }
}

#[test]
fn a_compositor_adds_a_frame_of_latency_and_costs_no_rate() {
    let run = platform("compositor-frames=1").run(|_| {
        let gpu = waiting_gpu();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info().min_image_count(2));
        show_with_id(&mut chain, 1, AMBER);
        assert_eq!(wait_for_present(&chain, 1, 19 * MS), Err(Code::TIMEOUT));
        assert_eq!(wait_for_present(&chain, 1, 2 * MS), Ok(()));
        (0..4).for_each(|_| chain.show(AMBER));
    });
    assert_eq!(seen_at(&run), [20, 40, 50, 60, 70]);
}

#[test]
fn a_present_wait_may_stall_while_the_window_is_hidden() {
    for (setting, while_hidden) in [("ends", Ok(())), ("stalls", Err(Code::TIMEOUT))] {
        let keys = format!("on-hide=ignore;hidden-present-wait={setting}");
        platform(&keys).set("events", "hide=1s@2").run(|_| {
            let gpu = waiting_gpu();
            let surface = gpu.surface(&Headless);
            let mut chain = gpu.swapchain(&surface.info());
            (1..=2).for_each(|id| show_with_id(&mut chain, id, AMBER));
            assert_eq!(wait_for_present(&chain, 2, 500 * MS), while_hidden);
            assert_eq!(wait_for_present(&chain, 2, FOREVER), Ok(()));
        });
    }
}

#[test]
fn a_destroy_may_return_while_its_frames_are_queued_and_they_are_still_shown_in_order() {
    let run = platform("on-destroy=return").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        for colour in [AMBER, AMBER, [1.0; 4]] {
            let mut chain = gpu.swapchain(&surface.info());
            (0..2).for_each(|_| chain.show(colour));
        }
        drop(surface);
        window.expect(&Pixels::solid(64, 48, [255; 4]), 0);
    });
    let destroyed: Vec<_> = run.trace().of(Event::Destroy).map(|line| line.t_ns).collect();
    assert_eq!((destroyed, seen_at(&run)), (vec![0; 3], vec![10, 20, 30, 40, 50, 60]));
}

#[test]
fn a_device_can_be_destroyed_while_its_destroyed_swapchain_has_frames_queued() {
    let run = platform("on-destroy=return").run(|_| {
        let instance = Setup::new().instance().unwrap();
        let surface = instance.surface(&Headless);
        for _ in 0..2 {
            Setup::new().device(&instance).unwrap().swapchain(&surface.info()).show(AMBER);
        }
    });
    assert_eq!(seen_at(&run), [10, 20]);
}

#[cfg(unix)]
#[test]
fn a_wayland_connection_may_close_once_its_swapchains_are_destroyed() {
    let run = platform("on-destroy=return").env("MALLOC_PERTURB_", "255").run(|_| {
        let weston = Weston::start();
        let window = weston.window();
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info().image_extent(extent(64, 48)));
        (0..2).for_each(|_| chain.show(AMBER));
        drop(chain);
        drop(window);
    });
    assert_eq!(seen_at(&run), [10, 20]);
}
