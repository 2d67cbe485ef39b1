//! One self-contained page that shows what differs.

use std::fmt::Write as _;
use std::io::Write;

use anyhow::Result;

use super::picture::Picture;
use super::{Outcome, Pictures, Verdict};
use crate::markup::{markup, page_head, png_url};

const HEADER: &str = include_str!("page.html");
const SCRIPT: &str = include_str!("page.js");
/// Once the page has this many bytes, further pairs get their words alone.
const LARGEST_PAGE: usize = 64 << 20;

#[derive(Default)]
pub struct Page {
    sections: String,
    matching: String,
}

impl Page {
    pub fn add(&mut self, outcome: &Outcome, pictures: &Pictures) -> Result<()> {
        let name = markup(&outcome.name);
        let (kind, why) = match &outcome.verdict {
            Verdict::Matches => return Ok(writeln!(self.matching, "<li>{name}</li>")?),
            Verdict::Fails(why) => ("fails", why),
            Verdict::Updated(why) => ("updated", why),
            Verdict::Unreadable(why) => ("unreadable", why),
        };
        let out = &mut self.sections;
        writeln!(out, r#"<section><h2>{name} <span class="{kind}">{kind}</span></h2>"#)?;
        writeln!(out, r#"<p>{}</p><div class="pictures">"#, markup(why))?;
        let Pictures { golden, captured, difference } = pictures;
        if out.len() < LARGEST_PAGE {
            for (role, picture) in
                [("golden", golden), ("new", captured), ("difference", difference)]
            {
                picture.iter().try_for_each(|picture| write_figure(out, role, picture))?;
            }
        } else {
            out.push_str(
                r#"<p class="note">The page is full. Compare this file by itself to see it.</p>"#,
            );
        }
        Ok(writeln!(out, "</div></section>")?)
    }

    pub fn write(&self, mut out: impl Write, title: &str, summary: &str) -> Result<()> {
        let Self { sections, matching } = self;
        write!(out, "{}{HEADER}", page_head("compare", include_str!("page.css"), true))?;
        writeln!(out, "<main>\n<p><b>{summary}</b>: {}</p>\n{sections}", markup(title))?;
        if !matching.is_empty() {
            let open = if sections.is_empty() { " open" } else { "" };
            writeln!(out, "<section><details{open}><summary>The images that match</summary>")?;
            writeln!(out, "<ul>\n{matching}</ul></details></section>")?;
        }
        Ok(writeln!(out, "</main>\n<script>\n'use strict';\n{SCRIPT}</script>")?)
    }
}

/// The picture is encoded anew, so that the browser shows the values that were compared and
/// applies no colour profile.
fn write_figure(out: &mut String, role: &str, picture: &Picture) -> Result<()> {
    let mut bytes = Vec::new();
    picture.write(&mut bytes)?;
    let Picture { width, height, .. } = picture;
    writeln!(out, r#"<figure class="{role}"><figcaption>{role}, {width}x{height}</figcaption>"#)?;
    write!(
        out,
        r#"<div class="frame"><img alt="The {role} image" width="{width}" height="{height}""#
    )?;
    Ok(writeln!(out, r#" src="{}"></div></figure>"#, png_url(&bytes))?)
}
