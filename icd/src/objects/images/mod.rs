//! Presentable images, made by the renderer and read by the host.

pub mod import;
pub mod memory;
pub mod probe;
pub mod set;
