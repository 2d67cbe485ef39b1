//! Which capture goes with which golden image.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::Args;
use crate::report::destination::{is_standard_output, resolved};

/// Ends the names of difference images, which folders are searched without.
const DIFF_EXTENSION: &str = "diff.png";

pub struct Pair {
    /// What the reports call it.
    pub name: PathBuf,
    pub captured: PathBuf,
    pub golden: PathBuf,
    pub diff: PathBuf,
    /// The user named the difference image itself, so it is written even for a match.
    pub diff_is_named: bool,
}

pub fn find(args: &Args) -> Result<Vec<Pair>> {
    let Args { captured, golden, diff, .. } = args;
    let is_new = args.update && !golden.exists();
    for path in [captured].into_iter().chain((!is_new).then_some(golden)) {
        fs::metadata(path).with_context(|| format!("cannot open {}", path.display()))?;
    }
    ensure!(!diff.as_deref().is_some_and(is_standard_output), "--diff takes a file or a folder");
    let is_folder = |path: &Path| path.is_dir() || is_new && path == golden && !is_png(path);
    if captured.is_dir() && is_folder(golden) {
        let folder = diff.as_ref().unwrap_or(captured);
        ensure!(!folder.is_file(), "--diff {} is a file; name a folder", folder.display());
        let mut names = BTreeSet::new();
        if !is_new {
            find_images(golden, Path::new(""), &mut names)?;
        }
        let adds_images = args.update && !args.ignore_extra;
        ensure!(
            adds_images || !names.is_empty(),
            "{} holds no PNG file to compare with",
            golden.display()
        );
        ensure!(
            !adds_images || !resolved(golden).starts_with(resolved(captured)),
            "--update would take the golden images for captures; keep them outside {}",
            captured.display()
        );
        if !args.ignore_extra {
            find_images(captured, Path::new(""), &mut names)?;
        }
        ensure!(!names.is_empty(), "{} holds no PNG file to accept", captured.display());
        let pair = |name: PathBuf| Pair {
            captured: captured.join(&name),
            golden: golden.join(&name),
            diff: folder.join(&name).with_extension(DIFF_EXTENSION),
            diff_is_named: false,
            name,
        };
        return Ok(names.into_iter().map(pair).collect());
    }

    let file = if captured.is_dir() { golden } else { captured };
    let name = file.file_name().unwrap_or_default();
    let within = |path: &PathBuf| if is_folder(path) { path.join(name) } else { path.clone() };
    let (captured, golden) = (within(captured), within(golden));
    let (diff, diff_is_named) = match diff {
        Some(path) if !path.is_dir() => (path.clone(), true),
        Some(folder) => (folder.join(name).with_extension(DIFF_EXTENSION), false),
        None => (captured.with_extension(DIFF_EXTENSION), false),
    };
    Ok(vec![Pair { name: name.into(), captured, golden, diff, diff_is_named }])
}

/// Adds the PNG files below `root/folder`, as paths from `root`.
fn find_images(root: &Path, folder: &Path, names: &mut BTreeSet<PathBuf>) -> Result<()> {
    let path = root.join(folder);
    for entry in fs::read_dir(&path).with_context(|| format!("cannot list {}", path.display()))? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        if entry.file_type()?.is_dir() {
            find_images(root, &folder.join(entry.file_name()), names)?;
        } else if is_png(&entry.path()) && !name.ends_with(&format!(".{DIFF_EXTENSION}")) {
            names.insert(folder.join(entry.file_name()));
        }
    }
    Ok(())
}

fn is_png(path: &Path) -> bool {
    path.as_os_str().to_string_lossy().to_lowercase().ends_with(".png")
}
