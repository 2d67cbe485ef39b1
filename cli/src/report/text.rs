//! The summary as text and as JSON.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde_json::{Value, json};
use softswap_settings::names::one_line;

use super::lives::Surface;
use super::spread::Spread;
use super::summary::{Counts, Occurrences, Summary};

/// The longest list that a row spells out.
const MOST_ITEMS: usize = 8;
const MOST_SCREENS: usize = 3;

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut separator = "";
        for (label, lines) in self.rows() {
            for (index, line) in lines.iter().enumerate() {
                write!(out, "{separator}{:<13}{line}", if index == 0 { label } else { "" })?;
                separator = "\n";
            }
        }
        Ok(())
    }
}

impl Summary {
    /// Each label with its lines, of which there are none when there is nothing to say.
    pub fn rows(&self) -> Vec<(&'static str, Vec<String>)> {
        let total = &self.total;
        let rows = [
            ("application", self.applications()),
            ("mode", vec![self.mode()]),
            ("frames", vec![frames(total, &self.drop_reasons)]),
            ("window", Vec::from_iter(window(total))),
            ("vblanks", vec![format!("{} missed", total.missed_vblanks)]),
            ("late", self.late.lines(&self.lives)),
            ("would help", self.late.advice()),
            ("rate", Vec::from_iter(rate(total))),
            ("frame time", percentiles(&self.frame_time)),
            ("latency", percentiles(&self.latency)),
            ("recreations", vec![total.recreations.to_string()]),
            ("surfaces", self.surfaces()),
            ("results", self.results.iter().map(result).collect()),
            ("events", self.fired.iter().map(occurrence).collect()),
            ("never fired", self.never_fired().into_iter().map(str::to_owned).collect()),
            ("misuse", self.misuse.iter().map(occurrence).collect()),
            ("forbidden", self.forbidden.iter().map(occurrence).collect()),
            ("trace", self.flaws()),
            ("budgets", self.budget_lines()),
        ];
        rows.into_iter().map(|(label, lines)| (label, shortened(label, &lines))).collect()
    }

    pub fn to_json(&self) -> Value {
        let sessions = self.lives.sessions.iter().map(|session| {
            json!({
                "program": session.program,
                "pid": session.pid,
                "renderer": session.renderer,
                "clock": session.clock,
                "profile": session.profile,
                "duration_ns": session.now,
                "ended": session.ended,
            })
        });
        let surfaces = self.lives.surfaces.iter().zip(&self.by_surface).map(|(surface, counts)| {
            let mut object = counts_json(counts);
            object["session"] = json!(surface.session + 1);
            object["surface"] = json!(surface.number);
            object["kind"] = json!(surface.kind);
            object
        });
        let mut object = counts_json(&self.total);
        object["modes"] = json!(self.modes);
        object["drop_reasons"] = json!(self.drop_reasons);
        object["frame_time_ms"] = json!(self.frame_time.percentiles());
        object["latency_ms"] = json!(self.latency.percentiles());
        object["late"] = self.late.to_json(&self.lives);
        object["advice"] = json!(self.late.advice());
        object["budgets"] = self.budgets_json();
        object["results"] = json!(self.results);
        object["events"] = json!(self.fired);
        object["never_fired"] = json!(self.never_fired());
        object["misuse"] = json!(self.misuse);
        object["forbidden"] = json!(self.forbidden);
        object["damage"] = json!(self.damage);
        object["sessions"] = sessions.collect();
        object["surfaces"] = surfaces.collect();
        object
    }

    fn applications(&self) -> Vec<String> {
        let mut sessions: BTreeMap<String, usize> = BTreeMap::new();
        for session in &self.lives.sessions {
            let parts = [
                ("", &session.program, ""),
                ("on ", &session.renderer, ""),
                ("", &session.clock, " clock"),
                ("profile ", &session.profile, ""),
            ];
            let known = parts.iter().filter(|(_, value, _)| !value.is_empty());
            let words: Vec<_> = known.map(|(a, value, b)| format!("{a}{value}{b}")).collect();
            *sessions.entry(words.join(", ")).or_default() += 1;
        }
        let lines = sessions.into_iter().filter(|(words, _)| !words.is_empty());
        lines
            .map(|(words, count)| match count {
                1 => words,
                _ => format!("{words} ({count} sessions)"),
            })
            .collect()
    }

    fn mode(&self) -> String {
        let modes = match self.modes.len() {
            0 => "none".to_owned(),
            1 => self.modes.keys().cloned().collect(),
            _ => list(self.modes.iter().map(|(mode, count)| format!("{mode} x{count}"))),
        };
        let screens: BTreeSet<String> = self.lives.surfaces.iter().filter_map(screen).collect();
        match screens.len() {
            0 => modes,
            1..=MOST_SCREENS => format!("{modes}, {}", Vec::from_iter(screens).join(" and ")),
            count => format!("{modes}, {count} sizes and rates"),
        }
    }

    fn surfaces(&self) -> Vec<String> {
        let used = self.by_surface.iter().enumerate().filter(|(_, counts)| counts.presented > 0);
        let lines: Vec<String> = used
            .map(|(index, counts)| {
                let screen = screen(&self.lives.surfaces[index]).unwrap_or_default();
                let name = self.lives.surface_name(index);
                format!("{name}, {screen}: {}", frames(counts, &BTreeMap::new()))
            })
            .collect();
        if lines.len() > 1 { lines } else { Vec::new() }
    }

    fn flaws(&self) -> Vec<String> {
        let cut = self.damage.last_line_cut.then(|| "its last line is cut off".to_owned());
        let bad = self.damage.first_bad_line.map(|first| match self.damage.bad_lines {
            1 => format!("line {first} is unreadable and was skipped"),
            count => format!("{count} unreadable lines were skipped; the first is line {first}"),
        });
        bad.into_iter().chain(cut).collect()
    }
}

fn counts_json(counts: &Counts) -> Value {
    let mut object = json!(counts);
    object["reached_window"] = json!(counts.reached_window());
    object["presented_per_second"] = json!(counts.presents.per_second());
    object["shown_per_second"] = json!(counts.shown_per_second());
    object
}

/// Such as `500x500 at 59.94 Hz`, as the surface ended.
pub fn screen(surface: &Surface) -> Option<String> {
    let (width, height) = surface.extent?;
    Some(match surface.grid {
        Some(grid) => format!("{width}x{height} at {} Hz", hertz(grid.period)),
        None => format!("{width}x{height}"),
    })
}

pub fn hertz(period: u64) -> f64 {
    (1e11 / period.max(1) as f64).round() / 1e2
}

fn frames(counts: &Counts, drop_reasons: &BTreeMap<String, u64>) -> String {
    let Counts { presented, shown, dropped, torn, .. } = *counts;
    let reasons = match list(drop_reasons.iter().map(|(reason, n)| format!("{n} {reason}"))) {
        reasons if reasons.is_empty() => reasons,
        reasons => format!(" ({reasons})"),
    };
    let queued = match presented.saturating_sub(shown + dropped) {
        0 => String::new(),
        queued => format!(", {queued} still queued"),
    };
    format!("{presented} presented, {shown} shown, {dropped} dropped{reasons}, {torn} torn{queued}")
}

fn window(counts: &Counts) -> Option<String> {
    let bound = if counts.reached_window().is_some() { "" } else { "at least " };
    counts.reached_window_at_least().map(|blits| format!("reached by {bound}{blits} frames"))
}

fn rate(counts: &Counts) -> Option<String> {
    let presented = counts.presents.per_second()?;
    let shown = counts.shown_per_second().unwrap_or(0.0);
    Some(format!("{presented:.2} presented and {shown:.2} shown a second"))
}

fn percentiles(spread: &Spread) -> Vec<String> {
    Vec::from_iter(spread.percentiles().map(|it| {
        format!("p50 {:.2}, p95 {:.2}, p99 {:.2}, max {:.2} ms", it.p50, it.p95, it.p99, it.max)
    }))
}

fn result((name, seen): (&String, &Occurrences)) -> String {
    match name.as_str() {
        "VK_SUCCESS" => format!("{name} x{}", seen.count),
        _ => occurrence((name, seen)),
    }
}

fn occurrence((name, seen): (&String, &Occurrences)) -> String {
    let frame = seen.first_frame.map(|frame| format!(" at frame {frame}")).unwrap_or_default();
    let surface = seen.first_surface.as_ref().map(|name| format!(" of {name}")).unwrap_or_default();
    let note = if seen.note.is_empty() { String::new() } else { format!(": {}", seen.note) };
    match seen.count {
        1 => format!("{name}{frame}{surface}{note}"),
        count => format!("{name} x{count}, first{frame}{surface}{note}"),
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn shortened(label: &str, lines: &[String]) -> Vec<String> {
    // Vulkan has few result codes and a late frame few causes, and each one matters.
    let most = if matches!(label, "results" | "late") { 3 * MOST_ITEMS } else { MOST_ITEMS };
    let rest = (lines.len() > most).then(|| format!("and {} more", lines.len() - most));
    lines.iter().take(most).map(|line| one_line(line)).chain(rest).collect()
}
