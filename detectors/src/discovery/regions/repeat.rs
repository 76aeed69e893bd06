//! A stretch that repeats, while it may still grow or turn out redundant.

use serde::{Deserialize, Serialize};

/// Positions count from the start of the stream. The unit is of ids during a search, and of symbols between two.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Repeat<U> {
    pub(crate) start: u64,
    pub(crate) end: u64,
    /// From the phase at `start`.
    pub(crate) unit: Vec<U>,
    /// The symbols of the unit repeated that the stretch is aligned with.
    pub(crate) places: u64,
    pub(crate) edits: u64,
    /// Whether a symbol is missing or extra.
    pub(crate) slips: bool,
    /// The bits saved by telling the stretch as a repeat.
    pub(crate) evidence: f64,
    /// The cost of an edit with which it was aligned.
    pub(super) cost: isize,
}

impl<U> Repeat<U> {
    pub(crate) fn len(&self) -> u64 {
        self.end - self.start
    }

    pub(super) fn error_rate(&self) -> f64 {
        self.edits as f64 / self.len().max(1) as f64
    }

    /// The evidence for each symbol.
    pub(super) fn density(&self) -> f64 {
        self.evidence / self.len().max(1) as f64
    }

    pub(super) fn with_unit<V>(&self, unit: Vec<V>) -> Repeat<V> {
        let Repeat { start, end, places, edits, slips, evidence, cost, .. } = *self;
        Repeat { start, end, unit, places, edits, slips, evidence, cost }
    }
}

/// Whether two distances may be those between copies of one unit. Slips add up to about the root of its length.
pub(crate) fn are_alike(a: usize, b: usize) -> bool {
    a.abs_diff(b) <= a.min(b).isqrt() * 2 / 3 * usize::from(a.min(b) > 16)
}
