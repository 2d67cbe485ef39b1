//! The trace: one JSON object a line.

mod record;
mod writer;

pub use record::{Event, FORMAT_VERSION, HdrMetadata, Record};
pub use writer::TraceWriter;
