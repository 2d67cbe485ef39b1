//! From a trace and an exit status to findings. Nothing here reads a clock, a file or a process.

#[cfg(test)]
mod tests;

use super::doubt::Doubt;
use super::finding::{ClockRole, Evidence, Finding, Judgement, Standing, VERDICTS, Verdict};
use super::mends;
use super::story::{Breach, Kind, OUT_OF_DATE, PRESENT, SUBOPTIMAL, Story, Surface, Trouble};
use crate::os::process::signal_name;

/// A broken rule may explain an ending that comes within this many frames.
const AFTERMATH: u64 = 3;
/// This many failures in a row are retries.
const RETRIES: u64 = 3;
/// This many frames, failures or swapchains in a row are no passing state.
const LASTING: u64 = 8;

/// How a run came to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It was stopped, having done enough.
    Finished,
    Exited(u32),
    /// It exited on a panic, an exception or a sanitiser's report.
    Uncaught(u32),
    Signalled(i32),
    /// It was stopped, having nothing more to draw as far as can be told.
    Idle,
    /// It was stopped, having made no call for long while its windows were still drawn on.
    DrawsOtherwise,
    /// It was stopped, having presented nothing for too long. `calling` says whether it was still
    /// making swapchain calls.
    Stalled {
        calling: bool,
    },
}

/// What the application does when nothing disturbs it.
pub struct Baseline {
    pub findings: Vec<Finding>,
    pub presented: u64,
}

/// `mend` is the scenario's. Findings that the `baseline` shows as well are left out.
pub fn judge(
    story: &Story,
    ending: Ending,
    mend: &'static str,
    baseline: Option<&Baseline>,
) -> Judgement {
    let case = Case { story, ending, mend, baseline };
    let (fault, ended) = match case.end() {
        End::Fine => (None, None),
        End::Stands(standing, how) => (None, Some((standing, how))),
        End::Fault(fault) => (Some(case.doubted(fault)), None),
    };
    let mut failures = case.with_breaches(fault);
    let churn = story.surfaces.values().find_map(|surface| case.churn(surface));
    let stale = story.surfaces.values().find_map(|surface| case.stale_size(surface));
    failures.extend([churn, stale, case.freeze()].into_iter().flatten());
    let has_failed = !failures.is_empty();
    failures.retain(|finding| !case.is_baselines(finding));
    for failure in &mut failures {
        failure.doubt.take_if(|doubt| match doubt {
            Doubt::OtherSize | Doubt::WaylandMailbox => false,
            Doubt::Batched => !story.may_have_large_toolkit(),
            _ => !story.may_have_toolkit(),
        });
    }
    let (findings, unproven): (Vec<_>, Vec<_>) =
        failures.into_iter().partition(|failure| failure.doubt.is_none());

    let (standing, remark) = if !findings.is_empty() {
        let met_none = !story.events.is_empty() && story.unfired().len() == story.events.len();
        (if met_none || case.is_too_short() { Standing::Untested } else { Standing::Passed }, None)
    } else if let Some(doubt) = unproven.first().and_then(|failure| failure.doubt) {
        (Standing::Unproven, Some(doubt.gist().into()))
    } else if let Some((standing, how)) = ended {
        (standing, Some(how))
    } else {
        case.standing(has_failed)
    };
    Judgement { findings, unproven, standing, remark }
}

enum End {
    Fine,
    /// No fault, and no plain pass.
    Stands(Standing, String),
    Fault(Finding),
}

struct Case<'a> {
    story: &'a Story,
    ending: Ending,
    mend: &'static str,
    baseline: Option<&'a Baseline>,
}

impl Case<'_> {
    /// For a run with no finding of its own.
    fn standing(&self, has_failed: bool) -> (Standing, Option<String>) {
        let story = self.story;
        let untested = |why: &str| (Standing::Untested, Some(why.to_owned()));
        let passed = |how: &str| (Standing::Passed, Some(how.to_owned()));
        let unfired = story.unfired();
        if !story.loaded {
            untested("it never loaded the driver")
        } else if has_failed && story.presented == 0 {
            untested("the baseline's finding came first")
        } else if !unfired.is_empty() {
            untested(&format!("{} never fired", unfired.join(" and ")))
        } else if story.was_closed == Some(false) {
            untested("only an X11 window with WM_DELETE_WINDOW can be asked to close")
        } else if story.was_limited && !story.was_resized {
            untested("the window has a fixed size, or was not yet shown")
        } else if story.keeps_restarting() {
            passed("it starts again with a new instance each time")
        } else if self.is_too_short() {
            untested(&format!("too short for a verdict: {} frames", story.presented))
        } else if story.was_limited {
            passed("within the window's size hints")
        } else if self.ending == Ending::Idle && self.baseline.is_none() {
            passed(&format!("it rests after frame {}", story.presented))
        } else {
            (Standing::Passed, None)
        }
    }

    fn finding(&self, verdict: Verdict, cause: Option<&str>, what: String) -> Finding {
        Finding {
            forbidden: self.story.forbidden.clone(),
            doubt: self.story.doubt(),
            evidence: Evidence { timeline: self.story.recent.lines(), ..Evidence::default() }
                .into(),
            ..Finding::new(verdict, cause, what, self.mend)
        }
    }

    /// A crash with no known cause is the baseline's only if it came about as late.
    fn is_baselines(&self, finding: &Finding) -> bool {
        self.baseline.is_some_and(|baseline| {
            baseline.findings.iter().any(|its| its.is_like(finding))
                && (finding.cause.is_some() || self.story.presented * 2 >= baseline.presented)
        })
    }

    /// Marks a fault that may come of the virtual clock: one after a timeout that no event made, or
    /// any in the baseline once time has had frames to pass by.
    fn doubted(&self, mut fault: Finding) -> Finding {
        let story = self.story;
        let timed_out = story.trouble().is_some_and(|(it, _)| it.is_wait() && !it.is_injected);
        let is_doubtful = timed_out || (self.baseline.is_none() && story.presented > 0);
        if is_doubtful && !story.real_clock && fault.clock == ClockRole::None {
            fault.clock = ClockRole::MayMislead;
        }
        fault
    }

    fn end(&self) -> End {
        let story = self.story;
        let trouble = story.trouble();
        let is_closed = story.was_closed == Some(true);
        let when = match trouble {
            Some((Trouble { result, call, frame, .. }, _)) => {
                format!("after {result} from {call} at frame {frame}")
            }
            None if is_closed => "after its window was closed".to_owned(),
            None if story.presented == 0 => "before its first frame".to_owned(),
            None if story.presented == 1 => "after its first frame".to_owned(),
            None => format!("after {} frames", story.presented),
        };
        let cause = trouble.map(|(trouble, _)| trouble.result.as_str());
        let fault = |verdict, did: &str| {
            End::Fault(self.finding(verdict, cause, format!("It {did} {when}.")))
        };
        match (self.ending, trouble) {
            _ if !story.loaded => End::Fine,
            (Ending::Signalled(signal), _) => {
                fault(Verdict::Crashed, &format!("died of {}", signal_name(signal)))
            }
            (Ending::Uncaught(status), _) => {
                fault(Verdict::Crashed, &format!("died of an uncaught error (status {status})"))
            }
            (Ending::Exited(_), _) if is_closed => End::Fine,
            // It may be asking whether to save, or have other windows.
            _ if is_closed && story.blocked.is_none() => {
                End::Stands(Standing::Untested, "it ran on after its window was closed".into())
            }
            (Ending::Exited(status), Some((trouble, _))) if trouble.fatal => {
                End::Stands(Standing::GaveUp, format!("status {status} {when}"))
            }
            (Ending::Exited(0), _) if self.ran_its_course() => self.retries(LASTING, false),
            (Ending::Exited(status), _) => {
                fault(Verdict::Quit, &format!("exited with status {status}"))
            }
            (Ending::Finished, _) => self.retries(LASTING, true),
            (Ending::DrawsOtherwise, _) if story.sight.is_some_and(|it| it.only_in_dialogs) => {
                End::Stands(Standing::GaveUp, format!("it showed a dialog {when}"))
            }
            (Ending::DrawsOtherwise, _) => {
                End::Stands(Standing::FellBack, format!("it drew without Vulkan {when}"))
            }
            (Ending::Idle, None) if story.presented > 0 => End::Fine,
            (Ending::Idle, _) => {
                End::Stands(Standing::Untested, format!("it draws on demand, and rested {when}"))
            }
            (Ending::Stalled { calling: true }, Some((_, surface)))
                if surface.churn() >= LASTING =>
            {
                End::Fine
            }
            (Ending::Stalled { calling: true }, Some((trouble, _)))
                if trouble.failures >= RETRIES =>
            {
                self.retries(RETRIES, true)
            }
            (Ending::Stalled { calling }, _) => {
                let has_left = story.surfaces.values().all(Surface::is_destroyed);
                let place = match &story.blocked {
                    Some(call) => format!(", blocked in {call}"),
                    None if calling => ", and went on making other calls".to_owned(),
                    None if has_left => {
                        ", and destroyed its surface, but neither exited nor made another"
                            .to_owned()
                    }
                    None => ", and made no further swapchain call".to_owned(),
                };
                let what = format!("It stopped presenting {when}{place}.");
                let mut hung = self.finding(Verdict::Hung, cause, what);
                if story.is_out_of_sight() {
                    hung.clock = ClockRole::MayInvent;
                }
                if has_left && story.sight.is_none() {
                    hung.doubt = hung.doubt.or(Some(Doubt::Unseen));
                }
                let lacks_commit = |(trouble, surface): (&Trouble, &Surface)| {
                    surface.kind == Kind::Wayland && trouble.call == PRESENT && trouble.failures > 0
                };
                if !calling && story.blocked.is_none() && trouble.is_some_and(lacks_commit) {
                    hung.doubt = hung.doubt.or(Some(Doubt::NoCommit));
                }
                End::Fault(hung)
            }
        }
    }

    /// Whether an exit with status 0 was the application's own end, and no answer to a result.
    fn ran_its_course(&self) -> bool {
        let story = self.story;
        let usual = self.baseline.map_or(0, |baseline| baseline.presented);
        match story.trouble() {
            None => story.presented > 0 || usual == 0,
            // A loop of fixed length may use up its turns on frames that it has to skip.
            Some((trouble, _)) => trouble.tries >= RETRIES || story.presented * 2 >= usual,
        }
    }

    /// Whether a few more frames might have made a finding of what it was doing at the end.
    fn is_too_short(&self) -> bool {
        let is_undecided = |surface: &Surface| {
            let told = surface.swapchain.as_ref().and_then(|it| it.frames_since_told);
            let is_open = |it: &Trouble| !it.fatal && !it.is_wait() && it.failures < LASTING;
            (1..LASTING).contains(&surface.churn())
                || (misfit(surface).is_some() && told.is_some_and(|frames| frames < LASTING))
                || (surface.churn() == 0 && surface.trouble.as_ref().is_some_and(is_open))
        };
        match self.ending {
            _ if self.story.was_closed == Some(true) => false,
            Ending::Finished if self.story.presented < LASTING => true,
            Ending::Finished | Ending::Exited(0) => self.story.surfaces.values().any(is_undecided),
            _ => false,
        }
    }

    /// Finds a surface whose calls have failed at least `least` times in a row.
    fn retries(&self, least: u64, waits_count: bool) -> End {
        let troubles = self.story.surfaces.values().filter_map(|it| it.trouble.as_ref());
        let lasting = troubles.filter(|it| it.failures >= least && (waits_count || !it.is_wait()));
        let Some(trouble) = lasting.max_by_key(|trouble| trouble.failures) else {
            return End::Fine;
        };
        if self.story.surfaces.values().any(|surface| surface.churn() >= LASTING) {
            return End::Fine;
        }
        let Trouble { result, call, frame, failures, .. } = trouble;
        let began = format!("{call} returned {result} at frame {frame}");
        let mut finding = if result == OUT_OF_DATE && trouble.creations == 0 {
            let what =
                format!("{began}, and it made {failures} failing calls but no new swapchain.");
            let finding = self.finding(Verdict::NeverRecreated, Some(result), what);
            Finding { mend: mends::OUT_OF_DATE, ..finding }
        } else {
            let what = format!("{began}, and it went on to make {failures} failing calls.");
            self.finding(Verdict::Spun, Some(result), what)
        };
        if self.ending == Ending::Finished {
            finding.clock = ClockRole::MayInvent;
        }
        End::Fault(finding)
    }

    /// The broken rules and the fault, but for what merely followed from a broken rule.
    fn with_breaches(&self, mut fault: Option<Finding>) -> Vec<Finding> {
        let breaches = &self.story.breaches;
        let mut findings: Vec<Finding> = Vec::new();
        for (place, breach) in breaches.iter().enumerate() {
            let mut finding = breach_finding(breach);
            let is_grave = self.is_grave(&finding);
            let follows = |(other_place, other): (usize, &Breach)| {
                (other_place < place || !is_grave)
                    && other.first_at == breach.first_at
                    // No field of a create info follows from another.
                    && !(other.field.is_some() && breach.field.is_some())
                    && self.is_grave(&breach_finding(other))
            };
            if breaches.iter().enumerate().any(follows) {
                continue;
            }
            let is_recent = self.story.presented <= breach.last_at + AFTERMATH
                || finding.verdict == Verdict::MissedImages;
            if let Some(fault) = fault.take_if(|_| is_grave && is_recent) {
                finding.what = format!("{} {}", finding.what, fault.what);
            }
            findings.push(finding);
        }
        findings.extend(fault);
        findings
    }

    /// Whether breaking this rule can derail the application.
    fn is_grave(&self, breach: &Finding) -> bool {
        let is_outlived = |baseline: &Baseline| {
            baseline.presented > AFTERMATH && baseline.findings.iter().any(|it| it.is_like(breach))
        };
        !breach.verdict.is_silent() && !self.baseline.is_some_and(is_outlived)
    }

    fn churn(&self, surface: &Surface) -> Option<Finding> {
        let (count, swapchain) = (surface.churn(), surface.swapchain.as_ref()?);
        let asks_for_wrong_size = |breach: &Breach| {
            breach.field.as_deref() == Some("imageExtent")
                && self.story.presented <= breach.last_at + AFTERMATH
        };
        let (cause, why, mend) = match (misfit(surface), surface.replaced_after) {
            _ if count < LASTING => return None,
            // The driver mends such a swapchain, which is then suboptimal.
            (_, Some(SUBOPTIMAL)) if self.story.breaches.iter().any(asks_for_wrong_size) => {
                return None;
            }
            (Some(size), _) => {
                let why = format!("each {} for a surface of {size}", size_text(swapchain.extent));
                ("stale extent", why, mends::FRESH_EXTENT)
            }
            (_, Some(SUBOPTIMAL)) => {
                let why = format!("each after a {SUBOPTIMAL} that recreating did not end");
                (SUBOPTIMAL, why, mends::TRANSFORM)
            }
            (_, Some(result)) => (result, format!("each after {result}"), mends::FRESH_EXTENT),
            (_, None) => ("nothing", "though no result asked for one".to_owned(), mends::CHURN),
        };
        let what = format!("It made {count} swapchains in a row and hardly used them, {why}.");
        let finding = self.finding(Verdict::RecreatedEveryFrame, Some(cause), what);
        let doubt = finding.doubt.or((cause == SUBOPTIMAL).then_some(Doubt::Rotation));
        Some(Finding { mend, doubt, ..finding })
    }

    fn stale_size(&self, surface: &Surface) -> Option<Finding> {
        let (size, swapchain) = (misfit(surface)?, surface.swapchain.as_ref()?);
        let frames = swapchain.frames_since_told.filter(|frames| *frames >= LASTING)?;
        let (cause, mend) = match swapchain.suboptimal_from.is_empty() {
            true => ("no result code", mends::SILENT_RESIZE),
            false => (SUBOPTIMAL, mends::SUBOPTIMAL_RESIZE),
        };
        let what = format!(
            "The surface became {size}, which was reported by {cause}, and it presented {frames} \
             more frames at {}.",
            size_text(swapchain.extent)
        );
        let finding = self.finding(Verdict::NeverRecreated, Some(cause), what);
        Some(Finding { mend, clock: ClockRole::MayInvent, ..finding })
    }

    fn freeze(&self) -> Option<Finding> {
        let call = self.story.frozen_in?;
        let what = format!(
            "It waited in {call} with no timeout for as long as its window was out of sight."
        );
        Some(Finding {
            mend: mends::HIDDEN,
            forbidden: Some("no image is released while the window is out of sight".into()),
            clock: ClockRole::Shortens,
            doubt: Some(Doubt::FrameCallbacks),
            ..self.finding(Verdict::Hung, Some(call), what)
        })
    }
}

/// The surface's size, if it was resized and its swapchain has another.
fn misfit(surface: &Surface) -> Option<String> {
    let extent @ (width, height) = surface.swapchain.as_ref()?.extent;
    let is_turned = |size| surface.is_rotated && size == (height, width);
    surface.resized_to.filter(|size| *size != extent && !is_turned(*size)).map(size_text)
}

fn size_text((width, height): (u32, u32)) -> String {
    format!("{width}x{height}")
}

fn breach_finding(breach: &Breach) -> Finding {
    let verdict = VERDICTS.find(&breach.rule).unwrap_or(Verdict::InvalidPresentInfo);
    let mend = match verdict {
        Verdict::InvalidCreateInfo => mends::for_field(breach.field.as_deref().unwrap_or_default()),
        Verdict::ImageNotHeld => mends::HELD,
        Verdict::AcquireSemaphoreReused => mends::SUBOPTIMAL,
        Verdict::PresentSemaphoreReused => mends::PRESENT_SEMAPHORE,
        Verdict::MissedImages => mends::IMAGE_ARRAYS,
        Verdict::TooManyAcquired => mends::TOO_MANY,
        Verdict::RetiredSwapchain => mends::RETIRED,
        Verdict::WrongQueue => mends::QUEUE,
        Verdict::AcquireSemaphorePending => mends::ACQUIRE_SEMAPHORE,
        Verdict::AcquireNotWaited => mends::ACQUIRE_WAIT,
        Verdict::PresentWithoutWait => mends::PRESENT_WAIT,
        Verdict::SemaphoreInUse | Verdict::SwapchainInUse => mends::WAIT_BEFORE_DESTROYING,
        Verdict::SurfaceInUse => mends::SWAPCHAIN_FIRST,
        Verdict::OwnershipNotTransferred => mends::OWNERSHIP,
        Verdict::Leak => mends::LEAK,
        _ => mends::VALID_USAGE,
    };
    // After a colon the driver gives its own, shorter mend; a field's has the surface's values.
    let (cause, message) = match &breach.field {
        Some(field) => (field, breach.message.as_str()),
        None => (&breach.rule, breach.message.split(": ").next().unwrap_or_default()),
    };
    let what = format!("At frame {}, {message}.", breach.first_at + 1);
    Finding {
        forbidden: breach.forbidden.clone(),
        doubt: breach.doubt,
        evidence: Evidence { timeline: breach.timeline.clone(), ..Evidence::default() }.into(),
        ..Finding::new(verdict, Some(cause), what, mend)
    }
}
