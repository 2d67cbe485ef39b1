//! Linux.

pub mod clocks;
pub mod debugger;
pub mod exit;
pub mod files;
pub mod library;
pub mod places;
pub mod socket;
pub mod threads;

pub use parking_lot::Condvar;
