//! Keys, clicks and drags reach the real window.

use x11rb::connection::Connection;
use x11rb::protocol::Event as Heard;
use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt, EventMask};

use crate::support::*;

fn desktop_lines(run: &Run) -> Vec<String> {
    let text = |line: &Record<'_>| {
        format!("{} {}", line.state.as_ref().unwrap(), line.reason.as_ref().unwrap())
    };
    run.trace().of(Event::Desktop).map(text).collect()
}

#[test]
fn a_program_that_sleeps_until_input_comes_gets_its_keys_and_its_click() {
    for clock in ["real", "virtual"] {
        let events = "key=ctrl+q@1,click=20x10@1s,click=500x500@1200ms";
        let run = Case::new().set("clock", clock).set("events", events).run(|run| {
            let x = Xvfb::start();
            let (_other, window) = (x.window(30, 30), x.window(64, 48));
            let input = EventMask::KEY_PRESS
                | EventMask::KEY_RELEASE
                | EventMask::BUTTON_PRESS
                | EventMask::BUTTON_RELEASE;
            let selection = ChangeWindowAttributesAux::new().event_mask(input);
            window
                .connection
                .change_window_attributes(window.id, &selection)
                .unwrap()
                .check()
                .unwrap();
            let gpu = Gpu::new();
            let surface = gpu.surface(&window);
            let mut chain = gpu.swapchain(&surface.info());
            chain.show(AMBER);
            let symbol = |key| {
                window.connection.get_keyboard_mapping(key, 1).unwrap().reply().unwrap().keysyms[0]
            };
            let mut heard = Vec::new();
            wait_until("all input has come", || {
                heard.extend(match window.connection.poll_for_event().unwrap() {
                    Some(Heard::KeyPress(key)) => Some(format!("+{:x}", symbol(key.detail))),
                    Some(Heard::KeyRelease(key)) => Some(format!("-{:x}", symbol(key.detail))),
                    Some(Heard::ButtonPress(at)) => Some(format!("+{},{}", at.event_x, at.event_y)),
                    Some(Heard::ButtonRelease(_)) => Some("-button".to_owned()),
                    _ => None,
                });
                ["-ffe3", "-button"].iter().all(|last| heard.iter().any(|one| one == last))
            });
            // A loaded machine may hold a key long enough for it to repeat, or for the click to come.
            let (click, keys): (Vec<_>, Vec<_>) = heard.iter().partition(|one| one.len() > 5);
            assert_eq!(click, ["+20,10", "-button"]);
            assert_eq!(
                [&keys[..2], &keys[keys.len() - 2..]].concat(),
                ["+ffe3", "+71", "-71", "-ffe3"]
            );
            wait_until("the last click is tried", || desktop_lines(run).len() == 3);
        });
        assert_eq!(desktop_lines(&run), ["key confirmed", "click confirmed", "click unconfirmed"]);
    }
}

#[test]
fn a_drag_takes_the_window_through_the_sizes_between() {
    let case = Case::new().set("clock", "virtual").set("resize", "suboptimal");
    let run = case.set("events", "drag=164x48:200ms@4").run(|_| {
        let x = Xvfb::start();
        let window = x.window(64, 48);
        let gpu = Gpu::new();
        let surface = gpu.surface(&window);
        let mut chain = gpu.swapchain(&surface.info());
        (0..30).for_each(|_| assert!(chain.frame(AMBER).as_raw() >= 0));
        assert_eq!(window.pixels().width, 164);
    });
    let widths: Vec<_> = run.trace().of(Event::State).map(|line| line.width.unwrap()).collect();
    assert!(widths.len() >= 12 && widths.is_sorted() && widths[0] < 80, "{widths:?}");
}

#[test]
fn the_trace_says_what_only_vulkan_was_told() {
    let events = "hide=50ms@2,key=a@3,resize=20x20@4";
    let case =
        Case::new().set("clock", "virtual").set("profile", "on-hide=ignore;on-resize=suboptimal");
    let run = case.set("events", events).run(|_| {
        let gpu = Gpu::new();
        let surface = gpu.surface(&Headless);
        let mut chain = gpu.swapchain(&surface.info());
        (0..8).for_each(|_| assert!(chain.frame(AMBER).as_raw() >= 0));
    });
    let mut lines = desktop_lines(&run);
    lines.sort();
    assert_eq!(
        lines,
        ["hide", "key", "resize", "restore"].map(|state| format!("{state} unconfirmed"))
    );
}
