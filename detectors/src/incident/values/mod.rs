//! Judges a stream of numbers against what it has done before. `docs/metrics.md` gives the method.
//!
//! ```text
//! judge:    counter → grid → a monitor of rows, and for fast rows one of five-minute means → wording
//! monitor:  history → forecast → measures (limits, record), frozen → precedent, awaited → trouble
//! forecast: level, seasons (medians, bands), cycle, growth, clock_change
//! ```
//!
//! All of it is saved as it stands. So nothing here indexes by, divides by or counts up a field
//! without a guard, and a damaged state can give wrong answers but cannot panic.

mod awaited;
mod bands;
mod clock_change;
mod counter;
mod cycle;
mod finding;
mod forecast;
mod frozen;
mod grid;
mod growth;
mod history;
mod judge;
mod level;
mod limits;
mod measures;
mod medians;
mod monitor;
mod precedent;
mod record;
mod seasons;
mod trouble;
mod units;
mod wording;

pub(crate) use judge::ValueJudge;
