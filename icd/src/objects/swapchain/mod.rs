//! A swapchain, from its create info to its object.

pub mod creation;
pub mod intent;
pub mod mend;
pub mod object;
pub mod request;
pub mod validate;
