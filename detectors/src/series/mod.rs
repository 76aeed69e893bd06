//! The detector of rows that have a time or a value. It turns them into symbols, and reports on those.
//!
//! ```text
//! detector ┬ grid → values (seasons, then levels) ┐
//!          ├ events (beats, then ticks) ──────────┼→ symbols
//!          └ symbols, in order of time ───────────┘
//! ```
//!
//! Beside the symbols, `season_model` gives the `breaks` and the `plot` of values, and `timing` those of events.

mod breaks;
pub(crate) mod detector;
mod events;
mod grid;
mod holes;
mod instants;
mod levels;
mod plot;
mod season_model;
mod symbols;
mod ticks;
mod timing;
mod values;
