//! Users' text in a page or in XML.

use quick_xml::escape::escape;
use softswap_settings::names::one_line;

/// Text as XML or HTML, inside an element or an attribute. XML 1.0 has no way to write control
/// characters or these two, so they are spelled out.
pub fn markup(text: &str) -> String {
    let legal = one_line(text).replace('\u{fffe}', r"\u{fffe}").replace('\u{ffff}', r"\u{ffff}");
    escape(legal).into_owned()
}
