//! The verdicts, and what a scenario comes to.

use std::ffi::OsString;

use softswap_settings::names::Vocabulary;

use super::doubt::Doubt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Crashed,
    Quit,
    Hung,
    Spun,
    NeverRecreated,
    RecreatedEveryFrame,
    InvalidCreateInfo,
    ImageNotHeld,
    AcquireSemaphoreReused,
    PresentSemaphoreReused,
    MissedImages,
    TooManyAcquired,
    RetiredSwapchain,
    WrongQueue,
    InvalidPresentInfo,
    AcquireSemaphorePending,
    AcquireNotWaited,
    PresentWithoutWait,
    SemaphoreInUse,
    SwapchainInUse,
    SurfaceInUse,
    OwnershipNotTransferred,
    Leak,
    WrongPicture,
    ValidationError,
}

/// Those that stand for a rule have the name that the trace gives it.
pub const VERDICTS: Vocabulary<Verdict> = Vocabulary::plain(
    "verdict",
    &[
        (Verdict::Crashed, "crashed"),
        (Verdict::Quit, "quit"),
        (Verdict::Hung, "hung"),
        (Verdict::Spun, "spun-on-error"),
        (Verdict::NeverRecreated, "never-recreated"),
        (Verdict::RecreatedEveryFrame, "recreated-every-frame"),
        (Verdict::InvalidCreateInfo, "invalid-create-info"),
        (Verdict::ImageNotHeld, "image-not-held"),
        (Verdict::AcquireSemaphoreReused, "acquire-semaphore-reused"),
        (Verdict::PresentSemaphoreReused, "present-semaphore-reused"),
        (Verdict::MissedImages, "missed-images"),
        (Verdict::TooManyAcquired, "too-many-acquired"),
        (Verdict::RetiredSwapchain, "retired-swapchain"),
        (Verdict::WrongQueue, "wrong-queue"),
        (Verdict::InvalidPresentInfo, "invalid-present-info"),
        (Verdict::AcquireSemaphorePending, "acquire-semaphore-pending"),
        (Verdict::AcquireNotWaited, "acquire-not-waited"),
        (Verdict::PresentWithoutWait, "present-without-wait"),
        (Verdict::SemaphoreInUse, "semaphore-destroyed-in-use"),
        (Verdict::SwapchainInUse, "swapchain-destroyed-in-use"),
        (Verdict::SurfaceInUse, "surface-destroyed-in-use"),
        (Verdict::OwnershipNotTransferred, "ownership-not-transferred"),
        (Verdict::Leak, "leak-on-recreation"),
        (Verdict::WrongPicture, "wrong-picture"),
        (Verdict::ValidationError, "validation-error"),
    ],
    &[
        (Verdict::Crashed, "crash"),
        (Verdict::Hung, "hang"),
        (Verdict::Spun, "spun"),
        (Verdict::Spun, "spun-on-an-error"),
        (Verdict::RecreatedEveryFrame, "recreated-on-every-frame"),
    ],
);

impl Verdict {
    pub fn name(self) -> &'static str {
        VERDICTS.name(self).unwrap_or_default()
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Crashed => "crashed",
            Self::Quit => "quit where it should have gone on",
            Self::Hung => "hung",
            Self::Spun => "spun on an error",
            Self::NeverRecreated => "never recreated its swapchain",
            Self::RecreatedEveryFrame => "recreated on every frame",
            Self::InvalidCreateInfo => "invalid create info",
            Self::ImageNotHeld => "presented an image that it did not hold",
            Self::AcquireSemaphoreReused => "reused a semaphore too early (an acquire's)",
            Self::PresentSemaphoreReused => "reused a semaphore too early (a present's)",
            Self::MissedImages => "did not fetch all of the swapchain's images",
            Self::TooManyAcquired => "held too many images",
            Self::RetiredSwapchain => "acquired from a retired swapchain",
            Self::WrongQueue => "presented on a queue that cannot present",
            Self::InvalidPresentInfo => "invalid present info",
            Self::AcquireSemaphorePending => "gave an acquire a semaphore that may still be in use",
            Self::AcquireNotWaited => "did not wait for an acquire",
            Self::PresentWithoutWait => "presented without waiting for the rendering",
            Self::SemaphoreInUse => "destroyed a semaphore that may still be in use",
            Self::SwapchainInUse => "destroyed a swapchain that may still be in use",
            Self::SurfaceInUse => "destroyed a surface before its swapchain",
            Self::OwnershipNotTransferred => "presented an image that another queue family owns",
            Self::Leak => "leaked with each recreation",
            Self::WrongPicture => "showed a wrong picture",
            Self::ValidationError => "broke a rule of the validation layer",
        }
    }

    /// Whether a software renderer lets the application run on as if nothing were wrong.
    pub fn is_silent(self) -> bool {
        use Verdict::*;
        matches!(
            self,
            PresentSemaphoreReused
                | WrongQueue
                | AcquireSemaphorePending
                | AcquireNotWaited
                | PresentWithoutWait
                | SemaphoreInUse
                | SwapchainInUse
                | SurfaceInUse
                | OwnershipNotTransferred
                | Leak
        )
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub verdict: Verdict,
    /// The result, field or rule behind it. Findings alike in verdict and cause are one bug.
    pub cause: Option<String>,
    pub what: String,
    pub mend: &'static str,
    /// What the driver had done against the specification by then.
    pub forbidden: Option<String>,
    pub clock: ClockRole,
    /// Why it proves nothing.
    pub doubt: Option<Doubt>,
    /// Whether the known-findings file lists it.
    pub known: bool,
    pub evidence: Box<Evidence>,
}

/// What helps to find its cause.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Evidence {
    /// The application's frames, innermost first.
    pub stack: Vec<String>,
    /// The trace's last lines before it, in words.
    pub timeline: Vec<String>,
    /// The expected picture and the seen one, as PNG files.
    pub pictures: Option<[Vec<u8>; 2]>,
    /// The flags of a further run in which it was found, and the words before the application there.
    pub rerun: Option<[Vec<OsString>; 2]>,
}

/// What the virtual clock may have done to a finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClockRole {
    None,
    /// The application may only have been waiting for real time to pass.
    MayInvent,
    /// Its timeouts or its times for presents may count on the driver's clock being the system's.
    MayMislead,
    /// It is certain, but over in an instant.
    Shortens,
}

impl Finding {
    pub fn new(verdict: Verdict, cause: Option<&str>, what: String, mend: &'static str) -> Self {
        let (cause, evidence) = (cause.map(str::to_owned), Box::default());
        let (forbidden, clock, doubt, known) = (None, ClockRole::None, None, false);
        Self { verdict, cause, what, mend, forbidden, clock, doubt, known, evidence }
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self.verdict == other.verdict && self.cause == other.cause
    }
}

/// How a scenario stands, apart from its findings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Passed,
    GaveUp,
    /// It left Vulkan, and went on drawing by other means.
    FellBack,
    /// It failed, but had not been told all that the platform would have told it.
    Unproven,
    /// The application never met what the scenario is about.
    Untested,
}

impl Standing {
    pub const ALL: [Self; 5] =
        [Self::Passed, Self::GaveUp, Self::FellBack, Self::Unproven, Self::Untested];

    pub fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::GaveUp => "gave up cleanly",
            Self::FellBack => "fell back",
            Self::Unproven => "unproven",
            Self::Untested => "untested",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Judgement {
    pub findings: Vec<Finding>,
    /// Failures that are no findings, each with its doubt.
    pub unproven: Vec<Finding>,
    pub standing: Standing,
    pub remark: Option<String>,
}

impl Judgement {
    pub fn new_findings(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|finding| !finding.known)
    }

    /// Whether the scenario's run was without fault, so that a closer look is worth taking.
    pub fn is_clean(&self) -> bool {
        self.standing == Standing::Passed
            && self.unproven.is_empty()
            && self.findings.iter().all(|finding| finding.verdict.is_silent())
    }

    pub fn add(&mut self, failure: Finding) {
        let Some(doubt) = failure.doubt else { return self.findings.push(failure) };
        if self.findings.is_empty() {
            (self.standing, self.remark) = (Standing::Unproven, Some(doubt.gist().into()));
        }
        self.unproven.push(failure);
    }

    /// Takes back the findings of this verdict.
    pub fn retract(&mut self, verdict: Verdict, doubt: Doubt) {
        let taken = self.findings.extract_if(.., |finding| finding.verdict == verdict);
        self.unproven.extend(taken.map(|finding| Finding { doubt: Some(doubt), ..finding }));
        if self.findings.is_empty() {
            (self.standing, self.remark) = (Standing::Unproven, Some(doubt.gist().into()));
        }
    }

    /// Where an application may refuse to run, its exit is no finding, nor is an error that it `threw`.
    pub fn excuse_exit(&mut self, threw: bool) {
        let refusal = if threw { Verdict::Crashed } else { Verdict::Quit };
        let is_exit = |failure: &mut Finding| failure.verdict == refusal;
        let exits =
            self.findings.extract_if(.., is_exit).chain(self.unproven.extract_if(.., is_exit));
        if exits.count() > 0 && self.findings.is_empty() && self.unproven.is_empty() {
            (self.standing, self.remark) =
                (Standing::GaveUp, Some("it would not run there".into()));
        }
    }

    /// Adds to what its row says in brackets.
    pub fn note(&mut self, text: &str) {
        let earlier = self.remark.take().map(|earlier| earlier + "; ");
        self.remark = Some(earlier.unwrap_or_default() + text);
    }

    /// Such as `passed` or `crashed, hung (known)`.
    pub fn summary(&self) -> String {
        let name = |finding: &Finding| {
            let known = if finding.known { " (known)" } else { "" };
            let forbidden = if finding.forbidden.is_some() { " †" } else { "" };
            format!("{}{forbidden}{known}", finding.verdict.name())
        };
        match self.findings.is_empty() {
            true => self.standing.name().into(),
            false => {
                let mut names: Vec<String> = self.findings.iter().map(name).collect();
                names.dedup();
                names.join(", ")
            }
        }
    }
}
