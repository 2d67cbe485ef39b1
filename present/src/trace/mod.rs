//! The trace: one JSON object a line.

mod record;
mod writer;

pub use record::{Event, FORMAT_VERSION, HdrMetadata, Record};
pub use writer::TraceWriter;

/// After this much real time a wait gets a `blocked` line.
pub const LONG_WAIT: std::time::Duration = std::time::Duration::from_millis(500);
