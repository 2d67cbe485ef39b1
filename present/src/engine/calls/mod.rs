//! The application's calls. Each locks the model as an [`ongoing::Ongoing`], and asks it.

mod acquire;
mod create;
mod destroy;
mod display;
mod full_screen;
mod ongoing;
mod present;
mod query;
mod report;
mod timing;
mod wait;

pub use create::Creation;
