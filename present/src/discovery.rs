//! Finds renderers where the Vulkan loader finds drivers.

use std::env;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::os::{LAVAPIPE_PACKAGE, SWIFTSHADER_PACKAGE};
use crate::settings::RendererChoice;

const LONGEST_MANIFEST: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Lavapipe,
    SwiftShader,
    /// Used only when named by its manifest.
    Other,
}

/// A driver's manifest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Manifest {
    pub path: PathBuf,
    /// A path, or a bare name for the dynamic linker to search.
    pub library: PathBuf,
    pub kind: Kind,
}

#[derive(Debug, thiserror::Error)]
pub enum DiscoveryError {
    #[error(
        "no software renderer found: install lavapipe ({LAVAPIPE_PACKAGE}) or SwiftShader ({SWIFTSHADER_PACKAGE}), or set SOFTSWAP_RENDERER to a driver's manifest"
    )]
    NoRenderer,
    #[error(
        "SOFTSWAP_RENDERER is {name}, which was not found: install {package}, or give its manifest's path"
    )]
    NotInstalled { name: &'static str, package: &'static str },
    #[error(
        "SOFTSWAP_RENDERER: {path:?} is not a driver's manifest ({cause}): give lavapipe, swiftshader or the path of a driver's JSON manifest"
    )]
    BadManifest { path: PathBuf, cause: String },
    #[error(
        "SOFTSWAP_RENDERER: {0:?} is softswap itself, which draws nothing: give lavapipe, swiftshader or another driver's manifest"
    )]
    Itself(PathBuf),
}

#[derive(Deserialize)]
struct ManifestFile {
    #[serde(rename = "ICD")]
    driver: DriverEntry,
}

#[derive(Deserialize)]
struct DriverEntry {
    library_path: PathBuf,
}

impl Manifest {
    fn read(path: &Path) -> Result<Self, DiscoveryError> {
        let bad = |cause: String| DiscoveryError::BadManifest { path: path.to_owned(), cause };
        let mut text = String::new();
        File::open(path)
            .and_then(|file| file.take(LONGEST_MANIFEST).read_to_string(&mut text))
            .map_err(|error| bad(error.to_string()))?;
        let file: ManifestFile = serde_json::from_str(text.trim_start_matches('\u{feff}'))
            .map_err(|error| bad(error.to_string()))?;
        let mut library = file.driver.library_path;
        if library.components().count() > 1 {
            let manifest = path.canonicalize().map_err(|error| bad(error.to_string()))?;
            library = manifest.parent().unwrap_or(&manifest).join(library);
        }
        let name = library.file_name().unwrap_or_default().to_string_lossy();
        let kind = if name.contains("vulkan_softswap") {
            return Err(DiscoveryError::Itself(path.to_owned()));
        } else if name.contains("vulkan_lvp") {
            Kind::Lavapipe
        } else if name.contains("swiftshader") {
            Kind::SwiftShader
        } else {
            Kind::Other
        };
        Ok(Self { path: path.to_owned(), library, kind })
    }
}

/// Manifests and folders of them, in the loader's order. Those that the loader was pointed at come
/// first but do not end the search, since they usually name softswap alone.
fn search_path() -> Vec<PathBuf> {
    let named = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES", "VK_ADD_DRIVER_FILES"];
    let lists = named.into_iter().filter_map(env::var_os).filter(|list| !list.is_empty());
    let named = lists.flat_map(|list| Vec::from_iter(env::split_paths(&list)));
    named.chain(crate::os::manifest_places()).collect()
}

fn manifests_at(place: PathBuf) -> Vec<PathBuf> {
    let Ok(folder) = fs::read_dir(&place) else { return vec![place] };
    let mut files: Vec<_> = (folder.flatten().map(|entry| entry.path()))
        .filter(|path| path.extension().is_some_and(|extension| extension == "json"))
        .collect();
    files.sort();
    files
}

/// Every installed driver but softswap, in the order searched.
pub fn installed() -> Vec<Manifest> {
    let mut found: Vec<Manifest> = Vec::new();
    for path in search_path().into_iter().flat_map(manifests_at) {
        if let Ok(manifest) = Manifest::read(&path)
            && !found.iter().any(|earlier| earlier.library == manifest.library)
        {
            found.push(manifest);
        }
    }
    found
}

/// The manifests that fit `choice`, best first, and at least one. There may be several, since a
/// machine can hold a driver for each of its architectures.
pub fn candidates(choice: &RendererChoice) -> Result<Vec<Manifest>, DiscoveryError> {
    let absent = |name, package| DiscoveryError::NotInstalled { name, package };
    let (kinds, missing): (&[Kind], _) = match choice {
        RendererChoice::Manifest(path) => return Ok(vec![Manifest::read(path)?]),
        RendererChoice::FirstSoftware => {
            (&[Kind::Lavapipe, Kind::SwiftShader], DiscoveryError::NoRenderer)
        }
        RendererChoice::Lavapipe => (&[Kind::Lavapipe], absent("lavapipe", LAVAPIPE_PACKAGE)),
        RendererChoice::SwiftShader => {
            (&[Kind::SwiftShader], absent("swiftshader", SWIFTSHADER_PACKAGE))
        }
    };
    let mut found = installed();
    found.retain(|manifest| kinds.contains(&manifest.kind));
    if found.is_empty() { Err(missing) } else { Ok(found) }
}

/// The first of the [`candidates`].
pub fn choose(choice: &RendererChoice) -> Result<Manifest, DiscoveryError> {
    candidates(choice)?.into_iter().next().ok_or(DiscoveryError::NoRenderer)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(library: &str) -> (tempfile::TempDir, Result<Manifest, DiscoveryError>) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("driver.json");
        fs::write(&path, format!(r#"{{"ICD": {{"library_path": "{library}"}}}}"#)).unwrap();
        (folder, choose(&RendererChoice::Manifest(path)))
    }

    #[test]
    fn a_relative_library_is_beside_its_manifest_and_a_bare_name_is_left_to_the_linker() {
        let (folder, manifest) = read("./libvk_swiftshader.so");
        let expected = folder.path().canonicalize().unwrap().join("libvk_swiftshader.so");
        assert_eq!(manifest.unwrap().library, expected);
        let bare = read("libvulkan_lvp.so").1.unwrap();
        assert_eq!((bare.library, bare.kind), ("libvulkan_lvp.so".into(), Kind::Lavapipe));
    }

    #[test]
    fn softswap_is_never_its_own_renderer() {
        assert!(matches!(read("x/libvulkan_softswap.so").1, Err(DiscoveryError::Itself(_))));
    }
}
