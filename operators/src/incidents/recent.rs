//! The latest rows of some of a worker's streams, to draw them.

use std::collections::VecDeque;

use periodflow_detectors::{Expectation, IncidentTracker, Reading, Sample};

use crate::{RecentRow, RowQuantity};

/// A worker's first streams keep this many rows, of 56 bytes each, and so many streams do.
const TIERS: [(usize, usize); 2] = [(256, 500), (48, 10_000)];
/// Of the streams that keep rows only because they were asked for, this many of the latest do.
const MOST_ASKED: usize = 256;
/// A longer symbol would take memory of its own.
const SYMBOL_BYTES: usize = 24;

pub(super) struct RecentRows {
    rows: VecDeque<RecentRow>,
    /// The index in [`TIERS`], unless it was asked for.
    tier: Option<usize>,
}

pub(super) struct RecentBudget<K> {
    streams: [usize; TIERS.len()],
    asked: VecDeque<K>,
}

impl<K> RecentBudget<K> {
    pub(super) fn new() -> Self {
        RecentBudget { streams: [0; _], asked: VecDeque::new() }
    }

    /// The rows of a new stream, if there is room.
    pub(super) fn grant(&mut self) -> Option<Box<RecentRows>> {
        let tier = (0..TIERS.len()).find(|&tier| self.streams[tier] < TIERS[tier].1)?;
        self.streams[tier] += 1;
        Some(Box::new(RecentRows { rows: VecDeque::new(), tier: Some(tier) }))
    }

    pub(super) fn release(&mut self, recent: &RecentRows) {
        recent.tier.into_iter().for_each(|tier| self.streams[tier] -= 1);
    }

    /// The rows of a stream that was asked for, and the stream that has to give its own up.
    pub(super) fn ask(&mut self, key: K) -> (Box<RecentRows>, Option<K>) {
        let left = if self.asked.len() < MOST_ASKED { None } else { self.asked.pop_front() };
        self.asked.push_back(key);
        (Box::new(RecentRows { rows: VecDeque::new(), tier: None }), left)
    }
}

/// The gap that a row at `time` ends, beside the gap that was due and the longest that was allowed.
pub(super) fn gap_band(tracker: &IncidentTracker, time: Option<i64>) -> [f32; 4] {
    let (last, (due, deadline)) =
        (tracker.latest_time().filter(|_| tracker.position() > 0), tracker.next_slot().unzip());
    let gap =
        |end: Option<i64>| end.zip(last).map_or(f32::NAN, |(end, last)| (end.saturating_sub(last) as f64 / 1e9) as f32);
    [gap(time), gap(due), gap(due.and(last)), gap(deadline)]
}

impl RecentRows {
    pub(super) fn was_asked_for(&self) -> bool {
        self.tier.is_none()
    }

    /// Adds the row that `tracker` has just read. Its [`gap_band`] was taken before that.
    pub(super) fn push(
        &mut self,
        sample: &Sample,
        gap: [f32; 4],
        tracker: &IncidentTracker,
        expectation: &Expectation,
    ) {
        let (mut band, mut quantity, mut symbol) = (gap, RowQuantity::Gap, None);
        match &sample.reading {
            Reading::Symbol(token) => {
                symbol = Some(token.as_str()[..token.as_str().floor_char_boundary(SYMBOL_BYTES)].into())
            }
            &Reading::Value(value) => {
                let judged = tracker.latest_value(expectation);
                let alone = [judged.map_or(value, |judged| judged.value), f64::NAN, f64::NAN, f64::NAN];
                let banded = judged.and_then(|judged| judged.band).map(|it| [it.found, it.expected, it.low, it.high]);
                band = banded.unwrap_or(alone).map(|number| number as f32);
                quantity =
                    if judged.is_some_and(|judged| judged.is_rate) { RowQuantity::Rate } else { RowQuantity::Value };
            }
            Reading::Missing if self.rows.back().is_some_and(|last| last.quantity != RowQuantity::Gap) => return,
            _ => {}
        }
        let most = TIERS[self.tier.unwrap_or(0)].0;
        if self.rows.len() >= most {
            self.rows.pop_front();
        } else if self.rows.len() == self.rows.capacity() {
            self.rows.reserve_exact((self.rows.len() + 2).min(most - self.rows.len()));
        }
        let place = sample.time.unwrap_or(tracker.position().saturating_sub(1) as i64);
        self.rows.push_back(RecentRow { place, band, quantity, symbol });
    }

    pub(super) fn to_vec(&self) -> Vec<RecentRow> {
        self.rows.iter().cloned().collect()
    }
}
