//! Further runs of a scenario: for its pictures, under the validation layer, and for a stack.
//!
//! Each is a run of its own, since a layer, a debugger or the application's virtual clock could
//! change the verdict that the plain run has given.

use std::ffi::OsString;
use std::fs;

use anyhow::Result;

use super::Outcome;
use super::campaign::Campaign;
use super::doubt::Doubt;
use super::finding::{Finding, Verdict};
use super::pictures::{self, Expectation, Film, Reference, Wrong};
use super::plan::Plan;
use super::scenario::BASELINE;
use super::stack::{self, Moment};
use super::trial::{Observed, Trial};
use super::validation::{self, Errors};
use super::verdict::Ending;
use super::{keep, output};
use crate::desktop::Desktop;

/// Which of them are wanted and possible.
#[derive(Clone, Copy)]
pub struct Looks {
    pub pictures: bool,
    pub validation: bool,
    pub stacks: bool,
}

/// What those of the baseline have shown. `None` where there is nothing to compare with.
#[derive(Default)]
pub struct Usual {
    pictures: Option<Reference>,
    errors: Option<Errors>,
    /// What could not be judged, and why.
    pub notes: Vec<String>,
}

pub struct Closer<'a> {
    pub campaign: &'a Campaign<'a>,
    pub plan: &'a Plan,
    pub desktop: Option<&'a Desktop>,
}

fn words(text: &str) -> Vec<OsString> {
    text.split(' ').map(OsString::from).collect()
}

fn is_complete(observed: &Observed) -> bool {
    matches!(observed.ending, Ending::Finished | Ending::Idle | Ending::Exited(0))
        && observed.story.presented > 0
        && observed.story.unfired().is_empty()
}

impl Closer<'_> {
    fn run(
        &self,
        name: &str,
        flags: &[OsString],
        wrapper: &[OsString],
        stop_at: Option<&Moment>,
    ) -> Result<Observed> {
        let (campaign, plan) = (self.campaign, self.plan);
        let trace = keep::trace_path(campaign.folder, &format!("{name}-closer"));
        // The trial does its own coaxing.
        let flags: Vec<_> = flags.iter().filter(|flag| *flag != "--coax").cloned().collect();
        let [first, later] = plan.patience;
        let observed = Trial {
            arguments: &[&flags[..], &["--".into()], wrapper, campaign.application].concat(),
            trace: &trace,
            frames: plan.frames,
            patience: [first + stack::SLOWNESS, later],
            habits: plan.habits,
            is_rehearsal: false,
            stop_at,
            desktop: self.desktop,
            interrupted: campaign.interrupted,
        }
        .run()?;
        fs::remove_file(trace)?;
        Ok(observed)
    }

    pub fn learn(&self, baseline: &mut Outcome, looks: Looks) -> Result<Usual> {
        let mut usual = Usual::default();
        if self.plan.baseline.as_ref().is_none_or(|it| it.presented == 0) {
            return Ok(usual);
        }
        if looks.pictures {
            self.learn_pictures(baseline, &mut usual)?;
        }
        if looks.validation {
            usual.errors = self.errors(BASELINE, &baseline.flags)?;
            match &usual.errors {
                Some(errors) => {
                    let ours = errors.iter().filter(|(_, error)| error.concerns_presentation);
                    // The driver has told of a broken rule already, and more plainly.
                    let has_told = baseline.judgement.findings.iter().any(|it| {
use Verdict::{AcquireNotWaited, PresentWithoutWait};
!it.verdict.is_silent() || matches!(it.verdict, AcquireNotWaited | PresentWithoutWait) });
                    self.add_error(baseline, validation::finding(ours).filter(|_| !has_told));
                }
                None => usual.notes.push("The validation layer was left out: under it the baseline failed, or printed too much.".into()),
            }
        }
        Ok(usual)
    }

    fn learn_pictures(&self, baseline: &mut Outcome, usual: &mut Usual) -> Result<()> {
        let unjudged = |why: &str| format!("Pictures were not judged: {why}.");
        let film = |name, fill| self.film(name, &baseline.flags, fill, None, true);
        let (Some(loud), Some(again)) = (film("baseline-a", "loud")?, film("baseline-b", "zero")?)
        else {
            usual.notes.push(unjudged("the baseline did not finish with its own clock virtual"));
            return Ok(());
        };
        if let Some(wrong) = Reference::undrawn(&loud, &again) {
            baseline.judgement.add(self.picture_finding(&wrong, &baseline.flags));
        }
        let reference = Reference::new(loud, &again);
        if !reference.is_usable() {
            usual
                .notes
                .push(unjudged("two runs of the baseline differ, and nothing in them is steady"));
            return Ok(());
        }
        if !reference.repeats {
            usual.notes.push("Two runs of the baseline differ, so only the steady part of each picture was judged.".into());
        }
        usual.pictures = Some(reference);
        Ok(())
    }

    /// Adds to a scenario that went well what its pictures and the layer show.
    pub fn examine(&self, outcome: &mut Outcome, plain: &Observed, usual: &Usual) -> Result<()> {
        let (name, story) = (outcome.scenario.name, &plain.story);
        if !outcome.judgement.is_clean() || !is_complete(plain) {
            return Ok(());
        }
        // Where the toolkit was misled, or something was lost, what follows proves nothing.
        let is_misled = story.was_in_doubt() || Expectation::of(name) == Some(Expectation::Upright);
        let is_fair = story.forbidden.is_none() && !(story.may_have_toolkit() && is_misled);
        let is_loss =
            name.contains("lost") || name.contains("memory") || name.ends_with("background");
        let has_breach = !outcome.judgement.findings.is_empty();
        if let Some(known) = usual.errors.as_ref().filter(|_| is_fair && !is_loss && !has_breach) {
            let errors = self.errors(name, &outcome.flags)?.unwrap_or_default();
            let added = errors.iter().filter(|(name, _)| !known.contains_key(*name));
            self.add_error(outcome, validation::finding(added));
        }
        if let Some((reference, expectation)) = usual.pictures.as_ref().zip(Expectation::of(name))
            && let Some(wrong) = self.wrong_picture(outcome, reference, expectation)?
        {
            let doubt = if expectation == Expectation::Upright {
                Some(Doubt::Rotation)
            } else {
                story.doubt()
            };
            let doubt = doubt.filter(|_| story.may_have_toolkit());
            outcome.judgement.add(Finding { doubt, ..wrong });
        }
        Ok(())
    }

    fn errors(&self, name: &str, flags: &[OsString]) -> Result<Option<Errors>> {
        let observed = self.run(name, flags, &validation::wrapper(), None)?;
        let is_whole = match observed.ending {
            _ if name == BASELINE => is_complete(&observed) && !output::is_cut(&observed.output),
            // Debug builds abort on the layer's first error.
            Ending::Signalled(_) | Ending::Uncaught(_) => true,
            _ => is_complete(&observed),
        };
        Ok(is_whole.then(|| validation::errors_in(&observed.output)))
    }

    fn add_error(&self, outcome: &mut Outcome, finding: Option<Finding>) {
        if let Some(mut finding) = finding {
            finding.evidence.rerun = Some([outcome.flags.clone(), validation::wrapper()]);
            outcome.judgement.add(finding);
        }
    }

    fn film(
        &self,
        name: &str,
        flags: &[OsString],
        fill: &str,
        factor: Option<u32>,
        is_reference: bool,
    ) -> Result<Option<Film>> {
        let frames = format!("{}-{}", self.plan.start + 1, self.plan.frames);
        let own = words(&format!(
            "--app-clock virtual --new-images {fill} --capture-frames {frames} --capture"
        ));
        let folder = self.campaign.folder.join(format!("{name}-frames"));
        let observed = self.run(name, &[flags, &own, &[folder.into()]].concat(), &[], None)?;
        let is_good = is_complete(&observed) && observed.story.trouble().is_none();
        if is_good { Film::load(&observed.story, factor, is_reference) } else { Ok(None) }
    }

    /// A picture is wrong only if it is so in two runs.
    fn wrong_picture(
        &self,
        outcome: &Outcome,
        baseline: &Reference,
        expectation: Expectation,
    ) -> Result<Option<Finding>> {
        let (name, factor) = (outcome.scenario.name, Some(baseline.factor()));
        let mut own = None;
        if let Some(flags) = pictures::own_reference(name) {
            let limit = words(&format!("--frames {}", self.plan.frames));
            let flags = [limit, self.plan.settings.clone(), self.plan.fit.fill(flags)].concat();
            let film = |run| self.film(&format!("{name}-{run}"), &flags, "loud", factor, true);
            let Some((first, again)) = film("a")?.zip(film("b")?) else { return Ok(None) };
            own = Some(Reference::new(first, &again));
        }
        let (reference, resized) = match expectation {
            Expectation::Resized => (baseline, own.as_ref()),
            _ => (own.as_ref().unwrap_or(baseline), None),
        };
        let judge = || -> Result<Option<Wrong>> {
            let film = self.film(name, &outcome.flags, "loud", factor, false)?;
            Ok(film.and_then(|film| reference.judge(&film, expectation, resized)))
        };
        let wrong = match judge()? {
            Some(first) => judge()?.filter(|second| second.fault == first.fault),
            None => None,
        };
        let finding = wrong.map(|wrong| self.picture_finding(&wrong, &outcome.flags));
        let _ = fs::remove_dir_all(self.campaign.folder.join(format!("{name}-frames")));
        Ok(finding)
    }

    fn picture_finding(&self, wrong: &Wrong, flags: &[OsString]) -> Finding {
        let [cause, what, mend] = wrong.fault.words();
        let mut finding = Finding::new(Verdict::WrongPicture, Some(cause), what.into(), mend);
        let own = words("--app-clock virtual --new-images loud --capture shots");
        finding.evidence.rerun = Some([[flags, &own].concat(), Vec::new()]);
        finding.evidence.pictures = wrong.pictures();
        finding
    }

    pub fn stack(
        &self,
        outcome: &Outcome,
        finding: &Finding,
        number: usize,
    ) -> Result<Vec<String>> {
        let is_stuck = matches!(outcome.ending, Ending::Stalled { .. });
        match Moment::of(finding).filter(|moment| *moment != Moment::Hang || is_stuck) {
            Some(moment) => {
                Ok(self.run(&format!("stack{number}"), &outcome.flags, &[], Some(&moment))?.stack)
            }
            None => Ok(Vec::new()),
        }
    }
}
