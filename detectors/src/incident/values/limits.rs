//! The ways in which a row is measured, and how far each measure may go.
//!
//! A limit is the larger of a floor, which suits normal noise, and a margin over the stream's own record.
//! So a quiet stream has tight limits, and a spiky or wandering one sets wider ones for itself. Lower floors
//! and margins tell smaller troubles, and raise more false incidents.

use super::finding::Symptom;

/// What a measure is a fading mean of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Basis {
    /// The distance from the forecast, in deviations.
    Surprise,
    /// The values themselves, which are measured from the level.
    Value,
    /// The surprise less that of the rows just before, in deviations of its own. It suits a wandering stream.
    Jump,
    /// The surprise, bounded so that one spike cannot pass for a shift.
    Bounded,
    /// The size of the bounded surprise's change from row to row.
    Change,
}

pub(super) struct Measure {
    pub(super) basis: Basis,
    /// The rows that the mean remembers.
    pub(super) rows: f32,
    /// In deviations.
    pub(super) floor: f32,
    /// As a share of the record.
    margin: f32,
    /// The least that the floor below the centre can be. That of a shift is 5.5 deviations of a mean of white noise.
    least_floor: f32,
}

/// In the order in which their findings are preferred.
pub(super) const MEASURES: [Measure; 8] = [
    Measure { basis: Basis::Surprise, rows: 1.0, floor: 6.0, margin: 0.4, least_floor: 6.0 },
    Measure { basis: Basis::Value, rows: 1.0, floor: 5.0, margin: 0.1, least_floor: 5.0 },
    Measure { basis: Basis::Jump, rows: 1.0, floor: 6.5, margin: 0.5, least_floor: 6.5 },
    Measure { basis: Basis::Bounded, rows: 4.0, floor: 2.8, margin: 0.25, least_floor: 2.1 },
    Measure { basis: Basis::Bounded, rows: 16.0, floor: 1.8, margin: 0.25, least_floor: 1.0 },
    Measure { basis: Basis::Bounded, rows: 64.0, floor: 1.0, margin: 0.4, least_floor: 0.5 },
    Measure { basis: Basis::Value, rows: 4.0, floor: 2.5, margin: 0.3, least_floor: 2.5 },
    Measure { basis: Basis::Change, rows: 16.0, floor: 2.5, margin: 0.3, least_floor: 2.5 },
];

/// The places in [`MEASURES`] of the two that bound a single row.
pub(super) const SURPRISE: usize = 0;
pub(super) const RANGE: usize = 1;

/// A record of `n` rows gets a further margin of this over `n`, since young records are often broken.
const YOUNG_ROWS: f32 = 100.0;
/// A record of more rows than this has at least this margin. It has stopped growing, since its first era is forgotten,
/// and a skewed stream would pass it by a little every few weeks for ever.
const SETTLED_ROWS: f32 = 12_000.0;
const SETTLED_MARGIN: f32 = 0.25;

/// A shift down to less than this share of the forecast is trouble even if the noise is as large as the values.
const COLLAPSE: f32 = 0.45;

impl Measure {
    /// The floor below the centre, for a stream that has only `room` deviations to fall. Small counts and skewed
    /// values could not reach the usual one.
    #[inline]
    pub(super) fn floor_below(&self, room: f32) -> f32 {
        let floor = (1.0 - COLLAPSE) * room;
        let floor = if floor < self.floor { floor } else { self.floor };
        if floor > self.least_floor { floor } else { self.least_floor }
    }

    /// The limit for a record that rests on `rows` rows. The record and the limit are in deviations.
    ///
    /// However low `strictness` is, the limit stays above the record, or the usual would be told.
    pub(super) fn limit(&self, floor: f32, record: f32, rows: u16, strictness: f32) -> f32 {
        let rows = f32::from(rows.max(1));
        let margin = if rows > SETTLED_ROWS { self.margin.max(SETTLED_MARGIN) } else { self.margin };
        let margin = (margin + YOUNG_ROWS / rows) * strictness * strictness;
        (record * (1.0 + margin)).max(floor * strictness.sqrt())
    }

    pub(super) fn symptom(&self) -> Symptom {
        match self.basis {
            Basis::Change => Symptom::Unsteady,
            Basis::Jump => Symptom::Jump,
            _ if self.rows > 1.0 => Symptom::Shift,
            _ => Symptom::Outlier,
        }
    }
}
