//! Clears an earlier run's captures, which `softswap compare` would take for this run's.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::os::{Claim, files};

/// A folder that another run is using is left as it is: the driver gives each session its own names.
pub fn prepare(folder: &Path) -> Result<Option<Claim>> {
    claim_and_clear(folder).with_context(|| format!("cannot capture into {folder:?}"))
}

fn claim_and_clear(folder: &Path) -> Result<Option<Claim>> {
    fs::create_dir_all(folder)?;
    let Some(claim) = Claim::on(files::open_folder(folder)?)? else { return Ok(None) };
    let mut removed = 0;
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_type()?.is_file() && entry.file_name().to_str().is_some_and(is_capture) {
            fs::remove_file(entry.path())?;
            removed += 1;
        }
    }
    if removed > 0 {
        say!("removed an earlier run's captures ({removed}) from {folder:?}");
    }
    Ok(Some(claim))
}

fn is_capture(name: &str) -> bool {
    softswap_present::capture::session_of(name).is_some()
}

/// The number of the frame that a capture holds. `None` for any other file.
pub fn frame_of(name: &str) -> Option<u64> {
    let (_, number) = name.split_once("frame-").filter(|_| is_capture(name))?;
    number.split(['-', '.']).next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use softswap_present::capture::Capture;

    use super::*;

    #[test]
    fn only_the_drivers_own_names_count_as_captures() {
        let folder = tempfile::tempdir().unwrap();
        let sessions = [(); 2].map(|()| Capture::open(folder.path()).unwrap());
        for capture in &sessions {
            for (surface, frame, layer) in [(1, 1, 0), (2, 12_345_678, 0), (3, 7, 1)] {
                let file = capture.file(surface, frame, layer);
                assert!(is_capture(file.file_name().unwrap().to_str().unwrap()), "{file:?}");
            }
        }
        for name in
            ["frame-1.png", "my-frame-000001.png", "frame-000001-old.png", "frame-000001.jpg"]
        {
            assert!(!is_capture(name), "{name}");
        }
    }
}
