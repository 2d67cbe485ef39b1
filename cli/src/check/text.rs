//! The results, for a person.

use std::fmt::Write;

use softswap_settings::names::one_line;

use super::bugs::{Bug, Rank, bugs};
use super::finding::{Finding, Standing};
use super::scenario::{BASELINE, BUILT_IN};
use super::verdict::Ending;
use super::{Outcome, Repeat};

const WIDTH: usize = 100;
const LABEL_WIDTH: usize = 13;
const NAME_WIDTH: usize = 27;

pub fn scenario_list() -> String {
    let rows = BUILT_IN.iter().map(|it| format!("{:NAME_WIDTH$}{}\n", it.name, it.about));
    rows.collect::<String>()
        + "\n† Real platforms do this, although the specification forbids it.\n"
}

pub fn row(outcome: &Outcome) -> String {
    let remark = outcome.judgement.remark.as_ref().map(|remark| format!(" ({remark})"));
    let (name, summary) = (outcome.scenario.name, outcome.judgement.summary());
    format!("{name:NAME_WIDTH$}{summary}{}", one_line(&remark.unwrap_or_default()))
}

/// The one line that says what the check came to.
pub fn headline(outcomes: &[Outcome], bugs: &[Bug<'_>]) -> String {
    let ranks = bugs.chunk_by(|a, b| a.rank == b.rank);
    let counts: Vec<_> =
        ranks.map(|same| format!("{} {}", same.len(), same[0].rank.gist())).collect();
    match outcomes.iter().any(|outcome| !outcome.judgement.findings.is_empty()) {
        _ if !counts.is_empty() => format!("Findings: {}.", counts.join(", ")),
        true => "No new finding.".into(),
        false => "No finding.".into(),
    }
}

pub fn is_plain_pass(outcome: &Outcome) -> bool {
    let judgement = &outcome.judgement;
    judgement.standing == Standing::Passed
        && judgement.findings.is_empty()
        && judgement.remark.is_none()
}

pub fn report(outcomes: &[Outcome], notes: &[String], repeat: &Repeat, all_rows: bool) -> String {
    let bugs = bugs(outcomes);
    let mut text = headline(outcomes, &bugs) + "\n\n";
    let (folded, listed): (Vec<_>, Vec<_>) =
        outcomes.iter().partition(|it| !all_rows && is_plain_pass(it));
    text.extend(listed.into_iter().map(|outcome| row(outcome) + "\n"));
    if !folded.is_empty() {
        let _ = writeln!(
            text,
            "{:NAME_WIDTH$}passed (--all-rows lists them)",
            counted(folded.len(), "scenario")
        );
    }
    text.extend(notes.iter().map(|note| format!("\n{note}\n")));
    for (number, bug) in (1..).zip(&bugs) {
        let (name, title) = (bug.outcome.scenario.name, bug.finding.verdict.title());
        let _ = write!(text, "\n{number}. {name}: {title}\n");
        text += &details(bug.outcome, bug.finding, repeat);
        if let Some(others) = also_in(bug, outcomes) {
            text += &paragraph("Also in", &others);
        }
    }
    for outcome in outcomes {
        for failure in &outcome.judgement.unproven {
            let (name, title) = (outcome.scenario.name, failure.verdict.title());
            let _ = write!(text, "\nUnproven, and no finding. {name}: {title}\n");
            text += &details(outcome, failure, repeat);
        }
    }
    let _ = writeln!(text, "\n{}", totals(outcomes, bugs.len()));
    text
}

pub fn also_in(bug: &Bug<'_>, outcomes: &[Outcome]) -> Option<String> {
    match bug.outcome.scenario.name == BASELINE && outcomes.len() > 1 {
        true => Some("Any scenario; it is not listed again.".into()),
        false => (!bug.also_in.is_empty()).then(|| bug.also_in.join(", ")),
    }
}

pub fn details(outcome: &Outcome, finding: &Finding, repeat: &Repeat) -> String {
    let mut text = paragraph("Scenario", outcome.scenario.about.trim_end_matches(" †"));
    if finding.doubt.is_none() {
        text += &paragraph("Rank", Rank::of(&outcome.scenario, finding).name());
    }
    text += &paragraph("What", &finding.what);
    text += &labelled("Stack", &finding.evidence.stack);
    if let Some(forbidden) = &finding.forbidden {
        let note = format!("The specification forbids this, but platforms do it: {forbidden}.");
        text += &paragraph("Forbidden", &note);
    }
    if let Some(doubt) = finding.doubt {
        text += &paragraph("Unproven", doubt.reason());
    }
    text += &labelled("Output", output(outcome, finding));
    if finding.doubt.is_none() {
        text += &paragraph("Mend", finding.mend);
    }
    text + &labelled("Repeat", &[repeat.command(outcome, finding)])
}

/// What the application printed that bears on the finding.
pub fn output<'a>(outcome: &'a Outcome, finding: &Finding) -> &'a [String] {
    let bears = outcome.ending != Ending::Finished && finding.evidence.rerun.is_none();
    if bears { &outcome.excerpt } else { &[] }
}

fn paragraph(label: &str, text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in one_line(text).split_whitespace() {
        match lines.last_mut().filter(|line| LABEL_WIDTH + line.len() + word.len() < WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.to_owned()),
        }
    }
    labelled(label, &lines)
}

fn labelled(label: &str, lines: &[String]) -> String {
    let mut label = format!("  {label}:");
    lines
        .iter()
        .map(|line| format!("{:LABEL_WIDTH$}{line}\n", std::mem::take(&mut label)))
        .collect()
}

pub fn totals(outcomes: &[Outcome], bugs: usize) -> String {
    let kind = |outcome: &Outcome| match outcome.judgement.standing {
        _ if outcome.judgement.new_findings().next().is_some() => "with findings",
        _ if !outcome.judgement.findings.is_empty() => "with known findings",
        standing => standing.name(),
    };
    let kinds = Standing::ALL
        .map(Standing::name)
        .into_iter()
        .chain(["with known findings", "with findings"]);
    let counts = kinds.filter_map(|name| {
        let count = outcomes.iter().filter(|outcome| kind(outcome) == name).count();
        (count > 0).then(|| format!("{count} {name}"))
    });
    format!(
        "{} in {}: {}",
        counted(bugs, "finding"),
        counted(outcomes.len(), "scenario"),
        counts.collect::<Vec<_>>().join(", ")
    )
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
