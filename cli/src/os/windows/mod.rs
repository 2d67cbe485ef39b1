//! Windows.

pub mod claim;
pub mod desktop;
pub mod displays;
pub mod family;
pub mod files;
pub mod front;
mod handles;
mod integrity;
mod job;
pub mod libraries;
mod pipes;
pub mod process;
mod snapshot;
pub mod ways;
