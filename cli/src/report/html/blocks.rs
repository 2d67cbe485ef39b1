//! Frames in blocks, so that a page's size is bounded however long the trace.
//!
//! Every block keeps its totals and extremes. Only the most telling keep their frames.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write;

use serde::Serialize;
use softswap_settings::time::Nanos;

use super::micros;
use crate::report::lives::{Fate, Frame};

const BLOCK_FRAMES: u64 = 256;
/// About half an hour at 60 Hz.
const DETAILED_FRAMES: u64 = 100_000;
/// Blocks without frames are joined up to this share of all frames, finer than a screen's pixels.
const COARSEST_SHARE: u64 = 2048;
const MOST_WORDINGS: usize = 1024;

/// Times are in microseconds.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Block {
    from: u64,
    to: u64,
    first: u64,
    last: u64,
    count: u64,
    shown: u64,
    dropped: u64,
    torn: u64,
    missed: u64,
    frame_time: Extremes,
    screen_time: Extremes,
    latency: Extremes,
    /// Frames between semicolons, in the columns that `decodeFrames` in `model.js` reads.
    rows: Option<String>,
}

#[derive(Clone, Copy, Default, Serialize)]
struct Extremes(Option<(u64, u64)>);

#[derive(Default)]
pub struct Blocks {
    /// By the surface's index.
    pub by_surface: BTreeMap<usize, Vec<Block>>,
    /// Each frame's mode, result, reason for dropping and cause of lateness, which rows give by index.
    pub wordings: Vec<[String; 4]>,
    frames: u64,
    detailed: u64,
}

impl Blocks {
    /// `last` is where a life that the trace does not see out is cut.
    pub fn add(&mut self, frame: &Frame, last: Nanos) {
        let wording = self.wording(frame);
        let blocks = self.by_surface.entry(frame.surface).or_default();
        let single = Block::of(frame, last);
        match blocks.last_mut().filter(|block| block.count < BLOCK_FRAMES && block.rows.is_some()) {
            Some(block) => block.absorb(&single),
            None => blocks.push(Block { rows: Some(String::new()), ..single }),
        }
        if let Some(rows) = blocks.last_mut().and_then(|block| block.rows.as_mut()) {
            write_row(rows, frame, wording);
        }
        self.frames += 1;
        self.detailed += 1;
    }

    pub fn needs_thinning(&self) -> bool {
        self.detailed > 2 * DETAILED_FRAMES
    }

    /// Keeps the frames at each surface's ends, then those around the longest pauses, favouring
    /// blocks for which `is_marked(surface, from, to)`.
    pub fn thin(&mut self, is_marked: impl Fn(usize, u64, u64) -> bool) {
        let mut ranked = Vec::new();
        for (&surface, blocks) in &mut self.by_surface {
            let last = blocks.len() - 1;
            for (index, block) in blocks.iter_mut().enumerate().filter(|it| it.1.rows.is_some()) {
                let pause = block.frame_time.most().max(block.screen_time.most());
                let weight = if is_marked(surface, block.from, block.to) { 4 } else { 1 };
                let is_end = index == 0 || index == last;
                ranked.push((Reverse((is_end, pause.saturating_mul(weight))), block));
            }
        }
        ranked.sort_by_key(|(rank, _)| *rank);
        self.detailed = 0;
        for (_, block) in ranked {
            if self.detailed + block.count <= DETAILED_FRAMES {
                self.detailed += block.count;
            } else {
                block.rows = None;
            }
        }

        let coarsest = self.frames / COARSEST_SHARE;
        for blocks in self.by_surface.values_mut() {
            blocks.dedup_by(|later, earlier| {
                let joins = earlier.rows.is_none()
                    && later.rows.is_none()
                    && earlier.count + later.count <= coarsest;
                if joins {
                    earlier.absorb(later);
                }
                joins
            });
        }
    }

    fn wording(&mut self, frame: &Frame) -> Option<u64> {
        let reason = match &frame.fate {
            Fate::Dropped { reason, .. } => reason.as_str(),
            _ => "",
        };
        let late = frame.showing().and_then(|it| it.late).map_or("", |late| late.cause.words());
        let words = [frame.mode.as_str(), frame.result.as_str(), reason, late];
        let known = self.wordings.iter().position(|other| *other == words);
        if known.is_none() && self.wordings.len() < MOST_WORDINGS {
            self.wordings.push(words.map(str::to_owned));
            return Some(self.wordings.len() as u64 - 1);
        }
        known.map(|index| index as u64)
    }
}

impl Block {
    fn of(frame: &Frame, last: Nanos) -> Self {
        let showing = frame.showing();
        let from = frame.acquired.map_or(frame.presented, |(at, wait)| at.saturating_sub(wait));
        let to = match frame.fate {
            Fate::Queued => last,
            Fate::Shown(_) => frame.replaced.unwrap_or(last).max(frame.released.unwrap_or(last)),
            Fate::Dropped { at, .. } => at,
        };
        let extremes = |span: Option<Nanos>| Extremes(span.map(|it| (micros(it), micros(it))));
        Self {
            from: micros(from),
            to: micros(to.max(from)),
            first: frame.number,
            last: frame.number,
            count: 1,
            shown: u64::from(showing.is_some()),
            dropped: u64::from(matches!(frame.fate, Fate::Dropped { .. })),
            torn: u64::from(showing.is_some_and(|it| it.scanline.is_some())),
            missed: showing.map_or(0, |it| it.missed),
            frame_time: extremes(frame.interval),
            screen_time: extremes(showing.and_then(|it| it.interval)),
            latency: extremes(showing.map(|it| it.latency)),
            rows: None,
        }
    }

    fn absorb(&mut self, other: &Self) {
        self.from = self.from.min(other.from);
        self.to = self.to.max(other.to);
        self.first = self.first.min(other.first);
        self.last = self.last.max(other.last);
        self.count += other.count;
        self.shown += other.shown;
        self.dropped += other.dropped;
        self.torn += other.torn;
        self.missed = self.missed.saturating_add(other.missed);
        self.frame_time.absorb(other.frame_time);
        self.screen_time.absorb(other.screen_time);
        self.latency.absorb(other.latency);
    }
}

impl Extremes {
    fn absorb(&mut self, other: Self) {
        self.0 = match (self.0, other.0) {
            (Some(a), Some(b)) => Some((a.0.min(b.0), a.1.max(b.1))),
            (a, b) => a.or(b),
        };
    }

    fn most(self) -> u64 {
        self.0.map_or(0, |(_, most)| most)
    }
}

fn write_row(rows: &mut String, frame: &Frame, wording: Option<u64>) {
    let presented = micros(frame.presented);
    let later = |time: Option<Nanos>| time.map(|time| micros(time).saturating_sub(presented));
    let showing = frame.showing();
    let columns = [
        Some(frame.number),
        Some(frame.swapchain.into()),
        Some(frame.image.into()),
        wording,
        Some(presented),
        frame.interval.map(micros),
        frame.acquired.map(|(at, _)| presented.saturating_sub(micros(at))),
        frame.acquired.map(|(_, waited)| micros(waited)),
        later(frame.ready),
        later(frame.settled()),
        later(frame.released),
        showing.map(|it| micros(it.latency)),
        showing.and_then(|it| it.interval).map(micros),
        later(frame.replaced),
        showing.map(|it| it.missed).filter(|&missed| missed > 0),
        showing.and_then(|it| it.scanline).map(u64::from),
    ];
    if !rows.is_empty() {
        rows.push(';');
    }
    let used = columns.iter().rposition(Option::is_some).unwrap_or(0);
    for (index, column) in columns[..=used].iter().enumerate() {
        if index > 0 {
            rows.push(',');
        }
        if let Some(value) = column {
            // Writing to a string cannot fail.
            let _ = write!(rows, "{value}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_trace_stays_small_and_keeps_its_ends_its_stutter_and_its_marks() {
        let (frames, stutter, marked) = (1_500_000, 777_777, 1_200_000);
        let mut blocks = Blocks::default();
        let is_marked = |_, from, to| (from..=to).contains(&(marked * 1000));
        for number in 1..=frames {
            let presented = number * 1_000_000;
            let interval = Some(if number == stutter { 9_000_000 } else { 1_000_000 });
            blocks.add(&Frame { number, presented, interval, ..Frame::default() }, presented);
            if blocks.needs_thinning() || number == frames {
                blocks.thin(is_marked);
            }
        }
        let blocks = &blocks.by_surface[&0];
        let detailed = || blocks.iter().filter(|block| block.rows.is_some());
        assert_eq!(blocks.iter().map(|block| block.count).sum::<u64>(), frames);
        assert!(blocks.len() < 5000, "{} blocks", blocks.len());
        assert!(detailed().map(|block| block.count).sum::<u64>() <= DETAILED_FRAMES);
        for number in [1, stutter, marked, frames] {
            assert!(detailed().any(|it| (it.first..=it.last).contains(&number)), "frame {number}");
        }
    }
}
