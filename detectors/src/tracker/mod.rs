//! Trackers: detectors for endless streams, which speak as soon as they know and hold bounded state.
//!
//! ```text
//! symbols:  history → survey → trial → lock ⇄ suspense
//! values:   season → wave
//! times:    beat, pace
//! ```
//!
//! The serde form of every type here is part of the checkpoint format. A change to a stored field needs
//! a new format version, and a way to read the old one.

mod alert;
mod beat;
mod history;
mod lock;
mod pace;
mod rows;
mod season;
mod survey;
mod suspense;
mod symbols;
mod trial;
mod unit;
mod wave;

pub use alert::{Alert, Event};
pub use rows::SeriesTracker;
pub use symbols::Tracker;

/// The longest period that a tracker looks for unless told otherwise. It covers a day of minutes and a
/// week of five-minute rows.
pub const DEFAULT_TRACKED_PERIOD: u64 = 2048;

/// The longest period that a tracker can be asked to look for.
pub const MAX_TRACKED_PERIOD: u64 = 1 << 20;

fn bounded(max_period: u64) -> u32 {
    max_period.clamp(1, MAX_TRACKED_PERIOD) as u32
}
