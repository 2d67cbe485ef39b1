//! The results as JUnit XML: a test case for each scenario.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::bugs::Rank;
use super::finding::Standing;
use super::{Outcome, Repeat, text};
use crate::markup::legal;

fn is_skipped(outcome: &Outcome, fail_on: Rank) -> bool {
    let judgement = &outcome.judgement;
    !outcome.fails(fail_on)
        && (matches!(judgement.standing, Standing::Untested | Standing::Unproven)
            || !judgement.findings.is_empty())
}

pub fn write(
    out: impl Write,
    program: &str,
    outcomes: &[Outcome],
    repeat: &Repeat,
    fail_on: Rank,
) -> io::Result<()> {
    let count = |is: fn(&Outcome, Rank) -> bool| {
        outcomes.iter().filter(|it| is(it, fail_on)).count().to_string()
    };
    let seconds: f64 = outcomes.iter().map(|outcome| outcome.took.as_secs_f64()).sum();
    let totals = [
        ("name", legal(&format!("softswap check {program}"))),
        ("tests", outcomes.len().to_string()),
        ("failures", count(Outcome::fails)),
        ("errors", "0".to_owned()),
        ("skipped", count(is_skipped)),
        ("time", format!("{seconds:.3}")),
    ];
    let totals = || totals.iter().map(|(name, value)| (*name, value.as_str()));
    let class = legal(&format!("softswap.{program}"));
    let mut xml = Writer::new_with_indent(out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let suite = |xml: &mut Writer<_>| {
        let cases = |xml: &mut Writer<_>| {
            outcomes
                .iter()
                .try_for_each(|outcome| write_case(xml, &class, outcome, repeat, fail_on))
        };
        xml.create_element("testsuite")
            .with_attributes(totals())
            .write_inner_content(cases)
            .map(drop)
    };
    let all = totals().filter(|(name, _)| *name != "skipped");
    xml.create_element("testsuites").with_attributes(all).write_inner_content(suite)?;
    xml.get_mut().write_all(b"\n")
}

fn write_case<W: Write>(
    xml: &mut Writer<W>,
    class: &str,
    outcome: &Outcome,
    repeat: &Repeat,
    fail_on: Rank,
) -> io::Result<()> {
    let judgement = &outcome.judgement;
    let details: Vec<String> =
        judgement.new_findings().map(|finding| text::details(outcome, finding, repeat)).collect();
    let content = |xml: &mut Writer<W>| {
        if let Some(first) = judgement.new_findings().next().filter(|_| outcome.fails(fail_on)) {
            let message = legal(&format!("{}: {}", first.verdict.title(), first.what));
            xml.create_element("failure")
                .with_attributes([("type", first.verdict.name()), ("message", &message)])
                .write_text_content(BytesText::new(&legal(&details.join("\n"))))?;
        } else if is_skipped(outcome, fail_on) {
            let why = legal(&match &judgement.remark {
                Some(remark) if judgement.standing == Standing::Unproven => {
                    format!("unproven: {remark}")
                }
                Some(remark) => remark.clone(),
                None => judgement.summary(),
            });
            xml.create_element("skipped").with_attribute(("message", &*why)).write_empty()?;
        }
        let printed = if outcome.fails(fail_on) { outcome.output.as_str() } else { "" };
        let said = legal(&format!("{}\n{printed}", text::row(outcome)));
        xml.create_element("system-out").write_text_content(BytesText::new(&said)).map(drop)
    };
    let time = format!("{:.3}", outcome.took.as_secs_f64());
    xml.create_element("testcase")
        .with_attributes([("classname", class), ("name", outcome.scenario.name), ("time", &time)])
        .write_inner_content(content)
        .map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::finding::Verdict;
    use crate::check::tests::outcome;

    #[test]
    fn an_applications_text_stays_text() {
        let hostile = "]]></failure><x a=\"&\0\x1b[0m\u{ffff}";
        let mut outcomes =
            ["hide", "rotate", "timeout"].map(|name| outcome(name, &[Verdict::Hung]));
        outcomes[0].output = hostile.into();
        outcomes[1].judgement.findings[0].known = true;
        outcomes[2].judgement.findings.clear();
        let repeat = Repeat { before: vec!["softswap".into()], application: vec![hostile.into()] };
        let mut xml = Vec::new();
        write(&mut xml, hostile, &outcomes, &repeat, Rank::Forbidden).unwrap();
        let xml = String::from_utf8(xml).unwrap();
        assert!(!xml.contains(['\0', '\x1b', '\u{ffff}']), "{xml}");
        assert!(xml.contains(r#"tests="3" failures="1" errors="0" skipped="1""#), "{xml}");

        let mut reader = quick_xml::Reader::from_str(&xml);
        let mut elements = String::new();
        loop {
            match reader.read_event().unwrap() {
                Event::Start(tag) | Event::Empty(tag) => {
                    assert!(tag.attributes().all(|attribute| attribute.is_ok()));
                    elements += &format!("{} ", str::from_utf8(tag.name().0).unwrap());
                }
                Event::Eof => break,
                _ => {}
            }
        }
        let expected = "testsuites testsuite testcase failure system-out testcase skipped \
                        system-out testcase system-out ";
        assert_eq!(elements, expected);
    }
}
