//! `softswap profiles`, and each profile as the real vulkaninfo sees it.

mod common;

use std::fs::File;
use std::path::Path;

use common::{finish, require, softswap};
use softswap_present::extensions;
use softswap_present::profile::{Profile, ProfileFile, built_in_names};

const DUMP: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../settings/tests/input/vulkaninfo-1.4.txt");
const SHARING: &str = "VK_KHR_display_swapchain";

fn stdout(arguments: &[&str]) -> String {
    let finished = finish(softswap().args(arguments));
    assert_eq!(finished.code, Some(0), "{arguments:?}: {}", finished.stderr);
    finished.stdout
}

fn parse(toml: &str) -> Profile {
    ProfileFile::from_toml(toml, "", Path::new("")).unwrap().profile
}

#[test]
fn each_listed_profile_can_be_shown() {
    let list = stdout(&["profiles"]);
    let names: Vec<&str> = list.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(names, built_in_names().collect::<Vec<_>>());
    for name in names {
        let shown = stdout(&["profiles", "show", name]);
        assert_eq!(Ok(parse(&shown)), Profile::load(Path::new(name), Path::new("")));
        assert_eq!(stdout(&["profiles", name]), shown);
    }
}

#[test]
fn import_reads_a_file_or_standard_input_and_overwrites_nothing() {
    let import = ["profiles", "import", "--surface", "wayland", "--name", "bug"];
    let piped = finish(softswap().args(import).stdin(File::open(DUMP).unwrap()));
    let profile = parse(&piped.stdout);
    assert_eq!((profile.name.as_str(), profile.max_extent), ("bug", Some(8192)));

    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("bug.toml");
    assert_eq!(finish(softswap().args(import).args([DUMP, "-o"]).arg(&output)).code, Some(0));
    let again = finish(softswap().args(["profiles", "import", DUMP, "-o"]).arg(&output));
    assert_eq!(again.code, Some(2));
    assert!(again.stderr.contains("exists already"), "{}", again.stderr);
    assert_eq!(std::fs::read_to_string(output).unwrap(), piped.stdout);
}

#[test]
fn bad_input_is_misuse() {
    for (arguments, cause) in [
        (&["windows-nvida"][..], "did you mean windows-nvidia?"),
        (&["import", "/dev/zero"], "over the limit"),
        (&["import", "/"], "cannot read it"),
        (&["import", "-"], "standard input: the text has no"),
        (&["import", DUMP, "--gpu", "7"], "choose from --gpu 0"),
    ] {
        let finished = finish(softswap().arg("profiles").args(arguments));
        assert_eq!((finished.code, finished.stdout.as_str()), (Some(2), ""));
        assert!(finished.stderr.contains(cause), "{}", finished.stderr);
    }
}

fn vulkaninfo(profile: &str) -> String {
    stdout(&["run", "--renderer", "lavapipe", "--profile", profile, "--", "vulkaninfo"])
}

/// The lists of extensions, the surfaces, and which queue families can present.
fn presentation(dump: &str) -> Vec<&str> {
    // The next section is "Device Groups" or "Device Properties", by the release.
    let surfaces = dump.split("Presentable Surfaces").nth(1).unwrap().split("\nDevice ").next();
    let is_other =
        |line: &&str| line.contains("extension revision") || line.contains("present support");
    surfaces.unwrap().lines().chain(dump.lines().filter(is_other)).collect()
}

#[test]
fn each_profile_survives_vulkaninfo_and_import() {
    require("vulkaninfo", "vulkan-tools");
    require("Xvfb", "xvfb");
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).into_os_string().into_string().unwrap();
    std::fs::write(path("turned.toml"), "extends = 'android'\ncurrent-transform = 'rotate-90'")
        .unwrap();

    // Under some loaders no profile offers this, so no dump can show it.
    let shares = vulkaninfo("default").contains(SHARING);

    for name in built_in_names().map(String::from).chain([path("turned.toml")]) {
        let name = name.as_str();
        let dump = vulkaninfo(name);
        std::fs::write(path("dump.txt"), &dump).unwrap();
        let toml = stdout(&["profiles", "import", &path("dump.txt")]);
        std::fs::write(path("imported.toml"), &toml).unwrap();
        assert_eq!(
            presentation(&vulkaninfo(&path("imported.toml"))),
            presentation(&dump),
            "{name}"
        );

        // The default leaves most values to the renderer and the output.
        if name != "default" {
            let mut original = Profile::load(Path::new(name), Path::new("")).unwrap();
            original.hidden_extensions.extend((!shares).then(|| SHARING.to_owned()));
            assert_eq!(reported(&parse(&toml)), reported(&original), "{name}");
        }
    }
}

#[test]
fn a_separate_present_queue_survives_although_vulkaninfo_then_shows_no_surface() {
    require("vulkaninfo", "vulkan-tools");
    require("Xvfb", "xvfb");
    let dump = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&dump, stdout(&["run", "--present-queue", "separate", "--", "vulkaninfo"]))
        .unwrap();
    let toml = stdout(&["profiles", "import", dump.path().to_str().unwrap()]);
    assert!(parse(&toml).separate_present_queue);
}

/// What every release of vulkaninfo shows of a profile.
fn reported(profile: &Profile) -> String {
    let ours = extensions::INSTANCE.iter().chain(extensions::DEVICE).map(|ours| ours.name);
    let offered: Vec<_> =
        ours.filter(|name| extensions::offered(name, &profile.hidden_extensions)).collect();
    let counts = (profile.min_images, profile.max_images, profile.max_layers);
    let flags = (profile.transforms, profile.current_transform, profile.alpha, profile.usage);
    let lists = (&profile.formats, &profile.modes, offered);
    format!("{:?}", (counts, profile.extent, flags, lists, profile.separate_present_queue))
}
