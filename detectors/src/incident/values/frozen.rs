//! Notices a value that stops changing, in a stream that does not usually rest so long.

use serde::{Deserialize, Serialize};

use super::finding::{Symptom, ValueFinding};
use super::measures::JudgedRow;
use super::record::{Block, PeakRecord};
use crate::incident::evidence::Moment;

/// A run of equal values is frozen once it is this many times the stream's record,
const OVER_RECORD: f32 = 3.0;
/// and at least this many rows, since an exporter may repeat a reading for a few scrapes.
const FEWEST_ROWS: f32 = 12.0;
/// A stream that has changed fewer times than this is a setting or a state, and may rest for ever.
const FEWEST_CHANGES: u8 = 50;
/// The half width of the band that is given with a frozen value, which may well lie inside it.
const USUAL_DEVIATIONS: f32 = 3.0;
/// With fewer changes than this, a single step is still news.
const MOVING_CHANGES: u8 = 8;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct FrozenTest {
    last: f32,
    least_change: Option<f32>,
    began: Moment,
    run: u32,
    /// The longest run of the current block.
    peak: u32,
    changes: u8,
    pub(super) record: PeakRecord,
}

impl FrozenTest {
    /// A finding, if the row continues a run that is too long.
    #[inline]
    pub(super) fn push(&mut self, row: &JudgedRow) -> Option<Box<ValueFinding>> {
        let &JudgedRow { at, value, forecast, strictness, .. } = row;
        if value != self.last {
            let change = (value - self.last).abs();
            self.least_change = Some(self.least_change.map_or(change, |least| least.min(change)));
            (self.last, self.began, self.run, self.changes) = (value, at, 0, self.changes.saturating_add(1));
        }
        self.run = self.run.saturating_add(1);
        self.peak = self.peak.max(self.run);
        let limit = strictness * (OVER_RECORD * self.record.value()).max(FEWEST_ROWS);
        (self.changes >= FEWEST_CHANGES && self.run as f32 > limit).then(|| {
            Box::new(ValueFinding {
                symptom: Symptom::Frozen,
                since: self.began,
                rows: 1,
                expected: forecast.value,
                found: value,
                low: forecast.value - USUAL_DEVIATIONS * forecast.noise,
                high: forecast.value + USUAL_DEVIATIONS * forecast.noise,
            })
        })
    }

    /// The step that the values move in, such as 1 for a count, once it is clear that they do move.
    #[inline]
    pub(super) fn resolution(&self) -> f32 {
        self.least_change.filter(|_| self.changes >= MOVING_CHANGES).unwrap_or(0.0)
    }

    pub(super) fn end_block(&mut self, block: Block) {
        self.record.end_block(std::mem::take(&mut self.peak) as f32, block, 0.0);
    }

    /// Takes the current run as normal, however long it lasts.
    pub(super) fn accept(&mut self) {
        if self.run as f32 > FEWEST_ROWS {
            self.changes = 0;
        }
    }
}
