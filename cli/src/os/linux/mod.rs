//! Linux.

pub mod claim;
pub mod desktop;
pub mod displays;
pub mod family;
pub mod files;
pub mod front;
pub mod libraries;
pub mod process;
mod signals;
pub mod ways;
