use ash::vk::{self, Format, PresentModeKHR as Mode};
use softswap_settings::profile::import::{Choice, Imported, import};
use softswap_settings::profile::{ExtentRule, Outcome, Profile};
use softswap_settings::vk_next::PRESENT_MODE_FIFO_LATEST_READY;
use softswap_settings::{extensions, text};

use crate::{NEW_DUMP, OLD_DUMP, encodings, refused};

fn first(text: &str) -> Imported {
    import(text, Choice::default()).unwrap()
}

fn formats(profile: &Profile) -> Vec<Format> {
    profile.formats.iter().flatten().map(|pair| pair.format).collect()
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let rest = &text[text.find(start).unwrap()..];
    &rest[..rest.find(end).unwrap()]
}

#[test]
fn a_current_dump_gives_the_first_hardware_surface() {
    let Imported { file, notices } = first(NEW_DUMP);
    let profile = &file.profile;
    assert_eq!(
        file.description,
        "Example(R) Graphics 770 (EX2) on xcb, from vulkaninfo; behaves as x11-mesa"
    );
    assert_eq!((profile.min_images, profile.max_images, profile.max_layers), (3, 9, 1));
    assert_eq!(profile.min_images_by_mode, [(Mode::MAILBOX, 5)]);
    assert_eq!(profile.extent, ExtentRule::Window);
    assert_eq!(
        formats(profile),
        [Format::R8G8B8A8_SRGB, Format::B8G8R8A8_UNORM, Format::A2B10G10R10_UNORM_PACK32]
    );
    assert_eq!(
        profile.formats.as_ref().unwrap()[2].color_space,
        vk::ColorSpaceKHR::HDR10_ST2084_EXT
    );
    assert_eq!(profile.modes, [Mode::MAILBOX, Mode::FIFO, PRESENT_MODE_FIFO_LATEST_READY]);
    assert_eq!(format!("{:?}", profile.alpha), "Some(OPAQUE | INHERIT)");
    assert_eq!(format!("{:?}", profile.usage), "Some(TRANSFER_DST | COLOR_ATTACHMENT)");
    assert!(profile.separate_present_queue);
    assert_eq!(profile.on_resize.outcome, Outcome::Suboptimal);
    assert!(file.assumed.contains(&"on-resize") && !file.assumed.contains(&"formats"));

    let offered = |name| extensions::offered(name, &profile.hidden_extensions);
    assert!(offered(c"VK_KHR_present_id") && offered(c"VK_EXT_headless_surface"));
    // The first two are a layer's, and the third is the other GPU's.
    for name in [c"VK_KHR_display", c"VK_GOOGLE_display_timing", c"VK_KHR_incremental_present"] {
        assert!(!offered(name), "{name:?}");
    }
    let notices = notices.join("\n");
    for part in
        ["--gpu 1 --surface wayland", "A1R5G5B5", "NATIVE_AMD", "value1000999000", "FEEDBACK"]
    {
        assert!(notices.contains(part), "{notices} lacks {part}");
    }
}

#[test]
fn a_colour_space_that_its_format_cannot_carry_is_left_out() {
    let Imported { file, notices } = first(&NEW_DUMP.replace("HDR10_ST2084", "BT2020_LINEAR"));
    assert_eq!(formats(&file.profile), [Format::R8G8B8A8_SRGB, Format::B8G8R8A8_UNORM]);
    assert!(notices.concat().contains("A2B10G10R10_UNORM_PACK32:COLOR_SPACE_BT2020_LINEAR"));
}

#[test]
fn an_early_dump() {
    let Imported { file, notices } = first(OLD_DUMP);
    let profile = &file.profile;
    assert_eq!(notices, [""; 0]);
    assert!(file.description.ends_with("windows-amd"));
    assert_eq!(formats(profile), [Format::B8G8R8A8_UNORM, Format::B8G8R8A8_SRGB]);
    assert_eq!(profile.modes, [Mode::IMMEDIATE, Mode::FIFO]);
    assert_eq!((profile.min_images, profile.max_images, profile.max_layers), (2, 5, 2));
    assert_eq!((profile.extent, profile.max_extent), (ExtentRule::Scaled, Some(4096)));
    assert_eq!(format!("{:?}", profile.transforms), "IDENTITY | ROTATE_90");
    assert_eq!(profile.current_transform, vk::SurfaceTransformFlagsKHR::ROTATE_90);
    assert!(!profile.separate_present_queue);
    assert!(extensions::offered(c"VK_KHR_xcb_surface", &profile.hidden_extensions));
    assert_eq!(
        first(&OLD_DUMP.replace("= 256", "= -1")).file.profile.extent,
        ExtentRule::Undefined
    );
}

#[test]
fn flags_pick_among_gpus_and_surfaces() {
    let pick = |gpu, surface| import(NEW_DUMP, Choice { gpu, surface }).map(|one| one.file.profile);
    for gpu in ["0", "GPU0", "LLVMpipe"] {
        assert_eq!(pick(Some(gpu), None).unwrap().modes, [Mode::FIFO]);
    }
    let wayland = pick(Some("770"), Some("VK_KHR_wayland_surface")).unwrap();
    assert_eq!((wayland.extent, wayland.max_extent), (ExtentRule::Undefined, Some(8192)));
    assert!(!wayland.separate_present_queue);
    assert_eq!(pick(None, Some("Wayland")), Ok(wayland));
    refused(pick(Some("0"), Some("wayland")), &["no surface fits", "--gpu 1 --surface wayland"]);
}

#[test]
fn pasting_changes_nothing() {
    for dump in [NEW_DUMP, OLD_DUMP] {
        let each_line = |change: fn(&str) -> String| dump.lines().map(change).collect::<String>();
        let pastes = [
            format!(
                "I ask for minImageCount = 7 and Formats fail:\n```text\n{dump}```\nIs width 3 ok?"
            ),
            each_line(|line| format!("> > {line}\n")),
            each_line(|line| format!("{}\n\n", line.trim())),
            each_line(|line| format!("{} ", line.trim())),
            each_line(|line| format!("2025-03-01T10:00:00.1234567Z {line}\n")),
            each_line(|line| format!("\x1b[32m{line}\x1b[0m\n")),
            each_line(|line| format!("&gt; {}<br>", line.replace('\t', "&nbsp;"))),
            dump.replace('_', "\\_").replace('\t', "\u{a0}\u{a0}"),
        ];
        let saved = encodings(dump).into_iter().map(|bytes| text::decode(&bytes));
        for paste in pastes.into_iter().chain(saved) {
            assert_eq!(first(&paste), first(dump), "{paste}");
        }
    }
}

#[test]
fn a_part_of_a_dump_says_what_it_lacks() {
    let surface = first(between(NEW_DUMP, "GPU id : 1", "Device Groups"));
    assert_eq!(formats(&surface.file.profile), formats(&first(NEW_DUMP).file.profile));
    assert!(surface.file.assumed.contains(&"hidden-extensions"));

    let capabilities = first(between(OLD_DUMP, "minImageCount", "Device Properties"));
    assert_eq!(capabilities.file.profile.max_images, 5);
    assert!(capabilities.notices.concat().contains("lacks formats, modes;"));

    let cut = first(between(OLD_DUMP, "GPU id", "\tFIFO_KHR"));
    assert_eq!(cut.file.profile.modes, [Mode::IMMEDIATE, Mode::FIFO]);
    assert!(cut.notices.concat().contains("present modes is cut short"));

    let cut = first(&NEW_DUMP[..NEW_DUMP.find("VK_KHR_present_id").unwrap()]);
    assert!(extensions::offered(c"VK_KHR_present_id", &cut.file.profile.hidden_extensions));
}

#[test]
fn text_without_a_possible_surface_is_refused() {
    let without = NEW_DUMP.replace(between(NEW_DUMP, "Presentable", "Device Groups"), "");
    for text in ["", "hello", &without] {
        refused(import(text, Choice::default()), &["Presentable Surfaces", "--summary"]);
    }
    let separate = first(&without.replace("wayland_surface = true", "wayland_surface = false"));
    assert!(separate.file.profile.separate_present_queue);
    let impossible = OLD_DUMP.replace("maxImageCount       = 5", "maxImageCount = 1");
    refused(import(&impossible, Choice::default()), &["impossible"]);
}
