//! The engine and an application that has the clock's library preloaded tell one time.

use std::time::Duration;

use softswap_present::time::monotonic;

use crate::support::*;

const PERIOD: u64 = 16_666_667;

fn preloaded() -> Case {
    let manifest = driver_manifest();
    let library = manifest.with_file_name("target/release/libsoftswap_clock.so");
    Case::new()
        .set("app-clock", "virtual")
        .env("LD_PRELOAD", installed(library, "cargo build --release"))
}

#[test]
fn the_application_sees_a_refresh_pass_with_each_frame_and_its_sleeps_miss_vblanks() {
    let run = preloaded().run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info());
        (0..5).for_each(|_| chain.show(AMBER));
        let before = monotonic();
        (0..60).for_each(|_| chain.show(AMBER));
        assert_eq!(monotonic() - before, 60 * PERIOD);
        std::thread::sleep(Duration::from_secs(3600));
        chain.show(AMBER);
    });
    let trace = run.trace();
    let missed = trace.of(Event::Shown).last().unwrap().missed.unwrap();
    assert!(missed.abs_diff(3600 * 60) < 5, "{missed}");
    assert_eq!(trace.of(Event::End).next().unwrap().drift_ns, None);
}

#[test]
fn calibrated_timestamps_and_present_times_are_on_the_applications_clock() {
    preloaded().run(|_| {
        let extensions = [ash::ext::calibrated_timestamps::NAME, ash::google::display_timing::NAME];
        let gpu = Setup::new().unvalidated().device_extensions(&extensions).gpu();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info());
        std::thread::sleep(Duration::from_secs(5));
        let calibrated = ash::ext::calibrated_timestamps::Device::new(&gpu.instance, &gpu.device);
        let domains = [vk::TimeDomainKHR::CLOCK_MONOTONIC, vk::TimeDomainKHR::CLOCK_MONOTONIC_RAW];
        let infos =
            domains.map(|domain| vk::CalibratedTimestampInfoKHR::default().time_domain(domain));
        let (times, _) = unsafe { calibrated.get_calibrated_timestamps(&infos) }.unwrap();
        // A program's first reads differ by a nanosecond each.
        assert!(times.iter().all(|time| time.abs_diff(monotonic()) < 100), "{times:?}");

        let wanted = [vk::PresentTimeGOOGLE {
            present_id: 1,
            desired_present_time: monotonic() + 10 * PERIOD,
        }];
        let mut timed = vk::PresentTimesInfoGOOGLE::default().times(&wanted);
        assert_eq!(
            chain.frame_with(AMBER, vk::PresentInfoKHR::default().push_next(&mut timed)),
            Code::SUCCESS
        );
        std::thread::sleep(Duration::from_secs(1));
        let timing = ash::google::display_timing::Device::new(&gpu.instance, &gpu.device);
        let past = unsafe { timing.get_past_presentation_timing(chain.handle) }.unwrap();
        assert!(
            (0..PERIOD).contains(&(past[0].actual_present_time - wanted[0].desired_present_time))
        );
    });
}

#[test]
fn without_the_library_the_log_says_why_the_clock_is_real() {
    let run = Case::new().set("app-clock", "virtual").run(|_| drop(Gpu::new()));
    assert!(run.stderr().contains("not in its LD_PRELOAD"), "{}", run.stderr());
}
