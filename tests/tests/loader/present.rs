//! Presenting: what it does not wait for, and several swapchains at once.

use std::time::Duration;

use crate::support::*;

#[test]
fn it_returns_before_rendering_ends_and_the_frame_waits_for_that() {
    for case in Case::on_each_path() {
        case.run(|run| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            // The layer objects to a gate, whose event is set after the submission.
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&window);
            let chain = gpu.swapchain(&surface.info());
            let index = chain.acquire();
            chain.paint(chain.images[index as usize], tint(1), &[], &[]).unwrap();
            let gate = gpu.gate(&[*chain.drawn[index as usize]]);
            let (returned, has_returned) = std::sync::mpsc::channel();
            let (early, shown) = std::thread::scope(|threads| {
                threads.spawn(|| returned.send(chain.present(index)).unwrap());
                let early = has_returned.recv_timeout(PATIENCE / 3);
                std::thread::sleep(Duration::from_millis(60));
                let shown = run.trace().frames(Event::Shown);
                gate.open();
                (early, shown)
            });
            assert_eq!((early, shown), (Ok(Code::SUCCESS), vec![]));
            drop(gate);
            window.expect(&tinted(1), 0);
        });
    }
}

#[cfg(unix)]
#[test]
fn a_stopped_server_delays_neither_a_present_nor_another_surface() {
    Case::new().set("refresh", "240").run(|_| {
        let mut x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Setup::new().unvalidated().gpu();
        let (surface, headless) = (gpu.surface(&window), gpu.surface(&Headless));
        let mut chain = gpu.swapchain(&surface.info().min_image_count(5));
        let mut other = gpu.swapchain(&headless.info());
        chain.show(AMBER);
        x.process.stop();
        (1..=3).for_each(|frame| chain.show(tint(frame)));
        (0..20).for_each(|_| other.show(AMBER));
        x.process.signal(libc::SIGCONT);
        window.expect(&tinted(3), 0);
    });
}

#[test]
fn one_call_presents_to_several_swapchains() {
    for case in Case::on_each_path() {
        case.run(|_| {
            let x = Xvfb::start();
            let windows = [(); 3].map(|()| x.window(64, 48));
            let gpu = Gpu::new();
            let surfaces = windows.each_ref().map(|window| gpu.surface(window));
            let chains = surfaces.each_ref().map(|surface| gpu.swapchain(&surface.info()));
            for round in 0..4 {
                let images =
                    [0, 1, 2].map(|i| (&chains[i], drawn(&chains[i], tint(round * 3 + i as u64))));
                let waits = images.map(|(chain, index)| *chain.drawn[index as usize]);
                assert_eq!(present_all(&images, &waits), (Code::SUCCESS, vec![Code::SUCCESS; 3]));
            }
            (9..).zip(&windows).for_each(|(frame, window)| window.expect(&tinted(frame), 0));
        });
    }
}

#[test]
fn each_swapchain_gets_its_own_result_and_the_call_gets_the_worst() {
    Case::new().run(|_| {
        let x = Xvfb::start();
        let windows = [(); 3].map(|()| x.window(64, 48));
        let gpu = Setup::new().unvalidated().gpu();
        let surfaces = windows.each_ref().map(|window| gpu.surface(window));
        let mut chains =
            surfaces.each_ref().map(|surface| gpu.swapchain(&surface.info().min_image_count(4)));
        let indices = chains.each_ref().map(|chain| drawn(chain, tint(1)));
        windows[0].resize(32, 32);
        windows[1].destroy();
        let codes = vec![chains[0].first_complaint(), chains[1].first_complaint(), Code::SUCCESS];
        assert_eq!(codes[..2], [Code::ERROR_OUT_OF_DATE_KHR, Code::ERROR_SURFACE_LOST_KHR]);
        let images = [0, 1, 2].map(|i| (&chains[i], indices[i]));
        let waits = images.map(|(chain, index)| *chain.drawn[index as usize]);
        assert_eq!(present_all(&images, &waits), (Code::ERROR_SURFACE_LOST_KHR, codes));
        windows[2].expect(&tinted(1), 0);
    });
}

#[cfg(unix)]
#[test]
fn a_rejected_present_still_consumes_its_semaphore() {
    for expected in [Code::ERROR_OUT_OF_DATE_KHR, Code::ERROR_SURFACE_LOST_KHR] {
        Case::new().spied().run(|run| {
            let spy = Spy::install(run);
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().min_image_count(4));
            let index = drawn(&chain, AMBER);
            match expected {
                Code::ERROR_OUT_OF_DATE_KHR => window.resize(32, 32),
                _ => window.destroy(),
            }
            assert_eq!((chain.first_complaint(), chain.present(index)), (expected, expected));
            // The renderer must have seen the wait by the time it is asked to signal again.
            gpu.submit(0, &[], &[*chain.drawn[index as usize]], |_| {}).unwrap();
            let semaphore = vk::Handle::as_raw(*chain.drawn[index as usize]);
            assert_eq!(
                spy.calls("wait").iter().filter(|wait| wait["handle"] == semaphore).count(),
                1
            );
        });
    }
}
