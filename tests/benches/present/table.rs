//! Tables in Markdown, in the shape that docs/performance.md has.

use std::fmt;

use crate::samples::{Ratio, Samples};

/// A frame that is still on its way when a round ends is not counted.
const LEAST_SHARE: f64 = 0.98;

pub fn heading(title: impl fmt::Display, columns: &[&str]) {
    println!("\n{title}\n\n| | {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len() + 1));
}

pub fn row(name: &str, cells: &[String]) {
    println!("| {name} | {} |", cells.join(" | "));
}

pub fn blank() -> String {
    "-".to_owned()
}

pub fn cell(samples: &Samples, name: &str, decimals: usize) -> String {
    let value = Some(samples.median(name)).filter(|value| *value > 0.0);
    value.map_or_else(blank, |value| format!("{value:.decimals$}"))
}

/// The share of the presented frames that the server counted. `None` where it counts none.
fn share(samples: &Samples) -> Option<f64> {
    Some(samples.sum("arrivals")? / samples.sum("presents")?)
}

pub fn share_cell(samples: &Samples) -> String {
    share(samples).map_or_else(blank, |share| format!("{:.1}%", share * 100.0))
}

#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
}

impl Target {
    pub fn verdict(self, ratio: &Ratio) -> String {
        let (bound, side, is_met) = match self {
            Self::AtLeast(bound) => (bound, "more", ratio.median() >= bound),
            Self::AtMost(bound) => (bound, "less", ratio.median() <= bound),
        };
        format!("{bound:.2} or {side}: {}", if is_met { "met" } else { "missed" })
    }

    /// For work that is the same only if all of both sides' frames reach the window.
    pub fn verdict_on_every_frame(self, ratio: &Ratio, sides: [&Samples; 2]) -> String {
        match sides.into_iter().filter_map(share).all(|share| share >= LEAST_SHARE) {
            true => self.verdict(ratio),
            false => "No verdict: frames did not reach the window".to_owned(),
        }
    }
}
