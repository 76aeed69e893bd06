//! The options that only rows with times or values have.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::api::Metric;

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
