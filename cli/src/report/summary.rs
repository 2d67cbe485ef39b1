//! A trace's totals, and the one pass over it that also feeds every writer.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufRead};
use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;
use softswap_present::trace::{Event, Record};
use softswap_settings::time::Nanos;

use super::budget::{Budgets, Spending};
use super::late::Tally;
use super::lives::{Frame, Lives, Place, Spot, returning_call, succeeded};
use super::reader::{Damage, Reader};
use super::spread::Spread;
use super::stuck::Waits;

/// Something that is written as the trace is read.
pub trait Sink {
    fn line(&mut self, _lives: &Lives, _place: Place, _record: &Record) -> io::Result<()> {
        Ok(())
    }

    /// Called once for each frame, when its life or the trace is over.
    fn frame(&mut self, lives: &Lives, frame: &Frame) -> io::Result<()>;
}

/// Everything that a trace adds up to. `Display` gives the short form.
#[derive(Debug, Default)]
pub struct Summary {
    pub lives: Lives,
    pub total: Counts,
    /// In the order of [`Lives::surfaces`].
    pub by_surface: Vec<Counts>,
    /// Frames presented in each mode.
    pub modes: BTreeMap<String, u64>,
    pub drop_reasons: BTreeMap<String, u64>,
    pub frame_time: Spread,
    pub latency: Spread,
    pub late: Tally,
    pub(super) spending: Spending,
    /// By VkResult name; the note names the call.
    pub results: BTreeMap<String, Occurrences>,
    /// By rule.
    pub misuse: BTreeMap<String, Occurrences>,
    /// By the event as the user wrote it.
    pub fired: BTreeMap<String, Occurrences>,
    /// By message.
    pub forbidden: BTreeMap<String, Occurrences>,
    pub damage: Damage,
    waits: Waits,
    /// The windows that have had a swapchain, by session and number.
    used_windows: BTreeSet<(usize, u32)>,
}

#[derive(Debug, Default, Serialize)]
pub struct Counts {
    pub presented: u64,
    pub shown: u64,
    pub dropped: u64,
    pub torn: u64,
    pub missed_vblanks: u64,
    /// Swapchains made for a window after its first.
    pub recreations: u64,
    #[serde(skip)]
    pub presents: Pace,
    #[serde(skip)]
    showings: Pace,
    #[serde(skip)]
    swapchains: u64,
    #[serde(skip)]
    swapchains_with_blits: u64,
    #[serde(skip)]
    blits: u64,
}

/// The mean of the intervals between things.
#[derive(Debug, Default)]
pub struct Pace {
    intervals: u64,
    span: Nanos,
}

#[derive(Debug, Serialize)]
pub struct Occurrences {
    pub count: u64,
    pub first_frame: Option<u64>,
    /// The name of that frame's surface, unless it is the trace's first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_surface: Option<String>,
    /// More about the first.
    pub note: String,
}

impl Summary {
    pub fn from_path(path: &Path) -> Result<Self> {
        Self::feeding(path, Budgets::default(), &mut [])
    }

    /// The summary of no lines at all.
    pub fn within(budgets: Budgets) -> Self {
        Self { spending: Spending::new(budgets), ..Self::default() }
    }

    pub fn feeding(path: &Path, budgets: Budgets, sinks: &mut [&mut dyn Sink]) -> Result<Self> {
        Self::read(Reader::open(path)?, budgets, sinks)
            .with_context(|| format!("cannot report on {}", path.display()))
    }

    pub fn read(
        mut reader: Reader<impl BufRead>,
        budgets: Budgets,
        sinks: &mut [&mut dyn Sink],
    ) -> Result<Self> {
        let mut summary = Self::within(budgets);
        let mut over = Vec::new();
        for record in reader.by_ref() {
            let record = record?;
            let place = summary.lives.observe(&record, &mut over);
            summary.count_line(place, &record);
            for sink in sinks.iter_mut() {
                sink.line(&summary.lives, place, &record)?;
            }
            over.drain(..).try_for_each(|frame| summary.count_frame(&frame, sinks))?;
        }
        for frame in summary.lives.take_unfinished() {
            summary.count_frame(&frame, sinks)?;
        }
        summary.damage = reader.damage();
        Ok(summary)
    }

    /// Whether any process loaded the driver.
    pub fn started(&self) -> bool {
        !self.lives.sessions.is_empty()
    }

    /// Whether the trace stops in the middle of a session that had a surface.
    pub fn is_unfinished(&self) -> bool {
        self.lives.surfaces.iter().any(|surface| {
            let session = &self.lives.sessions[surface.session];
            !(surface.destroyed || session.ended || session.held)
        })
    }

    /// What the application was last waiting for and who held each image, as lines of text.
    pub fn stuck_state(&self) -> String {
        self.waits.describe(&self.lives)
    }

    /// The events that took effect in no session.
    pub fn never_fired(&self) -> Vec<&str> {
        let mut specs: Vec<&str> = Vec::new();
        for spec in self.lives.sessions.iter().flat_map(|session| &session.unfired) {
            if !self.fired.contains_key(spec) && !specs.contains(&spec.as_str()) {
                specs.push(spec);
            }
        }
        specs
    }

    fn count_line(&mut self, place: Place, record: &Record) {
        self.waits.observe(place, record);
        let lives = &self.lives;
        let note = |seen: &mut BTreeMap<String, Occurrences>, key: Option<&str>, note: &str| {
            let Some(key) = key else { return };
            if let Some(occurrences) = seen.get_mut(key) {
                occurrences.count += 1;
                return;
            }
            let first = Occurrences {
                count: 1,
                first_frame: place.surface.map(|index| lives.surfaces[index].frame_of(record)),
                first_surface: place
                    .surface
                    .filter(|index| *index > 0)
                    .map(|index| lives.surface_name(index)),
                note: note.to_owned(),
            };
            seen.insert(key.to_owned(), first);
        };
        if let Some(call) = returning_call(record) {
            note(&mut self.results, record.result.as_deref(), call);
        }
        let message = record.message.as_deref();
        match record.event {
            Event::Present if record.frame.is_some() => {
                tally(&mut self.modes, record.mode.as_deref())
            }
            Event::Dropped => tally(&mut self.drop_reasons, record.reason.as_deref()),
            Event::Event => note(&mut self.fired, record.spec.as_deref(), ""),
            Event::Forbidden => note(&mut self.forbidden, message, ""),
            Event::Misuse => {
                note(&mut self.misuse, record.rule.as_deref(), message.unwrap_or_default());
            }
            _ => {}
        }
        if let Some(index) = place.surface {
            self.by_surface.resize_with(self.lives.surfaces.len(), Counts::default);
            let window = self.lives.surfaces[index].window.map(|number| (place.session, number));
            let is_made = record.event == Event::Create && succeeded(record);
            let is_reused = is_made && window.is_some_and(|it| !self.used_windows.insert(it));
            let has_had_swapchain = is_reused || self.by_surface[index].swapchains > 0;
            for counts in [&mut self.total, &mut self.by_surface[index]] {
                counts.add(record, has_had_swapchain);
            }
            let frame = self.lives.surfaces[index].frame_of(record);
            self.spending.count_line(&self.total, Spot { at: record.t_ns, surface: index, frame });
        }
    }

    fn count_frame(&mut self, frame: &Frame, sinks: &mut [&mut dyn Sink]) -> io::Result<()> {
        let showing = frame.showing();
        for counts in [&mut self.total, &mut self.by_surface[frame.surface]] {
            counts.presents.add(frame.interval);
            counts.showings.add(showing.and_then(|showing| showing.interval));
        }
        if let Some(interval) = frame.interval {
            self.frame_time.add(interval);
        }
        if let Some(showing) = showing {
            self.latency.add(showing.latency);
        }
        self.late.add(frame);
        self.spending.count_frame(frame);
        sinks.iter_mut().try_for_each(|sink| sink.frame(&self.lives, frame))
    }
}

impl Counts {
    /// Known only once every swapchain has given its count, which a killed application's never do.
    pub fn reached_window(&self) -> Option<u64> {
        (self.swapchains > 0 && self.swapchains_with_blits == self.swapchains).then_some(self.blits)
    }

    /// What the swapchains that did give their count add up to, if any did.
    pub fn reached_window_at_least(&self) -> Option<u64> {
        (self.swapchains_with_blits > 0).then_some(self.blits)
    }

    /// The showings span less time than the presents if the first frame waited longer than the
    /// last. That is no higher rate: nothing is shown that was not presented.
    pub fn shown_per_second(&self) -> Option<f64> {
        let shown = self.showings.per_second()?;
        Some(self.presents.per_second().map_or(shown, |presented| shown.min(presented)))
    }

    fn add(&mut self, record: &Record, has_had_swapchain: bool) {
        match (record.event, record.blits) {
            (Event::Present, _) if record.frame.is_some() => self.presented += 1,
            (Event::Dropped, _) => self.dropped += 1,
            (Event::Shown, _) => {
                self.shown += 1;
                self.torn += u64::from(record.scanline.is_some());
                self.missed_vblanks =
                    self.missed_vblanks.saturating_add(record.missed.unwrap_or(0));
            }
            (Event::Create, _) if succeeded(record) => {
                self.swapchains += 1;
                self.recreations += u64::from(has_had_swapchain);
            }
            (Event::Destroy | Event::Held, Some(blits)) => {
                self.swapchains_with_blits += 1;
                self.blits = self.blits.saturating_add(blits);
            }
            _ => {}
        }
    }
}

impl Pace {
    pub fn per_second(&self) -> Option<f64> {
        (self.span > 0).then(|| self.intervals as f64 * 1e9 / self.span as f64)
    }

    fn add(&mut self, interval: Option<Nanos>) {
        if let Some(interval) = interval {
            self.intervals += 1;
            self.span = self.span.saturating_add(interval);
        }
    }
}

fn tally(counts: &mut BTreeMap<String, u64>, key: Option<&str>) {
    let Some(key) = key else { return };
    match counts.get_mut(key) {
        Some(count) => *count += 1,
        None => drop(counts.insert(key.to_owned(), 1)),
    }
}
