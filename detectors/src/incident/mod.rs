//! Incidents: what a person should be told of a stream, once when trouble starts and once when it is over.
//!
//! ```text
//! rows → timing, symbols, values → evidence → machine → report
//! ```
//!
//! The judges decide what is trouble, and the [`machine`] whether it is news. [`tracker`] joins them for one
//! stream, with what is [expected](expectation) of it.

mod evidence;
mod expectation;
mod fault_record;
mod machine;
mod report;
mod symbols;
mod timing;
mod tracker;
mod values;
mod words;

pub use expectation::{Expectation, Sensitivity, Timetable};
pub use report::{Health, Incident, IncidentKind, IncidentStatus, JudgedValue, ValueBand};
pub(crate) use timing::name_schedule;
pub use tracker::IncidentTracker;
pub use words::spoken_duration;
