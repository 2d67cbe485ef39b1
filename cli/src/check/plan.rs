//! How to try this application, as its baseline has taught.

use std::ffi::OsString;
use std::time::Duration;

use super::finding::Judgement;
use super::scenario::Fit;
use super::trial::{Habits, Observed};
use super::verdict::{Baseline, Ending};

pub struct Plan {
    pub fit: Fit,
    /// Flags for every scenario.
    pub settings: Vec<OsString>,
    /// The frames that pass before a scenario starts, and by its end.
    pub start: u64,
    pub frames: u64,
    pub patience: [Duration; 2],
    pub real_clock: bool,
    pub habits: Option<Habits>,
    pub usual_output: String,
    pub baseline: Option<Baseline>,
}

impl Plan {
    /// The flags that choose the clock.
    pub fn clock(&self) -> Vec<OsString> {
        if self.real_clock { Vec::new() } else { vec!["--clock".into(), "virtual".into()] }
    }

    pub fn learn(&mut self, observed: &Observed, judgement: &Judgement, patience: Duration) {
        let (story, fit) = (&observed.story, &mut self.fit);
        if let Some(surface) = story.main_surface() {
            fit.query = surface.early_queries.max(1);
            if let Some(swapchain) = &surface.swapchain {
                fit.extent = swapchain.extent;
            }
            if surface.presented > 0 {
                let lasted = surface.presented.saturating_sub(self.start);
                let earliest = if observed.ending == Ending::Idle { lasted.clamp(1, 2) } else { 2 };
                fit.frame = self.start + fit.frame.min(lasted.div_ceil(3)).max(earliest);
                let earlier = surface.creations.iter().filter(|after| **after < fit.frame).count();
                fit.recreation = if surface.churn() > 0 { 2 } else { earlier as u64 + 1 };
                // Stopping short of where it fails by itself lets the other scenarios be judged.
                if !matches!(observed.ending, Ending::Finished | Ending::Exited(0) | Ending::Idle) {
                    self.frames = surface.presented;
                }
            }
        }
        self.patience = [patience + observed.longest_pause * 2; 2];
        self.real_clock = story.real_clock;
        self.habits = Some(observed.habits);
        self.usual_output = observed.output.clone();
        let findings = [&judgement.findings[..], &judgement.unproven].concat();
        self.baseline = Some(Baseline { findings, presented: story.presented });
    }
}
