//! The harness on Windows, as `scripts/wine` sets it up.

mod window;

use std::env;
use std::path::PathBuf;

pub use window::{Desktop, Window, read_pixels};

use crate::{Renderer, installed};

/// The manifest that `make windows` puts beside the driver.
pub fn driver_manifest() -> PathBuf {
    env::var_os("SWAPTEST_ICD").map(PathBuf::from).unwrap_or_else(|| {
        let program = env::current_exe().unwrap();
        installed(
            program.ancestors().nth(2).unwrap().join("vulkan_softswap.json"),
            "`make windows`",
        )
    })
}

impl Renderer {
    /// lavapipe is the host's, through Wine.
    pub fn manifest(self) -> PathBuf {
        let file = match self {
            Self::Lavapipe => "winevulkan.json",
            Self::SwiftShader => "vk_swiftshader_icd.json",
        };
        installed(PathBuf::from(r"C:\renderers").join(file), "`scripts/wine`")
    }
}
