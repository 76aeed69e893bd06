//! The beats among the times of events.
//!
//! [`gaps`] tests the times between neighbours, which needs few events. [`pairs`] counts the times
//! between all pairs, which sees a beat among unrelated events. [`search`] combines them.

mod gaps;
mod pairs;
pub(crate) mod search;
