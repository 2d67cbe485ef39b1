//! The sections that run real programs.

use softswap_tests::{Case, Renderer, installed, vk};

use super::{LONG_TURN, fallback, own_swapchain, softswap, unpaced};
use crate::application::{Application, Gated, Whole, WindowSystem};
use crate::checkout;
use crate::samples::{Samples, interleave, interleave_briefly};
use crate::table::{Target, blank, cell, heading, row, share_cell};

const HD: (u32, u32) = (1280, 720);
const FULL_HD: (u32, u32) = (1920, 1080);
const PEER: &str = "lavapipe 25";
const FALLBACK: &str = "softswap, `direct=off`";

fn words(line: &str) -> Vec<String> {
    line.split_whitespace().map(Into::into).collect()
}

fn cube(case: Case, system: WindowSystem, size: (u32, u32), flags: &str) -> Application {
    let words = words(&format!("vkcube --width {} --height {} {flags}", size.0, size.1));
    Application { case, words, system, screen: size }
}

/// For Debian 13's vkcube, which serves every window system.
fn wsi_flag(system: WindowSystem) -> &'static str {
    match system {
        WindowSystem::X11 => "--wsi xcb",
        WindowSystem::Wayland => "--wsi wayland",
    }
}

fn under_command(flags: &str, application: Application) -> Application {
    let command = installed(checkout().join("target/release/softswap"), "`make build`");
    let run = words(&format!("run --quiet {flags} --"));
    let words = [vec![command.display().to_string()], run, application.words].concat();
    Application { words, ..application }
}

const FRAME_COLUMNS: [&str; 4] =
    ["Presented /s", "In the window", "Program, ms a frame", "Server, ms a frame"];

fn frame_cells(own: &Samples) -> Vec<String> {
    let [program, server] = ["program's ms", "server's ms"].map(|name| cell(own, name, 2));
    vec![cell(own, "rate", 0), share_cell(own), program, server]
}

fn compare_cubes(title: &str, ours: Case, target: Target, cube: impl Fn(Case) -> Application) {
    let cases = [own_swapchain(Renderer::Lavapipe), ours.clone(), fallback(ours)];
    let all = interleave::<Gated>(&cases.map(cube), 4, LONG_TURN);
    let [peer, direct, copied] = &all[..] else { unreachable!() };
    let [fast, slow] = [direct, copied].map(|own| own.ratio_to(peer, "rate"));
    heading(title, &[&FRAME_COLUMNS[..], &["Of lavapipe's rate", "Target"]].concat());
    for (name, own, judged) in [
        (PEER, peer, [blank(), blank()]),
        (
            "softswap",
            direct,
            [fast.to_string(), target.verdict_on_every_frame(&fast, [direct, peer])],
        ),
        (FALLBACK, copied, [slow.to_string(), blank()]),
    ] {
        row(name, &[&frame_cells(own)[..], &judged].concat());
    }
}

pub fn cube_x11() {
    let (title, system) = ("vkcube, 1280x720, every frame to an X11 window", WindowSystem::X11);
    compare_cubes(title, unpaced(), Target::AtLeast(1.3), |case| {
        cube(case, system, HD, wsi_flag(system))
    });
}

pub fn cube_wayland() {
    let (title, system) = ("vkcube, 1920x1080, MAILBOX, under weston", WindowSystem::Wayland);
    let mode = vk::PresentModeKHR::MAILBOX.as_raw();
    let flags = format!("{} --present_mode {mode}", wsi_flag(system));
    compare_cubes(title, softswap(), Target::AtLeast(0.95), |case| {
        cube(case, system, FULL_HD, &flags)
    });
}

fn qt_quick(case: Case, system: WindowSystem) -> Application {
    let platform = if system == WindowSystem::X11 { "xcb" } else { "wayland" };
    let case = case
        .env("QSG_RHI_BACKEND", "vulkan")
        .env("QT_QPA_PLATFORM", platform)
        .env("QT_VULKAN_LIB", "libvulkan.so.1");
    let scene = checkout().join("toolkits/scenes/qt_scene.qml").display().to_string();
    let program = words(&format!("/usr/lib/qt6/bin/qml --qwindowgeometry {}x{}", HD.0, HD.1));
    let words = [program, vec![scene], words("-- --animate")].concat();
    Application { case, words, system, screen: FULL_HD }
}

/// A toolkit keeps its own pace, so what differs is the processor time that a frame takes.
pub fn toolkit() {
    let columns = [&FRAME_COLUMNS[..], &["Frames for the same processor time"]].concat();
    heading("Qt Quick, 1280x720, an animation at its own pace", &columns);
    for system in [WindowSystem::X11, WindowSystem::Wayland] {
        let cases = [own_swapchain(Renderer::Lavapipe), softswap()];
        let all = interleave_briefly::<Gated>(&cases.map(|it| qt_quick(it, system)), 4, LONG_TURN);
        let ratio = all[1].ratio_to(&all[0], "frames a processor second").to_string();
        for (name, own, ratio) in [(PEER, &all[0], blank()), ("softswap", &all[1], ratio)] {
            row(&format!("{system:?}, {name}"), &[frame_cells(own), vec![ratio]].concat());
        }
    }
}

pub fn start_up() {
    heading(
        "vkcube, 1280x720, from its start through one frame to its exit",
        &["ms", "Of lavapipe's time"],
    );
    for (system, private) in [(WindowSystem::X11, "--xvfb"), (WindowSystem::Wayland, "--wayland")] {
        let once = |case| cube(case, system, HD, &format!("{} --c 1", wsi_flag(system)));
        let (names, plans): (Vec<_>, Vec<_>) = [
            (PEER.to_owned(), once(own_swapchain(Renderer::Lavapipe))),
            ("the driver alone".to_owned(), once(softswap())),
            ("`softswap run`".to_owned(), under_command("--no-xvfb", once(softswap()))),
            (format!("`softswap run {private}`"), under_command(private, once(softswap()))),
        ]
        .into_iter()
        .unzip();
        let all = interleave_briefly::<Whole>(&plans, 3, LONG_TURN);
        for (at, (name, own)) in names.iter().zip(&all).enumerate() {
            let ratio = if at == 0 { blank() } else { own.ratio_to(&all[0], "ms").to_string() };
            row(&format!("{system:?}, {name}"), &[cell(own, "ms", 0), ratio]);
        }
    }
}

/// What the application's clock and a video cost.
pub fn repeatable() {
    installed("/usr/bin/ffmpeg", "ffmpeg");
    let all_flags = [
        "--clock virtual",
        "--app-clock virtual",
        "--app-clock virtual --record scene.mp4",
        "--app-clock virtual --record scene.png",
    ];
    let plans =
        all_flags.map(|flags| under_command(flags, cube(softswap(), WindowSystem::X11, HD, "")));
    let all = interleave_briefly::<Gated>(&plans, 4, LONG_TURN);
    heading(
        "vkcube, 1280x720, every frame to an X11 window, under `softswap run`",
        &["Presented /s", "In the window", "Of the first row's rate"],
    );
    for (at, (flags, own)) in all_flags.iter().zip(&all).enumerate() {
        let ratio = if at == 0 { blank() } else { own.ratio_to(&all[0], "rate").to_string() };
        row(&format!("`{flags}`"), &[cell(own, "rate", 0), share_cell(own), ratio]);
    }
}
