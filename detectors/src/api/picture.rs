//! Bounded data for drawing a stream: its distance against the shift, and the stream folded at its period.

use serde::{Deserialize, Serialize};

/// What a page needs to draw one stream. Its size is bounded, whatever the stream's length.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Picture<S> {
    /// The error rate against the shift, in order of shift. Each point is the lowest of a range of shifts, so dips
    /// survive. Long curves are spaced for a logarithmic axis. Under edits, the rates are those of a sample.
    pub curve: Vec<CurvePoint>,
    /// The error rate of the same symbols shuffled, on the scale of `curve`.
    pub chance_rate: f32,
    /// The symbols that [`FoldRow::cells`] refers to, most frequent first.
    pub palette: Vec<S>,
    /// The symbols in one copy: the period or, with none or a period of 1, a width that suits the length.
    pub width: u64,
    /// The neighbouring symbols of a copy that share one column.
    pub column_span: u64,
    /// The folded stream, from top to bottom.
    pub rows: Vec<FoldRow>,
    /// The details of breaks, in order of position: at most one per cell, and a few hundred in all.
    pub marks: Vec<Mark<S>>,
    /// For a series, its values over time. For bare events, their rate or their gaps.
    #[serde(default)]
    pub plot: Option<Box<Plot>>,
}

/// Values over time, with their season.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plot {
    /// A few thousand at most, in order.
    pub points: Vec<PlotPoint>,
    /// One season around its level, at equal steps from the first row on. Empty if there is none.
    pub season: Vec<f64>,
    /// The length of that season in positions. It may be a multiple of the period, as a week is of a day.
    pub season_length: f64,
    /// Whether the values are the seconds from each event to the one before.
    pub of_gaps: bool,
}

/// One or more neighbouring values of a [`Plot`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlotPoint {
    /// The first and the last row.
    pub rows: (u64, u64),
    /// Their times, in nanoseconds since the Unix epoch.
    pub times: Option<(i64, i64)>,
    /// The least and the greatest value.
    pub found: (f64, f64),
    /// The mean of what the season expects.
    pub expected: Option<f64>,
    /// The least and the greatest value that would be usual.
    pub band: Option<(f64, f64)>,
}

/// One point of [`Picture::curve`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CurvePoint {
    /// The shift.
    pub shift: u64,
    /// The share of pairs that differ, from 0 to 1.
    pub error_rate: f32,
}

/// One or more consecutive copies of the unit, drawn as one row.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FoldRow {
    /// The position of the row's first symbol.
    pub start: u64,
    /// How many copies the row stands for.
    pub copies: u64,
    /// For each column, its first symbol in the row's first copy: an index into
    /// [`Picture::palette`], or [`OTHER`](Self::OTHER), or [`EMPTY`](Self::EMPTY).
    pub cells: Vec<u8>,
    /// For each column, the share of its symbols, over all the row's copies, that depart from the unit (under
    /// mismatches, and from the copy before). It goes from 0 to 255, rounded up so that a lone break shows.
    /// Empty if the row has no break.
    pub broken: Vec<u8>,
}

impl FoldRow {
    /// A cell whose symbol is too rare for the palette.
    pub const OTHER: u8 = 254;
    /// A cell with no symbol: it was lost, is a wildcard, or lies past the end.
    pub const EMPTY: u8 = 255;
}

/// A place where the stream departs from its unit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mark<S> {
    /// An index into [`Picture::rows`].
    pub row: u32,
    /// An index into the row's cells.
    pub column: u32,
    /// The position in the stream.
    pub position: u64,
    /// What the unit has there. `None` for an extra symbol.
    pub expected: Option<S>,
    /// What the stream has there. `None` for a lost symbol.
    pub found: Option<S>,
}

impl<S> Picture<S> {
    /// The same picture, with each symbol converted.
    pub fn map<T>(self, convert: impl Fn(S) -> T) -> Picture<T> {
        let Picture { curve, chance_rate, palette, width, column_span, rows, marks, plot } = self;
        let mark = |Mark { row, column, position, expected, found }: Mark<S>| Mark {
            row,
            column,
            position,
            expected: expected.map(&convert),
            found: found.map(&convert),
        };
        let marks = marks.into_iter().map(mark).collect();
        let palette = palette.into_iter().map(&convert).collect();
        Picture { curve, chance_rate, palette, width, column_span, rows, marks, plot }
    }
}
