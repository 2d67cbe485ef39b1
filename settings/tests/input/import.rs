use ash::vk::{self, Format, PresentModeKHR as Mode};
use softswap_settings::profile::import::{Choice, Imported, import};
use softswap_settings::profile::{ExtentRule, Outcome, Profile};
use softswap_settings::vk_next::PRESENT_MODE_FIFO_LATEST_READY;
use softswap_settings::{extensions, names, text};

use crate::{NEW_DUMP, OLD_DUMP, encodings, refused};

/// A made-up phone, in the layout of gpuinfo.org.
pub const REPORT: &str = include_str!("gpuinfo.json");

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
        ["--gpu 1 --surface wayland", "E5B9G9R9", "value1000888000", "value1000999000", "FEEDBACK"]
    {
        assert!(notices.contains(part), "{notices} lacks {part}");
    }
}

/// The value of a key, as the profile prints it.
fn key(imported: &Imported, name: &str) -> String {
    imported.file.to_toml().parse::<toml::Table>().unwrap()[name].to_string()
}

/// A surface with these formats, three modes, and `more` after its image counts.
fn surface(formats: &str, more: &str) -> String {
    format!(
        "GPU id : 0 (GeForce Example)\nSurface type : VK_KHR_xcb_surface\n{formats}\n\
         Present Modes: count = 3\nFIFO_KHR\nMAILBOX_KHR\nIMMEDIATE_KHR\n\
         minImageCount = 2\nmaxImageCount = 8\n{more}"
    )
}

const ONE_FORMAT: &str = "Formats: count = 1\nB8G8R8A8_UNORM";

#[test]
fn every_pair_is_kept_with_or_without_prefixes() {
    let spaces = names::COLOR_SPACES.names.iter().map(|entry| entry.0);
    let pairs: Vec<_> = (softswap_settings::formats::every_format())
        .flat_map(|format| {
            spaces.clone().map(move |color_space| vk::SurfaceFormatKHR { format, color_space })
        })
        .collect();
    for (item, format, space) in
        [("SurfaceFormat", "FORMAT_", "COLOR_SPACE_"), ("SurfaceFormats", "", "")]
    {
        let mut list = format!("Formats: count = {}\n", pairs.len());
        for (index, pair) in pairs.iter().enumerate() {
            list += &format!("{item}[{index}]\nformat = {format}{:?}\n", pair.format);
            list += &format!("colorSpace = {space}{:?}\n", pair.color_space);
        }
        let Imported { file, notices } = first(&surface(&list, ""));
        assert_eq!((file.profile.formats.as_ref(), notices), (Some(&pairs), vec![]));
        assert_eq!(crate::profiles::parse(&file.to_toml()), Ok(file));
    }
}

#[test]
fn nvidia_on_x11_behaves_as_an_x11_driver() {
    let profile = first(&surface(ONE_FORMAT, "")).file.profile;
    assert!(!profile.minimised_is_zero);
    assert_eq!([profile.on_minimise.outcome, profile.on_hide.outcome], [Outcome::Nothing; 2]);
    assert_eq!(profile.on_resize.outcome, Outcome::OutOfDate);
}

#[test]
fn scaling_gravity_and_compatible_modes_are_what_the_surface_lists() {
    let list = |prefix: &str, items: &[&str]| match items.len() {
        0 => "None".to_owned(),
        count => format!("count = {count}\n{prefix}{}", items.join(&format!("\n{prefix}"))),
    };
    let import = |heading: &str, modes: [(&[&str], &[&str]); 3], gravity: &[&str]| {
        let mut text = format!("{heading}:\n");
        for (mode, (scaling, others)) in ["FIFO", "MAILBOX", "IMMEDIATE"].into_iter().zip(modes) {
            let gravity = list("PRESENT_GRAVITY_", gravity);
            text += &format!(
                "PRESENT_MODE_{mode}_KHR:\nVkSurfacePresentScalingCapabilitiesEXT:\n\
                 supportedPresentScaling: {}\nsupportedPresentGravityX: {gravity}\n\
                 supportedPresentGravityY: {gravity}\npPresentModes: {}\n",
                list("PRESENT_SCALING_", scaling),
                list("PRESENT_MODE_", &[&[mode], others].concat())
            );
        }
        let imported = first(&surface(ONE_FORMAT, &text).replace("xcb", "win32"));
        let keys = ["scaling", "gravity", "compatible-modes"];
        assert!(keys.iter().all(|name| !imported.file.assumed.contains(name)));
        (keys.map(|name| key(&imported, name)).join(" "), imported.notices.len())
    };
    for heading in ["VK_EXT_surface_maintenance1", "VK_EXT_surface_maintenance_1"] {
        assert_eq!(import(heading, [(&[], &[]); 3], &[]), ("[] [] []".into(), 0));
    }
    let (heading, both) =
        ("VK_KHR_surface_maintenance1", &["ONE_TO_ONE_BIT_EXT", "STRETCH_BIT_KHR"]);
    assert_eq!(
        import(
            heading,
            [(both, &["MAILBOX", "IMMEDIATE"]), (both, &["FIFO"]), (both, &["FIFO"])],
            &["MIN_BIT_EXT"]
        ),
        (r#"["one-to-one", "stretch"] ["min"] ["fifo+mailbox", "fifo+immediate"]"#.into(), 0)
    );
    assert_eq!(
        import(heading, [(both, &["MAILBOX"]), (&both[1..], &[]), (both, &[])], &[]),
        (r#"["stretch"] [] []"#.into(), 2)
    );
    let silent = first(&surface(ONE_FORMAT, ""));
    assert!(silent.file.assumed.contains(&"scaling"));
}

#[test]
fn a_gpu_that_cannot_present_brings_all_the_devices() {
    let dump = |presents: bool| {
        let gpus = format!(
            "Device Properties and Extensions:\nGPU0:\nvendorID = 0x8086\ndeviceType = INTEGRATED_GPU\n\
             deviceName = Small (A:1, B)\nqueueFlags = GRAPHICS\npresent support = true\n\
             GPU1:\nvendorID = 0x10de\ndeviceType = PHYSICAL_DEVICE_TYPE_DISCRETE_GPU\n\
             deviceName = Large pipelineCacheUUID = 1 queueFlags = GRAPHICS present support = {presents}"
        );
        first(&surface(ONE_FORMAT, &gpus))
    };
    assert_eq!(
        key(&dump(false), "devices"),
        r#"["integrated:vendor=intel:name=Small (A 1 B)", "discrete:vendor=nvidia:name=Large:no-present"]"#
    );
    assert_eq!(
        ["devices", "device-type"].map(|name| key(&dump(true), name)),
        ["[]", "\"integrated\""]
    );
}

#[test]
fn a_gpuinfo_report_is_read_whole() {
    let report = first(REPORT);
    for (name, value) in [
        ("description", r#""Made-up Mobile 9 on android, from gpuinfo.org; behaves as android""#),
        ("formats", r#"["R8G8B8A8_SRGB", "R8G8B8A8_UNORM:HDR10_ST2084"]"#),
        ("modes", r#"["fifo", "fifo-latest-ready"]"#),
        ("alpha", r#"["opaque", "inherit"]"#),
        ("transforms", r#"["identity", "rotate-90"]"#),
        ("usage", r#"["transfer-dst", "color-attachment"]"#),
        ("min-images", "5"),
        ("max-images", "32"),
        ("extent", r#""scaled""#),
        ("max-extent", "2048"),
        ("device-type", r#""integrated""#),
    ] {
        assert_eq!(key(&report, name), value);
    }
    let offered = |name| extensions::offered(name, &report.file.profile.hidden_extensions);
    assert!(offered(c"VK_KHR_incremental_present") && !offered(c"VK_EXT_hdr_metadata"));
    assert!(report.notices.len() == 1 && report.notices[0].contains("R10X6G10X6B10X6A10X6"));

    for same in [
        format!("My {{new}} phone:\n```json\n{REPORT}```\nThanks"),
        format!("[{}]", REPORT.replace("    ", "\u{a0}")),
        REPORT.replace("surfacecapabilites", "surfaceCapabilities"),
        REPORT.replace("32,", "32.0,"),
    ] {
        assert_eq!(first(&same), report);
    }
    assert!(first(&REPORT.replace("Mobile", "\u{fffd}")).notices.concat().contains("encoding"));
    let wayland = REPORT.replace("android_surface", "wayland_surface");
    let second = import(&format!("[{REPORT},{wayland}]"), Choice { gpu: Some("1"), surface: None });
    assert_eq!(second.unwrap().file.profile.extent, ExtentRule::Undefined);
}

#[test]
fn what_could_be_read_only_in_part_is_refused() {
    let counts = "minImageCount: 2, maxImageCount: 8";
    for (text, cause) in [
        (REPORT[..REPORT.find("supportedTransforms").unwrap()].to_owned(), "damaged"),
        (REPORT[REPORT.find("\"surfacecap").unwrap()..].to_owned(), "not a whole"),
        (REPORT.replace("\"format\": 37", "\"format\": null"), "/surfaceformats/1/format"),
        (REPORT.replace("presentmodes", "modes"), "presentmodes"),
        (REPORT.replace("\"validSurface\": true", "\"validSurface\": false"), "no surface"),
        (REPORT.replace("surfacecapabilites", "surface"), "gpuinfo.org"),
        (format!("{counts}, present_modes: [Fifo]"), "cannot read the present modes"),
        (surface("Formats: count = 1\nBgra8Unorm", ""), "cannot read the formats"),
        (surface(ONE_FORMAT, "supportedCompositeAlpha = 9"), "cannot read the alpha modes"),
        (surface("Formats: count = 1\nD32_SFLOAT", ""), "none of the surface's formats"),
    ] {
        refused(import(&text, Choice::default()), &[cause]);
    }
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
    let native = if cfg!(unix) { c"VK_KHR_xcb_surface" } else { c"VK_KHR_win32_surface" };
    assert!(extensions::offered(native, &profile.hidden_extensions));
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
