//! Whether a scenario's frames look as the baseline's do.
//!
//! Recreation and the depth of the queue shift an animation by a few frames, so a frame is right if
//! it looks like any of the baseline's near it. It is wrong only if a known distortion of one of
//! those explains it, or if much differs that never moves.

mod fault;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::PathBuf;

use anyhow::Result;

pub use self::fault::Fault;
use self::fault::{Distortion, LOUD};
use super::story::Story;
use crate::compare::picture::{Picture, Pixel};

/// Pictures are shrunk to about this, which bounds the time and the memory.
const LONGEST_SIDE: u32 = 200;
/// How many of the baseline's last frames are kept, and how many of a scenario's are judged.
const REFERENCE_FRAMES: usize = 24;
const JUDGED_FRAMES: usize = 4;
/// The shares of pixels that may be wrong in a match, and that make a difference sure.
const STRAY: f32 = 0.03;
const MUCH: f32 = 0.3;
/// With a smaller share of steady pixels, they alone decide nothing.
const FEWEST_STEADY: f32 = 0.1;

/// What the viewer may see, given what a scenario changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expectation {
    /// The baseline's picture, with each channel within this much.
    Same(u8),
    /// That of a window which has had the new size from the start.
    Resized,
    /// The baseline's picture, and upright.
    Upright,
}

impl Expectation {
    /// `None` where a correct program may well draw something else.
    pub fn of(scenario: &str) -> Option<Self> {
        Some(match scenario {
            "extra-images"
            | "two-images"
            | "shuffled-images"
            | "repeated-images"
            | "rgba-only"
            | "bgra-only"
            | "format-removed"
            | "premultiplied-alpha"
            | "out-of-date-acquire"
            | "out-of-date-present"
            | "suboptimal-present" => Self::Same(4),
            // Five bits a channel.
            "rare-format-first" => Self::Same(10),
            "resize-larger" | "resize-smaller" => Self::Resized,
            "rotate" | "rotated-at-start" => Self::Upright,
            _ => return None,
        })
    }
}

/// The flags of a scenario's own reference, where the baseline has another size or another pace.
pub fn own_reference(scenario: &str) -> Option<&'static str> {
    match scenario {
        "resize-larger" => Some("--events resize={larger}@after=create-surface"),
        "resize-smaller" => Some("--events resize={smaller}@after=create-surface"),
        "shuffled-images" | "repeated-images" => Some("--frame-cost 40ms"),
        _ => None,
    }
}

pub struct Shot {
    file: PathBuf,
    size: (u32, u32),
    picture: Picture,
}

/// The last frames of a run's busiest window, all of one size, each shrunk by `factor`.
pub struct Film {
    shots: Vec<Shot>,
    pub factor: u32,
}

impl Film {
    /// `None` if the run captured nothing.
    pub fn load(story: &Story, factor: Option<u32>, is_reference: bool) -> Result<Option<Self>> {
        let busiest =
            story.surfaces.iter().rev().max_by_key(|(_, it)| it.presented).map(|(key, _)| key);
        let files = story
            .captures
            .iter()
            .filter(|(key, _)| Some(key) == busiest)
            .map(|(_, file)| PathBuf::from(file));
        let files: Vec<_> = files.filter(|file| file.is_file()).collect();
        // The very last have no later frames of the baseline's to be like.
        let (skipped, count) = match is_reference {
            true => (0, REFERENCE_FRAMES),
            false => (files.len() / 4, JUDGED_FRAMES),
        };
        let (mut shots, mut factor) = (Vec::<Shot>::new(), factor);
        for file in files.into_iter().rev().skip(skipped.min(REFERENCE_FRAMES / 3)).take(count) {
            let whole = Picture::load(&file)?;
            let size = (whole.width, whole.height);
            let factor = *factor.get_or_insert(size.0.max(size.1).div_ceil(LONGEST_SIDE));
            if shots.first().is_none_or(|last| last.size == size) {
                shots.push(Shot { file, size, picture: fault::shrunk(&whole, factor) });
            }
        }
        Ok(factor.filter(|_| !shots.is_empty()).map(|factor| Self { shots, factor }))
    }
}

/// What two undisturbed runs have shown.
pub struct Reference {
    film: Film,
    /// Whether the two gave the same frames.
    pub repeats: bool,
    /// The last frame, with the pixels that ever changed made wholly transparent.
    steady: Picture,
}

pub struct Wrong {
    pub fault: Fault,
    /// The expected picture and the seen one.
    pub files: [PathBuf; 2],
}

impl Wrong {
    pub fn pictures(&self) -> Option<[Vec<u8>; 2]> {
        Some([fs::read(&self.files[0]).ok()?, fs::read(&self.files[1]).ok()?])
    }
}

const UNSTEADY: Pixel = [0; 4];

/// The share of pixels that differ, of those that `expected` has. All, if the sizes do.
fn error(seen: &Picture, expected: &Picture, tolerance: u8, only_steady: bool) -> f32 {
    if (seen.width, seen.height) != (expected.width, expected.height) {
        return 1.0;
    }
    let (mut counted, mut wrong) = (0_u32, 0_u32);
    for (seen, expected) in seen.pixels.iter().zip(&expected.pixels) {
        if !only_steady || *expected != UNSTEADY {
            counted += 1;
            wrong += u32::from(
                (0..3).any(|channel| seen[channel].abs_diff(expected[channel]) > tolerance),
            );
        }
    }
    if (counted as f32) < seen.pixels.len() as f32 * FEWEST_STEADY {
        1.0
    } else {
        wrong as f32 / counted as f32
    }
}

fn share(picture: &Picture, is_counted: impl Fn(&Pixel) -> bool) -> f32 {
    picture.pixels.iter().filter(|pixel| is_counted(pixel)).count() as f32
        / picture.pixels.len() as f32
}

impl Reference {
    pub fn new(film: Film, again: &Film) -> Self {
        let pairs = || film.shots.iter().zip(&again.shots);
        let repeats = pairs().all(|(a, b)| error(&a.picture, &b.picture, 1, false) <= STRAY / 3.0);
        let last = &film.shots[0].picture;
        let all = || film.shots.iter().chain(&again.shots).map(|shot| &shot.picture);
        let steady = Picture::from_fn(last.width, last.height, |x, y| {
            let pixel = last.get(x, y).unwrap_or(UNSTEADY);
            if all().all(|other| other.get(x, y) == Some(pixel)) { pixel } else { UNSTEADY }
        });
        Self { film, repeats, steady }
    }

    pub fn factor(&self) -> u32 {
        self.film.factor
    }

    /// Whether it can convict any frame.
    pub fn is_usable(&self) -> bool {
        self.repeats || self.has_steady_part()
    }

    fn has_steady_part(&self) -> bool {
        share(&self.steady, |pixel| *pixel != UNSTEADY) >= FEWEST_STEADY
    }

    fn pictures(&self) -> impl Iterator<Item = &Picture> {
        self.film.shots.iter().map(|shot| &shot.picture)
    }

    /// The nearest of its frames under a distortion: the error there, and the frame.
    fn nearest(&self, seen: &Picture, distortion: Distortion, tolerance: u8) -> (f32, &Shot) {
        let against = |expected: &Picture, only_steady| {
            let (seen, expected) = distortion.undo(seen, expected);
            error(&seen, &expected, tolerance, only_steady)
        };
        let last = &self.film.shots[0];
        if !self.repeats {
            return (against(&self.steady, true), last);
        }
        let errors = self.film.shots.iter().map(|shot| (against(&shot.picture, false), shot));
        errors.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((1.0, last))
    }

    /// The baseline's own fault: pixels that it never drew, which `zeroed` had as zeros.
    pub fn undrawn(loud: &Film, zeroed: &Film) -> Option<Wrong> {
        let is_undrawn = |(loud, zeroed): &(&Shot, &Shot)| {
            let pairs = loud.picture.pixels.iter().zip(&zeroed.picture.pixels);
            let count = pairs.filter(|(a, b)| a[..3] == LOUD && b[..3] == [0; 3]).count();
            count as f32 > loud.picture.pixels.len() as f32 * STRAY
        };
        let (seen, expected) = loud.shots.iter().zip(&zeroed.shots).find(is_undrawn)?;
        Some(Wrong { fault: Fault::Undrawn, files: [expected.file.clone(), seen.file.clone()] })
    }

    /// `resized` is the reference of the new size, if the expectation has one.
    pub fn judge(
        &self,
        film: &Film,
        expectation: Expectation,
        resized: Option<&Self>,
    ) -> Option<Wrong> {
        let judged = film.shots.iter().map(|shot| self.judge_shot(shot, expectation, resized));
        let mut judged: Vec<Option<Wrong>> = judged.collect();
        let faults: Vec<_> = judged.iter().map(|it| it.as_ref().map(|it| it.fault)).collect();
        // A fault that goes with one image shows in only some frames. Any other must last.
        let flickers = faults.iter().position(|it| *it == Some(Fault::Undrawn));
        let lasts = faults.iter().all(|it| *it == faults[0]).then_some(0);
        judged.swap_remove(flickers.or(lasts)?)
    }

    fn judge_shot(
        &self,
        shot: &Shot,
        expectation: Expectation,
        resized: Option<&Self>,
    ) -> Option<Wrong> {
        let (seen, own) = (&shot.picture, resized.unwrap_or(self));
        let tolerance = if let Expectation::Same(tolerance) = expectation { tolerance } else { 4 };
        let (plain, nearest) = own.nearest(seen, Distortion::None, tolerance);
        let wrong = |fault, expected: &Shot| {
            Some(Wrong { fault, files: [expected.file.clone(), shot.file.clone()] })
        };
        let exceeds = |by: f32, is: fn(&Pixel) -> bool| {
            own.pictures().all(|it| share(seen, is) > share(it, is) + by)
        };
        let is_flat = |it: &Picture| share(it, |pixel| *pixel == it.pixels[0]) > 1.0 - STRAY / 10.0;
        if exceeds(1.0 - STRAY * 3.0, |pixel| pixel[3] < 250) || exceeds(0.5, |pixel| pixel[3] == 0)
        {
            return wrong(Fault::SeeThrough, nearest);
        }
        if plain <= STRAY || (shot.size != nearest.size && expectation != Expectation::Upright) {
            return None;
        }
        if exceeds(STRAY, |pixel| pixel[..3] == LOUD)
            && own.pictures().all(|it| share(it, |pixel| pixel[..3] == LOUD) <= STRAY)
            && !(is_flat(seen) && is_flat(&nearest.picture))
        {
            return wrong(Fault::Undrawn, nearest);
        }
        if is_flat(seen) && !own.pictures().any(is_flat) && own.repeats {
            return wrong(Fault::Blank, nearest);
        }
        for &(distortion, fault) in fault::distortions(expectation) {
            let (left, like) = self.nearest(seen, distortion, tolerance);
            if left <= STRAY && left < plain / 4.0 {
                return wrong(fault, if resized.is_some() { nearest } else { like });
            }
        }
        let is_much = own.has_steady_part() && error(seen, &own.steady, tolerance * 2, true) > MUCH;
        // What was still for those frames may yet move later, unless all of it was.
        let is_still = share(&own.steady, |pixel| *pixel == UNSTEADY) <= STRAY;
        wrong(Fault::Other, nearest)
            .filter(|_| is_much && is_still && matches!(expectation, Expectation::Same(_)))
    }
}
