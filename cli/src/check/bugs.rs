//! Findings as bugs: one for all that are alike, with what matters most first.

use softswap_settings::names::Vocabulary;

use super::Outcome;
use super::finding::{Finding, Standing};
use super::scenario::{Kind, Scenario};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// Ordinary use will meet it: a resize, or another GPU.
    Ordinary,
    /// It takes a lost surface or device, a lack of memory, or an unusual platform.
    Rare,
    /// It takes a platform that does what the specification forbids.
    Forbidden,
}

pub const RANKS: Vocabulary<Rank> = Vocabulary::plain(
    "rank",
    &[(Rank::Ordinary, "ordinary"), (Rank::Rare, "rare"), (Rank::Forbidden, "forbidden")],
    &[(Rank::Forbidden, "any"), (Rank::Forbidden, "all")],
);

impl Rank {
    pub fn of(scenario: &Scenario, finding: &Finding) -> Self {
        // The custom scenario's losses are known only by their results.
        let is_loss = |result: &str| ["LOST", "MEMORY"].iter().any(|word| result.contains(word));
        let is_rare = scenario.kind != Kind::Usual;
        match finding.forbidden {
            Some(_) => Self::Forbidden,
            None if is_rare || finding.cause.as_deref().is_some_and(is_loss) => Self::Rare,
            None => Self::Ordinary,
        }
    }

    pub fn name(self) -> &'static str {
        RANKS.name(self).unwrap_or_default()
    }

    /// Follows a count of findings.
    pub fn gist(self) -> &'static str {
        match self {
            Self::Ordinary => "that ordinary use will meet",
            Self::Rare => "after a rare failure",
            Self::Forbidden => "where a platform breaks the specification",
        }
    }
}

/// A finding, and the later scenarios that show its like.
pub struct Bug<'a> {
    pub outcome: &'a Outcome,
    pub finding: &'a Finding,
    /// The places of those two in their lists.
    pub place: (usize, usize),
    pub rank: Rank,
    pub also_in: Vec<&'a str>,
}

/// The new ones.
pub fn bugs(outcomes: &[Outcome]) -> Vec<Bug<'_>> {
    let mut all = Vec::new();
    for (row, outcome) in outcomes.iter().enumerate() {
        for (place, finding) in outcome.judgement.findings.iter().enumerate() {
            let (place, rank) = ((row, place), Rank::of(&outcome.scenario, finding));
            all.extend((!finding.known).then(|| Bug {
                outcome,
                finding,
                place,
                rank,
                also_in: Vec::new(),
            }));
        }
    }
    all.sort_by_key(|bug| bug.rank);
    let mut bugs: Vec<Bug<'_>> = Vec::new();
    for bug @ Bug { outcome, finding, .. } in all {
        // What came before the scenario's events is its profile's doing.
        let is_early = outcome.judgement.standing == Standing::Untested;
        let is_same = |first: &Finding| {
            (finding.cause.is_some() || (is_early && first.what == finding.what))
                && first.is_like(finding)
        };
        match bugs.iter_mut().rfind(|first| is_same(first.finding)) {
            Some(first) => first.also_in.push(outcome.scenario.name),
            None => bugs.push(bug),
        }
    }
    bugs
}
