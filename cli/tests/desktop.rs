//! The private desktops of `softswap run`, as a toolkit sees them.

mod common;

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use common::{finish, require, softswap, wait_for};
use x11rb::connection::Connection;
use x11rb::properties::WmSizeHints;
use x11rb::protocol::Event;
use x11rb::protocol::randr::ConnectionExt as _;
use x11rb::protocol::xproto::{
    AtomEnum, ClientMessageEvent, ConfigureWindowAux, ConnectionExt, CreateWindowAux, EventMask,
    MapState, Visibility, WindowClass,
};
use x11rb::rust_connection::RustConnection;

const MINIMISE: u32 = 1;
const HIDE: u32 = 2;
const RESTORE: u32 = 3;
const RESIZE: u32 = 4;

struct Desktop {
    x: RustConnection,
    root: u32,
    run: Child,
    serial: u32,
}

impl Drop for Desktop {
    fn drop(&mut self) {
        let _ = self.run.kill();
        let _ = self.run.wait();
    }
}

impl Desktop {
    fn start(flags: &[&str]) -> Self {
        require("Xvfb", "xvfb");
        let mut command = softswap();
        command.arg("run").args(flags).args(["--", "sh", "-c", "echo $DISPLAY; exec sleep 3600"]);
        let mut run = command.stdout(Stdio::piped()).spawn().unwrap();
        let name = BufReader::new(run.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let x = x11rb::connect(Some(&name)).unwrap().0;
        Self { root: x.setup().roots[0].root, x, run, serial: 0 }
    }

    fn atom(&self, name: &str) -> u32 {
        self.x.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom
    }

    fn property(&self, window: u32, name: &str) -> Vec<u32> {
        let reply = self.x.get_property(false, window, self.atom(name), AtomEnum::ANY, 0, 99);
        reply.unwrap().reply().unwrap().value32().into_iter().flatten().collect()
    }

    fn create(&self, parent: u32, side: u16) -> u32 {
        let heard = EventMask::STRUCTURE_NOTIFY
            | EventMask::EXPOSURE
            | EventMask::VISIBILITY_CHANGE
            | EventMask::FOCUS_CHANGE;
        let (window, values) =
            (self.x.generate_id().unwrap(), CreateWindowAux::new().event_mask(heard));
        let class = WindowClass::INPUT_OUTPUT;
        self.x.create_window(0, window, parent, 0, 0, side, side, 0, class, 0, &values).unwrap();
        window
    }

    fn open(&self, side: u16) -> u32 {
        let window = self.create(self.root, side);
        self.x.map_window(window).unwrap();
        wait_for("the focus", || (self.focus() == window).then_some(()));
        window
    }

    fn focus(&self) -> u32 {
        self.x.get_input_focus().unwrap().reply().unwrap().focus
    }

    fn size(&self, window: u32) -> (u16, u16) {
        let found = self.x.get_geometry(window).unwrap().reply().unwrap();
        (found.width, found.height)
    }

    /// Whether the order was carried out in full, and the events that it brought.
    fn order(&mut self, window: u32, action: u32, (a, b): (u32, u32)) -> (bool, Vec<Event>) {
        let kind = self.atom("_SOFTSWAP_DESKTOP");
        let owner = self.x.get_selection_owner(kind).unwrap().reply().unwrap().owner;
        self.events();
        self.serial += 1;
        let message = ClientMessageEvent::new(32, window, kind, [self.serial, action, a, b, 0]);
        self.x.send_event(false, owner, EventMask::NO_EVENT, message).unwrap();
        let answer = wait_for("the answer", || {
            Some(self.property(window, "_SOFTSWAP_DONE"))
                .filter(|it| it.first() == Some(&self.serial))
        });
        (answer[1] == 1, self.events())
    }

    fn events(&self) -> Vec<Event> {
        std::iter::from_fn(|| self.x.poll_for_event().unwrap()).collect()
    }

    fn ask(&self, window: u32, kind: &str, data: [u32; 5]) {
        let message = ClientMessageEvent::new(32, window, self.atom(kind), data);
        self.x.send_event(false, self.root, EventMask::SUBSTRUCTURE_REDIRECT, message).unwrap();
    }
}

#[test]
fn minimising_iconifies_hiding_obscures_and_a_restore_exposes_and_focuses() {
    let mut desktop = Desktop::start(&[]);
    let (window, hidden) = (desktop.open(100), desktop.atom("_NET_WM_STATE_HIDDEN"));
    for action in [MINIMISE, HIDE, MINIMISE] {
        let (is_done, events) = desktop.order(window, action, (0, 0));
        let tells = |event: &Event| match event {
            Event::UnmapNotify(_) => action == MINIMISE,
            Event::VisibilityNotify(news) => news.state == Visibility::FULLY_OBSCURED,
            _ => false,
        };
        assert!(is_done && events.iter().any(tells) && desktop.focus() != window, "{events:?}");
        assert_eq!(desktop.property(window, "WM_STATE")[0], if action == HIDE { 1 } else { 3 });
        assert_eq!(desktop.property(window, "_NET_WM_STATE").contains(&hidden), action == MINIMISE);

        let (is_done, events) = desktop.order(window, RESTORE, (0, 0));
        assert!(is_done && events.iter().any(|it| matches!(it, Event::Expose(_))), "{events:?}");
        assert_eq!((desktop.focus(), desktop.property(window, "WM_STATE")[0]), (window, 1));
    }
}

#[test]
fn a_resize_keeps_the_hints_and_the_room_around_a_child() {
    let mut desktop = Desktop::start(&[]);
    let window = desktop.open(100);
    let child = desktop.create(window, 80);
    assert!(desktop.order(child, RESIZE, (180, 130)).0);
    assert_eq!(desktop.size(window), (200, 150));
    let hints = WmSizeHints { max_size: Some((250, 250)), ..WmSizeHints::new() };
    hints.set_normal_hints(&desktop.x, window).unwrap();
    assert!(!desktop.order(window, RESIZE, (300, 90)).0);
    assert_eq!(desktop.size(window), (250, 90));

    let unmapped = desktop.create(desktop.root, 50);
    assert!(!desktop.order(unmapped, RESIZE, (60, 60)).0);
    assert_eq!(desktop.size(unmapped), (50, 50));
}

#[test]
fn a_client_gets_what_it_asks_for() {
    let desktop = Desktop::start(&[]);
    let [first, window] = [(); 2].map(|()| desktop.open(100));
    assert_eq!(desktop.property(desktop.root, "_NET_CLIENT_LIST"), [first, window]);
    let becomes = |size| wait_for("the size", || (desktop.size(window) == size).then_some(()));
    desktop.x.configure_window(window, &ConfigureWindowAux::new().width(120)).unwrap();
    becomes((120, 100));
    for (action, size) in [(1, (1920, 1080)), (0, (120, 100))] {
        let full = desktop.atom("_NET_WM_STATE_FULLSCREEN");
        desktop.ask(window, "_NET_WM_STATE", [action, full, 0, 1, 0]);
        becomes(size);
    }
    let comes_to = |state| {
        let now = || desktop.x.get_window_attributes(window).unwrap().reply().unwrap().map_state;
        wait_for("the state", || (now() == state).then_some(()));
    };
    desktop.ask(window, "WM_CHANGE_STATE", [3, 0, 0, 0, 0]);
    comes_to(MapState::UNMAPPED);
    assert_eq!(desktop.focus(), first);
    desktop.ask(window, "_NET_ACTIVE_WINDOW", [1, 0, 0, 0, 0]);
    comes_to(MapState::VIEWABLE);
    desktop.x.unmap_window(window).unwrap();
    wait_for("the withdrawal", || (desktop.property(window, "WM_STATE")[0] == 0).then_some(()));
}

#[test]
fn the_screen_has_the_refresh_settings_rate() {
    let desktop = Desktop::start(&["--refresh", "143.9"]);
    let screen = desktop.x.randr_get_screen_resources(desktop.root).unwrap().reply().unwrap();
    let crtc = desktop.x.randr_get_crtc_info(screen.crtcs[0], 0).unwrap().reply().unwrap();
    let mode = screen.modes.iter().find(|mode| mode.id == crtc.mode).unwrap();
    let dots = u64::from(mode.htotal) * u64::from(mode.vtotal);
    assert_eq!((mode.width, u64::from(mode.dot_clock) * 1000 / dots), (1920, 143_900));
}

#[test]
fn wayland_gets_a_compositor_of_its_own_which_goes_with_the_run() {
    require("weston", "weston");
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("trace.jsonl");
    let mut demo = softswap();
    demo.env_remove("XDG_RUNTIME_DIR").env("TMPDIR", folder.path()).env("DISPLAY", ":none");
    let run = finish(demo.args(["demo", "--wayland", "--frames", "5", "--trace"]).arg(&trace));
    assert_eq!(run.code, Some(0), "{run:#?}");
    assert!(std::fs::read_to_string(trace).unwrap().contains(r#""kind":"wayland""#));
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);

    let lacking = finish(softswap().env("PATH", "/none").args(["run", "--wayland", "/bin/true"]));
    assert!(lacking.code == Some(2) && lacking.stderr.contains("package weston"), "{lacking:#?}");
}

#[test]
fn a_runtime_folder_is_made_only_where_there_is_none() {
    let seen = |folder: &str| {
        let script = r#"stat -c '%a %n' "$XDG_RUNTIME_DIR""#;
        let mut run = softswap();
        finish(run.env("XDG_RUNTIME_DIR", folder).args(["run", "--no-xvfb", "sh", "-c", script]))
            .stdout
    };
    assert!(seen("/usr").ends_with(" /usr\n"));
    assert!(seen("").starts_with("700 /") && seen("/no/such/folder").starts_with("700 /"));
}

#[test]
fn a_run_with_no_surface_gives_the_likely_causes() {
    require("vulkaninfo", "vulkan-tools");
    let run = finish(softswap().args(["run", "--no-xvfb", "vulkaninfo", "--summary"]));
    for words in ["made no surface", "--device-type", "docs/recipes.md"] {
        assert!(run.stderr.contains(words), "{run:#?}");
    }
}
