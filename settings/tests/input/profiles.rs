use std::path::Path;
use std::time::Duration;

use ash::vk::{self, PresentModeKHR as Mode};
use softswap_settings::formats;
use softswap_settings::names::Invalid;
use softswap_settings::profile::*;
use softswap_settings::settings::Settings;

use crate::{PROFILE, encodings, refused};

pub fn parse(text: &str) -> Result<ProfileFile, Invalid> {
    ProfileFile::from_toml(text, "test", Path::new("/nonexistent"))
}

fn built_in(name: &str) -> ProfileFile {
    ProfileFile::load(Path::new(name), Path::new("")).unwrap()
}

#[test]
fn every_profile_prints_text_that_loads_back_equal() {
    assert_eq!(built_in("default").profile, Profile::default());
    let odd = "name = \"it's \\\"odd\\\"\\n\"\nacquire-seed = '18446744073709551615'";
    for file in
        built_in_names().map(built_in).chain([PROFILE, odd].map(|text| parse(text).unwrap()))
    {
        assert_eq!(parse(&file.to_toml()), Ok(file));
    }
}

#[test]
fn a_profile_changes_only_what_it_sets_in_the_one_that_it_extends() {
    let android = built_in("android").profile;
    let mut hidden_extensions = android.hidden_extensions.clone();
    hidden_extensions.retain(|name| name != "VK_KHR_present_id");
    hidden_extensions.push("VK_EXT_hdr_metadata".into());
    let pair = |format, color_space| vk::SurfaceFormatKHR { format, color_space };
    let expected = Profile {
        name: "tablet".into(),
        max_images: 5,
        min_images_by_mode: vec![(Mode::MAILBOX, 4)],
        formats: Some(vec![
            pair(vk::Format::R8G8B8A8_SRGB, vk::ColorSpaceKHR::SRGB_NONLINEAR),
            pair(vk::Format::R16G16B16A16_SFLOAT, vk::ColorSpaceKHR::EXTENDED_SRGB_LINEAR_EXT),
        ]),
        current_transform: vk::SurfaceTransformFlagsKHR::ROTATE_90,
        hidden_extensions,
        acquire_order: AcquireOrder::Shuffled,
        present_latency: Duration::from_micros(1500),
        on_resize: Reaction { outcome: Outcome::OutOfDate, from: ReportedBy::Acquire },
        minimised_is_zero: true,
        ..android
    };
    for bytes in encodings(PROFILE) {
        let file = parse(&softswap_settings::text::decode(&bytes)).unwrap();
        assert_eq!(file.profile, expected);
        assert_eq!(
            file.assumed,
            ["extra-images", "hidden-extensions", "present-latency", "acquire-signal"]
        );
    }
}

#[test]
fn files_extend_their_neighbours_but_not_in_a_circle() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("shared")).unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let load = |name: &str| Profile::load(Path::new(name), folder.path());
    write("top.toml", "extends = 'shared/middle.toml'\nextra-images = 2");
    write("shared/middle.toml", "extends = 'base'\nmin-images = 4");
    write("shared/base.toml", "extends = 'x11-mesa'\nmodes = 'fifo'");
    let top = load("top.toml").unwrap();
    assert_eq!((top.name.as_str(), top.extra_images, top.min_images), ("top", 2, 4));
    assert_eq!((top.modes, top.min_images_by_mode, top.max_images), (vec![Mode::FIFO], vec![], 0));

    write("shared/base.toml", "extends = '../top.toml'");
    refused(load("top.toml"), &["middle.toml", "extends itself"]);
    for number in 0..20 {
        write(&format!("{number}.toml"), &format!("extends = '{}.toml'", number + 1));
    }
    refused(load("0.toml"), &["more than 16"]);
}

#[test]
fn mistakes_are_named_with_their_mend() {
    for (text, part) in [
        ("\nmin-imgaes = 2", "line 2: unknown key \"min-imgaes\"; did you mean min-images?"),
        ("extends = 'andriod'", "did you mean android?"),
        ("extends = 'android.'", "did you mean android?"),
        #[cfg(unix)]
        ("extends = '/dev/zero'", "a pipe or a device"),
        ("format = 2\nnovelty = 1", "upgrade"),
        ("format = 'B8G8R8A8_SRGB'", "did you mean formats?"),
        ("formats = ['B8G8R8A8_SRBG']", "did you mean B8G8R8A8_SRGB?"),
        ("formats = ['R5G6B5:HDR10_ST2048']", "did you mean HDR10_ST2084?"),
        ("formats = []", "add one"),
        ("modes = ['mailbox']", "lacks fifo"),
        ("min-images = 0", "1 to 64"),
        ("min-images = 4\nmax-images = 3", "above max-images"),
        ("extends = 'x11-mesa'\nmax-images = 3", "gives mailbox 4"),
        ("min-images = 2\nMin_Images = 3", "already set on line 1"),
        ("usage = ['sampled']", "lacks color-attachment"),
        ("alpha = []", "at least one"),
        ("transforms = ['rotate-90']", "current-transform is identity"),
        ("on-resize = 'block'", "on-resize cannot block"),
        ("on-rotate = 'timeout'", "on-rotate cannot block"),
        ("on-hide = 'suboptimal:create'", "one of acquire, present, both"),
        ("hidden-extensions = ['VK_KHR_present_wiat']", "did you mean VK_KHR_present_wait?"),
        ("assumed = ['on-hid']", "did you mean on-hide?"),
        ("[surface]\nextent = 'window'", "no table"),
    ] {
        refused(parse(text), &[part]);
    }
}

#[test]
fn behaviour_that_the_specification_forbids_is_marked() {
    let keys = |name| -> Vec<_> {
        built_in(name).profile.forbidden().iter().map(|rule| rule.key).collect()
    };
    assert_eq!(keys("android"), ["on-resize"]);
    assert_eq!(keys("wayland-mesa"), ["on-minimise", "on-hide"]);
    assert_eq!(keys("windows-nvidia"), ["hidden-present-wait"]);
    let text = parse("on-hide = 'timeout'").unwrap().to_toml();
    assert!(text.contains("infinite timeout returns VK_TIMEOUT.\non-hide = \"timeout\""), "{text}");
}

#[test]
fn the_manual_lists_every_key_and_every_assumed_value() {
    let manual = include_str!("../../../docs/profiles.md");
    let text = built_in("default").to_toml();
    for (key, _) in text.lines().filter_map(|line| line.split_once(" = ")) {
        assert!(manual.contains(&format!("| `{key}` |")), "docs/profiles.md lacks {key}");
    }
    for name in built_in_names().skip(1) {
        let row = format!("| `{name}` | `{}` |", built_in(name).assumed.join("`, `"));
        assert!(manual.contains(&row), "docs/profiles.md lacks {row}");
    }
    parse(manual.split("```toml").nth(1).unwrap().split("```").next().unwrap()).unwrap();
}

#[test]
fn keys_may_stand_in_place_of_a_name() {
    let inline = built_in("extends=android; modes=fifo,immediate;present-latency=1.5ms").profile;
    assert_eq!((inline.extra_images, inline.modes), (1, vec![Mode::FIFO, Mode::IMMEDIATE]));
    assert_eq!(inline.present_latency, Duration::from_micros(1500));
    assert!(Profile::needs_no_file("max-images=0"));
    assert!(!Profile::needs_no_file("./a=b") && !Profile::needs_no_file("a=b.toml"));
}

/// The files in `released/` are as the first release wrote or read them. Never bring them up to date.
const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/input/released");

#[test]
fn profiles_that_the_first_release_printed_keep_every_value() {
    for name in ["default.toml", "android.toml", "imported.toml"] {
        let path = Path::new(RELEASED).join(name);
        let stored: toml::Table = std::fs::read_to_string(&path).unwrap().parse().unwrap();
        let printed = ProfileFile::load(&path, Path::new("")).unwrap().to_toml();
        let mut expected: toml::Table = built_in("default").to_toml().parse().unwrap();
        assert_eq!(stored.len(), 30, "{name}");
        expected.extend(stored);
        assert_eq!(printed.parse::<toml::Table>().unwrap(), expected, "{name}");
    }
}

#[test]
fn a_settings_file_with_every_key_of_the_first_release_keeps_every_value() {
    let path = |name| Path::new(RELEASED).join(name);
    let read = Settings::from_variables([("SOFTSWAP_CONFIG".into(), path("settings.toml").into())]);
    let s = read.unwrap();
    let choices = (&s.renderer, s.readback, s.clock, s.present_mode, s.log);
    assert_eq!(format!("{choices:?}"), "(Lavapipe, Copy, Virtual, Some(MAILBOX), Error)");
    let numbers = (s.refresh.millihertz, s.seed, s.max_swapchains, s.hold_after, s.frame_cost);
    assert_eq!(numbers, (59_940, 7, Some(2), Some(50), Some(Duration::from_millis(20))));
    let rates = Vec::from_iter(s.displays.iter().map(|display| display.refresh.millihertz));
    assert_eq!((rates[0], rates.len()), (144_000, 2));
    let events = Vec::from_iter(s.events.iter().map(|event| event.text.as_str()));
    assert_eq!(events, ["suboptimal@10", "resize=800x600@60#2"]);
    assert_eq!((s.profile.extra_images, s.profile.on_resize.outcome), (1, Outcome::Suboptimal));
    assert!(s.profile.separate_present_queue && !s.shm && s.capture_scanout);
    assert!(s.capture_frames.ranges == [1..=1, 30..=40] && s.capture_frames.last);
    let paths = ["out/trace.jsonl", "out/frames", "out/view"].map(|name| Some(path(name)));
    assert_eq!([s.trace, s.capture, s.view_socket], paths);
}

#[test]
fn the_default_formats_begin_as_in_the_first_release_and_fit_a_small_array() {
    let names = |pair: vk::SurfaceFormatKHR| format!("{:?} {:?}\n", pair.format, pair.color_space);
    let offered: String = formats::default_pairs().map(names).collect();
    assert!(offered.starts_with(include_str!("released/formats.txt")), "{offered}");
    assert!(offered.lines().count() <= 64);
}
