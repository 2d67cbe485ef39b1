//! The results, for a person.

use std::fmt::Write;

use softswap_settings::names::one_line;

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

pub fn report(outcomes: &[Outcome], repeat: &Repeat) -> String {
    let mut text: String = outcomes.iter().map(|outcome| row(outcome) + "\n").collect();
    let bugs = bugs(outcomes);
    for (number, bug) in (1..).zip(&bugs) {
        let (name, title) = (bug.outcome.scenario.name, bug.finding.verdict.title());
        let _ = write!(text, "\n{number}. {name}: {title}\n");
        text += &details(bug.outcome, bug.finding, repeat);
        if name == BASELINE && outcomes.len() > 1 {
            text += &paragraph("Also in", "Any scenario; it is not listed again.");
        } else if !bug.also_in.is_empty() {
            text += &paragraph("Also in", &bug.also_in.join(", "));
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

/// A finding, and the later scenarios that show its like.
struct Bug<'a> {
    outcome: &'a Outcome,
    finding: &'a Finding,
    also_in: Vec<&'a str>,
}

fn bugs(outcomes: &[Outcome]) -> Vec<Bug<'_>> {
    let mut bugs: Vec<Bug<'_>> = Vec::new();
    for outcome in outcomes {
        // What came before the scenario's events is its profile's doing.
        let is_early = outcome.judgement.standing == Standing::Untested;
        for finding in outcome.judgement.new_findings() {
            let is_same = |first: &Finding| {
                (finding.cause.is_some() || (is_early && first.what == finding.what))
                    && first.is_like(finding)
                    && (first.forbidden.is_none() || finding.forbidden.is_some())
            };
            match bugs.iter_mut().rfind(|bug| is_same(bug.finding)) {
                Some(bug) => bug.also_in.push(outcome.scenario.name),
                None => bugs.push(Bug { outcome, finding, also_in: Vec::new() }),
            }
        }
    }
    bugs
}

pub fn details(outcome: &Outcome, finding: &Finding, repeat: &Repeat) -> String {
    let mut text = paragraph("Scenario", outcome.scenario.about.trim_end_matches(" †"));
    text += &paragraph("What", &finding.what);
    if let Some(forbidden) = &finding.forbidden {
        let note = format!("The specification forbids this, but platforms do it: {forbidden}.");
        text += &paragraph("Forbidden", &note);
    }
    if let Some(doubt) = finding.doubt {
        text += &paragraph("Unproven", doubt.reason());
    }
    if outcome.ending != Ending::Finished {
        text += &labelled("Output", &outcome.excerpt);
    }
    if finding.doubt.is_none() {
        text += &paragraph("Mend", finding.mend);
    }
    text + &labelled("Repeat", &[repeat.command(outcome, finding)])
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

fn totals(outcomes: &[Outcome], bugs: usize) -> String {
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
    let counted = |count, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    format!(
        "{} in {}: {}",
        counted(bugs, "finding"),
        counted(outcomes.len(), "scenario"),
        counts.collect::<Vec<_>>().join(", ")
    )
}
