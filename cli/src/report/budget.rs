//! Limits on a trace's pacing, which set the exit status.

use std::process::ExitCode;

use serde_json::{Value, json};
use softswap_settings::names::{self, Invalid};
use softswap_settings::time::{Nanos, nanos};

use super::lives::{Frame, Spot};
use super::spread::Spread;
use super::summary::{Counts, Summary};

/// As `check` has them, for findings and for a run that tested nothing.
const BROKEN: u8 = 1;
const UNTESTED: u8 = 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::Args)]
pub struct Budgets {
    /// Fail if more than N vblanks are missed
    #[arg(long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true, help_heading = "Budgets")]
    max_missed_vblanks: Option<u64>,
    /// Fail if a frame takes longer from present to screen, such as 40ms, or p99=40ms for a percentile
    #[arg(long, value_name = "TIME", value_parser = parse_limit, allow_hyphen_values = true, help_heading = "Budgets")]
    max_latency: Option<TimeLimit>,
    /// Fail if two presents are further apart, such as 17ms, or p99=17ms for a percentile
    #[arg(long, value_name = "TIME", value_parser = parse_limit, allow_hyphen_values = true, help_heading = "Budgets")]
    max_frame_time: Option<TimeLimit>,
    /// Fail if swapchains are recreated more than N times
    #[arg(long, value_name = "N", value_parser = parse_count, allow_negative_numbers = true, help_heading = "Budgets")]
    max_recreations: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct TimeLimit {
    span: Nanos,
    /// The share of frames that must keep to it.
    percent: u64,
}

fn parse_count(text: &str) -> Result<u64, Invalid> {
    names::parse_count(text, 0..=u64::MAX)
}

fn parse_limit(text: &str) -> Result<TimeLimit, Invalid> {
    let (rank, span) = text.split_once('=').unwrap_or(("max", text));
    let percent = match rank.trim().to_ascii_lowercase().as_str() {
        "p50" => 50,
        "p95" => 95,
        "p99" => 99,
        "max" => 100,
        _ => return Err(Invalid::new("put p50, p95, p99 or max before the =, as in p99=20ms")),
    };
    Ok(TimeLimit { span: nanos(names::parse_duration(span)?), percent })
}

impl Budgets {
    pub fn any(&self) -> bool {
        *self != Self::default()
    }
}

/// How a trace stands against its budgets, kept up as it is read.
#[derive(Debug, Default)]
pub struct Spending {
    budgets: Budgets,
    missed_too_many_at: Option<Spot>,
    recreated_too_often_at: Option<Spot>,
    latency: Overruns,
    frame_time: Overruns,
}

#[derive(Debug, Default)]
struct Overruns {
    measured: u64,
    over: u64,
    longest: Nanos,
    first: Option<Spot>,
}

impl Overruns {
    fn add(&mut self, limit: Option<TimeLimit>, span: Option<Nanos>, spot: Spot) {
        let Some((limit, span)) = limit.zip(span) else { return };
        self.measured += 1;
        self.longest = self.longest.max(span);
        if span > limit.span {
            self.over += 1;
            self.first = Some(self.first.map_or(spot, |first| first.min(spot)));
        }
    }
}

impl Spending {
    pub fn new(budgets: Budgets) -> Self {
        Self { budgets, ..Self::default() }
    }

    /// `total` includes the line at `spot`.
    pub fn count_line(&mut self, total: &Counts, spot: Spot) {
        if self.budgets.max_missed_vblanks.is_some_and(|most| total.missed_vblanks > most) {
            self.missed_too_many_at.get_or_insert(spot);
        }
        if self.budgets.max_recreations.is_some_and(|most| total.recreations > most) {
            self.recreated_too_often_at.get_or_insert(spot);
        }
    }

    pub fn count_frame(&mut self, frame: &Frame) {
        let latency = frame.showing().map(|showing| showing.latency);
        self.latency.add(self.budgets.max_latency, latency, frame.spot());
        self.frame_time.add(self.budgets.max_frame_time, frame.interval, frame.spot());
    }
}

enum Standing {
    Kept,
    Broken(Spot),
    Untested(&'static str),
}

struct Verdict {
    flag: &'static str,
    standing: Standing,
    /// Counts, or milliseconds.
    limit: Value,
    measured: Value,
    /// The two in words, and if it is broken by how much.
    figures: String,
}

impl Verdict {
    fn of_count(flag: &'static str, most: u64, count: u64, broken_at: Option<Spot>) -> Self {
        let excess = broken_at.map(|_| format!(", {} too many", count - most));
        Self {
            flag,
            standing: broken_at.map_or(Standing::Kept, Standing::Broken),
            limit: json!(most),
            measured: json!(count),
            figures: format!("{count} against {most}{}", excess.unwrap_or_default()),
        }
    }

    fn of_time(flag: &'static str, limit: TimeLimit, overruns: &Overruns, all: &Spread) -> Self {
        let Overruns { measured: frames, over, longest, first } = *overruns;
        let broken_at = first.filter(|_| frames - over < (frames * limit.percent).div_ceil(100));
        let (rank, rounded) = match limit.percent {
            100 => ("max".to_owned(), longest),
            percent => (format!("p{percent}"), all.at(percent).unwrap_or(0)),
        };
        // A percentile is rounded, which must not carry it to the other side of the limit.
        let span = match broken_at {
            Some(_) => rounded.max(limit.span + 1),
            None => rounded.min(limit.span),
        };
        let excess = broken_at.map(|_| {
            format!(", {} too long, with {over} of {frames} frames over", ms(span - limit.span))
        });
        let excess = excess.unwrap_or_default();
        Self {
            flag,
            standing: match broken_at {
                Some(spot) => Standing::Broken(spot),
                None if frames == 0 => Standing::Untested("there were too few frames to measure"),
                None => Standing::Kept,
            },
            limit: json!(limit.span as f64 / 1e6),
            measured: json!((frames > 0).then_some(span as f64 / 1e6)),
            figures: format!("{rank} {} against {}{excess}", ms(span), ms(limit.span)),
        }
    }
}

/// In full, since a budget can be broken by a nanosecond.
fn ms(span: Nanos) -> String {
    format!("{} ms", span as f64 / 1e6)
}

impl Summary {
    /// One line for each budget.
    pub fn budget_lines(&self) -> Vec<String> {
        self.verdicts().iter().map(|verdict| self.describe(verdict)).collect()
    }

    /// One line for each budget that is broken or untested.
    pub fn budget_complaints(&self) -> Vec<String> {
        let failed =
            self.verdicts().into_iter().filter(|it| !matches!(it.standing, Standing::Kept));
        failed.map(|verdict| format!("the budget {}", self.describe(&verdict))).collect()
    }

    pub fn budgets_json(&self) -> Value {
        let entry = |verdict: &Verdict| {
            let (standing, first) = match verdict.standing {
                Standing::Kept => ("kept", None),
                Standing::Broken(spot) => ("broken", Some(spot)),
                Standing::Untested(_) => ("untested", None),
            };
            let figures = json!({
                "verdict": standing,
                "limit": verdict.limit,
                "measured": verdict.measured,
                "first_frame": first.map(|spot| spot.frame),
                "first_surface": first.map(|spot| self.lives.surface_name(spot.surface)),
            });
            (verdict.flag, figures)
        };
        self.verdicts().iter().map(entry).collect()
    }

    fn verdicts(&self) -> Vec<Verdict> {
        let (spent, total) = (&self.spending, &self.total);
        let verdicts = [
            spent.budgets.max_missed_vblanks.map(|most| {
                let broken_at = spent.missed_too_many_at;
                Verdict::of_count("max-missed-vblanks", most, total.missed_vblanks, broken_at)
            }),
            (spent.budgets.max_latency)
                .map(|it| Verdict::of_time("max-latency", it, &spent.latency, &self.latency)),
            spent.budgets.max_frame_time.map(|limit| {
                Verdict::of_time("max-frame-time", limit, &spent.frame_time, &self.frame_time)
            }),
            spent.budgets.max_recreations.map(|most| {
                let broken_at = spent.recreated_too_often_at;
                Verdict::of_count("max-recreations", most, total.recreations, broken_at)
            }),
        ];
        let mut verdicts = Vec::from_iter(verdicts.into_iter().flatten());
        for verdict in verdicts.iter_mut().filter(|it| matches!(it.standing, Standing::Kept)) {
            verdict.standing = self.doubt().map_or(Standing::Kept, Standing::Untested);
        }
        verdicts
    }

    /// Why the trace cannot show that a budget was kept.
    fn doubt(&self) -> Option<&'static str> {
        if self.total.shown == 0 {
            Some("the trace has no frame that was shown")
        } else if self.damage.last_line_cut || self.damage.bad_lines > 0 {
            Some("lines of the trace are cut off or unreadable")
        } else {
            self.is_unfinished().then_some(
                "the trace ends with the application running; let it exit, or end it with --frames",
            )
        }
    }

    fn describe(&self, Verdict { flag, standing, figures, .. }: &Verdict) -> String {
        match *standing {
            Standing::Kept => format!("--{flag} is kept: {figures}"),
            Standing::Broken(spot) => {
                format!("--{flag} is broken: {figures}, first at {}", self.lives.spot_name(spot))
            }
            Standing::Untested(why) => format!("--{flag} was not tested: {why}"),
        }
    }
}

/// The exit status that the budgets of these traces call for.
pub fn status<'a>(summaries: impl IntoIterator<Item = &'a Summary>) -> ExitCode {
    let failures = summaries.into_iter().flat_map(Summary::verdicts).filter_map(|verdict| {
        match verdict.standing {
            Standing::Kept => None,
            Standing::Broken(_) => Some(BROKEN),
            Standing::Untested(_) => Some(UNTESTED),
        }
    });
    failures.min().map_or(ExitCode::SUCCESS, ExitCode::from)
}
