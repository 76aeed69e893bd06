//! The tracker of a stream of values: [`season`] finds a season in the history, and [`model`] follows it.

pub(crate) mod model;
mod season;
pub(crate) mod state;
