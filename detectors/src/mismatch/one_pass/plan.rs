//! The options of the sketch engine, and the sizes that follow from them.

use serde::{Deserialize, Serialize};

use crate::api::last_shift;
use crate::primitives::sketch::Basis;

/// The engine's state, in heads: it holds three raw, and its sketches come to about one more.
pub(crate) const HEADS_OF_STATE: u64 = 4;

/// What the engine needs of the options.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Plan {
    /// Its budget counts the pairs that hold a wildcard too.
    pub(super) basis: Basis,
    pub(super) budget: u32,
    /// The head's length, in a stream that is long enough.
    pub(super) head: usize,
    pub(super) max_period: Option<u64>,
    pub(super) extra_range: u64,
    pub(super) max_wildcards: u32,
    pub(super) max_kept: u64,
    /// The length to assume, if none is declared in time.
    pub(super) expected: Option<u64>,
}

impl Plan {
    /// The largest shift to consider. Zero if neither a length nor a largest period is known.
    pub(super) fn last_shift(&self, length: Option<u64>) -> u64 {
        length.map_or(self.max_period.unwrap_or(0), |length| last_shift(length, self.extra_range, self.max_period))
    }

    /// The symbols that are held before the engine can start on a stream of unknown length.
    pub(super) fn symbols_before_start(&self) -> u64 {
        (HEADS_OF_STATE * self.head as u64).max(self.max_period.map_or(0, |max_period| max_period.saturating_mul(2)))
    }

    pub(super) fn head_length(&self, length: Option<u64>) -> usize {
        length.map_or(self.head, |length| self.head.min(((length - self.last_shift(Some(length))) / 2).max(1) as usize))
    }
}
