use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use softswap_present::output::{self, Output};
use softswap_tests::{Api, Case, Pixels, Window, Xvfb, eventually, extent, wait_until};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::ConnectionExt;

use crate::{blit, rect, resources, with_spare_descriptors};

fn open(window: &Window, shm: bool) -> Arc<dyn Output> {
    let connection = window.connection.get_raw_xcb_connection();
    match window.xlib {
        Some(display) => unsafe { output::open_xlib(display as _, window.id.into(), shm) },
        None => unsafe { output::open_xcb(connection, window.id, shm) },
    }
    .unwrap()
}

#[track_caller]
fn shows(output: &dyn Output, window: &Window, pixels: &Pixels) {
    assert!(blit(output, pixels, &[]).unwrap());
    window.expect(pixels, 0);
}

#[track_caller]
fn assert_no_events(window: &Window) {
    window.connection.get_input_focus().unwrap().reply().unwrap();
    assert!(window.connection.poll_for_event().unwrap().is_none());
}

#[test]
fn pictures_and_damage_reach_every_kind_of_window() {
    for server in [Xvfb::start(), Xvfb::without_shm()] {
        for (api, depth, shm) in
            [(Api::Xcb, 24, true), (Api::Xlib, 32, true), (Api::Xcb, 32, false)]
        {
            let window = server.window_with(api, depth, 333, 251);
            let output = open(&window, shm);
            assert_eq!(output.has_alpha(), depth == 32);
            assert_eq!(output.monitor_extent(), Some(Xvfb::SCREEN));
            let alpha = if depth == 32 { 200 } else { 255 };
            let first = Pixels::pattern(333, 251).map(|[r, g, b, _]| [r, g, b, alpha]);
            shows(&*output, &window, &first);

            let second = first.mirrored();
            assert!(blit(&*output, &second, &[rect(300, -5, 99, 25)]).unwrap());
            let both = first.with(&second.crop(300, 0, 33, 20), 300, 0);
            window.expect(&both, 0);

            // The server forgets what an unmapped window held.
            window.set_mapped(false);
            assert!(blit(&*output, &both, &[rect(0, 0, 1, 1)]).unwrap());
            window.set_mapped(true);
            eventually(|| {
                assert!(blit(&*output, &both, &[rect(0, 0, 1, 1)]).unwrap());
                window.pixels().compare(&both, 0)
            });
            output.close();
            assert_no_events(&window);
        }
    }
}

#[test]
fn a_4k_frame_needs_no_shared_memory() {
    let server = Xvfb::start_with(extent(3840, 2160), &["-extension", "MIT-SHM"]);
    let window = server.window(3840, 2160);
    shows(&*open(&window, true), &window, &Pixels::pattern(3840, 2160));
}

#[test]
fn polling_sees_what_the_application_has_synced() {
    let server = Xvfb::start();
    let window = server.window(10, 10);
    let output = open(&window, true);
    for side in 11..300 {
        window.resize(side, side + 1);
        assert_eq!(output.poll_extent().unwrap(), Some(extent(side, side + 1)));
    }
    assert!(output.resize(extent(64, 48)) && !output.resize(extent(0, 70_000)));
    assert_eq!(output.poll_extent().unwrap(), Some(extent(64, 48)));
    shows(&*output, &window, &Pixels::pattern(64, 48));
    window.destroy();
    assert!(output.poll_extent().is_err() && output.query_extent().is_err());
    assert!(blit(&*output, &Pixels::pattern(64, 48), &[]).is_err());
    output.close();
    let connection = window.connection.get_raw_xcb_connection();
    assert!(unsafe { output::open_xcb(connection, window.id, true) }.is_err());
    assert_no_events(&window);
}

#[test]
fn a_query_follows_requests_still_in_xlibs_buffer() {
    let server = Xvfb::start();
    let window = server.window_with(Api::Xlib, 24, 10, 10);
    let (output, display) = (open(&window, true), window.xlib.unwrap());
    let xlib = x11_dl::xlib::Xlib::open().unwrap();
    unsafe { (xlib.XResizeWindow)(display as _, window.id.into(), 21, 34) };
    assert_eq!(output.query_extent().unwrap(), Some(extent(21, 34)));
    assert!(unsafe { output::xlib_visual_supported(display as _, window.visual.into()) });
    assert!(!unsafe { output::xlib_visual_supported(display as _, 0xBAD_BAD) });
}

#[test]
fn a_window_has_one_key_through_any_connection() {
    let servers = [Xvfb::start(), Xvfb::start()];
    let [here, there] = servers.each_ref().map(|server| server.window(8, 8));
    let other = servers[0].window(8, 8);
    let connection = other.connection.get_raw_xcb_connection();
    let again = unsafe { output::open_xcb(connection, here.id, true) }.unwrap();
    assert_eq!(open(&here, true).key(), again.key());
    assert_ne!(open(&other, true).key(), again.key());
    assert_ne!(open(&there, true).key().server, again.key().server);
}

#[test]
fn a_stopped_server_holds_up_neither_closing_nor_later_the_other_windows() {
    for shm in [true, false] {
        let mut server = Xvfb::start();
        let windows = [(); 2].map(|()| server.window(600, 600));
        let [leaving, staying] = windows.each_ref().map(|window| open(window, shm));
        let (first, last) = (Pixels::pattern(600, 600), Pixels::quadrants(600, 600));
        shows(&*leaving, &windows[0], &first);
        shows(&*staying, &windows[1], &first);
        server.process.stop();
        let started = AtomicUsize::new(0);
        let start = || started.fetch_add(1, Ordering::Relaxed);
        thread::scope(|scope| {
            let patient =
                scope.spawn(|| (start(), [(); 3].map(|()| blit(&*staying, &last, &[]))).1);
            let stuck = scope.spawn(|| {
                start();
                while blit(&*leaving, &first, &[]).unwrap() {}
            });
            wait_until("both blit", || started.load(Ordering::Relaxed) == 2);
            assert_eq!(leaving.poll_extent().unwrap(), Some(extent(600, 600)));
            leaving.interrupt();
            stuck.join().unwrap();
            leaving.close();
            server.process.signal(libc::SIGCONT);
            assert!(patient.join().unwrap().into_iter().all(Result::unwrap));
        });
        windows[1].expect(&last, 0);
        shows(&*leaving, &windows[0], &last);

        assert!(blit(&*staying, &first, &[]).unwrap());
        server.process.stop();
        staying.close();
        drop(leaving);
    }
}

#[test]
fn a_killed_server_is_lost_to_every_waiting_thread_without_a_signal() {
    Case::new().run(|_| {
        unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
        for shm in [true, false] {
            let mut server = Xvfb::start();
            let window = server.window(600, 600);
            let (outputs, pixels) =
                ([(); 6].map(|()| open(&window, shm)), Pixels::pattern(600, 600));
            thread::scope(|scope| {
                for output in &outputs {
                    scope.spawn(|| while blit(&**output, &pixels, &[]).is_ok() {});
                    scope.spawn(|| while output.query_extent().is_ok() {});
                }
                window.expect(&pixels, 0);
                // Stopping it first gathers the threads in their waits.
                server.process.stop();
                server.process.kill();
            });
            for output in outputs {
                assert!(output.poll_extent().is_err() && output.query_extent().is_err());
                output.close();
            }
        }
    });
}

#[test]
fn any_shortage_of_descriptors_still_shows_the_picture() {
    let run = Case::new().run(|_| {
        let server = Xvfb::start();
        for spare in 0..8 {
            let window = server.window(40, 30);
            with_spare_descriptors(spare, || {
                let output = open(&window, true);
                shows(&*output, &window, &Pixels::pattern(40, 30));
                window.resize(20, 20);
                output.prepare().unwrap();
                assert_eq!(output.poll_extent().unwrap(), Some(extent(20, 20)));
                window.destroy();
                assert!(blit(&*output, &Pixels::pattern(20, 20), &[]).is_err());
                output.close();
            });
            assert_no_events(&window);
        }
    });
    assert_eq!(run.stderr(), "");
}

#[test]
fn a_grabbed_server_is_reached_through_the_applications_connection() {
    let mut server = Xvfb::start();
    let (window, pixels) = (server.window(40, 30), Pixels::pattern(40, 30));
    window.connection.grab_server().unwrap().check().unwrap();
    let output = open(&window, true);
    assert!(blit(&*output, &pixels, &[]).unwrap());
    window.connection.ungrab_server().unwrap().check().unwrap();
    window.expect(&pixels, 0);
    assert_no_events(&window);

    server.process.stop();
    thread::scope(|scope| {
        let stuck = scope.spawn(|| blit(&*output, &pixels, &[]));
        output.interrupt();
        assert!(!stuck.join().unwrap().unwrap());
    });
    output.close();
}

#[test]
fn a_server_that_wants_a_cookie_takes_our_connections() {
    Case::new().env("XAUTHORITY", "cookie").run(|run| {
        let entry = b"\xFF\xFF\0\0\0\0\0\x12MIT-MAGIC-COOKIE-1\0\x100123456789abcdef";
        std::fs::write(run.path("cookie"), entry).unwrap();
        let server = Xvfb::start_with(Xvfb::SCREEN, &["-auth", "cookie"]);
        let window = server.window(8, 8);
        let output = open(&window, true);
        // Only a connection of our own hears of this.
        window.resize(9, 9);
        assert_eq!(output.poll_extent().unwrap(), Some(extent(9, 9)));
    });
}

#[test]
fn outputs_share_connections_and_leave_nothing_behind() {
    Case::new().run(|_| {
        let server = Xvfb::start_with(Xvfb::SCREEN, &["-maxclients", "64"]);
        let (window, pixels) = (server.window(8, 8), Pixels::pattern(8, 8));
        let before = resources();
        let outputs: Vec<_> = (0..100).map(|_| open(&window, true)).collect();
        outputs.iter().for_each(|output| shows(&**output, &window, &pixels));
        assert_eq!(resources()[0], before[0] + 3 + 100, "our sockets, and a segment each");
        // Enough for softbuffer's context to be replaced.
        (0..9000).for_each(|_| assert!(blit(&*outputs[0], &pixels, &[]).unwrap()));
        shows(&*outputs[0], &window, &pixels.mirrored());
        outputs[..50].iter().for_each(|output| output.close());
        drop(outputs);
        wait_until("all is freed", || resources() == before);
    });
}

#[test]
fn xlib_is_not_loaded_unless_the_application_uses_it() {
    Case::new().run(|_| {
        let server = Xvfb::start();
        let window = server.window(8, 8);
        shows(&*open(&window, true), &window, &Pixels::pattern(8, 8));
        assert!(!std::fs::read_to_string("/proc/self/maps").unwrap().contains("libX11"));
    });
}
