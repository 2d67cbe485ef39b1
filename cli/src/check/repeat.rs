//! The command that repeats a finding.

use std::ffi::OsString;

use super::finding::{ClockRole, Finding};
use super::verdict::Ending;
use super::{Outcome, variables};
use crate::desktop::System;
use crate::os::Feature;
use crate::shell;

/// What the commands that repeat findings have in common.
pub struct Repeat {
    pub before: Vec<OsString>,
    pub application: Vec<OsString>,
}

impl Repeat {
    pub fn of(application: &[OsString], system: Option<System>) -> Self {
        let this = std::env::args_os().next().unwrap_or_else(|| "softswap".into());
        let display = match system {
            None => "--no-xvfb",
            Some(System::X11) => "--xvfb",
            Some(System::Wayland) => "--wayland",
        };
        let mut before = variables::needed(application);
        if !before.is_empty() {
            before.insert(0, "env".into());
        }
        before.extend([this, "run".into()]);
        before.extend(Feature::PrivateDesktop.is_here().then(|| display.into()));
        Self { before, application: application.to_vec() }
    }

    pub(super) fn command(&self, outcome: &Outcome, finding: &Finding) -> String {
        let mut words = self.before.clone();
        words.extend(outcome.was_coaxed.then(|| "--coax".into()));
        if let Some([flags, wrapper]) = &finding.evidence.rerun {
            let words = [&words[..], flags, &["--".into()], wrapper, &self.application];
            return shell::command_line(&words.concat());
        }
        let on_real_clock = match &outcome.flags[..] {
            [flag, _, rest @ ..] if flag == "--clock" => rest,
            all => all,
        };
        let is_instant = finding.clock == ClockRole::Shortens;
        words.extend_from_slice(if is_instant { on_real_clock } else { &outcome.flags });
        if matches!(outcome.ending, Ending::Stalled { .. } | Ending::Idle | Ending::DrawsOtherwise)
        {
            words.extend([
                "--timeout".into(),
                (outcome.time_limit.as_secs() + 1).to_string().into(),
            ]);
        }
        // The driver mentions some of these only when asked.
        if finding.verdict.is_silent() {
            words.extend(["--log".into(), "info".into()]);
        }
        shell::command_line(&[&words[..], &["--".into()], &self.application].concat())
    }
}
