//! Finds the libraries that belong to this command, or unpacks those that it carries.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use crate::os;
pub use crate::os::ways::LIKELY_CAUSES;

/// What is said of an application that left no trace.
pub const NEVER_LOADED: &str = "never loaded the driver: it did not use Vulkan, dropped \
    VK_DRIVER_FILES, or could not create an instance (`softswap doctor` tests that)";

const LIBRARY: &str = os::libraries::DRIVER;
const CLOCK: &str = os::libraries::CLOCK;
const MANIFEST: &str = "icd.json";
/// Empty in a build of the whole workspace.
static CARRIED: &[u8] = cfg_select! {
    carries_libraries => softswap_carry::library!(vulkan_softswap),
    _ => &[],
};
static CARRIED_CLOCK: &[u8] = cfg_select! {
    all(carries_libraries, target_os = "linux") => softswap_carry::library!(softswap_clock),
    _ => &[],
};

/// The absolute path of a manifest for the loader.
pub fn manifest() -> Result<PathBuf> {
    if !CARRIED.is_empty() {
        // The loader knows a relative path by the system's own separator alone.
        let manifest = manifest_text(&format!(".{MAIN_SEPARATOR}{LIBRARY}"))?;
        return unpack(&[(MANIFEST, manifest.as_bytes()), (LIBRARY, CARRIED)]);
    }
    let [beside, packaged] = places(LIBRARY, MANIFEST)?;
    if beside.is_file() {
        let path = beside.to_str().with_context(|| {
            format!("a manifest cannot name {beside:?}: move it to a folder whose name is UTF-8")
        })?;
        return unpack(&[(MANIFEST, manifest_text(path)?.as_bytes())]);
    }
    Ok(packaged)
}

/// The absolute path of the library that puts an application on virtual time.
pub fn clock_library() -> Result<PathBuf> {
    if !CARRIED_CLOCK.is_empty() {
        return unpack(&[(CLOCK, CARRIED_CLOCK)]);
    }
    let [beside, packaged] = places(CLOCK, CLOCK)?;
    let path = if beside.is_file() { beside } else { packaged };
    if os::libraries::can_preload(&path) {
        return Ok(path);
    }
    unpack(&[(CLOCK, &fs::read(&path).with_context(|| format!("cannot read {path:?}"))?)])
}

/// Where a build and a package put a file. At least one of the two is there.
fn places(built: &str, packaged: &str) -> Result<[PathBuf; 2]> {
    let program = std::env::current_exe().context("cannot find this program's own file")?;
    let beside = program.with_file_name(built);
    let prefix = program.ancestors().nth(2).unwrap_or(Path::new("/"));
    let packaged = prefix.join("lib/softswap").join(packaged);
    ensure!(
        beside.is_file() || packaged.is_file(),
        "the driver is neither at {beside:?} nor at {packaged:?}: in a checkout run `cargo build \
         --release --workspace`, otherwise install softswap again"
    );
    Ok([beside, packaged])
}

fn manifest_text(library: &str) -> Result<String> {
    let mut manifest: serde_json::Value = serde_json::from_str(include_str!("../../icd.json"))?;
    manifest["ICD"]["library_path"] = library.into();
    Ok(format!("{manifest:#}\n"))
}

/// Keeps `files` in a folder named after their content, so that versions never meet, and returns
/// the path of the first.
fn unpack(files: &[(&str, &[u8])]) -> Result<PathBuf> {
    let mut failures = Vec::new();
    for cache in os::files::cache_folders() {
        match unpack_into(&cache, files) {
            Ok(folder) => return Ok(folder.join(files[0].0)),
            Err(error) => failures.push(format!("{cache:?}: {error:#}")),
        }
    }
    bail!(
        "nowhere to keep the driver ({}): set XDG_CACHE_HOME to a folder of your own",
        failures.join("; ")
    )
}

fn unpack_into(cache: &Path, files: &[(&str, &[u8])]) -> Result<PathBuf> {
    let is_split = cache.as_os_str().as_encoded_bytes().contains(&os::files::LIST_SEPARATOR);
    ensure!(!is_split, "the loader splits paths at colons");
    let holds = |wanted| files.iter().any(|(name, _)| *name == wanted);
    ensure!(!holds(CLOCK) || os::libraries::can_preload(cache), "LD_PRELOAD splits at spaces");
    os::files::create_own_folder(cache)?;
    // Applications will load code from here.
    ensure!(os::files::is_own_folder(cache)?, "other users could change it");
    let has_library = holds(LIBRARY) || holds(CLOCK);
    let forbids_code = os::files::forbids_code(cache)?;
    ensure!(!(has_library && forbids_code), "it is mounted noexec");

    let mut hasher = DefaultHasher::new();
    files.hash(&mut hasher);
    let folder = cache.join(format!("{:016x}", hasher.finish()));
    os::files::create_own_folder(&folder)?;
    for (name, content) in files {
        let path = folder.join(name);
        if !fs::read(&path).is_ok_and(|kept| kept == *content) {
            // Renaming spares other runs, which may be reading the file or have it mapped.
            let mut draft = tempfile::NamedTempFile::new_in(&folder)?;
            draft.write_all(content)?;
            os::files::let_all_read(draft.as_file())?;
            draft.persist(path)?;
        }
    }
    Ok(folder)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILES: &[(&str, &[u8])] = &[(MANIFEST, b"{}")];

    #[test]
    fn each_version_has_its_own_folder_and_a_damaged_file_is_written_again() {
        let home = tempfile::tempdir().unwrap();
        let cache = home.path().join("cache");
        let folder = unpack_into(&cache, FILES).unwrap();
        assert_ne!(unpack_into(&cache, &[(MANIFEST, b"[]")]).unwrap(), folder);
        fs::write(folder.join(MANIFEST), "{").unwrap();
        assert_eq!(unpack_into(&cache, FILES).unwrap(), folder);
        assert_eq!(fs::read(folder.join(MANIFEST)).unwrap(), b"{}");
    }

    #[test]
    fn a_folder_that_others_could_change_is_refused() {
        let home = tempfile::tempdir().unwrap();
        let [open, link] = ["open", "link"].map(|name| home.path().join(name));
        let script = "mkdir -m 777 open && ln -s . link";
        let mut shell = std::process::Command::new("sh");
        assert!(shell.args(["-c", script]).current_dir(&home).status().unwrap().success());
        for cache in [open, link] {
            assert!(unpack_into(&cache, FILES).unwrap_err().to_string().contains("other users"));
        }
    }
}
