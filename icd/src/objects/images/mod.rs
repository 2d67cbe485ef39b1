//! Presentable images, made by the renderer and read by the host.

pub mod memory;
pub mod probe;
pub mod set;
