//! Units of time, and the system's clocks.

pub use softswap_settings::time::{Nanos, Refresh, nanos};

pub use crate::os::{monotonic, monotonic_raw};
