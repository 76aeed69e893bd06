//! The beats among the times of events.
//!
//! [`gaps`] tests the times between neighbours, which needs few events. [`pairs`] counts the times between all pairs,
//! which sees a beat among unrelated events, and [`phases`] folds them, which sees it among many. [`search`] combines
//! the three. [`chain`] then tells a beat's own events from the rest.

pub(crate) mod chain;
mod gaps;
pub(crate) mod pairs;
mod phases;
pub(crate) mod search;
