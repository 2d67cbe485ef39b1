//! The list of findings that a project knows of, and that do not fail the check.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result};
use softswap_settings::names::{self, Invalid};
use softswap_settings::text;

use super::Outcome;
use super::finding::{Standing, VERDICTS, Verdict};
use super::scenario::Pattern;

const SEPARATORS: [char; 7] = [':', ',', ';', '\t', '=', '|', '：'];
const HEADING: &str = "# Known findings for `softswap check --known`, as SCENARIO: VERDICT.\n";

#[derive(Debug, Default)]
pub struct Known {
    entries: Vec<Entry>,
    text: String,
}

#[derive(Debug, PartialEq)]
struct Entry {
    line: usize,
    scenario: Pattern,
    /// `None` stands for any.
    verdict: Option<Verdict>,
}

impl Entry {
    fn covers(&self, scenario: &str, verdict: Verdict) -> bool {
        self.scenario.matches(scenario) && self.verdict.is_none_or(|own| own == verdict)
    }

    /// Whether its scenarios have all been tried, and none showed it.
    fn is_stale(&self, outcomes: &[Outcome]) -> bool {
        let ran = |name| outcomes.iter().find(|outcome| outcome.scenario.name == name);
        let is_clear = |Outcome { scenario, judgement, .. }: &Outcome| {
            judgement.standing != Standing::Untested
                && !judgement.findings.iter().any(|it| self.covers(scenario.name, it.verdict))
        };
        let built_in = super::scenario::BUILT_IN.iter().map(|scenario| scenario.name);
        let all = built_in.chain(outcomes.iter().map(|outcome| outcome.scenario.name));
        let mut meant = all.filter(|name| self.scenario.matches(name)).peekable();
        meant.peek().is_some() && meant.all(|name| ran(name).is_some_and(is_clear))
    }
}

impl Known {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || -> Result<Self> {
            let file = File::open(path).context("cannot read it (--write-known writes one)")?;
            Ok(Self::parse(text::read(file, text::MAX_TOML_BYTES)?)?)
        };
        read().with_context(|| names::one_line(&path.to_string_lossy()))
    }

    fn parse(text: String) -> Result<Self, Invalid> {
        let mut entries = Vec::new();
        for (line, content) in (1..).zip(text.lines()) {
            let parsed = parse_line(content, line);
            entries.extend(parsed.map_err(|error| error.within(format_args!("line {line}")))?);
        }
        Ok(Self { entries, text })
    }

    pub fn mark(&self, outcome: &mut Outcome) {
        for finding in &mut outcome.judgement.findings {
            let name = outcome.scenario.name;
            finding.known = self.entries.iter().any(|entry| entry.covers(name, finding.verdict));
        }
    }

    /// The numbers of the lines that list only what no longer happens.
    pub fn stale_lines(&self, outcomes: &[Outcome]) -> Vec<usize> {
        let lines = self.entries.chunk_by(|a, b| a.line == b.line);
        let stale = lines.filter(|line| line.iter().all(|entry| entry.is_stale(outcomes)));
        stale.map(|line| line[0].line).collect()
    }

    /// This list with its comments, less its stale lines, plus the findings that it lacks.
    pub fn updated(&self, outcomes: &[Outcome]) -> String {
        let stale = self.stale_lines(outcomes);
        let kept = (1..).zip(self.text.lines()).filter(|(line, _)| !stale.contains(line));
        let mut text: String = kept.map(|(_, content)| format!("{content}\n")).collect();
        if self.text.is_empty() {
            text.push_str(HEADING);
        }
        for Outcome { scenario, judgement, .. } in outcomes {
            for finding in &judgement.findings {
                if !self.entries.iter().any(|entry| entry.covers(scenario.name, finding.verdict)) {
                    let cause = finding.cause.as_deref().filter(|it| *it != finding.verdict.name());
                    let comment = cause.map(|cause| format!("  # {}", names::one_line(cause)));
                    let (name, verdict) = (scenario.name, finding.verdict.name());
                    text += &format!("{name}: {verdict}{}\n", comment.unwrap_or_default());
                }
            }
        }
        text
    }
}

/// Takes a line as it is written, as the check prints it, and as a list or a spreadsheet has it.
fn parse_line(content: &str, line: usize) -> Result<Vec<Entry>, Invalid> {
    let content = content.split('#').next().unwrap_or_default().replace("(known)", "");
    let content = content.replace(['†', '"', '\'', '`', '“', '”', '‘', '’'], "");
    let content = names::trim(&content);
    let content = content.strip_prefix("- ").unwrap_or(content);
    let mut fields: Vec<&str> = content.split(SEPARATORS).map(names::trim).collect();
    fields.retain(|field| !field.is_empty());
    let Some(first) = fields.first().copied() else { return Ok(Vec::new()) };
    if ["scenario", "sep"].contains(&names::fold(first).as_str()) {
        return Ok(Vec::new());
    }
    let (scenario, verdicts) = match (Pattern::parse(first), first.split_once(char::is_whitespace))
    {
        (Ok(scenario), _) => (scenario, &fields[1..]),
        (Err(error), None) => return Err(error),
        (Err(error), Some((name, verdict))) => {
            fields[0] = names::trim(verdict);
            (Pattern::parse(name).map_err(|_| error)?, &fields[..])
        }
    };
    let entry = |verdict| Entry { line, scenario: scenario.clone(), verdict };
    if verdicts.is_empty() || verdicts == ["*"] {
        return Ok(vec![entry(None)]);
    }
    verdicts.iter().map(|verdict| Ok(entry(Some(VERDICTS.parse(verdict)?)))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::tests::outcome;

    fn parse(text: &str) -> Result<Known, Invalid> {
        Known::parse(text.into())
    }

    #[test]
    fn a_line_may_be_spelled_in_many_ways() {
        let plain = parse("fifo-only: never-recreated").unwrap().entries;
        for line in [
            "  fifo-only   never-recreated † (known)",
            "- FIFO only : Never recreated  # see the tracker",
            "\"fifo_only\";\"never-recreated\";;",
            "fifo-only\tnever-recreated",
            "| `fifo-only` | never-recreated |",
        ] {
            assert_eq!(parse(line).unwrap().entries, plain, "{line}");
        }
        assert!(parse("Scenario,Verdict\n\n# none\n,,\n").unwrap().entries.is_empty());
    }

    #[test]
    fn a_slip_is_refused_with_its_line_and_the_nearest_name() {
        for (text, expected) in [("\nhide: hnug", "mean hung?"), ("\nhid: hung", "mean hide?")] {
            let error = parse(text).unwrap_err().to_string();
            assert!(error.starts_with("line 2: ") && error.contains(expected), "{error}");
        }
    }

    #[test]
    fn only_the_listed_verdict_in_the_listed_scenario_is_known() {
        let known = parse("hide: hung, quit\nandroid*\n*: wrong-queue").unwrap();
        let is_known = |name, verdict| {
            let mut outcome = outcome(name, &[verdict]);
            known.mark(&mut outcome);
            outcome.judgement.findings[0].known
        };
        assert!(is_known("hide", Verdict::Quit) && is_known("android", Verdict::Crashed));
        assert!(is_known("rotate", Verdict::WrongQueue));
        assert!(!is_known("hide", Verdict::Crashed) && !is_known("rotate", Verdict::Hung));
    }

    #[test]
    fn an_update_keeps_the_lines_of_untested_scenarios() {
        let mut untested = outcome("rotate", &[]);
        untested.judgement.standing = Standing::Untested;
        assert_eq!(parse("rotate: quit").unwrap().updated(&[untested]), "rotate: quit\n");
    }

    #[test]
    fn an_update_keeps_comments_and_the_lines_of_scenarios_that_did_not_run() {
        let known = parse("# ours\nhide: hung # why\nrotate: quit\ntimeout: quit").unwrap();
        let outcomes = [outcome("hide", &[Verdict::Hung]), outcome("rotate", &[Verdict::Crashed])];
        assert_eq!(known.stale_lines(&outcomes), [3]);
        assert_eq!(
            known.updated(&outcomes),
            "# ours\nhide: hung # why\ntimeout: quit\nrotate: crashed  # a cause\n"
        );
    }
}
