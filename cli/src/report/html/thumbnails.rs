//! Small copies of captured frames, spread evenly over a trace.

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::compare::picture::Picture;
use crate::markup::png_url;

const MOST_THUMBNAILS: usize = 48;
const LONGEST_SIDE: u32 = 160;

#[derive(Clone)]
struct Capture {
    surface: usize,
    frame: u64,
    file: PathBuf,
}

#[derive(Serialize)]
pub struct Thumbnail {
    #[serde(skip)]
    pub surface: usize,
    frame: u64,
    file: String,
    /// Absent if the file is gone or is no PNG image.
    png: Option<String>,
}

/// Keeps every `2^halvings`th capture, and the last.
#[derive(Default)]
pub struct Captures {
    kept: Vec<Capture>,
    last: Option<Capture>,
    halvings: u32,
    pub count: u64,
}

impl Captures {
    pub fn add(&mut self, surface: usize, frame: u64, file: &str) {
        let capture = Capture { surface, frame, file: file.into() };
        if self.count.trailing_zeros() >= self.halvings {
            self.kept.push(capture);
            self.last = None;
        } else {
            self.last = Some(capture);
        }
        self.count += 1;
        if self.kept.len() > MOST_THUMBNAILS {
            self.kept = self.kept.iter().step_by(2).cloned().collect();
            self.halvings += 1;
        }
    }

    pub fn thumbnails(&self, trace: &Path) -> Vec<Thumbnail> {
        let mut captures: Vec<&Capture> = self.kept.iter().chain(&self.last).collect();
        captures.sort_by_key(|capture| capture.frame);
        let thumbnail = |capture: &Capture| Thumbnail {
            surface: capture.surface,
            frame: capture.frame,
            file: capture.file.display().to_string(),
            png: places(&capture.file, trace).iter().find_map(|path| encode(path)),
        };
        captures.into_iter().map(thumbnail).collect()
    }
}

/// Where a capture may be now. Its folder often travels beside the trace, as out of a CI job, and
/// then that copy is the right one even if a later run has filled the old place.
fn places(file: &Path, trace: &Path) -> Vec<PathBuf> {
    let beside = trace.parent().unwrap_or(Path::new(""));
    let parts: Vec<_> = file.iter().collect();
    let tail = |skipped: usize| beside.join(parts[skipped..].iter().collect::<PathBuf>());
    let name_at = parts.len().saturating_sub(1);
    let with_folder = (usize::from(file.is_absolute())..name_at).map(tail);
    with_folder.chain([file.to_owned(), tail(name_at)]).collect()
}

fn encode(path: &Path) -> Option<String> {
    let mut bytes = Vec::new();
    shrink(&Picture::load(path).ok()?).write(&mut bytes).ok()?;
    Some(png_url(&bytes))
}

/// Averages squares of pixels.
fn shrink(picture: &Picture) -> Picture {
    let step = picture.width.max(picture.height).div_ceil(LONGEST_SIDE);
    Picture::from_fn(picture.width.div_ceil(step), picture.height.div_ceil(step), |left, top| {
        let (mut sums, mut count) = ([0_u64; 4], 0);
        for y in top * step..picture.height.min((top + 1) * step) {
            for pixel in (left * step..(left + 1) * step).map_while(|x| picture.get(x, y)) {
                sums = std::array::from_fn(|channel| sums[channel] + u64::from(pixel[channel]));
                count += 1;
            }
        }
        sums.map(|sum| (sum / count) as u8)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_an_even_spread_and_the_last() {
        let mut captures = Captures::default();
        (1..=1000).for_each(|frame| captures.add(0, frame, ""));
        let kept: Vec<u64> = captures.thumbnails(Path::new("")).iter().map(|it| it.frame).collect();
        assert_eq!(kept, (1..=1000).step_by(32).chain([1000]).collect::<Vec<_>>());
    }

    #[test]
    fn shrinking_averages_and_keeps_the_shape() {
        let stripes = Picture::from_fn(320, 9, |x, _| [(x % 2 * 200) as u8, 7, 0, 255]);
        assert_eq!(shrink(&stripes), Picture::from_fn(160, 5, |_, _| [100, 7, 0, 255]));
    }
}
