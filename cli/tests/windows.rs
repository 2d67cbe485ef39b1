//! What `softswap demo` and `--view` put on the screen.

mod common;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use common::{finish, require, softswap, wait_for};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{
    AtomEnum, ClientMessageEvent, ConnectionExt, EventMask, ImageFormat,
};
use x11rb::rust_connection::RustConnection;

/// The bar that moves with time, as the server stores it.
const BAR: [u8; 3] = [102, 204, 255];

/// Killing the command ends all that it started.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

struct Screen {
    name: String,
    server: RustConnection,
    _owner: Running,
}

impl Screen {
    fn start() -> Self {
        let mut command = softswap();
        command.args(["run", "--", "sh", "-c", "echo $DISPLAY; exec sleep 3600"]);
        let mut owner = Running(command.stdout(Stdio::piped()).spawn().unwrap());
        let name = BufReader::new(owner.0.stdout.take().unwrap()).lines().next();
        let name = name.expect("this test needs Xvfb: install the package xvfb").unwrap();
        Self { server: x11rb::connect(Some(&name)).unwrap().0, name, _owner: owner }
    }

    fn demo(&self, flags: &[&str]) -> Running {
        Running(softswap().env("DISPLAY", &self.name).arg("demo").args(flags).spawn().unwrap())
    }

    fn find(&self, title: &str) -> Option<u32> {
        let root = self.server.setup().roots[0].root;
        let windows = self.server.query_tree(root).unwrap().reply().unwrap().children;
        windows.into_iter().find(|window| {
            let name =
                self.server.get_property(false, *window, AtomEnum::WM_NAME, AtomEnum::ANY, 0, 99);
            name.unwrap().reply().is_ok_and(|name| name.value == title.as_bytes())
        })
    }

    fn window(&self, title: &str) -> u32 {
        wait_for(&format!("a window called {title:?}"), || self.find(title))
    }

    fn bar_position(&self, window: u32) -> Option<usize> {
        let row = self.server.get_image(ImageFormat::Z_PIXMAP, window, 0, 200, 960, 1, !0);
        row.unwrap().reply().ok()?.data.chunks(4).position(|pixel| pixel[..3] == BAR)
    }

    fn watch_the_bar_move(&self, window: u32) {
        let first = wait_for("the bar", || self.bar_position(window));
        wait_for("the bar to move", || self.bar_position(window).filter(|now| *now != first));
    }

    fn press(&self, window: u32, key: &str) {
        require("xdotool", "xdotool");
        let mut command = Command::new("xdotool");
        command.env("DISPLAY", &self.name).args(["windowfocus", "--sync", &window.to_string()]);
        assert!(command.args(["key", "--delay", "0", key]).status().unwrap().success());
    }

    fn close(&self, window: u32) {
        let atom =
            |name: &[u8]| self.server.intern_atom(false, name).unwrap().reply().unwrap().atom;
        let request = [atom(b"WM_DELETE_WINDOW"), 0, 0, 0, 0];
        let event = ClientMessageEvent::new(32, window, atom(b"WM_PROTOCOLS"), request);
        self.server.send_event(false, window, EventMask::NO_EVENT, event).unwrap().check().unwrap();
    }
}

#[test]
fn the_demos_keys_switch_its_mode_and_cost() {
    let (screen, folder) = (Screen::start(), tempfile::tempdir().unwrap());
    let trace = folder.path().join("trace");
    let flags = ["--present-mode", "fifo-relaxed", "--frame-cost", "4ms", "--trace"];
    let mut demo = screen.demo(&[&flags[..], &[trace.to_str().unwrap()]].concat());
    let window = screen.window("softswap demo: FIFO-RELAXED, frame cost 4 ms");
    screen.watch_the_bar_move(window);
    screen.press(window, "Up");
    for (key, mode) in [("3", "MAILBOX"), ("4", "IMMEDIATE"), ("1", "FIFO")] {
        screen.press(window, key);
        screen.window(&format!("softswap demo: {mode}, frame cost 6 ms"));
    }
    screen.press(window, "Escape");
    assert_eq!(demo.0.wait().unwrap().code(), Some(0));
    let trace = std::fs::read_to_string(trace).unwrap();
    for mode in ["fifo", "fifo-relaxed", "mailbox", "immediate"] {
        assert!(trace.contains(&format!(r#""mode":"{mode}""#)), "no frame in {mode}");
    }
}

#[test]
fn the_demo_satisfies_the_validation_layer_through_recreations() {
    let mut command = softswap();
    command
        .env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation")
        .env("VK_LOADER_DEBUG", "layer");
    command.args(["run", "--clock", "virtual", "--events", "suboptimal@3,out-of-date@6", "--"]);
    let run =
        finish(command.args([env!("CARGO_BIN_EXE_softswap"), "demo-client", "--exit-after", "12"]));
    let layered = run.stderr.contains("Insert instance layer \"VK_LAYER_KHRONOS_validation");
    assert!(layered, "this test needs the package vulkan-validationlayers: {run:?}");
    assert_eq!((run.code, run.stdout.as_str()), (Some(0), ""), "{run:?}");
    assert!(run.stderr.contains("recreations  2"), "{run:?}");
}

#[test]
fn a_headless_surface_is_viewed_and_outlives_its_window() {
    let (screen, folder) = (Screen::start(), tempfile::tempdir().unwrap());
    let trace = folder.path().join("trace");
    let _demo = screen.demo(&["--headless", "--view", "--trace", trace.to_str().unwrap()]);
    let title = "softswap: headless surface 1";
    let window = screen.window(title);
    screen.watch_the_bar_move(window);

    screen.close(window);
    wait_for("the window to close", || screen.find(title).is_none().then_some(()));
    let shown = || std::fs::read_to_string(&trace).unwrap().matches("\"shown\"").count();
    let before = shown();
    wait_for("more frames", || (shown() > before + 10).then_some(()));
    assert_eq!(screen.find(title), None);
}

#[test]
fn view_needs_a_display() {
    let run = finish(softswap().args(["run", "--view", "--", "true"]));
    assert!(run.code == Some(2) && run.stderr.contains("needs a display"), "{run:?}");
}
