//! A stretch of a stream that repeats.

use serde::{Deserialize, Serialize};

use super::options::Metric;

/// A stretch that is two or more copies of a unit, with errors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Region<S> {
    /// Its first position in the stream.
    pub start: u64,
    /// The position after its last.
    pub end: u64,
    /// The length of `unit`.
    pub period: u64,
    /// How many times `unit` is gone through.
    pub copies: f64,
    /// [`Metric::Edits`] if a symbol is missing or extra, and otherwise [`Metric::Mismatches`].
    pub metric: Metric,
    /// The wrong, missing and extra symbols, when the stretch is aligned with `unit` repeated.
    pub distance: u64,
    /// `distance` as a share of the stretch's length.
    pub error_rate: f64,
    /// The consensus of the copies, from the phase at `start`.
    pub unit: Vec<S>,
}

/// The next regions of a stream. A long stream has several of these, and no region is in two.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RegionReport<S> {
    /// In order of their starts.
    pub regions: Vec<Region<S>>,
    /// The symbols read so far.
    pub length: u64,
    /// Whether the stream has ended.
    pub is_last: bool,
    /// The peak size of the detector so far.
    pub state_bytes: u64,
}

impl<S> RegionReport<S> {
    /// The same report, with each symbol converted.
    pub fn map<T>(self, convert: impl Fn(S) -> T) -> RegionReport<T> {
        let RegionReport { regions, length, is_last, state_bytes } = self;
        let region = |Region { start, end, period, copies, metric, distance, error_rate, unit }: Region<S>| {
            let unit = unit.into_iter().map(&convert).collect();
            Region { start, end, period, copies, metric, distance, error_rate, unit }
        };
        RegionReport { regions: regions.into_iter().map(region).collect(), length, is_last, state_bytes }
    }
}
