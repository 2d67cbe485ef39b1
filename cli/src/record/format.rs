//! Which kind of file a recording becomes.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use ash::vk;
use softswap_present::time::Nanos;

use super::Encoder;
use super::apng::Apng;
use super::ffmpeg::{Container, Ffmpeg};
use crate::report::destination::Destination;
use crate::run::check_program;

#[derive(Debug)]
pub struct Target {
    pub path: PathBuf,
    /// `None` for animated PNG.
    container: Option<Container>,
}

impl Target {
    /// Checks that the file can be written, and leaves it as it is.
    pub fn choose(path: &Path) -> Result<Self> {
        Self::choose_with(path, check_program("ffmpeg".as_ref()).is_ok())
    }

    pub(super) fn choose_with(path: &Path, has_ffmpeg: bool) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let container = match extension.as_str() {
            "mp4" => Some(Container::Mp4),
            "webm" => Some(Container::Webm),
            "png" | "apng" => None,
            _ => bail!("--record {}: end the name in .mp4, .webm, .png or .apng", path.display()),
        };
        let mut target = Self { path: path.to_owned(), container };
        if container.is_some() && !has_ffmpeg {
            target = Self { path: path.with_extension("apng"), container: None };
            let name = target.path.display();
            say!(
                "warning: .{extension} needs ffmpeg, which is not installed; recording an animated PNG as {name}"
            );
        }
        let Self { path, .. } = &target;
        ensure!(path.is_file() || !path.exists(), "--record {}: name a plain file", path.display());
        Destination::create(path)?;
        Ok(target)
    }

    pub(super) fn open(&self, extent: vk::Extent2D, period: Nanos) -> Result<Box<dyn Encoder>> {
        let rate = Rate::of(period);
        Ok(match self.container {
            Some(container) => Box::new(Ffmpeg::start(&self.path, container, extent, rate)?),
            None => Box::new(Apng::create(&self.path, extent, rate)?),
        })
    }
}

/// So many refreshes in so many seconds. Animated PNG has 16 bits for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate {
    pub refreshes: u16,
    pub seconds: u16,
}

impl Rate {
    /// The simplest fraction whose period is the nearest, to a nanosecond.
    pub fn of(period: Nanos) -> Self {
        let over = |seconds: u16| {
            let span = u64::from(seconds) * 1_000_000_000;
            let refreshes = ((span + period / 2) / period).clamp(1, u16::MAX.into());
            (((span + refreshes / 2) / refreshes).abs_diff(period), seconds, refreshes as u16)
        };
        let (_, seconds, refreshes) = (2..=u16::MAX).map(over).fold(over(1), Ord::min);
        Self { refreshes, seconds }
    }
}
