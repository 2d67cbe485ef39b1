use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use ash::vk;
use softswap_settings::log::Level;
use softswap_settings::profile::Outcome;
use softswap_settings::settings::*;

use crate::{SETTINGS, encodings, refused};

fn pairs(variables: &[(&str, &str)]) -> Vec<(OsString, OsString)> {
    variables
        .iter()
        .map(|(name, value)| (format!("SOFTSWAP_{name}").into(), value.into()))
        .collect()
}

fn from(variables: &[(&str, &str)]) -> Result<Settings, SettingsError> {
    Settings::from_variables(pairs(variables))
}

pub fn from_file(folder: &Path, bytes: impl AsRef<[u8]>) -> Result<Settings, SettingsError> {
    let path = folder.join("softswap.toml");
    std::fs::write(&path, bytes).unwrap();
    from(&[("CONFIG", path.to_str().unwrap())])
}

#[test]
fn empty_variables_count_as_unset() {
    let empty = DEFINITIONS.iter().map(|definition| (definition.variable.into(), " ".into()));
    assert_eq!(Settings::from_variables(empty), Ok(Settings::default()));
}

#[test]
fn every_setting_is_a_variable_and_a_key_with_one_meaning() {
    let folder = tempfile::tempdir().unwrap();
    type Holds = fn(&Settings) -> bool;
    let samples: &[(_, _, Holds)] = &[
        ("renderer", "SwiftShader", |s| s.renderer == RendererChoice::SwiftShader),
        ("readback", "COPY", |s| s.readback == Readback::Copy),
        ("direct", "Off", |s| s.direct == Direct::Off),
        ("refresh", "144 Hz", |s| s.refresh.millihertz == 144_000),
        ("clock", "Virtual", |s| s.clock == ClockKind::Virtual),
        ("frame-cost", "20ms", |s| s.frame_cost == Some(Duration::from_millis(20))),
        ("present-mode", "VK_PRESENT_MODE_FIFO_KHR", |s| {
            s.present_mode == Some(vk::PresentModeKHR::FIFO)
        }),
        ("displays", "none", |s| s.displays.is_empty()),
        ("profile", "Windows_AMD", |s| s.profile.name == "windows-amd"),
        ("events", "unplug@1,hide@2", |s| s.events.len() == 2),
        ("seed", "18446744073709551615", |s| s.seed == u64::MAX),
        ("resize", "ignore", |s| s.profile.on_resize.outcome == Outcome::Nothing),
        ("present-queue", "separate", |s| s.profile.separate_present_queue),
        ("max-swapchains", "2", |s| s.max_swapchains == Some(2)),
        ("invalid", "refuse", |s| s.invalid == InvalidUse::Refuse),
        ("device-type", "VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU", |s| {
            s.profile.device_type == Some(vk::PhysicalDeviceType::DISCRETE_GPU)
        }),
        ("app-clock", "virtual", |s| [s.app_clock, s.clock] == [ClockKind::Virtual; 2]),
        ("app-uptime", "2min", |s| s.app_uptime == Duration::from_secs(120)),
        ("app-date", "1970-01-03", |s| s.app_date == Duration::from_secs(2 * 86_400)),
        ("new-images", "Loud", |s| s.new_images == NewImages::Loud),
        ("record-socket", "/out/record", |s| s.record_socket == Some("/out/record".into())),
        ("shm", "0", |s| !s.shm),
        ("trace", "/out/a, b.jsonl", |s| s.trace == Some("/out/a, b.jsonl".into())),
        ("capture", "/out", |s| s.capture == Some("/out".into())),
        ("capture-frames", "1, 30 - 40,90-,LAST", |s| {
            s.capture_frames.ranges == [1..=1, 30..=40, 90..=u64::MAX] && s.capture_frames.last
        }),
        ("capture-scanout", "yes", |s| s.capture_scanout),
        ("hold-after", "5", |s| s.hold_after == Some(5)),
        ("view-socket", "/out/view", |s| s.view_socket == Some("/out/view".into())),
        ("log", "debug", |s| s.log == Level::Debug),
    ];
    for definition in DEFINITIONS.iter().filter(|definition| definition.key != "config") {
        let (key, value, holds) = samples.iter().find(|sample| sample.0 == definition.key).unwrap();
        let name = key.to_uppercase().replace('-', "_");
        let settings = from(&[(&name, value)]).unwrap();
        assert!(holds(&settings) && !holds(&Settings::default()), "{key}");
        // On Windows a path with no drive takes the file's.
        if cfg!(unix) || !value.starts_with('/') {
            assert_eq!(from_file(folder.path(), format!("{key} = '{value}'")), Ok(settings));
        }
    }
}

#[test]
fn the_manual_lists_every_setting() {
    let manual = include_str!("../../../docs/settings.md");
    for Definition { key, variable, .. } in DEFINITIONS {
        assert!(manual.contains(&format!("| `{key}` | `{variable}` |")), "{key}");
    }
    let example = manual.split("```toml").nth(1).unwrap().split("```").next().unwrap();
    from_file(tempfile::tempdir().unwrap().path(), example).unwrap();
}

#[test]
fn a_file_means_the_same_in_any_encoding() {
    let folder = tempfile::tempdir().unwrap();
    let expected = from(&[
        ("REFRESH", "59.94"),
        ("CLOCK", "virtual"),
        ("FRAME_COST", "20ms"),
        ("PRESENT_MODE", "mailbox"),
        ("DISPLAYS", "1280x720@144,800x600:released"),
        ("PROFILE", "x11-mesa"),
        ("EVENTS", "suboptimal@10,resize=800x600@60#2"),
        ("SEED", "7"),
        ("SHM", "off"),
        ("TRACE", folder.path().join("out/trace.jsonl").to_str().unwrap()),
        ("CAPTURE_FRAMES", "1,30-40,last"),
    ]);
    for bytes in encodings(SETTINGS) {
        assert_eq!(from_file(folder.path(), bytes).unwrap(), *expected.as_ref().unwrap());
    }
}

#[test]
fn a_file_may_leave_out_quotes_and_spell_keys_freely() {
    let text = "Present Mode = fifo # why\nSOFTSWAP_REFRESH=75Hz\nclock = “virtual”\n\
                events = unplug@4#2\n[capture]\nframes = 3-4\n";
    let expected = from(&[
        ("PRESENT_MODE", "fifo"),
        ("REFRESH", "75"),
        ("CLOCK", "virtual"),
        ("EVENTS", "unplug@4#2"),
        ("CAPTURE_FRAMES", "3-4"),
    ]);
    assert_eq!(from_file(tempfile::tempdir().unwrap().path(), text).unwrap(), expected.unwrap());
}

#[test]
fn variables_beat_the_file_and_later_ones_beat_earlier() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("softswap.toml");
    std::fs::write(&path, "seed = 1\nresize = 'ignore'\npresent-mode = 'fifo'").unwrap();
    let settings = from(&[
        ("SEED", "2"),
        ("CONFIG", path.to_str().unwrap()),
        ("PROFILE", "moltenvk"),
        ("PRESENT_MODE", "default"),
        ("SEED", "3"),
    ])
    .unwrap();
    assert_eq!((settings.seed, settings.present_mode), (3, None));
    let profile = settings.profile;
    assert_eq!((profile.max_images, profile.on_resize.outcome), (3, Outcome::Nothing));
}

#[test]
fn paths_in_a_file_start_at_that_file() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("mine.toml"), "min-images = 5").unwrap();
    let settings = from_file(folder.path(), "profile = 'mine'\nrenderer = 'gpu.json'").unwrap();
    assert_eq!((settings.profile.name.as_str(), settings.profile.min_images), ("mine", 5));
    assert_eq!(settings.renderer, RendererChoice::Manifest(folder.path().join("gpu.json")));
}

#[test]
fn only_paths_are_anchored() {
    for (key, value, anchored) in [
        ("trace", "t.jsonl", "/base/t.jsonl"),
        ("trace", "/t.jsonl", "/t.jsonl"),
        ("trace", "", ""),
        ("profile", "android", "android"),
        ("profile", "andriod", "andriod"),
        ("profile", "android.toml", "/base/android.toml"),
        ("renderer", "Lavapipe", "Lavapipe"),
        ("refresh", "59.94", "59.94"),
    ] {
        let definition = DEFINITIONS.iter().find(|definition| definition.key == key).unwrap();
        let found = definition.anchored(value.as_ref(), Path::new("/base"));
        assert_eq!(Path::new(&found), Path::new(anchored));
    }
}

#[cfg(unix)]
#[test]
fn a_path_need_not_be_utf8() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    let path = OsStr::from_bytes(b"caf\xe9.jsonl");
    let settings = Settings::from_variables([("SOFTSWAP_TRACE".into(), path.into())]).unwrap();
    assert_eq!(settings.trace.unwrap(), path);
    refused(Settings::from_variables([("SOFTSWAP_CLOCK".into(), path.into())]), &["UTF-8"]);
}

#[test]
fn displays_without_a_rate_follow_the_refresh_setting() {
    let seen = |displays| -> Vec<_> {
        let settings = from(&[("REFRESH", "75"), ("DISPLAYS", displays)]).unwrap();
        let each = settings.displays.into_iter();
        each.map(|d| (d.extent.width, d.refresh.millihertz, d.acquired, d.shareable)).collect()
    };
    assert_eq!(seen(""), [(1920, 75_000, true, true); 2]);
    assert_eq!(
        seen("640x480@60Hz:unshareable, 800x600:released"),
        [(640, 60_000, true, false), (800, 75_000, false, true)]
    );
}

#[test]
fn a_bad_variable_is_named_with_its_mend() {
    for (name, value, mend) in [
        ("CLOCK", "virtaul", "did you mean virtual?"),
        ("RENDERER", "swiftshadr", "did you mean swiftshader?"),
        ("PROFILE", "wayland", "did you mean wayland-mesa?"),
        ("PROFILE", "absent.toml", "absent.toml: cannot read it"),
        ("PRESENT_MODE", "shared-demand-refresh", "only the application"),
        ("DISPLAYS", &"8x8,".repeat(17), "at most 16"),
        ("DISPLAYS", "8x8:relased", "did you mean released?"),
        ("CAPTURE_FRAMES", "40-30", "write 30-40"),
        ("CAPTURE_FRAMES", "0", "counted from 1"),
        ("CAPTURE_FRAMES", "lsat", "did you mean last?"),
        ("MAX_SWAPCHAINS", "-1", "0 to 65536"),
        #[cfg(unix)]
        ("CONFIG", "/dev/zero", "a pipe or a device"),
        ("CONFIG", "/", "a folder"),
    ] {
        refused(from(&[(name, value)]), &[&format!("SOFTSWAP_{name}: "), mend]);
    }
}

#[test]
fn a_bad_file_is_named_with_its_line() {
    let folder = tempfile::tempdir().unwrap();
    for (text, part) in [
        ("seed = 1\nrefersh = 60", "line 2: unknown key \"refersh\"; did you mean refresh?"),
        ("\n\nrefresh = 0", "line 3: refresh: cannot use"),
        ("frame-cost = '1ms'\nFRAME_COST = '2ms'", "already set on line 1"),
        ("seed = 1\nseed = 2", "line 2: duplicate key"),
        ("trace = ['a', 'b']", "one value"),
        ("clock: virtual", "key = \"value\""),
        ("[timing]\nrefresh = 60", "remove the heading [timing]"),
        ("config = 'other.toml'", "cannot name another"),
        (&"#".repeat(300_000), "256 KiB"),
        (&format!("events = {}", "[".repeat(100_000)), "line 1"),
    ] {
        refused(from_file(folder.path(), text), &["softswap.toml: ", part]);
    }
    // The second is Shift JIS, whose second bytes include the backslash.
    for bytes in [&b"trace = 'caf\xe9'"[..], b"trace = \"\x95\x5c\x8e\xa6\""] {
        refused(from_file(folder.path(), bytes), &["line 1", "save the file as UTF-8"]);
    }
}

#[test]
fn an_unknown_variable_is_only_a_warning() {
    let variables = [("PRESENTMODE", "fifo"), ("SEED", "1")];
    assert_eq!(from(&variables).unwrap().present_mode, None);
    let warnings = unknown_variables(pairs(&variables));
    assert_eq!(warnings.len(), 1);
    assert!(warnings[0].starts_with("SOFTSWAP_PRESENTMODE "));
    assert!(warnings[0].ends_with("did you mean SOFTSWAP_PRESENT_MODE?"));
}
