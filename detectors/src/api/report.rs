//! A detector's answer.
//!
//! Reports cross the network in a format that does not describe itself, so serialising never skips a field.

use serde::{Deserialize, Serialize};

use super::breaks::{Break, Timing};
use super::options::{Engine, Metric};
use super::periods::{Edit, Mismatch, Progression, Witness};
use super::picture::Picture;

/// The periods of one stream, or of one window.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report<S> {
    /// Where the window starts in its stream. `None` without windows.
    pub start: Option<u64>,
    /// The number of symbols.
    pub length: u64,
    /// How distances are counted.
    pub metric: Metric,
    /// The fundamental period, or `None` when nothing beats chance.
    pub period: Option<u64>,
    /// The distance of `period`. `None` also for a shift asked for with `at` that lies beyond what the engine can tell.
    pub distance: Option<u64>,
    /// Where `period` breaks, in order, under [`Metric::Mismatches`].
    pub mismatches: Vec<Mismatch<S>>,
    /// Where `period` breaks, in order, under [`Metric::Edits`].
    pub edits: Vec<Edit<S>>,
    /// With a budget, every shift within it. Without, the distinct periods found.
    pub periods: Vec<Progression>,
    /// The engine that gave the answer.
    pub engine: Engine,
    /// The peak size of the detector.
    pub state_bytes: u64,
    /// The period in seconds, for rows with times.
    pub period_seconds: Option<f64>,
    /// The repeating unit, by majority.
    pub unit: Option<Vec<S>>,
    /// `distance` as a share of the pairs compared.
    pub error_rate: Option<f64>,
    /// The error rate of the same symbols, shuffled.
    pub chance_rate: Option<f64>,
    /// The mismatches and the weight of every period, if the options asked for them.
    pub witnesses: Vec<Witness<S>>,
    /// What the reader should know about this answer, in plain sentences.
    pub notes: Vec<String>,
    /// The data for drawing the stream, if the options asked for it and the engine kept the stream.
    pub picture: Option<Picture<S>>,
    /// For bare events, the schedule that they keep at their end, such as `on weekdays at 02:00 UTC`.
    #[serde(default)]
    pub schedule: Option<String>,
    /// For a series, the number of rows. Its symbols are steps of time, which may be more or fewer.
    #[serde(default)]
    pub rows: Option<u64>,
    /// For values and bare events with no budget, where they left their season or beat, in order.
    #[serde(default)]
    pub breaks: Option<Vec<Break>>,
    /// For bare events with a beat, how well they keep it.
    #[serde(default)]
    pub timing: Option<Timing>,
}

impl<S> Report<S> {
    /// A report with no period.
    pub(crate) fn new(length: u64, metric: Metric, engine: Engine) -> Self {
        Report {
            start: None,
            length,
            metric,
            period: None,
            distance: None,
            mismatches: Vec::new(),
            edits: Vec::new(),
            periods: Vec::new(),
            engine,
            state_bytes: 0,
            period_seconds: None,
            unit: None,
            error_rate: None,
            chance_rate: None,
            witnesses: Vec::new(),
            notes: Vec::new(),
            picture: None,
            schedule: None,
            rows: None,
            breaks: None,
            timing: None,
        }
    }

    /// The distance of `shift`, if it is one of [`periods`](Self::periods).
    pub fn distance_at(&self, shift: u64) -> Option<u64> {
        self.periods.iter().find(|each| each.contains(shift)).map(|each| each.distance)
    }

    /// The same report, with each symbol converted.
    pub fn map<T>(self, convert: impl Fn(S) -> T) -> Report<T> {
        let mismatch =
            |m: Mismatch<S>| Mismatch { position: m.position, left: convert(m.left), right: convert(m.right) };
        let edit = |e: Edit<S>| Edit {
            position: e.position,
            right_position: e.right_position,
            left: e.left.map(&convert),
            right: e.right.map(&convert),
        };
        Report {
            start: self.start,
            length: self.length,
            metric: self.metric,
            period: self.period,
            distance: self.distance,
            mismatches: self.mismatches.into_iter().map(mismatch).collect(),
            edits: self.edits.into_iter().map(edit).collect(),
            periods: self.periods,
            engine: self.engine,
            state_bytes: self.state_bytes,
            period_seconds: self.period_seconds,
            unit: self.unit.map(|unit| unit.into_iter().map(&convert).collect()),
            error_rate: self.error_rate,
            chance_rate: self.chance_rate,
            witnesses: self.witnesses.into_iter().map(|witness| witness.map(mismatch)).collect(),
            notes: self.notes,
            schedule: self.schedule,
            rows: self.rows,
            breaks: self.breaks,
            timing: self.timing,
            picture: self.picture.map(|picture| picture.map(&convert)),
        }
    }
}
