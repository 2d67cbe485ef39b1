//! The application's own X connection: a present keeps in step with it, and it is free to close or grab.

use std::ffi::CString;
use std::mem::ManuallyDrop;

use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt, ImageFormat, MapState, Rectangle};
use x11rb::xcb_ffi::XCBConnection;

use crate::support::*;

#[test]
fn a_present_sends_what_either_library_has_buffered() {
    Case::new().run(|_| {
        let x = Xvfb::start();
        let gpu = Setup::new().unvalidated().gpu();
        for api in [Api::Xcb, Api::Xlib] {
            let window = x.window_with(api, 24, 64, 48);
            window.set_mapped(false);
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info());
            let xlib = x11_dl::xlib::Xlib::open().unwrap();
            match window.xlib {
                Some(display) => _ = unsafe { (xlib.XMapWindow)(display as _, window.id.into()) },
                None => window.connection.map_window(window.id).unwrap().ignore_error(),
            }
            chain.show(AMBER);
            wait_until("the window is mapped", || {
                let attributes = x.observer.get_window_attributes(window.id).unwrap().reply();
                attributes.unwrap().map_state == MapState::VIEWABLE
            });
            // Both libraries have their socket back.
            window.resize(20, 20);
            if let Some(display) = window.xlib {
                unsafe { (xlib.XSync)(display as _, 0) };
            }
        }
    });
}

#[test]
fn a_frame_does_not_overtake_what_the_application_drew_before_it() {
    Case::new().run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info().present_mode(Mode::IMMEDIATE));
        let connection = &window.connection;
        let [pixmap, gc] = [(); 2].map(|()| connection.generate_id().unwrap());
        connection.create_pixmap(24, pixmap, window.id, 1024, 1024).unwrap();
        connection.create_gc(gc, window.id, &Default::default()).unwrap();
        let all = [Rectangle { x: 0, y: 0, width: 1024, height: 1024 }];
        for frame in 1..=4 {
            for drawable in [pixmap; 20].into_iter().chain([window.id]) {
                connection.poly_fill_rectangle(drawable, gc, &all).unwrap();
            }
            chain.show(tint(frame));
            connection.get_input_focus().unwrap().reply().unwrap();
            window.expect(&tinted(frame), 0);
        }
    });
}

struct Through<'a>(&'a XCBConnection, u32);

impl Target for Through<'_> {
    fn create_surface(
        &self,
        Instance { entry, instance, .. }: &Instance,
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) -> Result<vk::SurfaceKHR, Code> {
        let info =
            vk::XcbSurfaceCreateInfoKHR::default().connection(self.0.get_raw_xcb_connection());
        let functions = ash::khr::xcb_surface::Instance::new(entry, instance);
        unsafe { functions.create_xcb_surface(&info.window(self.1), allocator) }
    }
}

#[test]
fn queued_frames_and_events_do_not_need_a_connection_that_has_been_closed() {
    let case = Case::new().env("MALLOC_PERTURB_", "255").set("refresh", "10");
    case.set("events", "resize=32x24@2s").run(|_| {
        let x = Xvfb::start();
        // Another connection owns the window, so that it outlives this one.
        let window = x.window(64, 48);
        let connection =
            XCBConnection::connect(Some(&CString::new(&*x.display).unwrap())).unwrap().0;
        let gpu = ManuallyDrop::new(Setup::new().unvalidated().gpu());
        let surface = ManuallyDrop::new(gpu.surface(&Through(&connection, window.id)));
        let mut chain = ManuallyDrop::new(gpu.swapchain(&surface.info().min_image_count(8)));
        let last = (1..=7).take_while(|frame| chain.frame(tint(*frame)) == Code::SUCCESS).last();
        drop(connection);
        if let Some(last) = last {
            wait_until("the last frame arrives", || {
                window.pixels().at(0, 0) == tinted(last).at(0, 0)
            });
        }
        wait_until("the window is resized", || window.pixels().width == 32);
    });
}

#[test]
fn frames_go_on_and_are_shown_while_the_application_has_the_server_grabbed() {
    for (clock, shm) in [("real", "on"), ("real", "off"), ("virtual", "on")] {
        Case::new().set("clock", clock).set("shm", shm).set("refresh", "200").run(|_| {
            let x = Xvfb::start();
            // Too large for a socket's buffer.
            let window = x.window(640, 480);
            let gpu = Setup::new().unvalidated().gpu();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info().min_image_count(2));
            let shows = |frame| {
                let image =
                    window.connection.get_image(ImageFormat::Z_PIXMAP, window.id, 0, 0, 1, 1, !0);
                let [red, green, blue, _] = tinted(frame).at(0, 0);
                image.unwrap().reply().unwrap().data[..3] == [blue, green, red]
            };
            for first in [1, 21] {
                chain.show(tint(first));
                window.connection.grab_server().unwrap().check().unwrap();
                (first + 1..=first + 10).for_each(|frame| chain.show(tint(frame)));
                assert!(shows(first + 10));
                window.connection.ungrab_server().unwrap().check().unwrap();
                (0..5).for_each(|_| chain.show(tint(first + 15)));
                wait_until("the newest frame is shown", || shows(first + 15));
            }
            window.connection.grab_server().unwrap().check().unwrap();
            (41..=50).for_each(|frame| chain.show(tint(frame)));
            let mut successor = gpu.swapchain(&surface.info().old_swapchain(chain.handle));
            drop(chain);
            (41..=50).for_each(|frame| successor.show(tint(frame)));
        });
    }
}

#[test]
fn a_lone_frame_is_shown_under_a_grab_that_was_still_buffered() {
    Case::new().run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Setup::new().unvalidated().gpu();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        window.connection.grab_server().unwrap().ignore_error();
        chain.show([1.0; 4]);
        let corner = window.connection.get_image(ImageFormat::Z_PIXMAP, window.id, 0, 0, 1, 1, !0);
        assert_eq!(corner.unwrap().reply().unwrap().data[..3], [255; 3]);
    });
}

#[test]
fn presents_to_two_windows_of_a_quiet_connection_send_nothing_on_it() {
    virtual_clock().run(|_| {
        let x = Xvfb::start();
        let (first, second) = (x.window(8, 8), x.window(8, 8));
        let gpu = Setup::new().unvalidated().gpu();
        let surfaces = [first.id, second.id].map(|id| gpu.surface(&Through(&first.connection, id)));
        let mut chains = surfaces.each_ref().map(|surface| gpu.swapchain(&surface.info()));
        let before = first.connection.no_operation().unwrap().sequence_number();
        (0..100).for_each(|_| chains.iter_mut().for_each(|chain| chain.show(AMBER)));
        // A server that is kept from running is asked again, to rule out a grab.
        assert!(first.connection.no_operation().unwrap().sequence_number() - before < 50);
    });
}
