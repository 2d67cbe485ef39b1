use std::sync::Arc;

use softswap_present::output::{self, Output};
use softswap_tests::{Case, Event, Pixels, WaylandWindow, Weston, wait_until};
use wayland_client::Proxy;

use crate::{blit, rect, resources, with_spare_descriptors};

fn open(window: &WaylandWindow) -> Arc<dyn Output> {
    let display = window.connection.backend().display_ptr();
    unsafe { output::open_wayland(display.cast(), window.surface.id().as_ptr().cast()) }.unwrap()
}

/// On a loaded machine the compositor may be slow enough for a frame to be skipped.
fn send(output: &dyn Output, pixels: &Pixels) {
    wait_until("a frame is sent", || blit(output, pixels, &[]).unwrap());
}

#[test]
fn pictures_of_changing_size_and_their_damage_are_shown() {
    let weston = Weston::start();
    let window = weston.window();
    let output = open(&window);
    for width in [101, 67, 33] {
        send(&*output, &Pixels::pattern(width, 51));
        weston.expect(&Pixels::pattern(width, 51), 0);
    }
    let changed = Pixels::pattern(33, 51).with(&Pixels::quadrants(10, 10), 23, 5);
    wait_until("it is sent", || blit(&*output, &changed, &[rect(23, 5, 99, 10)]).unwrap());
    weston.expect(&changed, 0);
    output.close();
}

/// It presents without having read its window's first configure event.
#[test]
fn vkcube_keeps_its_connection() {
    let weston = Weston::start();
    let run = Case::new().on_wayland(&weston).spawn_wayland_cube(&["--c", "10"]).finish();
    run.assert_success();
    assert!(run.trace().frames(Event::Shown).contains(&10));
}

#[test]
fn a_stopped_compositor_gets_a_few_frames_late_and_a_dead_one_is_lost() {
    let mut weston = Weston::start();
    let window = weston.window();
    let (output, first, last) = (open(&window), Pixels::pattern(64, 48), Pixels::quadrants(64, 48));
    send(&*output, &first);
    weston.process.stop();
    assert!([&first, &first, &last].iter().all(|pixels| blit(&*output, pixels, &[]).unwrap()));
    weston.process.signal(libc::SIGCONT);
    weston.expect(&last, 0);

    weston.process.stop();
    assert!((0..1000).filter(|_| blit(&*output, &first, &[]).unwrap()).count() <= 8);
    assert!(!blit(&*output, &last, &[]).unwrap());
    weston.process.signal(libc::SIGCONT);
    // The damage is against a frame that was skipped.
    wait_until("it is sent", || blit(&*output, &last, &[rect(0, 0, 1, 1)]).unwrap());
    weston.expect(&last, 0);

    weston.process.stop();
    output.close();
    assert!(!blit(&*output, &first, &[]).unwrap());
    weston.process.kill();
    assert!(output.poll_extent().is_err() && blit(&*output, &first, &[]).is_err());
    output.close();
}

#[test]
fn nothing_leaks_and_a_shortage_of_descriptors_only_skips_frames() {
    let run = Case::new().run(|_| {
        let weston = Weston::start();
        let (window, pixels) = (weston.window(), Pixels::pattern(64, 48));
        let (output, before) = (open(&window), resources());
        for frames in 0..30 {
            (0..frames).for_each(|_| send(&*output, &pixels));
            output.close();
            assert_eq!(resources(), before);
        }
        for spare in 0..4 {
            assert!(!with_spare_descriptors(spare, || blit(&*output, &pixels, &[])).unwrap());
        }
        with_spare_descriptors(4, || send(&*output, &pixels));
        weston.expect(&pixels, 0);
    });
    assert_eq!(run.log().len(), 1, "{}", run.stderr());
}
