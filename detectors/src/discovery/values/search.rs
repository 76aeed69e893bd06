//! Seeks the seasons of a series in each form that it may need: as it is, without its steps, and in logarithms.

use std::borrow::Cow;

use super::harmonics::{MOST_SEASONS, Season};
use super::seasons;
use super::signal::Signal;
use super::slots::{self, SlotFit};
use super::steps::{self, Step};
use crate::primitives::{finite_mean, middle};

/// The logarithms are tried if the two halves' means differ by this much in theirs, which is about half.
const LEAST_GROWTH: f64 = 0.4;
/// A hole is long from one part in this many of the series.
const LONG_HOLE_PARTS: usize = 16;
/// The rows that the test of slots looks at. With more, it only tries a series that has no other season.
const SLOT_ROWS: usize = 2048;
/// A season is a harmonic of another if it misses by at most this many cycles over the series.
const HARMONIC_CYCLES: f64 = 1.0;
/// A slow wave of fewer cycles than this may be the level's wandering,
const FEW_CYCLES: f64 = 6.0;
/// and yields to a short season with this share of its power.
const SHORT_SHARE: f64 = 0.1;

/// A series with its seasons.
pub(crate) struct SeasonalSeries<'a> {
    /// Without the `steps`.
    pub(crate) values: Cow<'a, [f64]>,
    pub(crate) steps: Vec<Step>,
    pub(crate) signal: Signal,
    /// The headline comes first.
    pub(crate) seasons: Vec<Season>,
    /// The most bytes that the search held.
    pub(crate) peak_bytes: usize,
}

impl<'a> SeasonalSeries<'a> {
    /// Finds the seasons of up to `last` rows.
    pub(crate) fn new(values: &'a [f64], last: usize) -> Self {
        let mut plain = Self::of(values.into(), Vec::new(), last);
        let steps = steps::find(values);
        if steps.is_empty() || plain.seasons.iter().any(|season| steps::keep_period(&steps, season.period)) {
            return plain;
        }
        let mut level = Self::of(steps::without(values, &steps).into(), steps, last);
        level.peak_bytes += size_of_val(values) + plain.signal.heap_bytes();
        plain.peak_bytes = plain.peak_bytes.max(level.peak_bytes);
        if level.seasons.is_empty() { plain } else { level }
    }

    fn of(values: Cow<'a, [f64]>, steps: Vec<Step>, last: usize) -> Self {
        let signal = Signal::new(&values);
        let (mut seasons, work_bytes) = seasons::find(&signal, last);
        let mut peak_bytes = signal.heap_bytes() + work_bytes;
        if seasons.is_empty() && grows(&values) {
            let relative = in_logarithms(&values, signal.rounding);
            seasons = seasons::find(&relative, last).0;
            peak_bytes += size_of_val(&*values) + relative.heap_bytes();
        }
        if let Some(part) = seasons.is_empty().then(|| between_long_holes(&values)).flatten() {
            // A long hole splits each line of the spectrum into several.
            seasons = seasons::find(&Signal::new(part), last).0;
        }
        if seasons.is_empty() || values.len() <= SLOT_ROWS {
            let part = &values[middle(values.len(), SLOT_ROWS)];
            let mut short = if is_positive(part) { in_logarithms(part, signal.rounding) } else { Signal::new(part) };
            short.ignore_rounding(if is_positive(part) { 0.0 } else { signal.rounding });
            let least_power = f64::from(short.least_amplitude).powi(2) / 2.0;
            if let Some(fit) = slots::find(&short.samples, last).filter(|fit| fit.season().power > least_power) {
                add_short(&mut seasons, &fit, part.len() as f64);
            }
        }
        SeasonalSeries { values, steps, signal, seasons, peak_bytes }
    }
}

/// Makes what the test of slots has found the headline, in place of its harmonics, unless the seasons account for it.
fn add_short(seasons: &mut Vec<Season>, fit: &SlotFit, rows: f64) {
    let short = fit.season();
    // Which harmonic of a longer period a shorter one is.
    let harmonic = |shorter: f64, longer: f64| {
        let number = (longer / shorter).round();
        (number >= 1.0 && rows * (1.0 / shorter - number / longer).abs() <= HARMONIC_CYCLES).then_some(number as usize)
    };
    let accounts_for_it = |season: &Season| match harmonic(season.period, short.period) {
        Some(parts @ 2..) => !fit.exceeds_part(parts),
        _ => {
            let yields =
                short.power >= if FEW_CYCLES * season.period > rows { SHORT_SHARE } else { 1.0 } * season.power;
            season.is_near(short.period) || harmonic(short.period, season.period).is_some() || !yields
        }
    };
    if !seasons.first().is_some_and(accounts_for_it) {
        seasons.retain(|season| harmonic(season.period, short.period).is_none() && !season.is_near(short.period));
        seasons.insert(0, short);
        seasons.truncate(MOST_SEASONS);
    }
}

/// The longest part with no long hole, if there is such a hole.
fn between_long_holes(values: &[f64]) -> Option<&[f64]> {
    let (mut longest, mut start, mut end) = (0..0, 0, 0);
    for run in values.chunk_by(|a, b| a.is_finite() == b.is_finite()) {
        end += run.len();
        if !run[0].is_finite() && run.len() * LONG_HOLE_PARTS >= values.len() {
            start = end;
        } else if end - start > longest.len() {
            longest = start..end;
        }
    }
    (start > 0).then(|| &values[longest])
}

fn is_positive(values: &[f64]) -> bool {
    !values.iter().any(|&value| value <= 0.0)
}

/// Whether all values are positive, and one half of them lies well above the other.
pub(crate) fn grows(values: &[f64]) -> bool {
    let (early, late) = values.split_at(values.len() / 2);
    is_positive(values) && (finite_mean(late) / finite_mean(early)).ln().abs() >= LEAST_GROWTH
}

/// A season that grows with the level has one size in the logarithms. The values were rounded to steps of `rounding`.
pub(crate) fn in_logarithms(values: &[f64], rounding: f64) -> Signal {
    let mut signal = Signal::new(&values.iter().map(|value| value.ln()).collect::<Vec<_>>());
    signal.ignore_rounding(rounding / values.iter().copied().fold(f64::INFINITY, f64::min));
    signal
}
