//! The verdicts, and what a scenario comes to.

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
        }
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

    /// Takes back the findings of this verdict.
    pub fn retract(&mut self, verdict: Verdict, doubt: Doubt) {
        let taken = self.findings.extract_if(.., |finding| finding.verdict == verdict);
        self.unproven.extend(taken.map(|finding| Finding { doubt: Some(doubt), ..finding }));
        if self.findings.is_empty() {
            (self.standing, self.remark) = (Standing::Unproven, Some(doubt.gist().into()));
        }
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
