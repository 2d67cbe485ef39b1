//! The application's submits, on their way to the renderer.

pub mod batch;
pub mod plan;
pub mod queue;
