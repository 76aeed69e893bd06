//! What the page needs to draw values or events over time. `Series` in `series.js` is its other half.

use periodflow::{Break, PlotPoint, Report};
use serde::Serialize;

use crate::output::series_breaks::{describe, describe_timing, largest, place};
use crate::output::shown::Shown;

/// The breaks that are drawn and listed.
const BREAKS: usize = 200;
const NANOSECONDS_PER_MILLISECOND: f64 = 1e6;

#[derive(Serialize)]
pub(super) struct DrawnSeries<'a> {
    quantity: &'static str,
    timed: bool,
    /// As `Point` in `chart.js`.
    points: Vec<(f64, f64, [Option<f64>; 5], u8)>,
    season: &'a [f64],
    season_length: f64,
    timing: Option<String>,
    breaks: Option<Vec<DrawnBreak>>,
}

#[derive(Serialize)]
struct DrawnBreak {
    from: f64,
    to: f64,
    place: String,
    summary: String,
}

/// The places of two rows on the chart: their times in milliseconds, or else their positions.
fn places(rows: (u64, u64), times: Option<(i64, i64)>) -> (f64, f64) {
    let milliseconds = |time: i64| time as f64 / NANOSECONDS_PER_MILLISECOND;
    times.map_or((rows.0 as f64, rows.1 as f64), |times| (milliseconds(times.0), milliseconds(times.1)))
}

impl<'a> DrawnSeries<'a> {
    pub(super) fn new(report: &'a Report<Shown>) -> Option<Self> {
        let plot = report.picture.as_ref()?.plot.as_ref()?;
        let point = |&PlotPoint { rows, times, found, expected, band, .. }: &PlotPoint| {
            let ((first, last), (low, high)) = (places(rows, times), band.unzip());
            (first, last, [Some(found.0), Some(found.1), expected, low, high], 0)
        };
        let drawn = |each: &Break| {
            let (from, to) = places((each.start, each.end), each.time.zip(each.end_time));
            DrawnBreak { from, to, place: place(each, 0), summary: describe(each) }
        };
        Some(DrawnSeries {
            quantity: if plot.of_gaps { "gap" } else { "value" },
            timed: plot.points.first()?.times.is_some(),
            points: plot.points.iter().map(point).collect(),
            season: &plot.season,
            season_length: plot.season_length,
            timing: report.timing.as_ref().map(describe_timing),
            breaks: report.breaks.as_ref().map(|breaks| largest(breaks, BREAKS).into_iter().map(drawn).collect()),
        })
    }
}
