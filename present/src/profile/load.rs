//! Finding a profile by its name.

use std::path::Path;

use super::Profile;
use crate::names::{self, Invalid};

impl Profile {
    pub fn is_built_in(name: &str) -> bool {
        names::fold(name) == "default"
    }

    /// A built-in profile, or a file whose path starts at `folder`.
    pub fn load(name: &Path, _folder: &Path) -> Result<Self, Invalid> {
        let name = name.to_string_lossy();
        let found = Self::is_built_in(&name).then(Self::default);
        found.ok_or_else(|| names::unknown("profile", &name, "", ["default"]))
    }
}
