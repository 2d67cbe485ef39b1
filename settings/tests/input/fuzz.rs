//! Valid input, damaged at random, gives a sound value or an error of one line: never a panic.
//! `FUZZ_CASES` sets the number of cases for each parser.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use softswap_settings::events::{self, Action, Trigger};
use softswap_settings::profile::ProfileFile;
use softswap_settings::profile::import::{Choice, import};
use softswap_settings::settings::{DEFINITIONS, Settings};
use softswap_settings::time::Refresh;
use softswap_settings::{names, text};

use crate::import::REPORT;
use crate::{NEW_DUMP, OLD_DUMP, PROFILE, SETTINGS, profiles, settings};

const VALUES: &[&str] = &[
    "suboptimal@10,out-of-date:present@30#2,resize=800x600@after=capabilities:2",
    "minimise=500ms@20,restore@3s,rotate=90@every=10:present",
    "throttle=10Hz:2s@random=5%,refresh=60000/1001@1.5s,miss-vblanks=3@7",
    "timeout@every=10",
    "1920x1080@60:released,1280x720",
    "1,30-40,last",
    "59.94Hz",
    "20ms",
    "android",
];

const FRAGMENTS: &str = "0 -1 1e308 .0001 4294967295 18446744073709551616 0x nan @ # : = , . x % \
    [ ] { } ( ) \" ' ''' \\ < & \n \r \0 \u{1b} é İ × \u{feff} \u{a0} none auto vk KHR GPU1 count";

fn config() -> Config {
    let cases = std::env::var("FUZZ_CASES")
        .map_or(2000, |cases| cases.parse().expect("FUZZ_CASES is a whole number"));
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// One of `samples` with a few stretches replaced: by nothing, by a troublesome fragment, by
/// another stretch of itself, or by any byte.
fn damaged(samples: Vec<String>) -> impl Strategy<Value = Vec<u8>> {
    let fragments: Vec<&str> = FRAGMENTS.split(' ').collect();
    let length = prop_oneof![4 => 0..3usize, 1 => 0..200usize];
    let edit = (0..4, any::<(Index, Index, u8)>(), length, select(fragments));
    (select(samples), prop::collection::vec(edit, 1..5)).prop_map(|(sample, edits)| {
        let mut bytes = sample.into_bytes();
        for (kind, (at, from, byte), length, fragment) in edits {
            let stretch = |start: Index, length: usize| {
                let start = start.index(bytes.len() + 1);
                start..bytes.len().min(start + length)
            };
            let replacement = match kind {
                0 => Vec::new(),
                1 => fragment.into(),
                2 => bytes[stretch(from, byte.into())].to_vec(),
                _ => vec![byte],
            };
            bytes.splice(stretch(at, length), replacement);
        }
        bytes
    })
}

fn damaged_text(samples: &[&str]) -> impl Strategy<Value = String> + use<> {
    damaged(samples.iter().map(|&sample| sample.into()).collect())
        .prop_map(|bytes| text::decode(&bytes))
}

fn accepted<T>(result: Result<T, impl ToString>) -> Option<T> {
    let one_line = |message: String| !message.contains(char::is_control) && message.len() < 2000;
    result.map_err(|error| assert!(one_line(error.to_string()), "{}", error.to_string())).ok()
}

fn check_settings(settings: &Settings) {
    let rates = settings.displays.iter().map(|display| display.refresh).chain([settings.refresh]);
    for rate in rates {
        assert!((Refresh::MIN.millihertz..=Refresh::MAX.millihertz).contains(&rate.millihertz));
    }
    assert!(settings.displays.len() <= 16);
    assert!(settings.frame_cost.unwrap_or_default() <= names::MAX_DURATION);
    assert!(
        settings.capture_frames.ranges.iter().all(|range| !range.is_empty() && *range.start() > 0)
    );
}

fn check_profile(file: ProfileFile) {
    assert_eq!(profiles::parse(&file.to_toml()), Ok(file));
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn variables(value in damaged_text(VALUES)) {
        // Those that would open whatever file the text happens to name are left out.
        let opens = |key| key == "config" || key == "profile" && value.contains('/');
        for definition in DEFINITIONS.iter().filter(|definition| !opens(definition.key)) {
            let variable = (definition.variable.into(), value.clone().into());
            accepted(Settings::from_variables([variable])).inspect(check_settings);
        }
    }

    #[test]
    fn settings_files(bytes in damaged(vec![SETTINGS.into(), SETTINGS.replace('"', "")])) {
        let folder = tempfile::tempdir().unwrap();
        accepted(settings::from_file(folder.path(), bytes)).inspect(check_settings);
    }

    #[test]
    fn event_lists(text in damaged_text(&VALUES[..4])) {
        for spec in accepted(events::parse_list(&text)).unwrap_or_default() {
            if let Action::Result { result, from: Some(call) } = spec.action {
                assert!(call.may_return(result));
            }
            assert!(!matches!(spec.trigger, Trigger::Frame(0) | Trigger::Every { count: 0, .. }));
            assert_eq!(spec.text.parse(), Ok(spec));
        }
    }

    #[test]
    fn profile_files(text in damaged_text(&[PROFILE, &profiles::parse(PROFILE).unwrap().to_toml()])) {
        if let Some(file) = accepted(profiles::parse(&text)) {
            check_profile(file);
        }
    }

    #[test]
    fn vulkaninfo_dumps(text in damaged_text(&[NEW_DUMP, OLD_DUMP, REPORT])) {
        if let Some(imported) = accepted(import(&text, Choice::default())) {
            check_profile(imported.file);
        }
    }
}
