//! The application's calls. One that can meet an event or fail is an [`ongoing::Ongoing`].

mod acquire;
mod create;
mod destroy;
mod display;
mod full_screen;
mod loans;
mod ongoing;
mod present;
mod query;
mod report;
mod timing;
mod wait;

pub use create::Creation;
