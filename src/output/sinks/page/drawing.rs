//! What the page needs to draw one stream, in bounded space. `Drawing` in `elements.js` is its other half.

use std::io;

use periodflow::{Engine, FoldRow, Progression, Report};
use serde::Serialize;

use super::series::DrawnSeries;
use crate::output::answer::shown_notes;
use crate::output::shown::Shown;
use crate::output::symbol_breaks::{Break, breaks};
use crate::text::safe;

// These bound the size of one drawing, at more than a screen can show.
const UNIT_SYMBOLS: usize = 2000;
const PROGRESSIONS: usize = 400;
const LISTED_BREAKS: usize = 100;
/// Without a picture the breaks are all there is to draw, so more of them are kept.
const DRAWN_BREAKS: usize = 5000;
const SYMBOL_CHARACTERS: usize = 120;

#[derive(Serialize)]
struct Drawing<'a> {
    engine: Engine,
    state_bytes: u64,
    notes: Vec<&'a String>,
    unit: Vec<String>,
    periods: &'a [Progression],
    breaks: Vec<Departure>,
    break_count: usize,
    /// Pairs of a shift and its error rate.
    curve: Vec<(u64, f32)>,
    chance: Option<f32>,
    fold: Option<DrawnFold<'a>>,
    series: Option<DrawnSeries<'a>>,
}

#[derive(Serialize)]
struct DrawnFold<'a> {
    palette: Vec<String>,
    width: u64,
    span: u64,
    rows: &'a [FoldRow],
    marks: Vec<DrawnMark>,
}

#[derive(Serialize)]
struct Departure {
    position: u64,
    expected: Option<String>,
    found: Option<String>,
}

#[derive(Serialize)]
struct DrawnMark {
    row: u32,
    column: u32,
    #[serde(flatten)]
    departure: Departure,
}

impl From<Break<'_>> for Departure {
    fn from(Break { position, expected, found }: Break) -> Self {
        Departure { position, expected: expected.map(label), found: found.map(label) }
    }
}

fn label(symbol: &Shown) -> String {
    match symbol {
        Shown::Byte(byte) => format!("{byte:02x}"),
        Shown::Text(text) => match text.as_str().char_indices().nth(SYMBOL_CHARACTERS) {
            Some((cut, _)) => format!("{}…", safe(&text.as_str()[..cut])),
            None => safe(text.as_str()).into_owned(),
        },
    }
}

/// The drawing of a report, as the page holds it.
pub(super) fn packed(report: &Report<Shown>) -> io::Result<String> {
    let (picture, breaks) = (report.picture.as_ref(), breaks(report));
    let fold = picture.map(|picture| {
        let marks = picture.marks.iter().map(|mark| {
            let (position, expected, found) = (mark.position, mark.expected.as_ref(), mark.found.as_ref());
            DrawnMark { row: mark.row, column: mark.column, departure: Break { position, expected, found }.into() }
        });
        let palette = picture.palette.iter().map(label).collect();
        DrawnFold {
            palette,
            width: picture.width,
            span: picture.column_span,
            rows: &picture.rows,
            marks: marks.collect(),
        }
    });
    let curve = picture.iter().flat_map(|picture| &picture.curve);
    let drawing = Drawing {
        engine: report.engine,
        state_bytes: report.state_bytes,
        notes: shown_notes(report).collect(),
        unit: report.unit.iter().flatten().take(UNIT_SYMBOLS).map(label).collect(),
        periods: &report.periods[..report.periods.len().min(PROGRESSIONS)],
        break_count: breaks.len(),
        breaks: breaks
            .into_iter()
            .take(if fold.is_some() { LISTED_BREAKS } else { DRAWN_BREAKS })
            .map(Into::into)
            .collect(),
        curve: curve.map(|point| (point.shift, (point.error_rate * 1e4).ceil() / 1e4)).collect(),
        chance: picture.map(|picture| picture.chance_rate),
        fold,
        series: DrawnSeries::new(report),
    };
    super::document::packed(&drawing)
}
