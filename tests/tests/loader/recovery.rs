//! Cases in which an application could be left waiting, or without its last picture.

use crate::support::*;

#[cfg(unix)]
#[test]
fn a_hung_application_that_is_killed_has_its_last_frame_and_no_earlier_one() {
    let run = Case::new().capture("last").run_to_any_end(|run| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info());
        for (frames, file) in [(1..=2, "frame-000002.png"), (3..=5, "frame-000005.png")] {
            frames.for_each(|frame| chain.show(tint(frame)));
            eventually(|| {
                let files = run.captures();
                if files == [file] { Ok(()) } else { Err(format!("{files:?}")) }
            });
        }
        unsafe { libc::raise(libc::SIGKILL) };
    });
    assert_eq!((run.status().code(), run.captures()), (None, vec!["frame-000005.png".to_owned()]));
    run.capture(5).assert_is(&tinted(5), 0);
}

#[test]
fn a_recreated_member_of_the_barrier_does_not_starve_the_others() {
    virtual_clock().run(|_| {
        let gpu = crate::barrier::setup().gpu();
        let member = |info| crate::barrier::member(&gpu, info).unwrap();
        let surfaces = [(); 2].map(|()| gpu.surface(&Headless));
        let [mut first, mut old] = surfaces.each_ref().map(|surface| member(surface.info()));
        for _ in 0..5 {
            first.show(AMBER);
            old.show(AMBER);
        }
        let mut second = member(surfaces[1].info().old_swapchain(old.handle));
        drop(old);
        for _ in 0..5 {
            first.show(AMBER);
            second.show(AMBER);
        }
        // It is a member again, so the first cannot go on alone.
        let alone = (0..8).map(|_| {
            first.try_acquire(0).map(|(image, _)| {
                first.draw(image, AMBER);
                first.present(image)
            })
        });
        assert_eq!(alone.collect::<Vec<_>>().last(), Some(&Err(Code::NOT_READY)));
    });
}

#[test]
fn a_window_comes_back_from_0x0_to_its_own_size() {
    Case::new().set("events", "resize=0x0@2,resize=64x48@after=capabilities:2").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&window);
        assert_eq!(gpu.swapchain(&surface.info()).first_complaint(), Code::ERROR_OUT_OF_DATE_KHR);
        assert_eq!(surface.capabilities().unwrap().current_extent, extent(0, 0));
        gpu.swapchain(&surface.info()).show(tint(7));
        window.expect(&tinted(7), 0);
    });
}
