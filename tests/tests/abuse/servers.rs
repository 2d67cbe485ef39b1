//! Window servers that die or stall, and windows that vanish, at seeded random moments.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread;

use crate::support::*;

/// Large enough that most moments fall inside a blit.
const SIZE: vk::Extent2D = extent(600, 480);

/// Presents, recreating now and then, while `strike` happens at a random moment. With `fatal`, the
/// surface must be lost; without, frames must go on.
fn struck(
    gpu: &Gpu,
    surface: &Surface<'_>,
    seed: u64,
    fatal: bool,
    strike: impl FnOnce(&mut fastrand::Rng),
) {
    let mut random = fastrand::Rng::with_seed(seed);
    let (done, last) = (AtomicU64::new(0), AtomicU64::new(u64::MAX));
    let result = thread::scope(|scope| {
        let presenter = scope.spawn(|| {
            let mut client = Client::new(gpu, surface, MODES[seed as usize % 4]);
            client.size = SIZE;
            while done.fetch_add(1, SeqCst) < last.load(SeqCst) {
                if done.load(SeqCst).is_multiple_of(8) {
                    client.recreate()
                } else {
                    client.frame()
                }?;
            }
            Ok(())
        });
        let first = random.u64(1..8);
        wait_until("frames flow", || done.load(SeqCst) >= first || presenter.is_finished());
        pause(&mut random, 5_000);
        strike(&mut random);
        if !fatal {
            last.store(done.load(SeqCst) + 10, SeqCst);
        }
        presenter.join().unwrap()
    });
    assert_eq!(result, if fatal { Err(SURFACE_LOST) } else { Ok(()) }, "seed {seed}");
    if fatal {
        assert_eq!(surface.capabilities().err(), Some(SURFACE_LOST));
    }
}

fn stall(server: &mut Process, random: &mut fastrand::Rng) {
    server.stop();
    pause(random, 200_000);
    server.signal(libc::SIGCONT);
}

fn each_seed(case: Case, count: u64, body: impl Fn(&Gpu, u64)) {
    let run = case.run(|_| {
        die_of_sigpipe();
        let gpu = bare_gpu();
        (0..count).for_each(|seed| body(&gpu, seed));
        drop(gpu);
        wait_until("the driver's threads are gone", || driver_threads().is_empty());
    });
    assert_eq!(sound_trace(&run).last().unwrap().event, Event::End);
}

fn direct_and_copied() -> [Case; 2] {
    ["always", "off"].map(|direct| case().set("direct", direct))
}

fn each_way_to_x11() -> impl Iterator<Item = Case> {
    direct_and_copied().into_iter().chain([case().set("shm", "off")])
}

/// A killed X server leaves its socket behind, which a later one with its number replaces.
#[test]
fn a_killed_x_server_loses_the_surface() {
    for case in each_way_to_x11() {
        each_seed(case, amount(6, 100), |gpu, seed| {
            let mut x = Xvfb::start();
            let window = x.window(SIZE.width, SIZE.height);
            struck(gpu, &gpu.surface(&window), seed, true, |random| {
                // Half die with requests unread.
                if random.bool() {
                    x.process.stop();
                    pause(random, 20_000);
                }
                x.process.kill();
            });
        });
    }
}

#[test]
fn a_killed_compositor_loses_the_surface() {
    for case in direct_and_copied() {
        each_seed(case, amount(4, 100), |gpu, seed| {
            let mut weston = Weston::start();
            let window = weston.window();
            struck(gpu, &gpu.surface(&window), seed, true, |_| weston.process.kill());
        });
    }
}

#[test]
fn frames_go_on_after_the_x_server_has_stalled() {
    for case in each_way_to_x11() {
        each_seed(case, amount(1, 10), |gpu, round| {
            let mut x = Xvfb::start();
            let window = x.window(SIZE.width, SIZE.height);
            let surface = gpu.surface(&window);
            for seed in round * 8..round * 8 + 8 {
                struck(gpu, &surface, seed, false, |random| stall(&mut x.process, random));
            }
            assert_window_works(gpu, &surface, &window);
        });
    }
}

#[test]
fn frames_go_on_after_the_compositor_has_stalled() {
    for case in direct_and_copied() {
        each_seed(case, amount(1, 10), |gpu, round| {
            let mut weston = Weston::start();
            let window = weston.window();
            let surface = gpu.surface(&window);
            for seed in round * 4..round * 4 + 4 {
                struck(gpu, &surface, seed, false, |random| stall(&mut weston.process, random));
            }
            let mut chain = gpu.swapchain(&surface.info());
            chain.show(&Pixels::pattern(64, 48));
            weston.expect(&Pixels::pattern(64, 48), 0);
        });
    }
}

#[test]
fn everything_can_be_destroyed_while_the_x_server_is_stopped() {
    for case in each_way_to_x11() {
        each_seed(case, amount(1, 8), |gpu, seed| {
            let mut x = Xvfb::start();
            let window = x.window(SIZE.width, SIZE.height);
            let surface = gpu.surface(&window);
            let mut client = Client::new(gpu, &surface, MODES[seed as usize % 4]);
            client.frames(6);
            x.process.stop();
            drop(client);
            drop(surface);
            x.process.signal(libc::SIGCONT);
            assert_window_works(gpu, &gpu.surface(&window), &window);
        });
    }
}

#[test]
fn a_poll_on_the_virtual_clock_returns_while_the_x_server_is_stopped() {
    case().set("clock", "virtual").run(|_| {
        let (gpu, mut x) = (bare_gpu(), Xvfb::start());
        let window = x.window(SIZE.width, SIZE.height);
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info().min_image_count(2));
        chain.show(AMBER);
        x.process.stop();
        // The first miss after a present is the wait for its vblank.
        let mut misses = 0;
        while misses < 2 {
            match chain.try_acquire(0) {
                Ok((index, _)) => {
                    chain.draw(index, AMBER);
                    assert_eq!(chain.present(index), Code::SUCCESS);
                    misses = 0;
                }
                Err(miss) => {
                    assert_eq!(miss, Code::NOT_READY);
                    misses += 1;
                }
            }
        }
        x.process.signal(libc::SIGCONT);
        chain.show(&Pixels::pattern(SIZE.width, SIZE.height));
        drop(chain);
        window.expect(&Pixels::pattern(SIZE.width, SIZE.height), 0);
    });
}

#[test]
fn a_window_destroyed_in_mid_blit_loses_the_surface_and_leaves_its_owner_no_errors() {
    use x11rb::connection::Connection;
    use x11rb::protocol::xproto::ConnectionExt;

    for case in each_way_to_x11() {
        each_seed(case, amount(1, 25), |gpu, round| {
            let x = Xvfb::start_with(extent(SIZE.width * 12, SIZE.height), &[]);
            for seed in round * 12..round * 12 + 12 {
                let window = x.window(SIZE.width, SIZE.height);
                struck(gpu, &gpu.surface(&window), seed, true, |_| {
                    x.observer.destroy_window(window.id).unwrap().check().unwrap();
                });
                window.connection.get_input_focus().unwrap().reply().unwrap();
                let stray = window.connection.poll_for_event().unwrap();
                assert!(stray.is_none(), "{stray:?}");
            }
        });
    }
}
