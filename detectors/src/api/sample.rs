//! The rows of a series. Checkpoints hold them, so their serde form never changes.

use serde::{Deserialize, Serialize};

use super::token::Token;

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
