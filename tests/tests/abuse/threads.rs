//! Many threads on one device, and a storm of resizes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use crate::support::*;

/// Runs `work`, while each of `meddlers` is called again and again on a thread of its own.
fn meddled_with(meddlers: &[&(dyn Fn(&mut fastrand::Rng) + Sync)], work: impl FnOnce()) {
    struct Done<'a>(&'a AtomicBool);
    impl Drop for Done<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }
    let done = &AtomicBool::new(false);
    thread::scope(|scope| {
        let _done = Done(done);
        for (seed, meddle) in (0..).zip(meddlers) {
            scope.spawn(move || {
                let mut random = fastrand::Rng::with_seed(seed);
                while !done.load(Relaxed) {
                    meddle(&mut random);
                    pause(&mut random, 3000);
                }
            });
        }
        work();
    });
}

/// Each frame of each surface was presented once, in order, and was then shown or dropped once.
fn assert_frames_add_up(trace: &Trace) {
    for surface in trace.of(Event::SurfaceCreate).map(|line| line.surface) {
        let frames =
            |event| trace.of(event).filter(|it| it.surface == surface).filter_map(|it| it.frame);
        let presented: Vec<_> = frames(Event::Present).collect();
        assert!(presented.iter().copied().eq(1..=presented.len() as u64));
        assert!(frames(Event::Shown).is_sorted());
        let mut ended: Vec<_> = frames(Event::Shown).chain(frames(Event::Dropped)).collect();
        ended.sort();
        assert!(ended == presented, "surface {surface:?} lost or repeated a frame");
    }
    assert_eq!(trace.of(Event::Misuse).next(), None);
}

#[test]
fn eight_threads_present_while_others_submit_wait_and_recreate() {
    let frames = amount(150, 5_000);
    let cases = [
        case(),
        case().renderer(Renderer::SwiftShader).set("readback", "copy"),
        case().set("clock", "virtual"),
    ];
    for case in cases {
        let run = case.run(|_| {
            let x = Xvfb::start();
            let windows = [(); 7].map(|()| x.window(64, 48));
            let gpu = &bare_gpu();
            let present = |index: usize| {
                let surface = gpu.surface(if index < 6 { &windows[index] } else { &Headless });
                let mut client = Client::new(gpu, &surface, MODES[index % 4]);
                for _ in 0..frames / 50 {
                    client.recreate().unwrap();
                    client.frames(50);
                }
                drop(client);
                if index < 6 {
                    assert_window_works(gpu, &surface, &windows[index]);
                }
            };
            let submit = |_: &mut _| drop(gpu.submit(0, &[], &[], |_| ()).unwrap());
            let wait = |_: &mut _| gpu.wait_idle().unwrap();
            let recreate = |random: &mut fastrand::Rng| {
                let surface = gpu.surface(&windows[6]);
                Client::new(gpu, &surface, MODES[random.usize(..4)]).frames(random.u64(1..5));
            };
            meddled_with(&[&submit, &wait, &recreate], || {
                thread::scope(|scope| {
                    (0..8).for_each(|index| _ = scope.spawn(move || present(index)))
                });
            });
        });
        let trace = sound_trace(&run);
        assert!(trace.of(Event::Present).count() as u64 >= 8 * frames);
        assert_frames_add_up(&trace);
    }
}

#[test]
fn a_storm_of_resizes_ends_with_the_right_picture() {
    for case in [case(), case().set("resize", "suboptimal"), case().set("shm", "off")] {
        let run = case.run(|_| {
            let x = Xvfb::start();
            let window = x.window(64, 48);
            let gpu = bare_gpu();
            let surface = gpu.surface(&window);
            let resize = |random: &mut fastrand::Rng| {
                x.resize(window.id, random.u32(1..500), random.u32(1..400))
            };
            meddled_with(&[&resize, &resize], || {
                for mode in MODES {
                    let mut client = Client::new(&gpu, &surface, mode);
                    while client.recreations < amount(25, 1_000) {
                        client.frames(1);
                    }
                }
            });
            assert_window_works(&gpu, &surface, &window);
        });
        assert_frames_add_up(&sound_trace(&run));
    }
}
