//! Bounded data for drawing values over time.

use super::breaks::Places;
use crate::api::{Plot, PlotPoint};
use crate::primitives::quantile;

/// The most points of a plot, and of a season's shape. They bound the size of a page.
const POINTS: usize = 4096;
const SHAPE_POINTS: usize = 512;

/// What is expected of one value, and how far it may stray.
#[derive(Clone, Copy)]
pub(super) struct Expected {
    pub(super) low: f64,
    pub(super) middle: f64,
    pub(super) high: f64,
}

/// The plot of values that have no season.
pub(super) fn bare(values: &[f64], places: Places) -> Plot {
    let unknown = std::iter::repeat(Expected { low: f64::NAN, middle: f64::NAN, high: f64::NAN });
    Plot { points: points(values, unknown, places), season: Vec::new(), season_length: 0.0, of_gaps: false }
}

/// A point for each run of values that has a finite one.
pub(super) fn points(values: &[f64], mut expected: impl Iterator<Item = Expected>, places: Places) -> Vec<PlotPoint> {
    let span = values.len().div_ceil(POINTS).max(1);
    let point = |(index, run): (usize, &[f64])| {
        let known: Vec<(f64, Expected)> =
            run.iter().copied().zip(&mut expected).filter(|each| each.0.is_finite()).collect();
        let ends = [run.iter().position(|value| value.is_finite())?, run.iter().rposition(|value| value.is_finite())?];
        let [first, last] = ends.map(|offset| places(index * span + offset));
        let range = |low: fn(&(f64, Expected)) -> f64, high: fn(&(f64, Expected)) -> f64| {
            (known.iter().map(low).fold(f64::NAN, f64::min), known.iter().map(high).fold(f64::NAN, f64::max))
        };
        let middle: f64 = known.iter().map(|each| each.1.middle / known.len() as f64).sum();
        Some(PlotPoint {
            rows: (first.row as u64, last.row as u64),
            times: first.time.zip(last.time),
            found: range(|each| each.0, |each| each.0),
            expected: middle.is_finite().then_some(middle),
            band: middle.is_finite().then(|| range(|each| each.1.low, |each| each.1.high)),
        })
    };
    values.chunks(span).enumerate().filter_map(point).collect()
}

/// The median of the samples in each of up to [`SHAPE_POINTS`] equal parts of a period, from the first sample on.
pub(super) fn fold(samples: &[f32], period: f64) -> Vec<f64> {
    /// The cycles that are looked at, spread over all.
    const CYCLES: usize = 64;
    let (parts, cycles) = ((period.round() as usize).min(SHAPE_POINTS), (samples.len() as f64 / period) as usize);
    let part = |part: usize| {
        let at = |cycle: usize| ((cycle as f64 + part as f64 / parts as f64) * period).round() as usize;
        let each = (0..cycles).step_by(cycles.div_ceil(CYCLES)).filter_map(|cycle| samples.get(at(cycle)).copied());
        f64::from(quantile(&mut each.collect::<Vec<_>>(), 0.5))
    };
    (0..parts).map(part).collect()
}
