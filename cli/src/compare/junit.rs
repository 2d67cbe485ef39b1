//! The outcomes as JUnit XML: a test case for each image.

use std::io::{self, Write};

use super::{Outcome, Tally, Verdict};
use crate::markup::markup;

pub fn write(mut out: impl Write, title: &str, outcomes: &[Outcome]) -> io::Result<()> {
    let Tally { all, failed, unreadable, .. } = Tally::of(outcomes);
    let name = markup(&format!("softswap compare {title}"));
    let totals =
        format!(r#"name="{name}" tests="{all}" failures="{failed}" errors="{unreadable}""#);
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, "<testsuites {totals}>\n  <testsuite {totals} skipped=\"0\">")?;
    for Outcome { name, verdict } in outcomes {
        let problem = |element, why| {
            format!(r#"<{element} message="{why}">{why}</{element}>"#, why = markup(why))
        };
        let content = match verdict {
            Verdict::Matches => String::new(),
            Verdict::Fails(why) => problem("failure", why),
            Verdict::Unreadable(why) => problem("error", why),
            Verdict::Updated(why) => format!("<system-out>{}</system-out>", markup(why)),
        };
        let name = markup(name);
        writeln!(
            out,
            r#"    <testcase classname="softswap.compare" name="{name}">{content}</testcase>"#
        )?;
    }
    writeln!(out, "  </testsuite>\n</testsuites>")
}
