//! The trace: one JSON object a line.

mod record;

pub use record::{Event, FORMAT_VERSION, HdrMetadata, Record};
