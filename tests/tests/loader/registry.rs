//! Nothing of the renderer's about presentation leaks through, however new the renderer is.

use std::ffi::CString;

use softswap_present::extensions;

use crate::support::*;

/// Each extension's name, and `ours`, `hidden` or `shared`.
fn registry() -> impl Iterator<Item = (&'static str, &'static str)> {
    let lines = include_str!("registry.txt").lines().filter(|line| !line.starts_with('#'));
    lines
        .map(|line| line.split(' '))
        .map(|mut words| (words.next().unwrap(), words.next().unwrap()))
}

#[test]
fn each_extension_that_touches_presentation_is_implemented_or_hidden() {
    for (name, fate) in registry() {
        let name = CString::new(name).unwrap();
        let found = (extensions::find(&name).is_some(), extensions::is_about_presentation(&name));
        assert_eq!(found, (fate == "ours", fate != "shared"), "{name:?}");
    }
    let ours = registry().filter(|(_, fate)| *fate == "ours").count();
    assert_eq!(ours, extensions::INSTANCE.len() + extensions::DEVICE.len());
}

#[cfg(unix)]
#[test]
fn a_renderer_that_lists_them_all_shows_only_the_shared_ones() {
    let foreign = || registry().filter(|(_, fate)| *fate != "ours");
    let names: Vec<_> = foreign().map(|(name, _)| name).collect();
    Case::new().spied().env("SPY_EXTENSIONS", names.join(" ")).run(|run| {
        let _spy = Spy::install(run);
        let listed = Setup::new().unvalidated().instance().unwrap().device_extensions();
        for (name, fate) in foreign() {
            assert_eq!(listed.iter().any(|listed| listed == name), fate == "shared", "{name}");
        }
    });
}
