//! The results as one self-contained page. It has no script.

use std::io::{self, Write};

use super::bugs::{Bug, Rank, bugs};
use super::finding::{Finding, Standing};
use super::{Outcome, Repeat, text};
use crate::markup::{markup, page_head, png_url};

pub fn write(
    mut out: impl Write,
    program: &str,
    outcomes: &[Outcome],
    notes: &[String],
    repeat: &Repeat,
) -> io::Result<()> {
    let bugs = bugs(outcomes);
    out.write_all(page_head("check", include_str!("page.css"), false).as_bytes())?;
    let totals = text::totals(outcomes, bugs.len());
    writeln!(out, "<header><h1>softswap check {}</h1><p>{totals}</p></header>", markup(program))?;
    writeln!(out, "<main>\n<section><h2>{}</h2>", text::headline(outcomes, &bugs))?;
    notes.iter().try_for_each(|note| writeln!(out, r#"<p class="note">{}</p>"#, markup(note)))?;
    writeln!(out, r#"<div class="grid">"#)?;
    outcomes.iter().try_for_each(|outcome| write_cell(&mut out, outcome, &bugs))?;
    writeln!(out, "</div></section>")?;
    for (number, bug) in (1..).zip(&bugs) {
        let title = [format!("finding-{number}"), format!("{number}. "), bug.rank.name().into()];
        write_finding(
            &mut out,
            title,
            bug.outcome,
            bug.finding,
            text::also_in(bug, outcomes),
            repeat,
        )?;
    }
    for outcome in outcomes {
        for (place, failure) in outcome.judgement.unproven.iter().enumerate() {
            let title = [
                format!("{}-{place}", outcome.scenario.name),
                String::new(),
                "unproven, and no finding".into(),
            ];
            write_finding(&mut out, title, outcome, failure, None, repeat)?;
        }
    }
    writeln!(out, "</main>")
}

fn write_cell(out: &mut impl Write, outcome: &Outcome, bugs: &[Bug<'_>]) -> io::Result<()> {
    let (name, judgement) = (outcome.scenario.name, &outcome.judgement);
    let told =
        bugs.iter().position(|it| it.outcome.scenario.name == name || it.also_in.contains(&name));
    let link = match told {
        Some(place) => format!(r##" href="#finding-{}""##, place + 1),
        None if judgement.unproven.is_empty() => String::new(),
        None => format!(r##" href="#{name}-0""##),
    };
    let class = match judgement.new_findings().map(|it| Rank::of(&outcome.scenario, it)).min() {
        Some(rank) => rank.name(),
        None if judgement.standing == Standing::Passed => "passed",
        None => "",
    };
    let hint = markup(judgement.remark.as_deref().unwrap_or(outcome.scenario.about));
    writeln!(
        out,
        r#"<a class="{class}" title="{hint}"{link}>{name}<small>{}</small></a>"#,
        judgement.summary()
    )
}

fn write_finding(
    out: &mut impl Write,
    [anchor, number, rank]: [String; 3],
    outcome: &Outcome,
    finding: &Finding,
    also_in: Option<String>,
    repeat: &Repeat,
) -> io::Result<()> {
    let (name, title, evidence) =
        (outcome.scenario.name, finding.verdict.title(), &finding.evidence);
    writeln!(
        out,
        r#"<section id="{anchor}"><h2>{number}{name}: {title} <span>{rank}</span></h2><table>"#
    )?;
    for (label, words) in [
        ("Scenario", Some(outcome.scenario.about)),
        ("What", Some(&finding.what)),
        ("Forbidden", finding.forbidden.as_deref()),
        ("Unproven", finding.doubt.map(|doubt| doubt.reason())),
        ("Mend", finding.doubt.is_none().then_some(finding.mend)),
        ("Also in", also_in.as_deref()),
    ] {
        words.map_or(Ok(()), |it| writeln!(out, "<tr><th>{label}<td>{}</td></tr>", markup(it)))?;
    }
    let command = [repeat.command(outcome, finding)];
    let blocks = [
        ("Stack", &evidence.stack[..]),
        ("Output", text::output(outcome, finding)),
        ("Timeline", &evidence.timeline),
        ("Repeat", &command),
    ];
    for (label, lines) in blocks.into_iter().filter(|(_, lines)| !lines.is_empty()) {
        let lines: Vec<_> = lines.iter().map(|line| markup(line)).collect();
        writeln!(out, "<tr><th>{label}<td><pre>{}</pre></td></tr>", lines.join("\n"))?;
    }
    writeln!(out, "</table>")?;
    for (role, file) in ["Expected", "Seen"].into_iter().zip(evidence.pictures.iter().flatten()) {
        let url = png_url(file);
        writeln!(
            out,
            r#"<figure><figcaption>{role}</figcaption><img alt="{role}" src="{url}"></figure>"#
        )?;
    }
    writeln!(out, "</section>")
}
