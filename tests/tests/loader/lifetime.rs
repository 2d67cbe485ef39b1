//! Swapchains from creation to destruction: retirement, ownership of a window, loss, and the cap.

use std::time::Duration;

use crate::support::*;

const IN_USE: Option<Code> = Some(Code::ERROR_NATIVE_WINDOW_IN_USE_KHR);

#[test]
fn a_retired_swapchains_acquired_image_can_still_be_presented() {
    for case in Case::on_each_path() {
        case.run(|_| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            let old = gpu.swapchain(&surface.info());
            let held = drawn(&old, tint(1));
            let mut new = gpu.swapchain(&surface.info().old_swapchain(old.handle));
            assert!(matches!(old.present(held), Code::SUCCESS | Code::SUBOPTIMAL_KHR));
            window.expect(&tinted(1), 0);
            new.show(tint(2));
            window.expect(&tinted(2), 0);
            drop(old);
            new.show(tint(3));
            window.expect(&tinted(3), 0);
        });
    }
}

#[test]
fn the_old_swapchain_is_retired_even_when_creation_fails() {
    Case::new().set("invalid", "refuse").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&window);
        let old = gpu.swapchain(&surface.info());
        let held = drawn(&old, tint(1));
        assert!(
            gpu.try_swapchain(&surface.info().old_swapchain(old.handle).image_array_layers(0))
                .is_err()
        );
        assert_eq!(old.try_acquire(0), Err(Code::ERROR_OUT_OF_DATE_KHR));
        assert!(matches!(old.present(held), Code::SUCCESS | Code::SUBOPTIMAL_KHR));
        window.expect(&tinted(1), 0);
        gpu.swapchain(&surface.info()).show(tint(2));
        window.expect(&tinted(2), 0);
    });
}

#[test]
fn frames_keep_their_order_across_recreations() {
    let run = Case::new().set("refresh", "240").run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        let mut chains: Vec<Swapchain<'_>> = Vec::new();
        for _ in 0..5 {
            let old = chains.last().map_or(vk::SwapchainKHR::null(), |old| old.handle);
            let mut chain = gpu.swapchain(&surface.info().old_swapchain(old));
            (0..3).for_each(|_| chain.show(AMBER));
            chains.push(chain);
        }
    });
    assert_eq!(run.trace().frames(Event::Shown), (1..=15).collect::<Vec<_>>());
}

#[test]
fn a_window_takes_one_swapchain_at_a_time() {
    small_displays().run(|_| {
        let gpu = Setup::new().unvalidated().gpu();
        let other_instance = Setup::new().unvalidated().gpu();
        each_kind(|kind, target| {
            let (surface, second) = (gpu.surface(target), gpu.surface(target));
            let mut chain = gpu.swapchain(&surface.info());
            assert_eq!(gpu.try_swapchain(&surface.info()).err(), IN_USE);
            // Each headless surface is a window of its own.
            let expected = IN_USE.filter(|_| kind != "headless");
            assert_eq!(gpu.try_swapchain(&second.info()).err(), expected);
            if kind != "display" {
                let third = other_instance.surface(target);
                assert_eq!(other_instance.try_swapchain(&third.info()).err(), expected);
            }
            chain.show(AMBER);
            drop(chain);
            gpu.swapchain(&second.info()).show(AMBER);
        });
    });
}

#[cfg(unix)]
#[test]
fn a_window_is_known_through_any_connection_and_only_on_its_own_server() {
    Case::new().run(|_| {
        let (x, other_server) = (Xvfb::start(), Xvfb::start());
        let (window, namesake) = (x.window(64, 48), other_server.window(64, 48));
        assert_eq!(window.id, namesake.id);
        let mut alias = x.window_with(Api::Xlib, 24, 1, 1);
        alias.id = window.id;
        let gpu = Setup::new().unvalidated().gpu();
        let surfaces = [&window, &alias, &namesake].map(|window| gpu.surface(window));
        let chain = gpu.swapchain(&surfaces[0].info());
        assert_eq!(gpu.try_swapchain(&surfaces[1].info()).err(), IN_USE);
        gpu.swapchain(&surfaces[2].info()).show(AMBER);
        // `oldSwapchain` belongs to the window, whichever surface it was made for.
        gpu.swapchain(&surfaces[1].info().old_swapchain(chain.handle)).show(tint(1));
        window.expect(&tinted(1), 0);
    });
}

#[test]
fn destruction_shows_what_is_still_queued() {
    for mode in MODES {
        Case::new().set("refresh", "20").run(|run| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().present_mode(mode).min_image_count(6));
            (1..=4).for_each(|frame| chain.show(tint(frame)));
            chain.acquire();
            drop(chain);
            window.expect(&tinted(4), 0);
            run.wait_for(Event::Shown, 4);
            if mode == Mode::FIFO {
                assert_eq!(run.trace().frames(Event::Shown), [1, 2, 3, 4]);
            }
        });
    }
}

/// Two devices, so that the earlier frame can be the later to finish.
#[test]
fn destruction_waits_for_a_retired_swapchains_frame_that_is_ahead_of_its_own() {
    let run = Case::new().set("invalid", "refuse").run(|_| {
        let instance = Setup::new().unvalidated().instance().unwrap();
        let [slow, quick] = [(); 2].map(|()| Setup::new().device(&instance).unwrap());
        let surface = slow.surface(&Headless);
        let old = slow.swapchain(&surface.info());
        let index = old.acquire();
        old.draw(index, AMBER);
        let gate = slow.gate(&[]);
        assert_eq!(old.present(index), Code::SUCCESS);
        let retiring = surface.info().old_swapchain(old.handle).image_array_layers(0);
        assert!(slow.try_swapchain(&retiring).is_err());
        let mut new = quick.swapchain(&surface.info());
        new.show(AMBER);
        std::thread::scope(|threads| {
            threads.spawn(|| {
                std::thread::sleep(std::time::Duration::from_millis(50));
                gate.open();
            });
            drop(new);
        });
    });
    assert_eq!(run.trace().frames(Event::Shown), [1, 2]);
}

#[cfg(unix)]
#[test]
fn destruction_ends_although_the_server_is_stopped() {
    for case in [Case::new(), Case::new().set("shm", "off")] {
        case.run(|_| {
            let mut x = Xvfb::start();
            let window = x.window(640, 480);
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().min_image_count(5));
            chain.show(AMBER);
            window.expect(&Pixels::solid(640, 480, [255, 204, 102, 255]), 0);
            x.process.stop();
            (0..3).for_each(|_| chain.show(AMBER));
            drop(chain);
            x.process.signal(libc::SIGCONT);
            gpu.swapchain(&surface.info()).show(tint(1));
            window.expect(&Pixels::solid(640, 480, tinted(1).at(0, 0)), 0);
        });
    }
}

#[test]
fn null_handles_may_be_destroyed() {
    Case::new().run(|_| unsafe {
        let gpu = Setup::new().unvalidated().gpu();
        gpu.swapchains.destroy_swapchain(vk::SwapchainKHR::null(), None);
        gpu.surfaces.destroy_surface(vk::SurfaceKHR::null(), None);
        gpu.swapchain(&gpu.surface(&Headless).info()).show(AMBER);
    });
}

#[cfg(unix)]
#[test]
fn a_lost_device_wakes_a_blocked_acquire_and_spares_the_surface() {
    Case::new().spied().run(|run| {
        let spy = Spy::install(run);
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let instance = Setup::new().unvalidated().instance().unwrap();
        let surface = instance.surface(&window);
        let lost = Code::ERROR_DEVICE_LOST;
        {
            let gpu = Setup::new().device(&instance).unwrap();
            let chain = gpu.swapchain(&surface.info());
            let held = [(); 3].map(|()| drawn(&chain, AMBER));
            std::thread::scope(|threads| {
                let blocked = threads.spawn(|| chain.try_acquire(FOREVER));
                std::thread::sleep(Duration::from_millis(50));
                spy.set_lost(true);
                assert_eq!(gpu.submit(0, &[], &[], |_| {}).err(), Some(lost));
                assert_eq!(blocked.join().unwrap(), Err(lost));
            });
            assert_eq!(chain.present(held[0]), lost);
            assert_eq!(
                gpu.try_swapchain(&surface.info().old_swapchain(chain.handle)).err(),
                Some(lost)
            );
        }
        spy.set_lost(false);
        let gpu = Setup::new().device(&instance).unwrap();
        gpu.swapchain(&surface.info()).show(tint(1));
        window.expect(&tinted(1), 0);
    });
}

#[cfg(unix)]
#[test]
fn a_device_lost_with_frames_queued_is_reported_and_can_be_destroyed() {
    for readback in ["auto", "copy"] {
        Case::new().spied().set("readback", readback).capture("all").run(|run| {
            let spy = Spy::install(run);
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&Headless);
            let mut chain = gpu.swapchain(&surface.info().min_image_count(5));
            let held = drawn(&chain, AMBER);
            (0..3).for_each(|_| chain.show(AMBER));
            spy.set_lost(true);
            assert_eq!(chain.present(held), Code::ERROR_DEVICE_LOST);
            assert_eq!(chain.try_acquire(FOREVER), Err(Code::ERROR_DEVICE_LOST));
        });
    }
}

#[test]
fn a_setting_caps_each_devices_live_swapchains() {
    Case::new().set("max-swapchains", "2").run(|_| {
        let instance = Setup::new().instance().unwrap();
        let [gpu, other_gpu] = [(); 2].map(|()| Setup::new().device(&instance).unwrap());
        let surfaces = [(); 3].map(|()| instance.surface(&Headless));
        let full = Some(Code::ERROR_OUT_OF_HOST_MEMORY);
        let first = gpu.swapchain(&surfaces[0].info());
        let mut second = gpu.swapchain(&surfaces[0].info().old_swapchain(first.handle));
        assert_eq!(gpu.try_swapchain(&surfaces[1].info()).err(), full, "a retired one is live");
        second.show(AMBER);
        other_gpu.swapchain(&surfaces[2].info()).show(AMBER);
        drop(first);
        gpu.swapchain(&surfaces[1].info()).show(AMBER);
    });
}
