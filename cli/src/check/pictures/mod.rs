//! Whether a scenario's frames look as the baseline's do.
//!
//! Recreation and the depth of the queue shift an animation by a few frames, so a frame is right if
//! it looks like any of the baseline's near it. It is wrong only if a known distortion of one of
//! those explains it, or if it is further from them all than they are from each other.

mod fault;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::PathBuf;

use anyhow::Result;

pub use self::fault::Fault;
use self::fault::{Distortion, LOUD};
use super::story::{Capture, Story};
use crate::compare::picture::{Picture, Pixel};

/// Pictures are shrunk to about this, which bounds the time and the memory.
const LONGEST_SIDE: u32 = 200;
/// How many of the baseline's last frames are kept, and how many of a scenario's are judged.
const REFERENCE_FRAMES: usize = 24;
const JUDGED_FRAMES: usize = 8;
/// A fault that shows in so many of the last frames is no passing one.
const LASTING: usize = 4;
/// How much more a channel must differ where no cause is known, which spares dithering and blending.
const LEEWAY: u8 = 16;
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
    /// The baseline's picture, perhaps with word of the loss that it has got over.
    Recovered,
}

pub struct Shot {
    file: PathBuf,
    t_ns: u64,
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
        let captures = story.captures.iter().filter(|it| Some(&it.window) == busiest);
        let files: Vec<_> = captures.filter(|it| it.file.is_file()).collect();
        // The very last have no later frames of the baseline's to be like.
        let (skipped, count) = match is_reference {
            true => (0, REFERENCE_FRAMES),
            false => (files.len() / 4, JUDGED_FRAMES),
        };
        let (mut shots, mut factor) = (Vec::<Shot>::new(), factor);
        for Capture { file, t_ns, .. } in
            files.into_iter().rev().skip(skipped.min(REFERENCE_FRAMES / 3)).take(count)
        {
            let whole = Picture::load(file)?;
            let size = (whole.width, whole.height);
            let factor = *factor.get_or_insert(size.0.max(size.1).div_ceil(LONGEST_SIDE));
            if shots.first().is_none_or(|last| last.size == size) {
                let picture = fault::shrunk(&whole, factor);
                shots.push(Shot { file: file.clone(), t_ns: *t_ns, size, picture });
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
    /// The largest share of pixels that change much from one frame to the next.
    stride: f32,
}

pub struct Wrong {
    pub fault: Fault,
    /// The expected picture and the seen one.
    pub files: [PathBuf; 2],
    /// Only what moves is different, for no cause that has a name.
    pub is_only_in_motion: bool,
}

impl Wrong {
    fn new(fault: Fault, expected: &Shot, seen: &Shot) -> Self {
        Self { fault, files: [expected.file.clone(), seen.file.clone()], is_only_in_motion: false }
    }

    pub fn pictures(&self) -> Option<[Vec<u8>; 2]> {
        Some([fs::read(&self.files[0]).ok()?, fs::read(&self.files[1]).ok()?])
    }
}

enum Part {
    Steady,
    Moving,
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
        let strides =
            film.shots.windows(2).map(|it| error(&it[0].picture, &it[1].picture, LEEWAY, false));
        Self { stride: strides.fold(0.0, f32::max), film, repeats, steady }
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
        let is_same = |it: &&Shot| matches!(distortion, Distortion::None) && it.picture == *seen;
        if let Some(same) = self.film.shots.iter().find(is_same) {
            return (0.0, same);
        }
        let errors = self.film.shots.iter().map(|shot| (against(&shot.picture, false), shot));
        errors.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((1.0, last))
    }

    /// The baseline's own fault: magenta that `zeroed`, a run with no such filling, never has.
    pub fn undrawn(loud: &Film, zeroed: &Film) -> Option<Wrong> {
        let loudness = |shot: &Shot| share(&shot.picture, |pixel| pixel[..3] == LOUD);
        let usual = zeroed.shots.iter().map(loudness).fold(0.0, f32::max);
        let mut pairs = loud.shots.iter().zip(&zeroed.shots);
        let (seen, expected) = pairs.find(|(loud, _)| loudness(loud) > usual * 2.0 + STRAY)?;
        Some(Wrong::new(Fault::Undrawn, expected, seen))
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
        // A fault that goes with one image comes and goes. Any other must last.
        let is_sure = |place: &usize| {
            let (fault, earlier) = (faults[*place], &faults[*place..]);
            let lasts = *place == 0 && earlier.iter().take(LASTING).all(|it| *it == fault);
            let recurs = earlier.iter().skip_while(|it| it.is_some()).any(|it| *it == fault);
            fault.is_some() && (lasts || recurs || fault == Some(Fault::Undrawn))
        };
        match (0..faults.len()).find(is_sure) {
            Some(place) => judged.swap_remove(place),
            None => resized.unwrap_or(self).disorder(film),
        }
    }

    /// Frames that are each exactly one of its own, but that turn back more than once.
    fn disorder(&self, film: &Film) -> Option<Wrong> {
        let place_of = |seen: &Shot| {
            let mut places =
                self.film.shots.iter().enumerate().filter(|(_, it)| it.picture == seen.picture);
            places.next().filter(|_| places.next().is_none()).map(|(place, _)| place)
        };
        let mut placed: Vec<_> =
            film.shots.iter().filter_map(|it| Some((place_of(it)?, it))).collect();
        placed.dedup_by_key(|(place, _)| *place);
        let turns = placed.windows(3).filter(|it| (it[0].0 < it[1].0) != (it[1].0 < it[2].0));
        // Both lists run from the newest frame back. A longer step may be a loop that begins again.
        let is_step_back =
            |it: &&[(usize, &Shot)]| (1..=JUDGED_FRAMES).contains(&it[0].0.saturating_sub(it[1].0));
        let is_erratic = self.repeats && turns.count() > 1;
        let pair = placed.windows(2).find(is_step_back).filter(|_| is_erratic)?;
        Some(Wrong::new(
            Fault::OutOfOrder,
            &self.film.shots[pair[1].0.saturating_sub(1)],
            pair[0].1,
        ))
    }

    /// The part in which a frame that no distortion explains is too far from its own to be of their kind.
    fn foreign_part(&self, shot: &Shot, tolerance: u8, least: f32) -> Option<Part> {
        let shots = &self.film.shots;
        let is_timely =
            self.repeats && (shots[shots.len() - 1].t_ns..=shots[0].t_ns).contains(&shot.t_ns);
        let steady_share = share(&self.steady, |pixel| *pixel != UNSTEADY);
        let (seen, tolerance) = (&shot.picture, tolerance + LEEWAY);
        let in_steady = if self.has_steady_part() {
            error(seen, &self.steady, tolerance, true) * steady_share
        } else {
            0.0
        };
        if !is_timely {
            // What was still for those frames may move at other times, unless all of it was.
            return (steady_share >= 1.0 - STRAY && in_steady > MUCH).then_some(Part::Steady);
        }
        if in_steady > least {
            return Some(Part::Steady);
        }
        let nearest = self.nearest(seen, Distortion::None, tolerance).0;
        (nearest > self.stride * 2.0 + least).then_some(Part::Moving)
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
        let wrong = |fault, expected| Some(Wrong::new(fault, expected, shot));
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
        let least = match expectation {
            Expectation::Same(_) | Expectation::Resized => STRAY,
            Expectation::Recovered => MUCH,
            Expectation::Upright => return None,
        };
        let is_only_in_motion = matches!(own.foreign_part(shot, tolerance, least)?, Part::Moving);
        Some(Wrong { is_only_in_motion, ..Wrong::new(Fault::Other, nearest, shot) })
    }
}
