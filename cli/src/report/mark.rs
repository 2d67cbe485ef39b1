//! The lines of a trace that a timeline marks, beside its frames.

use serde::Serialize;
use softswap_present::trace::{Event, Record};

use super::lives::{returning_call, succeeded};
use super::text::hertz;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// A result that is neither VK_SUCCESS nor an error.
    Status,
    Error,
    /// Misuse, a blocked call, or behaviour that the specification forbids.
    Problem,
    /// An event, or a change of the surface.
    Event,
    Swapchain,
}

pub struct Mark {
    pub kind: Kind,
    /// The same for every repeat.
    pub label: String,
    pub note: String,
}

pub fn mark(record: &Record) -> Option<Mark> {
    let text = |field: &Option<std::borrow::Cow<str>>| field.as_deref().unwrap_or("?").to_owned();
    let size =
        || record.width.zip(record.height).map(|(width, height)| format!("{width}x{height}"));
    let (kind, label, note) = match record.event {
        Event::Create if succeeded(record) => {
            let label = if record.old_swapchain.is_some() { "recreate" } else { "create" };
            let (size, images) = (size().unwrap_or_default(), record.images.unwrap_or(0));
            let (mode, format) = (text(&record.mode), text(&record.format));
            (
                Kind::Swapchain,
                label.to_owned(),
                format!("{size}, {images} images, {mode}, {format}"),
            )
        }
        Event::Destroy => (Kind::Swapchain, "destroy".to_owned(), String::new()),
        Event::HdrMetadata => (Kind::Swapchain, "HDR metadata".to_owned(), String::new()),
        Event::Event => (Kind::Event, text(&record.spec), String::new()),
        Event::State => {
            let rate = record.period_ns.map(|period| format!("{} Hz", hertz(period)));
            let note: Vec<String> = size().into_iter().chain(rate).collect();
            (Kind::Event, text(&record.state), note.join(" at "))
        }
        Event::Misuse => (Kind::Problem, text(&record.rule), text(&record.message)),
        Event::Forbidden => (Kind::Problem, "forbidden".to_owned(), text(&record.message)),
        Event::Blocked => {
            (Kind::Problem, format!("blocked in {}", text(&record.call)), text(&record.message))
        }
        _ => {
            let result = record.result.as_deref().filter(|&result| result != "VK_SUCCESS")?;
            let kind = if result.starts_with("VK_ERROR") { Kind::Error } else { Kind::Status };
            (kind, result.to_owned(), format!("from {}", returning_call(record)?))
        }
    };
    Some(Mark { kind, label, note })
}
