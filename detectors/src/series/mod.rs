//! Rows with a time or a value, turned into symbols. `docs/discovery.md` gives the method.
//!
//! ```text
//! values ─→ grid ─→ signal ─→ spectrum ─→ seasons ─→ levels ─┐
//! times  ─→ beat ─→ cells ───────────────────────────────────┼→ answer
//! symbols, in order of time ─────────────────────────────────┘
//! ```

mod answer;
mod beat;
mod cells;
mod detector;
mod grid;
mod lags;
mod levels;
mod seasons;
mod signal;
mod spectrum;
mod timing;
mod values;
mod wave;

use std::time::Duration;

pub use detector::SeriesDetector;
use serde::{Deserialize, Serialize};

use crate::{Metric, Token};

/// What one row says.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Reading {
    /// A symbol, compared as it is.
    Symbol(Token),
    /// A measurement. One that is not finite counts as missing.
    Value(f64),
    /// An empty cell. It keeps its place, and matches anything.
    Missing,
    /// Only that something happened: the timing is the signal.
    Event,
}

/// One row of a series.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// Nanoseconds since the Unix epoch. Either every row of a stream has a time, or none has.
    pub time: Option<i64>,
    /// What the row says.
    pub reading: Reading,
}

/// What a [`SeriesDetector`] needs beyond [`Options`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SeriesOptions {
    /// The time that one symbol stands for. Inferred from the rows by default.
    pub tick: Option<Duration>,
    /// What a budget counts. Mismatches by default.
    pub metric: Metric,
}

impl Default for SeriesOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl SeriesOptions {
    /// An inferred tick, and budgets of mismatches.
    pub fn new() -> Self {
        SeriesOptions { tick: None, metric: Metric::Mismatches }
    }

    /// Sets [`tick`](#structfield.tick).
    #[must_use]
    pub fn tick(mut self, tick: Duration) -> Self {
        self.tick = Some(tick);
        self
    }

    /// Sets [`metric`](#structfield.metric).
    #[must_use]
    pub fn metric(mut self, metric: Metric) -> Self {
        self.metric = metric;
        self
    }
}
