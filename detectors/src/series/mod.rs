//! The detector of rows that have a time or a value. It turns them into symbols, and reports on those.
//!
//! ```text
//! detector ┬ grid → values (seasons, then levels) ┐
//!          ├ events (beats, then ticks) ──────────┼→ symbols
//!          └ symbols, in order of time ───────────┘
//! ```

pub(crate) mod detector;
mod events;
mod grid;
mod instants;
mod levels;
mod symbols;
mod ticks;
mod values;
