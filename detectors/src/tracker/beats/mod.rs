//! The tracker of a stream whose only signal is when its events come.

pub(crate) mod estimate;
pub(crate) mod state;
