//! Further runs of a scenario: for its pictures, under the validation layer, and for a stack.
//!
//! Each is a run of its own, since a layer, a debugger or the application's virtual clock could
//! change the verdict that the plain run has given.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::sync::OnceLock;

use anyhow::Result;

use super::campaign::Campaign;
use super::doubt::Doubt;
use super::finding::{Finding, Verdict};
use super::pictures::{Expectation, Fault, Film, Reference, Wrong};
use super::plan::Plan;
use super::scenario::{BASELINE, BUILT_IN, Kind, Scenario};
use super::stack::{self, Moment};
use super::trial::{Observed, Trial};
use super::validation::{self, Errors};
use super::verdict::Ending;
use super::{Outcome, output};
use crate::desktop::Desktop;

/// A stall like a recreation's, after which every program should draw what it would have drawn.
const HICCUP: &str = "--events miss-vblanks=3@{frame}";
const UNVALIDATED: &str =
    "The validation layer was left out: under it the baseline failed, or printed too much.";
const UNSTEADY: &str =
    "Two runs of the baseline differ, so only the steady part of each picture was judged.";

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
    /// By their flags. Several scenarios share each, and the first to need it makes it.
    references: BTreeMap<&'static str, OnceLock<Option<Reference>>>,
    errors: Option<Errors>,
    /// What could not be judged, and why.
    pub notes: Vec<String>,
}

pub struct Closer<'a> {
    pub campaign: &'a Campaign<'a>,
    pub plan: &'a Plan,
    pub desktop: Option<&'a Desktop>,
}

/// What a scenario's pictures come to.
enum Look {
    /// Or not surely wrong.
    Right,
    Wrong(Wrong),
    Unfinished,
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
        let name = format!("{name}-closer");
        let plain = self.campaign.trial(&name, [flags, wrapper], self.plan, self.desktop);
        let [first, later] = plain.patience;
        let trial = Trial { patience: [first + stack::SLOWNESS, later], stop_at, ..plain };
        let observed = trial.run()?;
        fs::remove_file(trial.trace)?;
        Ok(observed)
    }

    pub fn learn(&self, baseline: &mut Outcome, looks: Looks) -> Result<Usual> {
        let references = BUILT_IN.iter().filter_map(|it| Some((it.reference?, OnceLock::new())));
        let mut usual = Usual { references: references.collect(), ..Usual::default() };
        if self.plan.baseline.as_ref().is_none_or(|it| it.presented == 0) {
            return Ok(usual);
        }
        if looks.pictures {
            self.learn_pictures(baseline, &mut usual)?;
        }
        if looks.validation {
            self.learn_errors(baseline, &mut usual)?;
        }
        Ok(usual)
    }

    fn learn_errors(&self, baseline: &mut Outcome, usual: &mut Usual) -> Result<()> {
        usual.errors = self.errors(BASELINE, &baseline.flags)?;
        let Some(errors) = &usual.errors else {
            usual.notes.push(UNVALIDATED.into());
            return Ok(());
        };
        // The driver has told of a broken rule already, and more plainly.
        let has_told = baseline.judgement.findings.iter().any(|Finding { verdict, .. }| {
            !verdict.is_silent()
                || matches!(verdict, Verdict::AcquireNotWaited | Verdict::PresentWithoutWait)
        });
        let ours = errors.iter().filter(|(_, error)| error.concerns_presentation && !has_told);
        self.add_error(baseline, validation::finding(ours));
        Ok(())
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
            usual.notes.push(UNSTEADY.into());
        }
        usual.pictures = Some(reference);
        Ok(())
    }

    /// Adds to a scenario that went well what its pictures and the layer show.
    pub fn examine(&self, outcome: &mut Outcome, plain: &Observed, usual: &Usual) -> Result<()> {
        let (scenario, story) = (outcome.scenario, &plain.story);
        if !outcome.judgement.is_clean() || !is_complete(plain) {
            return Ok(());
        }
        // Where the toolkit was misled, or something was lost, what follows proves nothing.
        let is_turned = scenario.picture == Some(Expectation::Upright);
        let is_misled = story.may_have_toolkit() && (story.was_in_doubt() || is_turned);
        let is_fair = story.forbidden.is_none() && !is_misled && scenario.kind != Kind::Loss;
        let has_breach = !outcome.judgement.findings.is_empty();
        if let Some(known) = usual.errors.as_ref().filter(|_| is_fair && !has_breach) {
            match self.errors(scenario.name, &outcome.flags)? {
                Some(errors) => {
                    let added = errors.iter().filter(|(name, _)| !known.contains_key(*name));
                    self.add_error(outcome, validation::finding(added));
                }
                None => outcome.judgement.note("its run under the validation layer did not finish"),
            }
        }
        let Some((baseline, expectation)) = usual.pictures.as_ref().zip(scenario.picture) else {
            return Ok(());
        };
        match self.look(outcome, usual, baseline, expectation)? {
            Look::Right => {}
            Look::Unfinished => outcome.judgement.note("a run for its pictures did not finish"),
            Look::Wrong(wrong) => {
                // An X11 surface may be rotated, so only code for other platforms is an excuse.
                let doubt = match is_turned {
                    true => story.may_have_large_toolkit().then_some(Doubt::Rotation),
                    false => story.doubt().filter(|_| story.may_have_toolkit()),
                };
                let has_history = match expectation {
                    Expectation::Resized => wrong.fault == Fault::Other,
                    _ => wrong.is_only_in_motion && story.has_recreated(),
                };
                let doubt = doubt.or(has_history.then_some(Doubt::History));
                let finding = self.picture_finding(&wrong, &outcome.flags);
                outcome.judgement.add(Finding { doubt, ..finding });
            }
        }
        let _ = fs::remove_dir_all(self.campaign.folder.join(format!("{}-frames", scenario.name)));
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

    /// An undisturbed run's flags, and `own`.
    fn flags_with(&self, own: &str) -> Vec<OsString> {
        let limit = words(&format!("--frames {}", self.plan.frames));
        [limit, self.plan.settings.clone(), self.plan.fit.fill(own)].concat()
    }

    fn reference(&self, name: &str, flags: &str, factor: Option<u32>) -> Option<Reference> {
        let flags = self.flags_with(flags);
        let film = |run| self.film(&format!("{name}-{run}"), &flags, "loud", factor, true).ok()?;
        Some(Reference::new(film("a")?, &film("b")?))
    }

    /// A picture is wrong only if it is so in two runs.
    fn look(
        &self,
        outcome: &Outcome,
        usual: &Usual,
        baseline: &Reference,
        expectation: Expectation,
    ) -> Result<Look> {
        let (Scenario { name, reference, .. }, factor) =
            (outcome.scenario, Some(baseline.factor()));
        let shared =
            |flags| usual.references[flags].get_or_init(|| self.reference(name, flags, factor));
        let Some(own) = reference.map_or(Some(baseline), |flags| shared(flags).as_ref()) else {
            return Ok(Look::Unfinished);
        };
        let judge = |name: &str, flags: &[OsString], expectation| -> Result<Look> {
            let Some(film) = self.film(name, flags, "loud", factor, false)? else {
                return Ok(Look::Unfinished);
            };
            let wrong = match expectation {
                Expectation::Resized => baseline.judge(&film, expectation, Some(own)),
                _ => own.judge(&film, expectation, None),
            };
            Ok(wrong.map_or(Look::Right, Look::Wrong))
        };
        let fault = match judge(name, &outcome.flags, expectation)? {
            Look::Wrong(first) => first.fault,
            other => return Ok(other),
        };
        if fault.may_come_of_timing() {
            let flags = self.flags_with(&format!("{} {HICCUP}", reference.unwrap_or_default()));
            match judge(&format!("{name}-hiccup"), &flags, expectation)? {
                Look::Right => {}
                Look::Wrong(_) => return Ok(Look::Right),
                Look::Unfinished => return Ok(Look::Unfinished),
            }
        }
        Ok(match judge(name, &outcome.flags, expectation)? {
            Look::Wrong(second) if second.fault != fault => Look::Right,
            second => second,
        })
    }

    fn picture_finding(&self, wrong: &Wrong, flags: &[OsString]) -> Finding {
        let [cause, what, mend] = wrong.fault.words();
        let mut finding = Finding::new(Verdict::WrongPicture, Some(cause), what.into(), mend);
        let own = words("--app-clock virtual --new-images loud --capture shots");
        finding.evidence.rerun = Some([[flags, &own].concat(), Vec::new()]);
        finding.evidence.pictures = wrong.pictures();
        finding
    }

    /// The further run that stops where the finding arises, if it has such a place.
    pub fn debug(
        &self,
        outcome: &Outcome,
        finding: &Finding,
        number: usize,
    ) -> Result<Option<Observed>> {
        let is_stuck = matches!(outcome.ending, Ending::Stalled { .. });
        (Moment::of(finding).filter(|moment| *moment != Moment::Hang || is_stuck))
            .map(|moment| self.run(&format!("stack{number}"), &outcome.flags, &[], Some(&moment)))
            .transpose()
    }
}
