//! Present ids and waits, both timing extensions, calibrated timestamps and FIFO_LATEST_READY.

use crate::support::*;

const ALL_STAGES: u32 = 15;

/// Runs `body` on a headless swapchain, with the time at which it begins.
fn on_timed_swapchain(case: Case, mode: Mode, body: impl Fn(&mut Swapchain<'_>, u64)) -> Run {
    let [run, _] = on_both_renderers(case, |_| {
        let gpu = modern().gpu();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&timed(&surface).present_mode(mode));
        assert_eq!(set_timing_slots(&chain, 8), Code::SUCCESS);
        let start = now(&chain);
        body(&mut chain, start);
    });
    run
}

fn present_at(chain: &mut Swapchain<'_>, id: u64, flags: u32, target_time: u64) -> Code {
    let timing = next::PresentTimingInfo {
        flags,
        target_time,
        time_domain_id: domain_id(chain, next::TIME_DOMAIN_SWAPCHAIN_LOCAL),
        present_stage_queries: ALL_STAGES,
        ..Default::default()
    };
    let timings = next::PresentTimingsInfo {
        swapchain_count: 1,
        p_timing_infos: &timing,
        ..Default::default()
    };
    frame_with_id(chain, id, AMBER, chained(&timings))
}

fn wait1(chain: &Swapchain<'_>, id: u64, timeout: u64) -> Code {
    let functions = khr::present_wait::Device::new(&chain.gpu.instance, &chain.gpu.device);
    code(unsafe { functions.wait_for_present(chain.handle, id, timeout) }.map(|()| false))
}

fn show_with_first_id(chain: &mut Swapchain<'_>, id: u64, picture: &Pixels) {
    let ids = [id];
    let ids = vk::PresentIdKHR::default().present_ids(&ids);
    assert_eq!(chain.frame_with(picture, chained(&ids)), Code::SUCCESS);
}

type Show = fn(&mut Swapchain<'_>, u64, &Pixels);
type Wait = fn(&Swapchain<'_>, u64, u64) -> Code;
const VERSIONS: [(Show, Wait); 2] =
    [(show_with_first_id, wait1), (|chain, id, picture| show_with_id(chain, id, picture), wait2)];

#[test]
fn a_present_wait_ends_at_its_frames_vblank_or_its_timeout() {
    for (show, wait) in VERSIONS {
        let run = on_timed_swapchain(virtual_clock(), Mode::FIFO, |chain, start| {
            [10, 20, 30].into_iter().for_each(|id| show(chain, id, &picture(id, 64, 48)));
            let waited = |id, timeout| (wait(chain, id, timeout), now(chain) - start);
            assert_eq!(waited(20, 15 * MS), (Code::TIMEOUT, 15 * MS));
            assert_eq!(waited(20, FOREVER), (Code::SUCCESS, 20 * MS));
            assert_eq!(waited(10, 0), (Code::SUCCESS, 20 * MS));
            assert_eq!(wait(chain, 30, 0), Code::TIMEOUT);
            assert_eq!(waited(30, LONG), (Code::SUCCESS, 30 * MS));
        });
        let ids: Vec<_> = run.trace().of(Event::Present).filter_map(|it| it.present_id).collect();
        assert_eq!(ids, [10, 20, 30]);
    }
}

#[test]
fn the_window_has_the_frame_when_its_wait_ends() {
    real_clock().run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = modern().gpu();
        let surface = gpu.surface(&window);
        for ((show, wait), mode) in VERSIONS.into_iter().flat_map(|it| MODES.map(|mode| (it, mode)))
        {
            let mut chain = gpu.swapchain(&timed(&surface).present_mode(mode));
            for id in 1..=4 {
                show(&mut chain, id, &picture(id, 64, 48));
                assert_eq!(wait(&chain, id, LONG), Code::SUCCESS);
                window.pixels().assert_is(&picture(id, 64, 48), 0);
            }
        }
    });
}

#[test]
fn a_present_wait_never_ends_before_the_rendering() {
    for case in [real_clock(), virtual_clock()] {
        case.run(|_| {
            let gpu = modern().unvalidated().gpu();
            let surface = gpu.surface(&Headless);
            let chain = gpu.swapchain(&timed(&surface));
            let (handles, indices) = ([chain.handle], [chain.acquire()]);
            chain.paint(chain.images[indices[0] as usize], AMBER, &[], &[]).unwrap();
            let gate = gpu.gate(&[]);
            let ids =
                next::PresentId2 { swapchain_count: 1, p_present_ids: &1, ..Default::default() };
            let presented =
                gpu.present(&chained(&ids).swapchains(&handles).image_indices(&indices));
            let early = wait2(&chain, 1, 30 * MS);
            gate.open();
            assert_eq!((presented, early), (Code::SUCCESS, Code::TIMEOUT));
            assert_eq!(wait2(&chain, 1, LONG), Code::SUCCESS);
        });
    }
}

#[test]
fn only_the_wait_for_a_frame_that_was_not_shown_is_out_of_date() {
    on_timed_swapchain(events("out-of-date:present@2"), Mode::FIFO, |chain, _| {
        show_with_id(chain, 1, AMBER);
        assert_eq!(wait2(chain, 1, LONG), Code::SUCCESS);
        assert_eq!(frame_with_id(chain, 2, AMBER, Default::default()), OUT_OF_DATE);
        assert_eq!([1, 2].map(|id| wait2(chain, id, LONG)), [Code::SUCCESS, OUT_OF_DATE]);
    });
}

#[test]
fn a_frame_that_is_queued_when_the_swapchain_goes_out_of_date_is_waited_for() {
    on_timed_swapchain(events("out-of-date:present@2"), Mode::FIFO, |chain, start| {
        show_with_id(chain, 1, AMBER);
        assert_eq!(frame_with_id(chain, 2, AMBER, Default::default()), OUT_OF_DATE);
        assert_eq!((wait2(chain, 1, LONG), now(chain) - start), (Code::SUCCESS, 10 * MS));
    });
}

#[cfg(unix)]
#[test]
fn a_wayland_present_commits_no_sooner_than_its_target_in_any_mode() {
    virtual_clock().run(|_| {
        let weston = Weston::start();
        let window = weston.window();
        let gpu = modern().gpu();
        let surface = gpu.surface(&window);
        for mode in MODES {
            let chain = &mut gpu.swapchain(&timed(&surface).present_mode(mode));
            let target = now(chain) + 500 * MS;
            let times = [vk::PresentTimeGOOGLE { present_id: 1, desired_present_time: target }];
            let times = vk::PresentTimesInfoGOOGLE::default().times(&times);
            assert_eq!(chain.frame_with(AMBER, chained(&times)), Code::SUCCESS);
            assert!((target..=target + 10 * MS).contains(&now(chain)), "{mode:?}");
        }
    });
}

#[cfg(unix)]
#[test]
fn a_hidden_wayland_mailbox_waits_for_its_target_and_no_longer() {
    events("hide=1min@1").run(|_| {
        let weston = Weston::start();
        let window = weston.window();
        let gpu = modern().gpu();
        let surface = gpu.surface(&window);
        let chain = &mut gpu.swapchain(&timed(&surface).present_mode(Mode::MAILBOX));
        let target = now(chain) + 500 * MS;
        let times = [vk::PresentTimeGOOGLE { present_id: 1, desired_present_time: target }];
        let times = vk::PresentTimesInfoGOOGLE::default().times(&times);
        assert_eq!(chain.frame_with(AMBER, chained(&times)), Code::SUCCESS);
        // Out of sight, each query of the time takes a vblank.
        assert!((target..target + 100 * MS).contains(&now(chain)));
    });
}

#[test]
fn a_swapchains_first_present_ignores_a_relative_target() {
    let run = virtual_clock().run(|_| {
        let gpu = modern().gpu();
        let surface = gpu.surface(&Headless);
        for _ in 0..2 {
            let mut chain = gpu.swapchain(&timed(&surface));
            assert_eq!(set_timing_slots(&chain, 4), Code::SUCCESS);
            let result = present_at(&mut chain, 1, next::PRESENT_AT_RELATIVE_TIME, 1000 * MS);
            assert_eq!([result, wait2(&chain, 1, LONG)], [Code::SUCCESS; 2]);
        }
    });
    assert_eq!(flips(&run), [(1, 10), (2, 20)]);
}

#[test]
fn the_wait_for_a_replaced_frame_ends_no_later_than_its_replacements() {
    let run = on_timed_swapchain(virtual_clock(), Mode::MAILBOX, |chain, start| {
        (1..=2).for_each(|id| show_with_id(chain, id, AMBER));
        assert_eq!(wait2(chain, 1, LONG), Code::SUCCESS);
        assert!(now(chain) - start <= 10 * MS);
    });
    assert_eq!(run.trace().frames(Event::Dropped), [1]);
}

#[test]
fn google_timing_honours_targets_and_reports_each_frame_once() {
    on_timed_swapchain(virtual_clock(), Mode::FIFO, |chain, start| unsafe {
        let functions = google::display_timing::Device::new(&chain.gpu.instance, &chain.gpu.device);
        let cycle = functions.get_refresh_cycle_duration(chain.handle).unwrap();
        assert_eq!(cycle.refresh_duration, 10 * MS);
        let targets = [0, start + 45 * MS, start + 70 * MS, start + 5 * MS];
        for (present_id, desired_present_time) in (1..).zip(targets) {
            let times = [vk::PresentTimeGOOGLE { present_id, desired_present_time }];
            let times = vk::PresentTimesInfoGOOGLE::default().times(&times);
            let result = frame_with_id(chain, present_id.into(), AMBER, chained(&times));
            assert_eq!(result, Code::SUCCESS);
        }
        assert_eq!(wait2(chain, 4, LONG), Code::SUCCESS);
        let past = functions.get_past_presentation_timing(chain.handle).unwrap();
        let asked: Vec<_> =
            past.iter().map(|it| (it.present_id, it.desired_present_time)).collect();
        assert_eq!(asked, (1..).zip(targets).collect::<Vec<_>>());
        let times = past.iter().map(|it| {
            [it.actual_present_time - start, it.earliest_present_time - start, it.present_margin]
        });
        let expected = [[10, 10, 10], [50, 20, 20], [70, 60, 60], [80, 80, 80]];
        assert_eq!(times.collect::<Vec<_>>(), expected.map(|times| times.map(|ms| ms * MS)));
        assert!(functions.get_past_presentation_timing(chain.handle).unwrap().is_empty());
    });
}

#[test]
fn present_timing_honours_absolute_relative_and_nearest_targets() {
    let run =
        on_timed_swapchain(virtual_clock().set("frame-cost", "1ms"), Mode::FIFO, |chain, start| {
            let (relative, nearest) =
                (next::PRESENT_AT_RELATIVE_TIME, next::PRESENT_AT_NEAREST_REFRESH_CYCLE);
            let frames = [
                (0, start + 22 * MS, 30),
                (nearest, start + 52 * MS, 50),
                (relative, 21 * MS, 80),
                (relative | nearest, 21 * MS, 100),
            ];
            for (id, (flags, target, _)) in (1..).zip(frames) {
                assert_eq!(present_at(chain, id, flags, target), Code::SUCCESS);
            }
            assert_eq!(wait2(chain, 4, LONG), Code::SUCCESS);
            let past = past_timings(chain).unwrap();
            assert_eq!(past.len(), 4);
            for ((id, (_, target, shown)), (timing, stages)) in (1..).zip(frames).zip(past) {
                assert_eq!((timing.present_id, timing.target_time), (id, target));
                assert_eq!(timing.time_domain, next::TIME_DOMAIN_SWAPCHAIN_LOCAL);
                assert_eq!(timing.report_complete, vk::TRUE);
                let (rendered, shown) = (start + id * MS, start + shown * MS);
                assert_eq!(stages, [(1, rendered), (2, shown), (4, shown), (8, shown)]);
            }
            assert!(past_timings(chain).unwrap().is_empty());
        });
    assert_eq!(flips(&run), [(1, 30), (2, 50), (3, 80), (4, 100)]);
}

#[test]
fn no_frame_is_shown_before_its_target_on_the_real_clock() {
    on_timed_swapchain(real_clock(), Mode::FIFO, |chain, _| {
        for id in 1..=3 {
            let target = now(chain) + 35 * MS;
            assert_eq!(present_at(chain, id, 0, target), Code::SUCCESS);
            assert_eq!(wait2(chain, id, LONG), Code::SUCCESS);
            let shown = past_timings(chain).unwrap()[0].1[3].1;
            assert!((target..=now(chain)).contains(&shown));
        }
    });
}

/// The layer counts the queue's slots itself, and objects to the present that overfills it.
#[test]
fn a_full_timing_queue_refuses_presents_until_it_is_read() {
    virtual_clock().run(|_| {
        let gpu = modern().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        let chain = &mut gpu.swapchain(&timed(&surface));
        assert_eq!(set_timing_slots(chain, 2), Code::SUCCESS);
        let results = [1, 2, 3].map(|id| present_at(chain, id, 0, 0));
        assert_eq!(results, [Code::SUCCESS, Code::SUCCESS, next::ERROR_PRESENT_TIMING_QUEUE_FULL]);
        assert_eq!(set_timing_slots(chain, 1), Code::NOT_READY);
        assert_eq!(wait2(chain, 2, LONG), Code::SUCCESS);
        assert_eq!(past_timings(chain).unwrap().len(), 2);
        assert_eq!(present_at(chain, 4, 0, 0), Code::SUCCESS);
    });
}

#[test]
fn a_new_refresh_rate_changes_the_timing_properties_and_their_counter() {
    on_timed_swapchain(events("refresh=50@2"), Mode::FIFO, |chain, _| {
        let [(before, first), (after, second)] = [1, 2].map(|id| {
            show_with_id(chain, id, AMBER);
            timing_properties(chain).unwrap()
        });
        assert_eq!([before.refresh_duration, before.refresh_interval], [10 * MS; 2]);
        assert_eq!([after.refresh_duration, after.refresh_interval], [20 * MS; 2]);
        assert!(second > first);
    });
}

#[test]
fn latest_ready_shows_the_newest_frame_whose_time_has_come() {
    let mode = next::PRESENT_MODE_FIFO_LATEST_READY;
    let run = on_timed_swapchain(virtual_clock(), mode, |chain, start| {
        for (id, target) in (1..).zip([0, 0, start + 8 * MS, start + 25 * MS]) {
            assert_eq!(present_at(chain, id, 0, target), Code::SUCCESS);
        }
        assert_eq!(wait2(chain, 4, LONG), Code::SUCCESS);
        let past = past_timings(chain).unwrap();
        let visible: Vec<_> = past.iter().map(|(_, stages)| stages[3].1).collect();
        assert_eq!(visible, [0, 0, start + 10 * MS, start + 30 * MS]);
    });
    assert_eq!(flips(&run), [(3, 10), (4, 30)]);
    assert_eq!(run.trace().frames(Event::Dropped), [1, 2]);
}

#[cfg(unix)]
#[test]
fn every_kind_of_surface_has_ids_waits_and_timing() {
    real_clock().run(|_| {
        let (x, weston) = (Xvfb::start(), Weston::start());
        let targets: [&dyn Target; 4] = [&x.window(64, 48), &weston.window(), &Headless, &Plane(0)];
        let gpu = modern().gpu();
        for target in targets {
            let surface = gpu.surface(target);
            let mut timing = next::PresentTimingSurfaceCapabilities::default();
            _ = capabilities_in(&surface, Mode::FIFO, &mut timing);
            assert_eq!(timing.present_timing_supported, vk::TRUE);
            assert_eq!(timing.present_stage_queries, ALL_STAGES);
            let chain = &mut gpu.swapchain(&timed(&surface));
            assert_eq!(set_timing_slots(chain, 1), Code::SUCCESS);
            let target = now(chain) + 25 * MS;
            assert_eq!(present_at(chain, 7, 0, target), Code::SUCCESS);
            assert_eq!(wait2(chain, 7, LONG), Code::SUCCESS);
            assert!(past_timings(chain).unwrap()[0].1[3].1 >= target);
        }
    });
}

#[cfg(unix)]
#[test]
fn calibrated_timestamps_are_the_hosts_clocks() {
    let read = |clock| unsafe {
        let mut time = std::mem::zeroed();
        libc::clock_gettime(clock, &mut time);
        time.tv_sec as u64 * 1000 * MS + time.tv_nsec as u64
    };
    on_timed_swapchain(real_clock(), Mode::FIFO, |chain, _| unsafe {
        let gpu = chain.gpu;
        let domains = khr::calibrated_timestamps::Instance::new(&gpu.entry, &gpu.instance)
            .get_physical_device_calibrateable_time_domains(gpu.physical)
            .unwrap();
        assert!(domains.contains(&next::TIME_DOMAIN_PRESENT_STAGE_LOCAL), "{domains:?}");
        let new = khr::calibrated_timestamps::Device::new(&gpu.instance, &gpu.device);
        let old = ext::calibrated_timestamps::Device::new(&gpu.instance, &gpu.device);
        for (domain, clock) in [
            (vk::TimeDomainKHR::CLOCK_MONOTONIC, libc::CLOCK_MONOTONIC),
            (vk::TimeDomainKHR::CLOCK_MONOTONIC_RAW, libc::CLOCK_MONOTONIC_RAW),
        ] {
            assert!(domains.contains(&domain));
            let infos = [vk::CalibratedTimestampInfoKHR::default().time_domain(domain)];
            let times = [
                read(clock),
                new.get_calibrated_timestamps(&infos).unwrap().0[0],
                old.get_calibrated_timestamps(&infos).unwrap().0[0],
                read(clock),
            ];
            assert!(times.is_sorted(), "{times:?}");
        }
        assert!([read(libc::CLOCK_MONOTONIC), now(chain), read(libc::CLOCK_MONOTONIC)].is_sorted());
    });
}
