//! Unmodified programs.

use std::collections::HashSet;

use crate::support::*;

const SMALL: [&str; 4] = ["--width", "160", "--height", "120"];

/// Waits until a window has shown two different pictures of many colours.
fn assert_animates(mut look: impl FnMut() -> Pixels) {
    let mut seen = HashSet::new();
    wait_until("the picture moves", || {
        let picture = look();
        if picture.data.iter().collect::<HashSet<_>>().len() > 20 {
            seen.insert(picture.data);
        }
        seen.len() >= 2
    });
}

#[track_caller]
fn assert_untroubled(run: &Run) {
    assert_eq!(run.log(), [""; 0]);
    assert!(!(run.stdout() + &run.stderr()).contains("VUID"), "{}", run.report());
}

#[test]
fn vulkaninfo_describes_the_device_its_surfaces_and_its_displays() {
    let (x, weston) = (Xvfb::start(), Weston::start());
    for (loader, renderer) in Loader::BOTH.into_iter().zip(Renderer::BOTH) {
        let case = Case::new().loader(loader).renderer(renderer);
        let run = case.clone().on_x11(&x).on_wayland(&weston).spawn("vulkaninfo", &[]).finish();
        for expected in [
            "softswap (",
            "VK_KHR_xcb_surface",
            "VK_KHR_wayland_surface",
            "PRESENT_MODE_FIFO_RELAXED_KHR",
            "FORMAT_R5G6B5_UNORM_PACK16",
        ] {
            assert!(run.stdout().contains(expected), "no {expected}: {}", run.report());
        }
        assert_untroubled(&run);
        assert!(case.spawn("vulkaninfo", &["--summary"]).finish().stdout().contains("softswap ("));
    }
}

#[test]
fn vkcube_runs_in_all_four_modes() {
    let x = Xvfb::start();
    for (case, loader) in Case::on_each_renderer().into_iter().zip(Loader::BOTH) {
        for (number, name) in
            ["immediate", "mailbox", "fifo", "fifo-relaxed"].into_iter().enumerate()
        {
            let arguments = ["--c", "20", "--present_mode", &number.to_string()];
            let run = case
                .clone()
                .loader(loader)
                .on_x11(&x)
                .spawn("vkcube", &[&arguments[..], &SMALL].concat())
                .finish();
            let trace = run.trace();
            assert_eq!(trace.frames(Event::Present), (1..=20).collect::<Vec<_>>());
            assert!(trace.of(Event::Present).all(|line| line.mode.as_deref() == Some(name)));
            assert_eq!(trace.frames(Event::Shown).last(), Some(&20));
            assert_untroubled(&run);
        }
    }
}

#[test]
fn vkcube_spins_through_a_resize() {
    for case in [
        Case::new(),
        Case::new().set("resize", "suboptimal"),
        Case::new().set("present-queue", "separate"),
    ] {
        let x = Xvfb::start();
        // Left to choose, vkcube 1.4.309 passes over a device whose first family cannot present.
        let arguments = [&["--gpu_number", "0"][..], &SMALL].concat();
        let mut cube = case.on_x11(&x).spawn("vkcube", &arguments);
        cube.until_shown(3);
        let window = x.find_window();
        assert_animates(|| x.pixels(window));
        x.resize(window, 301, 203);
        cube.until("it recreates", |run| {
            run.trace()
                .of(Event::Create)
                .find(|line| (line.width, line.height) == (Some(301), Some(203)))
                .map(drop)
        });
        // The cube's background reaches the new corner.
        wait_until("the window is filled", || {
            x.pixels(window).at(300, 202) == x.pixels(window).at(0, 0)
        });
        assert_animates(|| x.pixels(window));
        assert!(cube.process.status().is_none(), "{}", cube.run.report());
    }
}

#[test]
fn vkcube_wayland_is_paced_and_weston_shows_its_frames() {
    let weston = Weston::start();
    let case = Case::new().on_wayland(&weston).set("refresh", "30").capture("all");
    let mut cube = case.spawn_wayland_cube(&SMALL);
    cube.until_shown(10);
    assert_animates(|| weston.screenshot());
    let screen = weston.screenshot();
    cube.until("a capture matches the screen", |run| {
        let frames = 1..=run.captures().len() as u64;
        let mut written = frames
            .rev()
            .filter(|frame| run.path(&format!("captures/frame-{frame:06}.png")).exists());
        written.find(|&frame| screen.contains(&run.capture(frame), 0))
    });
    assert!(on_grid(30.0, &intervals(&cube.run.trace(), 1)));
    assert_eq!(cube.run.trace().of(Event::Dropped).count(), 0);
    assert_untroubled(&cube.run);
}

#[test]
fn vkd3d_gears_turn() {
    let x = Xvfb::start();
    let mut gears = Case::new().on_x11(&x).spawn("vkd3d-gears", &[]);
    gears.until_shown(10);
    let window = x.find_window();
    assert_animates(|| x.pixels(window));
    assert_untroubled(&gears.run);
}

#[test]
fn sdls_testvulkan_cycles_its_colours_and_quits_cleanly() {
    let x = Xvfb::start();
    let program = installed("/usr/libexec/installed-tests/SDL2/testvulkan", "libsdl2-tests");
    let mut sdl = Case::new().on_x11(&x).env("SDL_VIDEODRIVER", "x11").spawn(program, &[]);
    sdl.until_shown(10);
    let window = x.find_window();
    let mut colours = HashSet::new();
    wait_until("the colour changes", || {
        colours.insert(x.pixels(window).at(5, 5));
        colours.len() >= 3
    });
    sdl.process.signal(libc::SIGINT);
    let run = sdl.finish();
    assert_eq!(run.trace().of(Event::Create).count(), run.trace().of(Event::Destroy).count());
    assert_untroubled(&run);
}

/// Debian's 0.9.18 accepts `--wsi display` but ignores it, whatever the driver. The tests of
/// displays make the calls that later releases make.
#[test]
fn gfxrecon_replays_vkcube_headless() {
    let x = Xvfb::start();
    let layer = installed(
        "/usr/share/vulkan/explicit_layer.d/VkLayer_gfxreconstruct.json",
        "gfxreconstruct",
    );
    let case = Case::new().capture("10");
    let recording = case
        .clone()
        .on_x11(&x)
        .env("VK_LAYER_PATH", layer.parent().unwrap())
        .env("VK_INSTANCE_LAYERS", "VK_LAYER_LUNARG_gfxreconstruct")
        .env("GFXRECON_CAPTURE_FILE", "cube.gfxr")
        .env("GFXRECON_CAPTURE_FILE_TIMESTAMP", "false")
        .spawn("vkcube", &[&["--c", "12"][..], &SMALL].concat())
        .finish();
    let file = recording.path("cube.gfxr");
    let replay =
        case.spawn("gfxrecon-replay", &["--wsi", "headless", file.to_str().unwrap()]).finish();
    let trace = replay.trace();
    assert_eq!(trace.of(Event::SurfaceCreate).next().unwrap().kind.as_deref(), Some("headless"));
    assert_eq!(trace.frames(Event::Shown), (1..=12).collect::<Vec<_>>(), "{}", replay.report());
    replay.capture(10).assert_is(&recording.capture(10), 0);
}
