//! What the pages and the XML files have in common.

use base64::Engine;
use quick_xml::escape::escape;
use softswap_settings::names::one_line;

/// XML 1.0 has no way to write most control characters, or two others, so they are spelled out.
pub fn legal(text: &str) -> String {
    let mut legal = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\n' | '\t' => legal.push(c),
            '\u{fffe}' | '\u{ffff}' => legal.extend(c.escape_default()),
            _ if c.is_control() => legal.extend(c.escape_default()),
            _ => legal.push(c),
        }
    }
    legal
}

/// Users' text as one line of XML or HTML, inside an element or an attribute.
pub fn markup(text: &str) -> String {
    escape(legal(&one_line(text))).into_owned()
}

/// A subcommand's page up to its body. It can load nothing from outside itself.
pub fn page_head(subcommand: &str, own_style: &str, has_script: bool) -> String {
    let script = if has_script { "; script-src 'unsafe-inline'" } else { "" };
    let style = include_str!("report/html/page.css");
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'{script}">
<title>softswap {subcommand}</title>
<style>
{style}{own_style}</style>
<body>
"#
    )
}

/// A PNG file as the source of an image.
pub fn png_url(file: &[u8]) -> String {
    format!("data:image/png;base64,{}", base64::engine::general_purpose::STANDARD.encode(file))
}
