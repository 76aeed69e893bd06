//! Rows with a time or a value, turned into symbols.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::discovery::{check_not_longer, check_not_shorter};
use crate::kept::Kept;
use crate::{Detector, Error, Metric, Options, Report, Token};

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

/// Finds the period of rows that have a time, a numeric value, or both.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SeriesDetector {
    options: Options<Token>,
    series: SeriesOptions,
    rows: Vec<Sample>,
}

impl SeriesDetector {
    /// A detector for one stream, or one window.
    pub fn new(options: &Options<Token>, series: &SeriesOptions) -> Result<Self, Error> {
        options.validate()?;
        Ok(SeriesDetector { options: options.clone(), series: series.clone(), rows: Vec::new() })
    }
}

impl Detector for SeriesDetector {
    type Input = Sample;
    type Output = Report<Token>;

    fn set_length(&mut self, length: u64) -> Result<(), Error> {
        self.options.length = Some(length);
        check_not_longer(Some(length), self.rows.len())
    }

    fn push(&mut self, samples: &[Sample]) -> Result<(), Error> {
        check_not_longer(self.options.length, self.rows.len() + samples.len())?;
        self.rows.extend_from_slice(samples);
        Ok(())
    }

    fn finish(mut self) -> Result<Report<Token>, Error> {
        check_not_shorter(self.options.length, self.rows.len())?;
        self.rows.sort_by_key(|row| row.time);
        let mut kept = Kept::new(self.options.max_kept);
        for row in self.rows {
            kept.push(&[match row.reading {
                Reading::Symbol(token) => token,
                Reading::Value(value) => format!("{value:.0}").into(),
                Reading::Missing | Reading::Event => Token::default(),
            }])?;
        }
        Ok(crate::discovery::discover(&kept, &self.options, true))
    }
}
